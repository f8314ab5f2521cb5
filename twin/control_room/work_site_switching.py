"""The switching that a repair crew does at its own site, without an order."""

from twin.control_room.interlocks import hazard_behind, refusal
from twin.grid.tracing import far_end, upstream
from twin.record.faults_and_crews import Fault
from twin.record.state import State
from twin.record.switching_steps import Step


def switches_to_isolate(state: State, fault: Fault) -> tuple[str, ...]:
    """The closed manual switches and fuses through which a fault's zone could be fed.

    A damaged line that isolates itself needs none.
    """
    grid, network = state.grid, state.case.network
    if fault.line is not None and (
        state.case.switching.isolation == "line" or grid.switched[network.line_index[fault.line]]
    ):
        return ()
    around = state.feeders.isolating_switches.get(int(grid.zone[network.bus_index[fault.zone]]), ())
    return tuple(network.lines[line].id for line in around if state.topology.closed[line])


def open_fuse_above(state: State, line: str) -> int | None:
    """The fuse of a line's lateral, if that is the first open switch towards the substation."""
    grid, closed = state.grid, state.topology.closed
    bus = far_end(grid.normal, own := grid.network.line_index[line])
    path = () if bus is None else (own, *upstream(grid, grid.normal.supply.fed_over, bus))
    first = next((each for each in path if not closed[each]), None)
    return first if first is not None and grid.manual[first] and grid.protective[first] else None


def may_replace(state: State, fuse: int) -> bool:
    """Whether a fuse has a dead, sound lateral behind it, and the interlocks let it close."""
    bus, name = far_end(state.grid.normal, fuse), state.case.network.lines[fuse].id
    return not (
        bus is None
        or state.topology.is_live(bus)
        or hazard_behind(state, bus, "")
        or refusal(state, Step("close", name), by_hand=True)
    )
