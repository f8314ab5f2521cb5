"""One drill in the console: its clock, and what the people at its screens can do to it."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from adapters.app.runs import RecordedRun, recorded_run
from adapters.console.drill.known import KnownRun
from adapters.console.run_sources import HeldRun
from adapters.console.shared_state import Room
from scenarios.drills.play import Play
from scenarios.drills.setup import Setup, Timed
from twin.errors import InputError, StormtwinError
from twin.narration import describe
from twin.record import drill_events as drill
from twin.record.events import Event, RunStarted
from twin.record.folds import fold_in
from twin.record.orders_and_injects import Inject, Order
from twin.record.state import State

_BEAT_S = 0.1


class DrillSession:
    """It begins paused. Its methods block, and any thread may call them.

    The clock stands while the engine thinks, and nothing here but an order, an inject and the
    end leaves a trace in the run.
    """

    play: Play
    minutes_per_s: float

    def __init__(self, run: str) -> None:
        self.run = run
        self.truth, self.known = HeldRun(run), KnownRun(run)
        self.is_paused = True
        self.is_closed = False
        """Whether its thread has ended, so that the run may be opened again."""
        self.successor: str | None = None
        """The run that replaces this one after a rewind."""
        self._is_writable = True
        self._state: State | None = None
        self._lock = threading.RLock()

    @property
    def setup(self) -> Setup:
        return self.play.setup

    def open(self, room: Room, begin: Callable[[RecordedRun], Play], *, ends_early: bool) -> None:
        """Start its thread, and return once the store has all that `begin` has emitted.

        With `ends_early` it is over as soon as the storm is, and all is back to normal.
        """
        begun: Future[None] = Future()

        def job() -> None:
            try:
                with recorded_run(room.stream, "drill", self.run, watch=self._show) as recorded:
                    self.play = begin(recorded)
                    self.minutes_per_s = self.setup.began.minutes_per_s
                    self._show_clock()
                    recorded.publisher.flush()
                    begun.set_result(None)
                    self._keep_time(room.stopping, ends_early)
            except Exception as error:
                reason = (
                    error if isinstance(error, StormtwinError) else "See the log for the cause."
                )
                self.truth.problem = self.known.problem = f"The drill has stopped. {reason}"
                if begun.done():
                    raise
                begun.set_exception(error)
            finally:
                self._is_writable, self.is_closed = False, True

        room.spawn(f"Drill {self.run}", job)
        begun.result()

    def give(self, order: Order) -> str | None:
        """Give an order. If it is refused at once, this raises `InputError` with the reason."""
        with self._acting() as play:
            before = len(play.events)
            number = play.exercise.give(order)
            for _, event in play.events[before:]:
                if isinstance(event, drill.OrderRefused) and event.number == number:
                    raise InputError(describe(event, play.state).text)
                if isinstance(event, drill.OrderSettled) and event.number == number:
                    return (
                        "Nothing to do: it is already in that state."
                        if event.outcome == "needless"
                        else None
                    )
            return "Queued. It is carried out once the clock runs." if self.is_paused else None

    def inject(self, inject: Inject) -> None:
        with self._acting() as play:
            play.inject(inject)

    def skip(self) -> None:
        """Go on to the next thing that the control room would notice.

        Where there is none this raises `InputError`, so that one click too many ends no drill.
        """
        with self._acting() as play:
            seen = len(play.events)
            while not (self._is_noticed(play.events[seen:]) or self._is_time_up):
                if play.exercise.is_at_rest:
                    raise InputError(
                        "Nothing more happens without an order. Click End for the score."
                    )
                seen = len(play.events)
                play.exercise.advance(min(play.exercise.next_h, play.yardstick.window_h))

    def end(self) -> None:
        with self._acting() as play:
            play.finish()

    @contextmanager
    def handing_over(self, successor: str, to_h: float) -> Iterator[list[Timed]]:
        """For a rewind: the drill stands still while the block makes its successor."""
        with self._lock:
            play = self.play
            if self.successor is not None:
                raise InputError("This drill has been rewound already.")
            if not 0 <= to_h <= round(play.exercise.now_h, 2):
                raise InputError(f"Give an hour from 0 to {play.exercise.now_h:.2f}.")
            yield play.events
            if self._is_writable and not play.is_finished:
                play.exercise.emit(drill.DrillRewound(successor, to_h))
            self.successor = successor

    @contextmanager
    def _acting(self) -> Iterator[Play]:
        with self._lock:
            if self.successor or self.play.is_finished or not self._is_writable:
                raise InputError("This drill is over.")
            try:
                yield self.play
            finally:
                self._show_clock()

    @property
    def _is_time_up(self) -> bool:
        return self.play.exercise.now_h >= self.play.yardstick.window_h

    def _is_noticed(self, events: list[Timed]) -> bool:
        return any(not (e.hidden or describe(e, self.play.state).routine) for _, e in events)

    def _keep_time(self, stopping: threading.Event, ends_early: bool) -> None:
        while not (stopping.wait(_BEAT_S) or self.successor or self.play.is_finished):
            with self._lock:
                if not (self.successor or self.play.is_finished):
                    self._beat(ends_early)
        with self._lock:
            self._is_writable = False

    def _beat(self, ends_early: bool) -> None:
        play, exercise = self.play, self.play.exercise
        step_h = 0.0 if self.is_paused else self.minutes_per_s / 60 * _BEAT_S
        until_h = min(exercise.now_h + step_h, play.yardstick.window_h)
        # Instant by instant, so that the hour at which it ends does not depend on the speed.
        while not (is_over := self._is_time_up or (ends_early and play.is_all_done)):
            if exercise.next_h > until_h:
                exercise.advance(until_h)
                break
            exercise.advance(exercise.next_h)
        if is_over:
            play.finish()
        self._show_clock()

    def _show_clock(self) -> None:
        self.truth.clock_h = self.known.clock_h = self.play.exercise.now_h

    def _show(self, t_h: float, event: Event) -> None:
        if isinstance(event, RunStarted):
            self._state = State(event)
        elif self._state is not None:
            fold_in(self._state, t_h, event)
        self.truth.emit(t_h, event)
        self.known.tell(t_h, event, self._state)
