"""Tags in a run that the policies steer: each is lifted at its hour, or when the repairs end."""

from typing import Literal, cast

from twin.kernel.world import World
from twin.record.events import TagLifted
from twin.record.orders_and_injects import Hold
from twin.record.state import State
from twin.record.ticks import to_ticks


def lift_tags(world: World) -> int | None:
    """Lift those that are due, and return when the next may be."""
    state, now = world.state, world.now
    ahead = []
    for kind, name in sorted(state.tags):
        hold = state.holds.get(name) if kind == "line" else None
        due = to_ticks(hold.until_h) if hold else now
        if hold and _is_overtaken(state, name, hold):
            due = now
        elif hold is None or hold.outlasts_repairs:
            if state.faults:
                continue
            due = max(due, to_ticks(state.case.wind.end_h))
        if due > now:
            ahead.append(due)
        else:
            world.emit(TagLifted(cast(Literal["line", "zone"], kind), name))
    return min(ahead, default=None)


def _is_overtaken(state: State, name: str, hold: Hold) -> bool:
    """A switch is not held closed once it has tripped, or its own line is down."""
    return hold.closed and (
        not state.topology.closed[state.case.network.line_index[name]]
        or any(fault.line == name for fault in state.faults.values())
    )
