"""The debrief: the score, the refused orders, and the decisions that cost the most.

A stretch of the drill is priced by letting the twin take over at its start, and again at its
end. The difference between the two losses is what the trainee's orders in it, or the lack of
them, cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from policies import POLICIES
from scenarios.drills.order_script import orders_behind
from scenarios.drills.score import Yardstick, loss_kwh
from scenarios.drills.setup import Setup, Timed, injects_in
from twin.engine.simulation import Simulation
from twin.errors import StormtwinError
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.orders_and_injects import Order
from twin.record.state import State

_MOST_STRETCHES = 40
_SHORTEST_STRETCH_H = 0.25
"""Orders this close together are one decision."""
_MOST_SHOWN = 5
_LEAST_POINTS = 0.5
_TURNING_POINTS = (
    drill.OrderGiven,
    drill.SwitchFreed,
    drill.TelemetryRestored,
    ev.FaultReported,
    ev.LineRepaired,
    ev.CrewsResumed,
    ev.CrewJoined,
    ev.SourceLost,
    ev.SourceReturned,
)


@dataclass(frozen=True)
class Refusal:
    """`at_h` is when the order was given: None for a script's row without a usable hour."""

    at_h: float | None
    action: str
    target: str
    reason: str
    unsafe: bool

    def __str__(self) -> str:
        when = "" if self.at_h is None else f"Hour {self.at_h:.2f}, "
        order = f"{self.action} {self.target}".strip() or "an empty order"
        return f"{when}{order}{' (unsafe)' * self.unsafe}: {self.reason}"


@dataclass(frozen=True)
class Decision:
    """What the trainee ordered from `from_h` to `to_h`, and what the twin would have."""

    from_h: float
    to_h: float
    cost_kwh: float
    points: float
    ordered: tuple[str, ...]
    twin_orders: tuple[str, ...]


@dataclass(frozen=True)
class GoalResult:
    text: str
    met_h: float | None


class Debrief:
    """Of a finished drill, from its events alone."""

    def __init__(self, events: Sequence[Timed]) -> None:
        self.events, self.setup = events, Setup.stored(events)
        scores = [event for _, event in events if isinstance(event, drill.DrillScored)]
        if not scores:
            raise StormtwinError("This drill is not finished, so it has no debrief yet.")
        self.scored = scores[-1]

    @cached_property
    def state(self) -> State:
        return fold_events(self.events)

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick.of(self.setup, injects_in(self.events))

    @property
    def refused(self) -> list[Refusal]:
        """In the order that they were given."""
        found = {}
        for _, event in self.events:
            match event:
                case drill.OrderRefused(number, order, at_h, reason, unsafe):
                    found[number] = Refusal(at_h, order.action, order.target, reason, unsafe)
                case drill.RowRefused(number, order, row_h, reason):
                    found[number] = Refusal(row_h, order.action, order.target, reason, False)
        return [found[number] for number in sorted(found)]

    @property
    def goals(self) -> list[GoalResult]:
        met_h = {e.number: t_h for t_h, e in self.events if isinstance(e, drill.GoalMet)}
        goals = enumerate(self.setup.began.goals, start=1)
        return [GoalResult(goal.text, met_h.get(number)) for number, goal in goals]

    @cached_property
    def decisions(self) -> list[Decision]:
        """Every stretch in turn. Their costs add up to the trainee's loss less the twin's."""
        hours = [*self._turning_hours(), self.scored.window_h]
        relieved = [self._relieved_at(t_h) for t_h in hours[:-1]]
        losses = [*(loss for loss, _ in relieved), self.scored.loss_kwh]
        losses[0] = self.scored.twin_loss_kwh
        given = [(t, e.order) for t, e in self.events if isinstance(e, drill.OrderGiven)]
        # As it was scored, which may have been against an earlier version's twin.
        saved_kwh = self.scored.idle_loss_kwh - self.scored.twin_loss_kwh
        stake_kwh = saved_kwh if saved_kwh > 1e-5 else self.yardstick.stake_kwh or 1.0

        def stretch(first: int, last: int) -> Decision:
            from_h, to_h, cost_kwh = hours[first], hours[last], losses[last] - losses[first]
            return Decision(
                from_h,
                to_h,
                round(cost_kwh, 3),
                round(100 * cost_kwh / stake_kwh, 1),
                _between(given, from_h, to_h),
                _between(relieved[first][1], from_h, to_h),
            )

        cuts = [0]
        for at in range(1, len(relieved)):
            if not _is_same_omission(stretch(cuts[-1], at), stretch(at, at + 1)):
                cuts.append(at)
        return [stretch(*ends) for ends in pairwise([*cuts, len(relieved)])]

    @property
    def costliest(self) -> list[Decision]:
        """The few that cost the most, dearest first."""
        dear = [decision for decision in self.decisions if decision.points >= _LEAST_POINTS]
        return sorted(dear, key=lambda decision: -decision.cost_kwh)[:_MOST_SHOWN]

    def _turning_hours(self) -> list[float]:
        hours = [0.0]
        for t_h, event in self.events:
            is_apart = t_h >= hours[-1] + _SHORTEST_STRETCH_H and t_h < self.scored.window_h
            if is_apart and isinstance(event, _TURNING_POINTS):
                hours.append(t_h)
        return hours[:: -(-len(hours) // _MOST_STRETCHES)]

    def _relieved_at(self, at_h: float) -> tuple[float, list[tuple[float, Order]]]:
        """The whole loss, and the twin's orders, had it taken over before any order at `at_h`."""
        state = State(replace(self.setup.started, mode="run"))
        for t_h, event in self.events[1:]:
            is_ours = isinstance(event, drill.OrderGiven | drill.DrillEnded)
            if t_h > at_h or (t_h == at_h and is_ours):
                break
            fold_in(state, t_h, event)
        for _, event in self.events:
            if isinstance(event, drill.TroublePlanned) and event.number > state.tally.injects:
                fold_in(state, at_h, event)
        state.t_h, state.tags = at_h, set()
        state.outdate_plan()
        before, events = state.copy(), list[Timed]()
        run = Simulation(state, POLICIES, lambda *timed: events.append(timed), hourly=False)
        run.advance(self.scored.window_h)
        orders = [(row.at_h or 0.0, row.order) for row in orders_behind(before, events)]
        return loss_kwh(state, self.scored.window_h), orders


def _is_same_omission(one: Decision, following: Decision) -> bool:
    """A costly order that was not given is one mistake, however long it goes on."""
    return (
        not (one.ordered or following.ordered)
        and one.points >= _LEAST_POINTS
        and not set(one.twin_orders).isdisjoint(following.twin_orders)
    )


def _between(orders: list[tuple[float, Order]], from_h: float, to_h: float) -> tuple[str, ...]:
    return tuple(str(order) for t_h, order in orders if from_h <= t_h < to_h)
