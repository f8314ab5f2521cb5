"""Load that is fed over a tie goes back to its own feeder once the way there is repaired.

That frees the neighbour's spare capacity, and keeps closed ties from chaining feeders together.
"""

import numpy as np

from policies.switching.objective import is_permitted
from policies.switching.switching_order import plan_for
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.tracing import far_end, upstream


def transfer_back(situation: Situation) -> Plan | None:
    """A safe plan that opens one tie and drops no load, if there is one."""
    grid, present = situation.grid, situation.present
    for tie in np.flatnonzero(present.closed & ~grid.normal.closed & situation.operable).tolist():
        bus = far_end(present, tie)
        if bus is None and situation.needs_crew[tie]:
            continue
        path = [] if bus is None else list(upstream(grid, grid.normal.supply.fed_over, bus))
        if situation.damaged[path].any() or situation.hazardous[grid.to_bus[path]].any():
            continue
        target = present.with_line(tie, False)
        for line in (k for over in path if not present.closed[over] for k in grid.parallels(over)):
            target = target.with_line(line, bool(grid.normal.closed[line]))
        drops_load = (present.supply.live > target.supply.live).any()
        if not drops_load and is_permitted(situation, target):
            return plan_for(situation, target)
    return None
