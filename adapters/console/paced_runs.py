"""Runs and branches that a browser starts, played in this process at a chosen speed."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from adapters.app.runs import new_run_id, recorded_run
from adapters.console.run_sources import HeldRun
from adapters.console.shared_state import Room
from twin.errors import StormtwinError
from twin.record.events import Event, EventSink

SPEEDS: dict[str, float] = {
    "Real time": 1 / 3600,
    "1 min a second": 1 / 60,
    "10 min a second": 1 / 6,
    "1 h a second": 1.0,
    "4 h a second": 4.0,
    "Full speed": math.inf,
}
"""Hours of the storm for each second on the wall."""
USUAL_SPEED = "1 h a second"

_BEAT_S = 0.1


class _StoppingError(Exception):
    """The console stops, and leaves the run interrupted."""


class PacedRun(HeldRun):
    """Any screen may set `speed`, a key of `SPEEDS`, and `is_paused`. Neither changes a result."""

    def __init__(self, speed: str) -> None:
        super().__init__(new_run_id())
        self.speed = speed
        self.is_paused = False

    def play(self, room: Room, storm: Callable[[EventSink], object], from_h: float = 0.0) -> None:
        """Set it going, and return once the store has it up to `from_h`.

        `storm` emits a whole run. Each event after `from_h` is held back until it is due.
        """
        stored: Future[None] = Future()

        def job() -> None:
            try:
                self._record(room, storm, stored)
            except Exception as error:
                reason = (
                    error if isinstance(error, StormtwinError) else "See the log for the cause."
                )
                self.problem = f"The run has stopped. {reason}"
                if stored.done():
                    raise
                stored.set_exception(error)
            finally:
                del room.held[self.run]
            if not stored.done():
                stored.set_result(None)

        self.clock_h = from_h
        room.held[self.run] = self
        room.spawn(f"Run {self.run}", job)
        stored.result()

    def _record(
        self, room: Room, storm: Callable[[EventSink], object], stored: Future[None]
    ) -> None:
        def emit(t_h: float, event: Event) -> None:
            if t_h > self.clock_h and not stored.done():
                recorded.read_back()
                stored.set_result(None)
            self._wait_until(t_h, room.stopping)
            recorded.emit(t_h, event)

        with (
            recorded_run(room.stream, "run", self.run, watch=self.emit) as recorded,
            suppress(_StoppingError),
        ):
            storm(emit)

    def _wait_until(self, t_h: float, stopping: threading.Event) -> None:
        """The clock stands while the engine thinks, so that it never has to rush afterwards."""
        while self.clock_h < t_h:
            speed = 0.0 if self.is_paused else SPEEDS[self.speed]
            left_s = (t_h - self.clock_h) / speed if speed else math.inf
            if stopping.wait(min(left_s, _BEAT_S)):
                raise _StoppingError
            self.clock_h = t_h if left_s <= _BEAT_S else self.clock_h + speed * _BEAT_S
