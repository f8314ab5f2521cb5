"""The words of an order: what its target names, and how a command is written as one.

Everything here goes by what the control room knows. A target that makes no sense raises
`OrderError`.
"""

from typing import Literal

from twin.control_room.travel import drive_h, site_of
from twin.errors import did_you_mean
from twin.record.faults_and_crews import Crew, Fault
from twin.record.orders_and_injects import Order
from twin.record.state import State
from twin.record.switching_steps import Step

OPERATIONS = ("open", "close", "start", "stop", "curtail")
ACTIONS = (*OPERATIONS, "dispatch", "recall", "prepare", "tag", "untag", "cancel", "hint")
AND = "+"
"""It joins the switches of one `prepare`, and the buses of one `curtail`."""


class OrderError(Exception):
    """Why an order is malformed or impossible, in words for the trainee."""


def operation_of(state: State, order: Order) -> Step:
    """`open` and `close` work a source's breaker too. `curtail` changes only the buses named."""
    network, target = state.case.network, order.target
    if order.action == "curtail":
        shares = _present_shares(state) | _shares_in(state, target)
        return Step("curtail", shares={bus: share for bus, share in shares.items() if share})
    is_source = target in network.source_index
    if order.action in ("open", "close") and target in network.line_index:
        return Step("open", target) if order.action == "open" else Step("close", target)
    if is_source:
        return (
            Step("stop", source=target)
            if order.action in ("open", "stop")
            else Step("start", source=target)
        )
    if order.action in ("open", "close"):
        raise _unknown("line", target, network.line_index)
    raise _unknown("source", target, network.source_index)


def order_for(state: State, step: Step) -> Order:
    """The order that asks for a step, in the state before it."""
    if step.action != "curtail":
        return Order(step.action, step.target)
    every = dict.fromkeys(_present_shares(state), 0.0) | (step.shares or {})
    return Order("curtail", AND.join(f"{bus}={share!r}" for bus, share in every.items()))


def is_already_so(state: State, step: Step) -> bool:
    network, present = state.case.network, state.topology
    if step.line is not None:
        return bool(present.closed[network.line_index[step.line]]) == (step.action == "close")
    if step.source is not None:
        return bool(present.forming[network.source_index[step.source]]) == (step.action == "start")
    return step.shares == _present_shares(state)


def fault_at(state: State, target: str) -> Fault | None:
    """The open fault with this id, or on this line, or not yet found in this line's zone."""
    if target in state.faults and target not in state.case.network.line_index:
        return state.faults[target]
    found = [fault for fault in state.faults.values() if fault.line == target]
    line = state.case.network.line_index.get(target)
    if not found and line is not None and not state.grid.switched[line]:
        zone = state.grid.zone_of(state.grid.to_bus[line])
        found = [f for f in state.faults.values() if f.line is None and f.zone == zone]
    return min(found, key=lambda f: f.crew is not None) if found else state.faults.get(target)


def fault_of(state: State, target: str) -> Fault:
    """By its line, its id or a bus of its zone, in that order; or as `fault F1` or `zone B`."""
    network = state.case.network
    kind, name = _kind_and_name(state, target)
    fault = None
    if kind == "fault":
        fault = state.faults.get(name)
    elif kind is None:
        fault = fault_at(state, name)
    is_bus = name in network.bus_index and (kind == "zone" or name not in network.line_index)
    if fault is None and is_bus:
        zone = state.grid.zone_of(network.bus_index[name])
        within = [fault for fault in state.faults.values() if fault.zone == zone]
        fault = min(within, key=lambda fault: fault.crew is not None, default=None)
    if fault is not None:
        return fault
    if is_bus or name in network.line_index:
        raise OrderError(f"No fault is known at {target}.")
    raise _unknown("line, zone or open fault", target, [*network.line_index, *state.faults])


def target_for(state: State, fault: Fault) -> str:
    """The plainest name that `fault_of` reads as this fault."""
    if fault.line is not None:
        return fault.line
    return f"fault {fault.id}" if fault.id in state.case.network.line_index else fault.id


def nearest_crew(state: State, idle: list[Crew], fault: Fault | None) -> Crew:
    """The crew that dispatch would choose: the nearest to a fault, and else the first."""

    def distance(crew: Crew) -> tuple[float, int, str]:
        site = fault and (site_of(state.case, fault.line) if fault.line else fault.zone)
        return (site and drive_h(state.case, crew.bus, site)) or 0.0, len(crew.id), crew.id

    return min(idle, key=distance)


def tag_of(state: State, target: str) -> tuple[Literal["line", "zone"], str]:
    """A switch; or the zone of a bus, or of a line without a switch."""
    grid, network = state.grid, state.case.network
    kind, name = _kind_and_name(state, target)
    if kind is None and name in network.line_index:
        line = network.line_index[name]
        if grid.switched[line] or not state.topology.closed[line]:
            return "line", name
        if ("line", name) in state.tags:
            return "line", name
        return "zone", grid.zone_of(grid.to_bus[line])
    if name not in network.bus_index:
        raise _unknown("line or bus", target, [*network.line_index, *network.bus_index])
    return "zone", grid.zone_of(network.bus_index[name])


def switches_of(state: State, target: str) -> tuple[str, ...]:
    """The switches of a `prepare`."""
    index = state.case.network.line_index
    lines = [target] if target in index else [name.strip() for name in target.split(AND)]
    for line in lines:
        if line not in index:
            raise _unknown("line", line, index)
        if not state.grid.switched[index[line]]:
            raise OrderError(f"{line} has no switch.")
    return tuple(lines)


def _kind_and_name(state: State, target: str) -> tuple[str | None, str]:
    kind, _, name = target.partition(" ")
    network = state.case.network
    is_id = target in network.line_index or target in network.bus_index
    return (kind, name.strip()) if kind in ("fault", "zone") and not is_id else (None, target)


def _present_shares(state: State) -> dict[str, float]:
    buses = state.case.network.buses
    return {buses[bus].id: share for bus, share in sorted(state.topology.curtailed.items())}


def _shares_in(state: State, target: str) -> dict[str, float]:
    shares = {}
    for part in target.split(AND):
        bus, _, share = (text.strip() for text in part.rpartition("="))
        try:
            shares[bus] = float(share[:-1]) / 100 if share.endswith("%") else float(share)
        except ValueError:
            bus = ""
        if not bus:
            raise OrderError("Write the share to shed as BUS=0.25, or BUS=0 to serve all.")
        if bus not in state.case.network.bus_index:
            raise _unknown("bus", bus, state.case.network.bus_index)
    return shares


def _unknown(kind: str, name: str, known: list[str] | dict[str, int]) -> OrderError:
    return OrderError(f"There is no {kind} {name}.{did_you_mean(name, known)}")
