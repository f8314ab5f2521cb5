"""Finish the trainee's order that was being carried out where a drill's stored events end."""

from contextlib import suppress

from twin.control_room import order_parsing as orders
from twin.engine.resuming import OPERATIONS, Past
from twin.engine.simulation import Simulation
from twin.field.overload_trips import excess_on, protect
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.faults_and_crews import SwitchingJob
from twin.record.folds import fold_events
from twin.record.orders_and_injects import Order
from twin.record.state import State


def finish_order(run: Simulation, past: Past) -> Process:
    """Without this, an overload would not trip, a hint would cost twice and a crew stay behind."""
    world, state = run.world, run.state
    yield world.env.moment(world.now, Turn.STORM - 2)
    count = len(past)
    while isinstance(past[count - 1][1], ev.ProtectionTripped | ev.ColdLoadWaived):
        count -= 1
    last = past[count - 1][1]
    if isinstance(last, drill.OrderAssigned):
        order = state.orders[last.number].order
        is_several = order.action == "prepare"
        lines = orders.switches_of(state, order.target) if is_several else (order.target,)
        job = SwitchingJob(lines, state.expected_manual_h(lines), 0.0)
        run.crews.send(state.crews[last.crew], job)
        return
    if not state.orders:
        return
    before = fold_events(past[: count - 1])
    for queued in before.orders.values():
        with suppress(orders.OrderError):
            if queued.number in state.orders and _carries_out(before, queued.order, last):
                if isinstance(last, OPERATIONS):
                    then = World(before, world.now_h, None, hourly=False)
                    feeders = then.groups.changed_by([orders.operation_of(before, queued.order)])
                    protect(world, feeders, excess_on(then, feeders))
                world.emit(drill.OrderSettled(queued.number, queued.order, "done"))
                return


def _carries_out(before: State, order: Order, event: ev.Event) -> bool:
    """Whether the event is the last thing that an order does before it is settled."""
    match order.action, event:
        case "hint", drill.HintGiven():
            return True
        case "dispatch", ev.CrewDispatched(_, fault):
            return orders.fault_of(before, order.target).id == fault
        case "recall", ev.CrewRecalled(crew):
            return order.target == crew
        case "cancel", drill.OrderSettled(number, _, "dropped"):
            return order.target == str(number)
        case ("tag", ev.TagPlaced(kind, name)) | ("untag", ev.TagLifted(kind, name)):
            return orders.tag_of(before, order.target) == (kind, name)
    is_operation = order.action in orders.OPERATIONS
    return is_operation and ev.event_of(orders.operation_of(before, order)) == event
