"""What is joined to what, and what feeds what. Loops do no harm here."""

import numpy as np

from twin.arrays import Flags, Ints, compiled
from twin.grid.flat_tables import NONE, Wiring


@compiled
def label_parts(wiring: Wiring, joining: Flags) -> Ints:
    """For each bus, the first bus of the part that the `joining` lines make it a member of."""
    bus, link = wiring.bus, wiring.link
    part = np.full(len(bus), NONE)
    stack = np.empty(len(bus), np.int64)
    for first in range(len(bus)):
        if part[first] != NONE:
            continue
        part[first], stack[0], height = first, first, 1
        while height:
            height -= 1
            here = stack[height]
            for k in range(bus[here]["first_link"], bus[here]["end_link"]):
                other = link[k]["other"]
                if joining[link[k]["line"]] and part[other] == NONE:
                    part[other], stack[height] = first, other
                    height += 1
    return part


@compiled
def trace_supply(wiring: Wiring, closed: Flags, forming: Flags) -> tuple[Ints, Ints]:
    """For each bus, the source that feeds it and the line that it is fed over, or `NONE`."""
    bus, link = wiring.bus, wiring.link
    fed_by = np.full(len(bus), NONE)
    fed_over = np.full(len(bus), NONE)
    queue = np.empty(len(bus), np.int64)
    head = tail = 0
    for source in range(len(forming)):
        root = wiring.source[source]["bus"]
        if forming[source] and fed_by[root] == NONE:
            fed_by[root], queue[tail] = source, root
            tail += 1
    while head < tail:
        here = queue[head]
        head += 1
        for k in range(bus[here]["first_link"], bus[here]["end_link"]):
            line, other = link[k]["line"], link[k]["other"]
            if closed[line] and fed_by[other] == NONE:
                fed_by[other], fed_over[other], queue[tail] = fed_by[here], line, other
                tail += 1
    return fed_by, fed_over
