"""A drill from its first event to its score, and the same again from its stored events."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from policies import POLICIES
from scenarios.drills.order_script import ScriptRow, orders_behind
from scenarios.drills.score import Yardstick
from scenarios.drills.setup import Setup, Timed, injects_in
from twin.errors import InputError
from twin.field.injects import target_problem
from twin.metrics.summary import measure
from twin.modes.drill import Exercise
from twin.record import drill_events as drill
from twin.record.events import Event, EventSink, RunFinished
from twin.record.folds import fold_events
from twin.record.orders_and_injects import Inject, Order
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks

_OVERTIME_H = 168.0
"""How far past its window a script may go on, where the scenario sets no length."""


class Play:
    """One drill in progress. It keeps its own `events`, and gives each to the `sink` too."""

    def __init__(self, setup: Setup, sink: EventSink | None = None) -> None:
        self.setup = setup
        self.events: list[Timed] = []
        self.yardstick = Yardstick.of(setup, setup.injects)
        self._sink = sink
        self.exercise = Exercise(setup.started, setup.began, setup.injects, POLICIES, self._keep)

    @property
    def state(self) -> State:
        return self.exercise.state

    @property
    def is_finished(self) -> bool:
        return self.state.finished is not None

    @property
    def is_all_done(self) -> bool:
        """Whether the storm has come and gone, and all is as it was before."""
        state = self.state
        is_mended = state.faults_reported > 0 and state.is_restored and not state.tags
        return is_mended and self.exercise.is_at_rest

    @property
    def orders_given(self) -> list[Order]:
        kinds = drill.OrderGiven | drill.RowRefused
        return [event.order for _, event in self.events if isinstance(event, kinds)]

    def inject(self, inject: Inject) -> None:
        """Add an instructor's inject, to the yardstick's runs too. It cannot lie in the past."""
        if problem := target_problem(self.state.case, inject):
            raise InputError(f"This cannot be injected: {problem}")
        self.exercise.inject(replace(inject, at_h=max(inject.at_h, self.exercise.now_h)))
        self.yardstick = Yardstick.of(self.setup, injects_in(self.events))

    def follow(self, script: Iterable[ScriptRow]) -> None:
        """Give each order at its hour. One that has none, or comes too late, is refused."""
        last_h = self.setup.began.hours or self.yardstick.window_h + _OVERTIME_H
        for row in script:
            if row.at_h is None:
                self._refuse(row.order, None, str(row.problem))
            elif row.at_h > last_h:
                self._refuse(row.order, row.at_h, f"The drill is over by hour {last_h:g}.")
            else:
                self.exercise.advance(row.at_h)
                self.exercise.give(row.order)

    def finish(self) -> drill.DrillScored:
        """Take no more orders, let the storm and the work in hand run their course, and score."""
        exercise, state = self.exercise, self.state
        exercise.emit(drill.DrillEnded())
        limit_h = self.setup.began.hours or math.inf
        while not exercise.is_at_rest and exercise.now_h < limit_h:
            exercise.advance(min(exercise.next_h, limit_h))
        if state.configuration.supply.served_kw < state.grid.normal.supply.served_kw:
            exercise.advance(self.yardstick.window_h)
        exercise.tick_last_goals()
        scored = self.yardstick.score(state)
        exercise.emit(scored)
        exercise.emit(RunFinished(measure(state, exercise.now_h).as_dict(), scored.score))
        return scored

    def retrace(self, events: Sequence[Timed], until_h: float | None = None) -> None:
        """Do again all that came from outside in a stored drill, or all before `until_h`.

        The stored drill may have been cut off anywhere, even in the middle of an instant.
        """
        end_h = events[-1][0] if until_h is None else to_hours(to_ticks(until_h))
        for t_h, event in events[2 + len(self.setup.injects) :]:
            if until_h is not None and t_h >= end_h:
                break
            if isinstance(event, drill.DrillEnded):
                if until_h is None:
                    self.exercise.advance(t_h)
                    self.finish()
                    return
            elif isinstance(event, drill.TroublePlanned):
                self.exercise.advance(t_h)
                self.inject(event.inject)
            elif isinstance(event, drill.OrderGiven | drill.RowRefused):
                self.exercise.advance(t_h)
                self.exercise.emit(event)
        self.exercise.advance(end_h)

    def _refuse(self, order: Order, at_h: float | None, reason: str) -> None:
        self.exercise.emit(drill.RowRefused(self.state.tally.orders + 1, order, at_h, reason))

    def _keep(self, t_h: float, event: Event) -> None:
        self.events.append((t_h, event))
        if self._sink is not None:
            self._sink(t_h, event)


def twins_script(setup: Setup) -> list[ScriptRow]:
    """The orders with which a trainee does just what the twin's policies do."""
    events = Yardstick.of(setup, setup.injects).twin_events
    rows = orders_behind(fold_events(events[:1]), events[1:])
    return [row for row in rows if (row.at_h or 0.0) <= (setup.began.hours or math.inf)]
