"""What the processes of a run share: the clock, the state, and the one way to change it."""

from collections import defaultdict
from collections.abc import Generator
from typing import Any, Literal, TypeAlias

from simpy import Event as SimPyEvent

from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import FeederGroups
from twin.control_room.work_calendar import WorkCalendars
from twin.kernel.clock import Clock, Wakeup
from twin.record.events import Event, EventSink
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.ticks import TICKS_PER_H, to_ticks

Process: TypeAlias = Generator[SimPyEvent, Any, None]
Awaited: TypeAlias = Literal["always", "until_restored", "never"]
"""When a wakeup that is set keeps a run from ending."""


class World:
    """With `hourly` off, events that only mark the passing of time are left out."""

    def __init__(self, state: State, t_h: float, sink: EventSink | None, hourly: bool) -> None:
        self.env = Clock(initial_time=to_ticks(t_h))
        self.state = state
        self.seed = state.started.seed
        self.hourly = hourly
        self.calendars = WorkCalendars(state.case)
        self.groups = FeederGroups(state)
        self.capacity = Capacity(self.groups)
        self._sink = sink
        self._listeners: dict[type[Event], list[Wakeup]] = {}
        self._alert: dict[type[Event], list[Wakeup]] = {}
        self._wakeups: defaultdict[Awaited, list[Wakeup]] = defaultdict(list)

    @property
    def now(self) -> int:
        return int(self.env.now)

    @property
    def now_h(self) -> float:
        return self.env.now / TICKS_PER_H

    def wakeup(self, turn: int, *news: type[Event], awaited: Awaited = "always") -> Wakeup:
        """A process's wakeup, which each event of the `news` kinds rings."""
        wakeup = Wakeup(self.env, turn)
        for kind in news:
            self._listeners.setdefault(kind, []).append(wakeup)
        self._wakeups[awaited].append(wakeup)
        return wakeup

    def listen(self, wakeup: Wakeup, *news: type[Event]) -> None:
        """Let more kinds of event ring a wakeup, while it `is_alert`."""
        for kind in news:
            self._alert.setdefault(kind, []).append(wakeup)

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing more will happen of itself."""
        if any(wakeup.is_set for wakeup in self._wakeups["always"]):
            return False
        return self.state.is_restored or not any(a.is_set for a in self._wakeups["until_restored"])

    def emit(self, event: Event) -> None:
        t_h = self.env.now / TICKS_PER_H
        fold_in(self.state, t_h, event)
        if self._sink is not None:
            self._sink(t_h, event)
        for wakeup in self._listeners.get(type(event), ()):
            wakeup.ring()
        for wakeup in self._alert.get(type(event), ()):
            if wakeup.is_alert:
                wakeup.ring()
