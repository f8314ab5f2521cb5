"""The buttons on a clicked item: the trainee's orders, and the instructor's injects."""

from collections.abc import Callable, Iterator
from functools import partial

from adapters.console.drill.session import DrillSession
from adapters.console.event_list import Item
from adapters.console.panels import Action
from adapters.console.view import View
from twin.control_room.interlocks import needs_hands
from twin.control_room.order_parsing import target_for
from twin.record.faults_and_crews import Fault
from twin.record.orders_and_injects import Inject, InjectKind, Order
from twin.record.state import State
from twin.record.switching_steps import Step

_Offered = Iterator[tuple[str, Order]]
_MOST_FAULTS_OFFERED = 6


def orders_on(session: DrillSession, view: View, item: Item) -> list[Action]:
    """Unsafe orders are offered too: telling them apart is what is being practised."""
    state = view.state
    if state.finished:
        return []
    offers = {"line": _line, "bus": _bus, "source": _source, "crew": _crew, "fault": _fault}
    offered = list(offers[item.kind](state, item.id))
    targets = {item.id, *(order.target for _, order in offered)}
    offered += [
        (f"Cancel order {hand.number}", Order("cancel", str(hand.number)))
        for hand in state.orders.values()
        if hand.order.target in targets
    ]
    return [Action(label, partial(session.give, order)) for label, order in offered]


def injects_on(
    session: DrillSession, lasts_h: Callable[[], float | None], view: View, item: Item
) -> list[Action]:
    state = view.state
    offered: list[tuple[str, InjectKind]] = []
    if item.kind == "line":
        line = state.case.network.line_index[item.id]
        if item.id not in state.damaged_lines:
            offered.append(("Fail the line", "fault"))
        if state.grid.switched[line]:
            offered.append(("Jam the switch", "stuck_switch"))
        if state.grid.remote[line]:
            offered.append(("Cut its telemetry", "lost_telemetry"))
    elif item.kind == "crew":
        offered.append(("Take the crew away", "lost_crew"))
    elif item.kind == "source":
        offered.append(("Fail the source", "failed_generator"))
    return [
        Action(label, partial(inject_now, session, kind, item.id, lasts_h), "instructor")
        for label, kind in offered * (not state.finished)
    ]


def inject_now(
    session: DrillSession, kind: InjectKind, target: str | None, lasts_h: Callable[[], float | None]
) -> str:
    """`lasts_h` is a fault's repair time, and the length of any other inject."""
    hours = lasts_h()
    for_h, repair_h = (None, hours) if kind == "fault" else (hours, None)
    session.inject(Inject(kind, 0.0, target, for_h, repair_h))
    return "Injected."


def _line(state: State, name: str) -> _Offered:
    grid, line = state.grid, state.case.network.line_index[name]
    is_closed = state.configuration.closed[line]
    own = [fault for fault in state.faults.values() if fault.line == name]
    isolates = state.case.switching.isolation == "line" and bool(own)
    if grid.switched[line] or isolates or not is_closed:
        action, command = (
            ("open", Step("open", name)) if is_closed else ("close", Step("close", name))
        )
        by_hand = ", by a crew" * needs_hands(state, command)
        yield action.capitalize() + by_hand, Order(action, name)
        yield _tag(state, "line", name)
    else:
        zone = grid.zone_of(grid.to_bus[line])
        own = own or [f for f in state.faults.values() if f.line is None and f.zone == zone]
        yield _tag(state, "zone", zone)
    yield from _crews_for(state, own)


def _bus(state: State, name: str) -> _Offered:
    network = state.case.network
    bus = network.bus_index[name]
    zone = state.grid.zone_of(bus)
    yield from _crews_for(state, [f for f in state.faults.values() if f.zone == zone])
    yield _tag(state, "zone", zone)
    if state.configuration.shed[bus]:
        yield "Serve in full", Order("curtail", f"{name}=0")
    if state.configuration.shed[bus] < (most := network.buses[bus].curtailable):
        yield f"Curtail {most:.0%}", Order("curtail", f"{name}={most!r}")
    for source in network.sources:
        if source.bus == name:
            yield from (
                (f"{label} {source.id}", order) for label, order in _source(state, source.id)
            )


def _source(state: State, name: str) -> _Offered:
    source = state.case.network.source_index[name]
    is_forming = state.configuration.forming[source]
    if state.grid.substation[source]:
        label = "Open breaker" if is_forming else "Close breaker"
    else:
        label = "Stop" if is_forming else "Start"
    yield label, Order("stop" if is_forming else "start", name)


def _crew(state: State, name: str) -> _Offered:
    if state.crews[name].stage != "idle":
        yield "Recall", Order("recall", name)
        return
    waiting = [fault for fault in state.faults.values() if fault.crew is None]
    for fault in waiting[:_MOST_FAULTS_OFFERED]:
        yield f"Send to {fault.id}", Order("dispatch", target_for(state, fault), name)


def _fault(state: State, name: str) -> _Offered:
    fault = state.faults[name]
    if fault.line is not None:
        yield from _line(state, fault.line)
    else:
        yield from _crews_for(state, [fault])
        yield _tag(state, "zone", fault.zone)


def _crews_for(state: State, faults: list[Fault]) -> _Offered:
    for fault in faults[:_MOST_FAULTS_OFFERED]:
        if fault.crew is not None:
            yield f"Recall {fault.crew}", Order("recall", fault.crew)
        else:
            which = f" to {fault.id}" * (len(faults) > 1)
            yield f"Send a crew{which}", Order("dispatch", target_for(state, fault))


def _tag(state: State, kind: str, name: str) -> tuple[str, Order]:
    target, what = (name, "") if kind == "line" else (f"zone {name}", " the zone")
    if (kind, name) in state.tags:
        return "Lift the tag", Order("untag", target)
    return f"Tag{what}", Order("tag", target)
