"""The sweep over all energised parts of a grid, compiled."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Flags, Floats, Ints, Table, compiled, inner
from twin.grid.flat_tables import NONE, Wiring
from twin.grid.sweep import COLLAPSE, LOOP, UNSOLVABLE, check_limits, grow, new_tree, sweep

_TOLERANCE_PU = 1e-8
_COLLAPSED_PU = 0.2
_PART = np.dtype([("excess", "f8"), ("breach", "i8"), ("where", "i8")])


class Solution(NamedTuple):
    """A question and its answer. A part that cannot be solved is left at zero."""

    closed: Flags
    forming: Flags
    available: Flags
    scale: Floats
    voltage: Table
    output: Table
    former: Ints
    """For each bus with a voltage, the source that forms its part."""
    part: Table
    """For each such source, its limit check. An unsolved part's breach is at its source."""


def blank(wiring: Wiring) -> Solution:
    """The solution in which nothing is live."""
    buses, lines, sources = len(wiring.bus), len(wiring.line), len(wiring.source)
    off = np.zeros(sources, bool)
    voltage, output = np.zeros(buses, complex), np.zeros(sources, complex)
    former, part = np.full(buses, NONE), np.zeros(sources, _PART)
    return Solution(np.zeros(lines, bool), off, off, np.zeros(buses), voltage, output, former, part)


@compiled
def solve_all(
    wiring: Wiring, closed: Flags, forming: Flags, available: Flags, scale: Floats, other: Solution
) -> tuple[Table, Table, Ints, Table, float, int]:
    """A solution's last four fields, the excess of all parts together, and the worst part.

    Parts that are just as in the `other` solution are taken from it. That changes no digit, and
    a switch then costs the time of its own feeder, however large the grid.
    """
    stale = _stale_parts(wiring, closed, forming, available, scale, other)
    voltage, former_of, part = other.voltage.copy(), other.former.copy(), other.part.copy()
    tree = new_tree(wiring)
    for s in range(len(forming)):
        if not stale[former_of[wiring.source[s]["bus"]]]:
            tree.output[s] = other.output[s]
    for b in range(len(voltage)):
        if stale[former_of[b]]:
            voltage[b], former_of[b] = 0, NONE
    excess, worst = 0.0, 0
    for s in range(len(forming)):
        found = part[s]
        if stale[s] and not forming[s]:
            found["excess"] = 0.0
        elif stale[s]:
            size = grow(wiring, tree, s, closed, available, scale)
            found["excess"], found["breach"], found["where"] = UNSOLVABLE, LOOP, s
            if size and former_of[wiring.source[s]["bus"]] == NONE:
                found["breach"] = COLLAPSE
                if sweep(wiring, tree, size, _TOLERANCE_PU, _COLLAPSED_PU):
                    found["excess"], found["breach"], found["where"] = check_limits(
                        wiring, tree, size
                    )
                    for k in range(size):
                        bus = tree.node[k]["bus"]
                        voltage[bus], former_of[bus] = tree.node[k]["v"], s
        excess += found["excess"]
        worst = s if found["excess"] > part[worst]["excess"] else worst
    return voltage, tree.output, former_of, part, excess, worst


@inner
def _stale_parts(
    wiring: Wiring, closed: Flags, forming: Flags, available: Flags, scale: Floats, other: Solution
) -> Flags:
    """For each source, whether its part must be solved again. One more entry is for `NONE`."""
    former_of = other.former
    stale = np.zeros(len(forming) + 1, np.bool_)
    stale[NONE] = True
    for s in range(len(forming)):
        is_unsolved = other.part[s]["excess"] >= UNSOLVABLE
        if is_unsolved or forming[s] != other.forming[s] or available[s] != other.available[s]:
            stale[s] = stale[former_of[wiring.source[s]["bus"]]] = True
    for k in range(len(closed)):
        if closed[k] != other.closed[k]:
            line = wiring.line[k]
            stale[former_of[line["from_bus"]]] = stale[former_of[line["to_bus"]]] = True
    for b in range(len(scale)):
        if scale[b] != other.scale[b]:
            stale[former_of[b]] = True
    return stale


@compiled
def line_currents(
    wiring: Wiring, closed: Flags, forming: Flags, available: Flags, scale: Floats
) -> Floats:
    """The current in each line, at its `to_bus`. Parallel lines share by their impedance."""
    tree, line = new_tree(wiring), wiring.line
    current = np.zeros(len(line))
    for former in range(len(forming)):
        size = grow(wiring, tree, former, closed, available, scale) if forming[former] else 0
        if size == 0 or not sweep(wiring, tree, size, _TOLERANCE_PU, _COLLAPSED_PU):
            continue
        for node in tree.node[1:size]:
            over = node["line"]
            while True:
                if closed[over]:
                    turns = 1.0 if line[over]["to_bus"] == node["bus"] else line[over]["ratio"]
                    current[over] = abs(node["i"] * node["z"] / line[over]["z"]) * turns
                over = line[over]["next_parallel"]
                if over == node["line"]:
                    break
    return current
