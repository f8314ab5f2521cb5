"""The search as a whole: each area on its own, and then what lies between them."""

import numpy as np

from policies.switching.search.area import ROOT, VERDICT, Area, Choices, gather
from policies.switching.search.exact import search_all
from policies.switching.search.local import search_nearby
from policies.switching.search.moves import present_tree, span
from policies.switching.search.scoring import beats, curtail, nothing, promise, score
from twin.arrays import Flags, Floats, Ints, compiled, inner
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration, configuration_of
from twin.grid.connectivity import label_parts, trace_supply
from twin.grid.flat_tables import NONE, Wiring
from twin.grid.sweep import new_tree
from twin.settings import weighted_kw

MOST_SWITCHES_FOR_EXACT = 14
MOST_SOURCES_FOR_EXACT = 6


def best_configuration(situation: Situation, may_close: Flags, may_start: Flags) -> Configuration:
    """The best safe configuration that uses only these lines and sources.

    It is exact in each area of up to 14 switches and 6 sources.
    """
    grid, present = situation.grid, situation.present
    whole = grid.normal.supply
    worth_kw = situation.switching.operation_worth * weighted_kw(
        whole.served_kw, whole.critical_served_kw
    )
    found = _search(
        grid.wiring,
        present.closed,
        present.forming,
        situation.damaged,
        situation.barred,
        situation.operable,
        situation.needs_crew,
        situation.available,
        may_close,
        may_start,
        situation.load_scale,
        situation.risk.copy(),  # Numba would compile all this again for a read-only array.
        1 / max(worth_kw, 1e-3),
        situation.is_rough,
    )
    return configuration_of(grid, *found)


@compiled
def _search(
    wiring: Wiring,
    was_closed: Flags,
    was_forming: Flags,
    damaged: Flags,
    barred: Flags,
    operable: Flags,
    needs_crew: Flags,
    available: Flags,
    may_close: Flags,
    may_start: Flags,
    scale: Floats,
    risk: Floats,
    operations_per_kw: float,
    is_rough: bool,
) -> tuple[Flags, Flags, Floats]:
    line, source = wiring.line, wiring.source
    fixed = was_closed & ~operable
    part, unsafe = unsafe_parts(wiring, fixed, damaged, barred)
    closable = _closable(wiring, operable & may_close & ~damaged, was_closed, fixed, part, unsafe)
    startable = may_start & available & source["grid_forming"] & ~unsafe[part[source["bus"]]]
    choices = Choices(
        was_closed,
        was_forming,
        fixed,
        closable,
        needs_crew,
        startable,
        part,
        risk,
        operations_per_kw,
    )
    # A closable line inside a zone lies beside a fixed one, and carries load with it.
    closed = fixed | (closable & (part[line["from_bus"]] == part[line["to_bus"]]))
    forming, shed = np.zeros(len(source), np.bool_), np.zeros(len(wiring.bus))
    zone_of, tree, work = np.full(len(wiring.bus), NONE), new_tree(wiring), np.zeros(1, np.int64)
    hopeless_pu = 1.0
    for bus in wiring.bus:
        hopeless_pu = min(hopeless_pu, 0.75 * bus["floor"])
    for s in range(len(source)):
        if startable[s] and zone_of[source[s]["bus"]] == NONE:
            zone, edge, links, buses = gather(wiring, choices, source[s]["bus"], zone_of)
            verdicts = np.zeros(16 * len(edge) + 1, VERDICT)
            area = Area(
                zone,
                edge,
                links,
                zone_of,
                wiring,
                tree,
                closed,
                closable,
                available,
                scale,
                hopeless_pu,
                verdicts,
                work,
            )
            feed = _search_area(area, buses, is_rough)
            curtail(area, feed, shed)
            for e in range(zone[ROOT]["end_link"]):
                forming[edge[e]["source"]] = feed[edge[e]["b"]] == e

    fed_by, _ = trace_supply(wiring, closed, forming)
    for k in range(len(line)):
        if fed_by[line[k]["from_bus"]] == NONE and fed_by[line[k]["to_bus"]] == NONE:
            closed[k] = was_closed[k] and not (damaged[k] and operable[k])
    return closed, forming, shed


@compiled
def unsafe_parts(wiring: Wiring, fixed: Flags, damaged: Flags, barred: Flags) -> tuple[Ints, Flags]:
    """The parts that the `fixed` lines make, and at each first bus whether it must be dead."""
    part = label_parts(wiring, fixed)
    unsafe = np.zeros(len(part), np.bool_)
    for b in range(len(part)):
        unsafe[part[b]] |= barred[b]
    for k in range(len(fixed)):
        unsafe[part[wiring.line[k]["from_bus"]]] |= fixed[k] and damaged[k]
    return part, unsafe


@inner
def _closable(
    wiring: Wiring, sound: Flags, was_closed: Flags, fixed: Flags, part: Ints, unsafe: Flags
) -> Flags:
    """The lines that the search may close. An open spare stays out while its parallel will do."""
    line = wiring.line
    closable = np.zeros(len(line), np.bool_)
    for k in range(len(line)):
        a, b = part[line[k]["from_bus"]], part[line[k]["to_bus"]]
        if not sound[k] or unsafe[a] or unsafe[b]:
            continue
        is_spare = line[k]["normally_open"] and not was_closed[k]
        beside_fixed = beside_better = False
        other = line[k]["next_parallel"]
        while other != k:
            beside_fixed |= fixed[other]
            in_use = was_closed[other] or not line[other]["normally_open"]
            beside_better |= fixed[other] or (sound[other] and (in_use or other < k))
            other = line[other]["next_parallel"]
        closable[k] = (a != b or beside_fixed) and not (is_spare and beside_better)
    return closable


@inner
def _search_area(area: Area, buses: int, is_rough: bool) -> Ints:
    best = nothing(area)
    best_score = promise(area, best)
    full, _ = span(area, best, 1.0, 0.0)
    for feed in (full, present_tree(area)):
        if beats(promise(area, feed), best_score):
            found = score(area, feed)
            if beats(found, best_score):
                best, best_score = feed, found
    sources = area.zone[ROOT]["end_link"]
    if len(area.edge) - sources <= MOST_SWITCHES_FOR_EXACT and sources <= MOST_SOURCES_FOR_EXACT:
        return search_all(area, best, best_score)
    return search_nearby(area, buses, best, best_score, full, is_rough)
