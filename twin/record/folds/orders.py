"""How orders and a drill's injects change the state."""

from dataclasses import replace

from twin.record import drill_events as ev
from twin.record.events import DecisionSettled, DecisionTaken
from twin.record.folds.registry import folds
from twin.record.folds.switching_orders import drop_order
from twin.record.orders_and_injects import Hold, Order, PendingInject, QueuedOrder
from twin.record.state import State

LEAST_HOLD_H = 1.0
"""A hold without a stated time lasts this long even if there is nothing to repair."""


@folds(DecisionTaken)
def _decision_taken(state: State, event: DecisionTaken) -> None:
    number, order = max(state.orders, default=0) + 1, Order(event.action, event.target)
    state.orders[number] = QueuedOrder(number, order, state.t_h, overruling=event)


@folds(DecisionSettled)
def _decision_settled(state: State, event: DecisionSettled) -> None:
    del state.orders[next(n for n, queued in state.orders.items() if queued.overruling)]
    decision = event.decision
    if event.done and decision.action != "dispatch":
        until_h = state.t_h + (decision.hold_h or LEAST_HOLD_H)
        is_closed, outlasts_repairs = decision.action == "close", decision.hold_h is None
        state.holds[decision.target] = Hold(is_closed, until_h, outlasts_repairs)


@folds(ev.OrderGiven)
def _order_given(state: State, event: ev.OrderGiven) -> None:
    state.orders[event.number] = QueuedOrder(event.number, event.order, state.t_h)
    state.tally = replace(state.tally, orders=event.number)


@folds(ev.OrderAssigned)
def _order_assigned(state: State, event: ev.OrderAssigned) -> None:
    state.orders[event.number] = replace(state.orders[event.number], crew=event.crew)


@folds(ev.OrderReady)
def _order_ready(state: State, event: ev.OrderReady) -> None:
    state.orders[event.number] = replace(state.orders[event.number], ready_h=state.t_h)


@folds(ev.OrderSettled)
def _order_settled(state: State, event: ev.OrderSettled) -> None:
    del state.orders[event.number]


@folds(ev.OrderRefused)
def _order_refused(state: State, event: ev.OrderRefused) -> None:
    del state.orders[event.number]
    state.tally = replace(state.tally, unsafe_orders=state.tally.unsafe_orders + event.unsafe)


@folds(ev.RowRefused)
def _row_refused(state: State, event: ev.RowRefused) -> None:
    state.tally = replace(state.tally, orders=event.number)


@folds(ev.SwitchesLeft)
def _switches_left(state: State, event: ev.SwitchesLeft) -> None:
    state.manned -= set(event.lines)
    state.manned_in_vain.clear()
    state.touch(state.feeders_at(*event.lines))


@folds(ev.HintGiven)
def _hint_given(state: State, event: ev.HintGiven) -> None:
    state.tally = replace(state.tally, hints=state.tally.hints + 1)


@folds(ev.GoalMet)
def _goal_met(state: State, event: ev.GoalMet) -> None:
    state.tally = replace(state.tally, goals_met=state.tally.goals_met | {event.number})


@folds(ev.TroublePlanned)
def _trouble_planned(state: State, event: ev.TroublePlanned) -> None:
    state.injects[event.number] = PendingInject(event.inject)
    state.tally = replace(state.tally, injects=event.number)


@folds(ev.TroubleBegan)
def _trouble_began(state: State, event: ev.TroubleBegan) -> None:
    state.injects[event.number] = PendingInject(event.inject, has_begun=True)


@folds(ev.TroubleEnded)
def _trouble_ended(state: State, event: ev.TroubleEnded) -> None:
    del state.injects[event.number]


@folds(ev.SwitchFoundStuck)
def _switch_found_stuck(state: State, event: ev.SwitchFoundStuck) -> None:
    state.found_stuck[event.line] = state.t_h
    feeders = state.feeders_at(event.line)
    state.outdate_plan(feeders)
    if order := next(filter(None, map(state.switching.get, feeders)), None):
        drop_order(state, order)


@folds(ev.SwitchFreed)
def _switch_freed(state: State, event: ev.SwitchFreed) -> None:
    del state.found_stuck[event.line]
    state.outdate_plan(state.feeders_at(event.line))


@folds(ev.TelemetryLost)
def _telemetry_lost(state: State, event: ev.TelemetryLost) -> None:
    state.unreachable.update(event.lines)
    state.outdate_plan(state.feeders_at(*event.lines))


@folds(ev.TelemetryRestored)
def _telemetry_restored(state: State, event: ev.TelemetryRestored) -> None:
    state.unreachable.difference_update(event.lines)
    state.outdate_plan(state.feeders_at(*event.lines))
