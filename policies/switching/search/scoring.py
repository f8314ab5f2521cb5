"""How good a tree is, and whether it is safe."""

from typing import TypeAlias

import numpy as np

from policies.switching.search.area import ROOT, Area, across, is_taken
from twin.arrays import Floats, Ints, inner, inner_loop
from twin.grid.flat_tables import NONE
from twin.grid.sweep import COLLAPSE, LOOP, UNSOLVABLE, WITHIN_LIMITS, check_limits, grow, sweep

Score: TypeAlias = tuple[float, float, float, float]
"""More is better, and an earlier entry outranks all later ones.

They are the critical kW served, all kW served, minus the kW that islands carry, and minus the
operations needed, with the expected loss to the coming wind counted in as so many operations.
"""

UNSAFE: Score = (-1.0, -1.0, 0.0, 0.0)
DEEPEST_CUT = 2.0
"""A cut from 0 to 1 curtails ordinary load, and from 1 to 2 critical load as well."""

_TOLERANCE_PU = 2e-6
_SAME = 1e-6
_CUT_STEP = 1e-4
_MOST_WORK_ON_RELEASE = 2_000_000


@inner_loop
def beats(score: Score, other: Score) -> bool:
    for k in range(4):
        if abs(score[k] - other[k]) > _SAME:
            return score[k] > other[k]
    return False


@inner_loop
def serves_more(score: Score, other: Score) -> bool:
    return beats((score[0], score[1], 0.0, 0.0), (other[0], other[1], 0.0, 0.0))


@inner_loop
def promise(area: Area, feed: Ints) -> Score:
    """The score of a tree if it proves safe without curtailment. It takes no power flow."""
    zone, edge = area.zone, area.edge
    for z in range(len(zone)):
        zone[z]["reached"] = -1.0
    zone[ROOT]["reached"], zone[ROOT]["is_island"] = 1.0, False
    critical_kw = load_kw = island_kw = cost = 0.0
    for start in range(1, len(zone)):
        if feed[start] == NONE:
            continue
        z, below = start, NONE
        while zone[z]["reached"] < 0:  # Climb to a zone that is done, and mark the way back.
            zone[z]["mark"], below, z = below, z, across(edge, feed[z], z)
        while below != NONE:
            here, over = zone[below], edge[feed[below]]
            here["reached"] = zone[z]["reached"] * over["survival"] * here["survival"]
            here["is_island"] = zone[z]["is_island"] or over["is_island"]
            critical_kw += here["critical_kw"]
            load_kw += here["load_kw"]
            island_kw += here["load_kw"] if here["is_island"] else 0.0
            cost += here["stake"] * (1 - here["reached"])
            z, below = below, here["mark"]
    for e in range(len(edge)):
        if is_taken(edge, feed, e) != edge[e]["is_on"]:
            a, b = edge[e]["a"], edge[e]["b"]
            # A switch between two dead zones is left as it is.
            cost += edge[e]["cost"] if a == ROOT or feed[a] != NONE or feed[b] != NONE else 0.0
    return critical_kw, load_kw, -island_kw, -cost


@inner_loop
def lay(area: Area, feed: Ints) -> None:
    """Set the area's switches in `area.closed` as the tree has them."""
    edge, line, closed, closable = area.edge, area.wiring.line, area.closed, area.closable
    for e in range(len(edge)):
        first = other = edge[e]["line"]
        taken = is_taken(edge, feed, e)
        while other != NONE:
            if closable[other]:
                closed[other] = taken
            other = line[other]["next_parallel"]
            other = NONE if other == first else other


@inner_loop
def strain(area: Area, feed: Ints, cut: float) -> tuple[float, int, int]:
    """How far a tree is beyond its limits at a cut, the worst kind of breach, and where."""
    _take_prints(area, feed, 1 + int(cut))
    excess, worst, breach, where = 0.0, 0.0, WITHIN_LIMITS, NONE
    is_laid = False
    for e in range(area.zone[ROOT]["end_link"]):
        head = area.edge[e]
        if feed[head["b"]] != e:
            continue
        known = area.verdicts[head["print"] % len(area.verdicts)]
        if known["print"] != head["print"]:
            if not is_laid:
                lay(area, feed)
            is_laid, former = True, head["source"]
            size = grow(area.wiring, area.tree, former, area.closed, area.available, area.scale)
            found = _try_cut(area, size, cut) if size else (UNSOLVABLE, LOOP, former)
            known["print"] = head["print"]
            known["excess"], known["breach"], known["where"] = found
        excess += known["excess"]
        if known["excess"] > worst:
            worst, breach, where = known["excess"], known["breach"], known["where"]
    return excess, breach, where


@inner_loop
def score(area: Area, feed: Ints) -> Score:
    """The score of a tree with the least curtailment that makes it safe, or `UNSAFE`."""
    _take_prints(area, feed, NONE)
    critical_cut_kw = cut_kw = 0.0
    is_laid = False
    for e in range(area.zone[ROOT]["end_link"]):
        head = area.edge[e]
        if feed[head["b"]] != e:
            continue
        known = area.verdicts[head["print"] % len(area.verdicts)]
        if known["print"] != head["print"]:
            if not is_laid:
                lay(area, feed)
            is_laid, known["print"] = True, head["print"]
            size, known["cut"] = _least_cut(area, head["source"])
            known["cut_kw"] = known["critical_cut_kw"] = 0.0
            for k in range(size if known["cut"] > 0 else 0):
                bus = area.wiring.bus[area.tree.node[k]["bus"]]
                share = _share_cut(bus["curtailable"], bus["critical"], known["cut"])
                known["cut_kw"] += bus["load"].real * share
                known["critical_cut_kw"] += bus["load"].real * share * bus["critical"]
        if known["cut"] < 0:
            return UNSAFE
        cut_kw += known["cut_kw"]
        critical_cut_kw += known["critical_cut_kw"]
    critical_kw, load_kw, island, cost = promise(area, feed)
    return critical_kw - critical_cut_kw, load_kw - cut_kw, island, cost


@inner_loop
def _take_prints(area: Area, feed: Ints, question: int) -> None:
    """Give each source a 64-bit fingerprint of the edges in its part, and of what is asked."""
    zone, edge = area.zone, area.edge
    area.work[0] += len(zone) // 4
    for e in range(zone[ROOT]["end_link"]):
        edge[e]["print"] = question
    for z in range(len(zone)):
        zone[z]["top"] = NONE
    for start in range(1, len(zone)):
        if feed[start] == NONE:
            continue
        z = start
        while zone[z]["top"] == NONE and edge[feed[z]]["a"] != ROOT:
            z = across(edge, feed[z], z)
        top = zone[start]["top"] = feed[z] if zone[z]["top"] == NONE else zone[z]["top"]
        mixed = (feed[start] + 1) * 0x1E3779B97F4A7C15
        mixed = (mixed ^ (mixed >> 30)) * 0x3F58476D1CE4E5B9
        mixed = (mixed ^ (mixed >> 27)) * 0x14D049BB133111EB
        edge[top]["print"] += mixed ^ (mixed >> 31)


@inner_loop
def curtail(area: Area, feed: Ints, shed: Floats) -> None:
    """Lay a safe tree, and write each bus's curtailed share. Cuts that do not help are spared."""
    lay(area, feed)
    _take_prints(area, feed, NONE)
    bus, node = area.wiring.bus, area.tree.node
    for e in range(area.zone[ROOT]["end_link"]):
        head = area.edge[e]
        known = area.verdicts[head["print"] % len(area.verdicts)]
        if feed[head["b"]] != e or (known["print"] == head["print"] and known["cut"] == 0):
            continue
        size, cut = _least_cut(area, head["source"])
        if cut <= 0:
            continue
        _try_cut(area, size, cut)
        enough = area.work[0] + _MOST_WORK_ON_RELEASE
        for critical in (True, False):
            for k in range(size):
                b = node[k]["bus"]
                if bus[b]["critical"] != critical or bus[b]["curtailable"] == 0:
                    continue
                cut_load, node[k]["load"] = node[k]["load"], bus[b]["load"] * area.scale[b]
                if area.work[0] > enough or _solve(area, size)[0] > 0:
                    node[k]["load"] = cut_load
                    shed[b] = _share_cut(bus[b]["curtailable"], critical, cut)


@inner_loop
def _least_cut(area: Area, former: int) -> tuple[int, float]:
    """Grow a source's part. Returns its size and the least safe cut, or -1 if there is none."""
    size = grow(area.wiring, area.tree, former, area.closed, area.available, area.scale)
    if size == 0:
        return size, -1.0
    excess = _solve(area, size)[0]
    if excess == 0:
        return size, 0.0
    ordinary = critical = False
    for k in range(size):
        bus = area.wiring.bus[area.tree.node[k]["bus"]]
        ordinary |= bus["curtailable"] > 0 and not bus["critical"]
        critical |= bus["curtailable"] > 0 and bus["critical"]
    deeper = _try_cut(area, size, 1.0)[0] if ordinary else excess
    if deeper == 0:
        return size, _edge_of_safety(area, size, 0.0, excess)
    if critical and _try_cut(area, size, DEEPEST_CUT)[0] == 0:
        return size, _edge_of_safety(area, size, 1.0, deeper)
    return size, -1.0


@inner_loop
def _edge_of_safety(area: Area, size: int, unsafe: float, excess: float) -> float:
    """The least safe cut, given an unsafe one with its excess, and that one more is safe.

    The excess falls almost in a straight line, so secants get there in a few solves.
    """
    safe, guess, misses = unsafe + 1, unsafe + 0.01, 0
    while safe - unsafe > _CUT_STEP:
        if not unsafe < guess < safe or misses > 1:
            guess = (safe + unsafe) / 2
        beyond = _try_cut(area, size, guess)[0]
        if beyond == 0:
            safe, guess, misses = guess, guess - 0.9 * _CUT_STEP, misses + 1
        else:
            ahead = beyond * (guess - unsafe) / (excess - beyond)
            unsafe, excess, guess = guess, beyond, guess + ahead + _CUT_STEP / 2
    return safe


@inner_loop
def _share_cut(curtailable: float, critical: bool, cut: float) -> float:
    return curtailable * (max(cut - 1, 0.0) if critical else min(cut, 1.0))


@inner_loop
def _try_cut(area: Area, size: int, cut: float) -> tuple[float, int, int]:
    node, buses, scale = area.tree.node, area.wiring.bus, area.scale
    for k in range(size if cut else 0):
        bus = buses[node[k]["bus"]]
        kept = 1 - _share_cut(bus["curtailable"], bus["critical"], cut)
        node[k]["load"] = bus["load"] * (scale[node[k]["bus"]] * kept)
    return _solve(area, size)


@inner_loop
def _solve(area: Area, size: int) -> tuple[float, int, int]:
    area.work[0] += size
    if not sweep(area.wiring, area.tree, size, _TOLERANCE_PU, area.hopeless_pu):
        return UNSOLVABLE, COLLAPSE, area.tree.running[0]
    return check_limits(area.wiring, area.tree, size)


@inner
def nothing(area: Area) -> Ints:
    """The tree that feeds no zone, which is always safe."""
    return np.full(len(area.zone), NONE)
