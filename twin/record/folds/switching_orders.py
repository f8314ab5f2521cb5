"""How the policy's switching orders begin, go on and end. Each has its own feeders."""

from collections.abc import Set

from twin.record import events as ev
from twin.record.folds.registry import folds
from twin.record.state import State
from twin.record.switching_steps import OrderInProgress, Step


def operated(state: State, feeders: Set[int], action: str, target: str) -> None:
    """Strike a step off its order. An operation that is no order's next step is news."""
    state.history.operations += action != "curtail"
    order = next(filter(None, map(state.switching.get, feeders)), None)
    if order is None or (order.steps[0].action, order.steps[0].target) != (action, target):
        state.outdate_plan(feeders)
        return
    for feeder in order.switched:
        state.manned_in_vain.pop(feeder, None)
    if len(order.steps) > 1:
        _enter(state, order._replace(steps=order.steps[1:], since_h=state.t_h))
        return
    drop_order(state, order)
    if len(order.made_for) < len(state.feeders):
        # What it has picked up may reach further ties, and what is repaired may return to normal.
        state.plan_again(
            feeder
            for feeder in order.switched | order.made_for
            if len(order.switched | order.made_for) > 1 or not state.faults_on([feeder])
        )
    _leave_switches(state, order.switched | order.made_for)


def drop_order(state: State, order: OrderInProgress) -> None:
    for feeder in order.switched:
        del state.switching[feeder]
        state.wake_those_short(feeder)
        if state.feeders.is_station[feeder] and len(order.made_for) < len(state.feeders):
            state.plan_again(other for _, other in state.feeders.borders[feeder])
    state.touch(order.switched)
    state.plan_again(order.waiting)


def _enter(state: State, order: OrderInProgress) -> None:
    state.switching |= dict.fromkeys(order.switched, order)
    state.touch(order.switched)


def _leave_switches(state: State, feeders: frozenset[int]) -> None:
    """Crews leave the manual switches on these feeders, unless a plan has yet to look at them."""
    for line in state.manned:
        ends = state.feeders_at(line)
        is_wanted = any(end in state.needs_plan or end in state.switching for end in ends)
        if not (is_wanted or feeders.isdisjoint(ends)):
            state.manned -= {line}
            state.touch(ends)


def _is_same(step: Step, other: Step) -> bool:
    return (step.action, step.target, step.shares) == (other.action, other.target, other.shares)


@folds(ev.SwitchingPlanned)
def _switching_planned(state: State, event: ev.SwitchingPlanned) -> None:
    number = state.feeders.index.__getitem__
    made_for = frozenset(map(number, event.feeders) if event.feeders else range(len(state.feeders)))
    switched = frozenset(map(number, event.switched)) if event.feeders else made_for
    since_h = state.t_h
    for feeder in made_for | switched:
        if old := state.switching.get(feeder):
            if event.steps and _is_same(old.steps[0], event.steps[0]):
                since_h = old.since_h
            drop_order(state, old)
            state.needs_plan |= dict.fromkeys(old.made_for, True)
    for feeder in made_for:
        if state.case.switching.cold_load and state.planned_h[feeder] < state.t_h:
            state.wake_those_short(feeder)  # Its load may just have turned warm.
    for feeder in made_for:
        state.needs_plan.pop(feeder, None)
        state.planned_h[feeder] = state.t_h
    if state.case.switching.cold_load:
        state.touch(made_for)
    for feeder in map(number, event.waits_for):
        other = state.switching[feeder]
        waited_for = other._replace(waiting=other.waiting | made_for)
        state.switching |= dict.fromkeys(other.switched, waited_for)
    for station in map(number, event.short_of):
        state.short_of[station] = state.short_of.get(station, frozenset()) | made_for
    if event.steps:
        _enter(state, OrderInProgress(event.steps, made_for, switched, state.t_h, since_h))
    elif not event.waits_for:
        _leave_switches(state, made_for)


@folds(ev.CommandRefused)
def _command_refused(state: State, event: ev.CommandRefused) -> None:
    refused = (each for each in state.switching.values() if str(each.steps[0]) == event.command)
    if order := next(refused, None):
        drop_order(state, order)
        _leave_switches(state, order.switched | order.made_for)
