"""The SimPy clock, and the order in which processes act within one instant.

Within an instant the turn decides, and not who went to sleep first. A run that is resumed from a
stored state then goes on exactly as the original did.
"""

from enum import IntEnum
from typing import cast

from simpy import Environment, Event
from simpy.events import NORMAL, EventPriority, Timeout


class Turn(IntEnum):
    """SimPy keeps 0 and 1 for itself. Crew number n has the turn `CREWS + n`."""

    STORM = 10
    RESERVES = 20
    ROSTER = 30
    CREWS = 100
    ORDERS = 1_000_000
    SWITCHING = 1_000_010
    DISPATCH = 1_000_020
    METER = 1_000_030
    OUTSIDE = 1_000_040


class Clock(Environment):
    """A SimPy environment that counts ticks, and whose timeouts can have a priority."""

    _turn: int | None = None

    def moment(self, tick: int, turn: int) -> Event:
        """An event that happens at `tick`, in its `turn`."""
        self._turn = turn
        return Timeout(self, max(tick - self.now, 0))

    def schedule(self, event: Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        turn, self._turn = self._turn, None
        super().schedule(event, cast(EventPriority, turn or priority), delay)


class Wakeup:
    """What a process sleeps on: it wakes at the time that it set, or when another rings."""

    def __init__(self, env: Clock, turn: int) -> None:
        self._env, self._turn = env, turn
        self._waking: Event | None = None
        self._set_for: int | None = None
        self.is_alert = True
        """Whether the process has any use now for the news that it only `World.listen`s to."""

    @property
    def is_set(self) -> bool:
        """Whether the process will wake of itself."""
        return self._set_for is not None and bool(self._waking and self._waking.callbacks)

    def sleep(self, until: int | None = None) -> Event:
        env, self._set_for = self._env, until
        self._waking = Event(env) if until is None else env.moment(until, self._turn)
        return self._waking

    def ring(self) -> None:
        """Wake the process in its turn of this instant. A process that is awake is not told."""
        waking, now = self._waking, self._env.now
        if waking is not None and waking.callbacks and self._set_for != now:
            # The sleeper is moved to an earlier moment, and the one that it set passes unheeded.
            self.sleep(int(now)).callbacks, waking.callbacks = waking.callbacks, []
