"""A drill from its first event to its score, and the same again from its stored events."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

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
_FROM_OUTSIDE = (drill.OrderGiven, drill.RowRefused, drill.TroublePlanned, drill.DrillEnded)


class Play:
    """One drill in progress. It keeps its own `events`, and gives each new one to the `sink`.

    With a `past` it goes on from those events as they are, even if another version made them.
    """

    def __init__(
        self, setup: Setup, sink: EventSink | None = None, past: Sequence[Timed] = ()
    ) -> None:
        self.setup = setup
        self.events = list(past)
        self.yardstick = Yardstick.of(setup, injects_in(past) if past else setup.injects)
        self._sink = sink
        if past:
            self.exercise = Exercise.resume(past, setup.began, POLICIES, self._keep)
        else:
            opening = setup.started, setup.began, setup.injects
            self.exercise = Exercise.start(*opening, POLICIES, self._keep)
        if any(isinstance(event, drill.DrillEnded) for _, event in past):
            self._play_out()

    @classmethod
    def rewound(
        cls, setup: Setup, events: Sequence[Timed], to_h: float, sink: EventSink | None = None
    ) -> Self:
        """A new drill with the past of another, up to the orders that it was given at `to_h`."""
        to_h, opening = to_hours(to_ticks(to_h)), 2 + len(setup.injects)
        past: list[Timed] = [(0.0, setup.started), *events[1:opening]]
        for t_h, event in events[opening:]:
            if t_h > to_h or (t_h == to_h and isinstance(event, _FROM_OUTSIDE)):
                break
            if not _belongs_to_end(event, setup):
                past.append((t_h, event))
        if sink is not None:
            for timed in past:
                sink(*timed)
        play = cls(setup, sink, past)
        play.exercise.advance(to_h)
        return play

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
        self.exercise.emit(drill.DrillEnded())
        return self._play_out()

    def retrace(self, events: Sequence[Timed]) -> None:
        """Do again all that came from outside in a stored drill.

        The stored drill may have been cut off anywhere, even in the middle of an instant.
        """
        for t_h, event in events[2 + len(self.setup.injects) :]:
            if not isinstance(event, _FROM_OUTSIDE):
                continue
            self.exercise.advance(t_h)
            if isinstance(event, drill.DrillEnded):
                self.finish()
                return
            if isinstance(event, drill.TroublePlanned):
                self.inject(event.inject)
            else:
                self.exercise.emit(event)
        self.exercise.advance(events[-1][0])

    def _play_out(self) -> drill.DrillScored:
        exercise, state = self.exercise, self.state
        scored = next((e for _, e in self.events if isinstance(e, drill.DrillScored)), None)
        if scored is None:
            limit_h = self.setup.began.hours or math.inf
            while not exercise.is_at_rest and exercise.now_h < limit_h:
                exercise.advance(min(exercise.next_h, limit_h))
            if state.configuration.supply.served_kw < state.grid.normal.supply.served_kw:
                exercise.advance(self.yardstick.window_h)
            exercise.tick_last_goals()
            exercise.emit(scored := self.yardstick.score(state))
        exercise.emit(RunFinished(measure(state, exercise.now_h).as_dict(), scored.score))
        return scored

    def _refuse(self, order: Order, at_h: float | None, reason: str) -> None:
        self.exercise.emit(drill.RowRefused(self.state.tally.orders + 1, order, at_h, reason))

    def _keep(self, t_h: float, event: Event) -> None:
        self.events.append((t_h, event))
        if self._sink is not None:
            self._sink(t_h, event)


def _belongs_to_end(event: Event, setup: Setup) -> bool:
    if isinstance(event, drill.GoalMet):
        goal = setup.began.goals[event.number - 1]
        return goal.at_end or goal.check == "safe"
    return isinstance(event, drill.DrillEnded | drill.DrillScored | RunFinished)


def twins_script(setup: Setup) -> list[ScriptRow]:
    """The orders with which a trainee does just what the twin's policies do."""
    events = Yardstick.of(setup, setup.injects).twin_events
    rows = orders_behind(fold_events(events[:1]), events[1:])
    return [row for row in rows if (row.at_h or 0.0) <= (setup.began.hours or math.inf)]
