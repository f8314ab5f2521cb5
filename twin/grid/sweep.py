"""The backward/forward sweep, compiled.

One energised part is solved at a time, in three moves: `grow` lists its buses from the source
outwards, `sweep` finds their voltages and currents, and `check_limits` holds those to the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Flags, Floats, Ints, Table, inner, inner_loop
from twin.grid.flat_tables import GENERATOR, NONE, SUBSTATION, Wiring

WITHIN_LIMITS, LOW_VOLTAGE, HIGH_VOLTAGE, LINE_RATING, SOURCE_RATING, LOOP, COLLAPSE = range(7)
UNSOLVABLE = 1e6
"""The excess of a part that is looped, or whose voltage collapses."""

_MOST_ITERATIONS = 200
_VOLTAGE_WEIGHT = 5.0  # 1% of voltage then weighs as much as 10% of a rating

_NODE = np.dtype(
    [
        ("v", "c16"),
        ("i", "c16"),  # the current that comes in from the parent
        ("load", "c16"),
        ("z", "c16"),
        ("shunt", "c16"),
        ("ratio", "f8"),
        ("rating", "f8"),
        ("bus", "i8"),
        ("parent", "i8"),
        ("line", "i8"),
    ],
    align=True,
)


class Tree(NamedTuple):
    """Room for one energised part. A node's parent always stands before it."""

    node: Table
    place: Ints
    """For each bus of the part, its position in `node`. Other entries are stale."""
    output: Table
    """Each source's kW and kvar, as a complex number."""
    running: Ints
    """The sources that run in the part, the one that forms it first; `NONE` ends the list."""


@inner
def new_tree(wiring: Wiring) -> Tree:
    buses, sources = len(wiring.bus), len(wiring.source)
    return Tree(
        np.empty(buses, _NODE),
        np.zeros(buses, np.int64),
        np.zeros(sources, np.complex128),
        np.full(sources + 1, NONE),
    )


@inner_loop
def grow(
    wiring: Wiring, tree: Tree, former: int, closed: Flags, available: Flags, scale: Floats
) -> int:
    """Fill `tree` with the part that source `former` feeds. Returns its size, or 0 if looped."""
    bus, line, source, link = wiring
    node, place = tree.node, tree.place
    is_island = source[former]["kind"] != SUBSTATION
    node[0]["bus"], node[0]["parent"], node[0]["line"] = source[former]["bus"], NONE, NONE
    node[0]["v"] = 0  # It has no solution yet.
    place[source[former]["bus"]] = 0
    tree.running[0] = former
    size, running, k = 1, 1, 0
    while k < size:
        here = node[k]["bus"]
        node[k]["load"], node[k]["shunt"] = bus[here]["load"] * scale[here], bus[here]["shunt"]
        other_source = bus[here]["source"]
        while other_source != NONE:
            unit = source[other_source]
            may_run = available[other_source] and unit["kind"] != SUBSTATION
            if other_source != former and may_run and (is_island or unit["output_kw"] >= 0):
                tree.running[running] = other_source
                running += 1
            other_source = unit["next_here"]
        for j in range(bus[here]["first_link"], bus[here]["end_link"]):
            over, other = link[j]["line"], link[j]["other"]
            if not closed[over]:
                continue
            at = place[other]
            is_known = at < size and node[at]["bus"] == other
            if is_known and at == node[k]["parent"]:
                continue
            if is_known and node[at]["parent"] != k:
                return 0
            z, ratio, rating = line[over]["z"], line[over]["ratio"], line[over]["rating"]
            if ratio != 1.0 and line[over]["from_bus"] != here:
                z, ratio, rating = z / ratio**2, 1 / ratio, rating * ratio
            if is_known:  # Parallel branches act as one, which is full when either of them is.
                both = node[at]["z"] * z / (node[at]["z"] + z)
                most_drop = min(node[at]["rating"] * abs(node[at]["z"]), rating * abs(z))
                node[at]["z"], node[at]["rating"] = both, most_drop / abs(both)
                continue
            child = node[size]
            child["bus"], child["parent"], child["line"] = other, k, over
            child["z"], child["ratio"], child["rating"] = z, ratio, rating
            place[other] = size
            size += 1
        k += 1
    tree.running[running] = NONE
    return size


@inner_loop
def _share_load(source: Table, running: Ints, output: Table, demand: complex) -> None:
    """Set the output of each running source but the former, which takes up the rest.

    In an island, set outputs come first, then standby generators, then batteries, each group
    in proportion to its ratings. None gives more than the island can use.
    """
    is_island = source[running[0]]["kind"] != SUBSTATION
    set_kw = generator_kw = storage_kw = kvar = 1e-12
    for s in running:
        if s == NONE:
            break
        unit = source[s]
        if s != running[0] and unit["output_kw"] >= 0:
            set_kw += unit["output_kw"]
            continue
        kvar += unit["max_kvar"] if unit["max_kvar"] < math.inf else unit["max_kw"]
        if unit["kind"] == GENERATOR:
            generator_kw += unit["max_kw"]
        else:
            storage_kw += unit["max_kw"]
    for k in range(1, len(running)):
        if running[k] == NONE:
            break
        unit = source[running[k]]
        if unit["output_kw"] >= 0:
            used = min(max(demand.real / set_kw, 0.0), 1.0) if is_island else 1.0
            output[running[k]] = unit["output_kw"] * used
            continue
        if unit["kind"] == GENERATOR:
            used = (demand.real - set_kw) / generator_kw
        else:
            used = (demand.real - set_kw - generator_kw) / storage_kw
        own_kvar = unit["max_kvar"] if unit["max_kvar"] < math.inf else unit["max_kw"]
        output[running[k]] = complex(
            unit["max_kw"] * min(max(used, 0.0), 1.0),
            own_kvar * min(max(demand.imag / kvar, -1.0), 1.0),
        )


@inner_loop
def sweep(wiring: Wiring, tree: Tree, size: int, tolerance: float, least_pu: float) -> bool:
    """Solve a grown tree to `tolerance` pu. Returns whether it settles, above `least_pu`.

    A tree that has been solved starts from those voltages, which is quicker after a small change.
    """
    node, place, output, running = tree
    source = wiring.source
    is_new = node[0]["v"] == 0
    node[0]["v"] = source[running[0]]["vm"]
    demand = node[0]["load"]
    for k in range(1, size):
        if is_new:
            node[k]["v"] = node[node[k]["parent"]]["v"] * node[k]["ratio"]
        demand += node[k]["load"]
    for iteration in range(_MOST_ITERATIONS):
        for k in range(size):
            v = node[k]["v"]
            admittance = node[k]["load"].conjugate() * (1 / (v.real**2 + v.imag**2))
            node[k]["i"] = v * (admittance + node[k]["shunt"])
        injected = 0j
        if running[1] != NONE:
            _share_load(source, running, output, demand)
            for j in range(1, len(running)):
                if running[j] == NONE:
                    break
                at = node[place[source[running[j]]["bus"]]]
                at["i"] -= (output[running[j]] / at["v"]).conjugate()
                injected += output[running[j]]
        for k in range(size - 1, 0, -1):
            i, ratio = node[k]["i"], node[k]["ratio"]
            node[node[k]["parent"]]["i"] += complex(i.real * ratio, i.imag * ratio)
        output[running[0]] = node[0]["v"] * node[0]["i"].conjugate()
        demand = output[running[0]] + injected
        change, lowest = 0.0, 1.0
        for k in range(1, size):
            above, ratio = node[node[k]["parent"]]["v"], node[k]["ratio"]
            v = complex(above.real * ratio, above.imag * ratio) - node[k]["z"] * node[k]["i"]
            step = v - node[k]["v"]
            change, lowest = max(change, step.real**2 + step.imag**2), min(lowest, v.real)
            node[k]["v"] = v
        if not lowest > least_pu:
            break
        if change < tolerance**2 and iteration > 0:
            return True
    node[0]["v"] = 0
    return False


@inner_loop
def check_limits(wiring: Wiring, tree: Tree, size: int) -> tuple[float, int, int]:
    """How far a swept tree is beyond its limits in all, the worst kind of breach, and where.

    The place is a bus for a voltage, and else a line or a source. The excess is 0 within limits.
    """
    node, former = tree.node, tree.running[0]
    unit, power = wiring.source[former], tree.output[former]
    excess = max(
        (power.real - unit["max_kw"]) / max(unit["max_kw"], 1.0)
        if unit["max_kw"] < math.inf
        else 0,
        (abs(power.imag) - unit["max_kvar"]) / max(unit["max_kvar"], 1.0)
        if unit["max_kvar"] < math.inf
        else 0,
    )
    if unit["kind"] != SUBSTATION:  # A generator cannot soak up power.
        excess = max(excess, -power.real / max(unit["max_kw"], 1.0))
    worst, breach, where = 0.0, WITHIN_LIMITS, NONE
    if excess > 1e-7:
        worst, breach, where = excess, SOURCE_RATING, former
    excess = worst
    for k in range(size):
        v, i, bus = node[k]["v"], node[k]["i"], wiring.bus[node[k]["bus"]]
        square = v.real**2 + v.imag**2
        low, high = bus["floor"] ** 2 - square, square - bus["ceiling"] ** 2
        if low > 0 or high > 0:
            beyond = _VOLTAGE_WEIGHT * max(low, high)
            excess += beyond
            if beyond > worst:
                worst, where = beyond, node[k]["bus"]
                breach = LOW_VOLTAGE if low > 0 else HIGH_VOLTAGE
        if k and i.real**2 + i.imag**2 > node[k]["rating"] ** 2:
            beyond = abs(i) / max(node[k]["rating"], 1e-9) - 1
            excess += beyond
            if beyond > worst:
                worst, breach, where = beyond, LINE_RATING, node[k]["line"]
    return min(excess, UNSOLVABLE / 2), breach, where
