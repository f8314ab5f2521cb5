"""The order of repairs that brings weighted load back soonest, compiled.

Dead load is reached from the grid along the path with the fewest hours of repair on it, over
ties where they help. Those paths make a tree in which a repair needs the ones above it, and for
one crew Horn's rule (1972) orders such a tree exactly: take the job with the most load for its
hours, and chain it to the end of the job that it has to wait for.
"""

import heapq

import numpy as np

from twin.arrays import Flags, Floats, Ints, compiled, inner
from twin.grid.connectivity import label_parts
from twin.grid.flat_tables import NONE, Wiring
from twin.settings import CRITICAL_WEIGHT

_ON_AN_ISLAND = 0.1
"""Load on an island has power for now, so it counts for this much of a dead load."""
_A_TIE_H = 1e-6


@compiled
def repair_rates(
    wiring: Wiring,
    switched: Flags,
    isolates: bool,
    uses_ties: bool,
    fed_by: Ints,
    shed: Floats,
    feeding: Flags,
    ways_in: Ints,
    line: Ints,
    bus: Ints,
    hours: Floats,
) -> tuple[Floats, Ints]:
    """For each fault, the weighted kW per hour of the chain that it is in, and its turn.

    A fault is on its `line`, or where that is `NONE`, in the zone of its `bus`. The `feeding`
    sources are the normal supply; what any other feeds is an island. Ties from outside
    can feed the buses `ways_in`.
    """
    zone, line_job, zone_job, job_of, job_h = _jobs(wiring, switched, isolates, line, bus, hours)
    weight = _unserved_weight(wiring, fed_by, shed, feeding)
    usable = ~wiring.line["normally_open"] | uses_ties
    is_way_in = np.zeros(len(wiring.bus), np.bool_)
    for b in ways_in:
        is_way_in[b] = uses_ties
    while True:
        over, order, last_job, above = _paths(
            wiring, usable, is_way_in, feeding, zone, line_job, zone_job, job_h
        )
        if not _give_up_full_ties(
            wiring, usable, is_way_in, over, order, last_job, fed_by, shed, feeding
        ):
            break
    job_kw = np.zeros(len(job_h))
    for b in order:
        if last_job[b] != NONE:
            job_kw[last_job[b]] += weight[b]
    rate, turn = _horn(above, job_kw, job_h)
    return rate[job_of], turn[job_of]


@inner
def _jobs(
    wiring: Wiring, switched: Flags, isolates: bool, line: Ints, bus: Ints, hours: Floats
) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """A line that isolates itself is a job; so are all the faults of one zone, together."""
    zone = label_parts(wiring, ~switched)
    line_job, zone_job = np.full(len(wiring.line), NONE), np.full(len(wiring.bus), NONE)
    job_of, job_h, jobs = np.empty(len(line), np.int64), np.zeros(len(line)), 0
    for f in range(len(line)):
        on_its_own = line[f] != NONE and (isolates or switched[line[f]])
        table, at = (line_job, line[f]) if on_its_own else (zone_job, zone[bus[f]])
        if table[at] == NONE:
            table[at] = jobs
            jobs += 1
        job_of[f] = table[at]
        job_h[table[at]] += hours[f]
    return zone, line_job, zone_job, job_of, job_h[:jobs]


@inner
def _unserved_weight(wiring: Wiring, fed_by: Ints, shed: Floats, feeding: Flags) -> Floats:
    weight = np.empty(len(wiring.bus))
    for b in range(len(weight)):
        share = 1.0 if fed_by[b] == NONE else shed[b]
        if fed_by[b] != NONE and not feeding[fed_by[b]]:
            share = max(share, _ON_AN_ISLAND)
        kw = wiring.bus[b]["load"].real
        weight[b] = share * kw * (CRITICAL_WEIGHT if wiring.bus[b]["critical"] else 1.0)
    return weight


@inner
def _paths(
    wiring: Wiring,
    usable: Flags,
    is_way_in: Flags,
    feeding: Flags,
    zone: Ints,
    line_job: Ints,
    zone_job: Ints,
    job_h: Floats,
) -> tuple[Ints, Ints, Ints, Ints]:
    """Shortest paths in hours of repair.

    Returns the line that each bus is reached over, the buses in the order reached, the last job
    on each one's path, and for each job the one before it.
    """
    buses = len(wiring.bus)
    over, last_job = np.full(buses, NONE), np.full(buses, NONE)
    above, is_reached = np.full(len(job_h), NONE), np.zeros(buses, np.bool_)
    order, count = np.empty(buses, np.int64), 0
    heap = [(0.0, NONE, NONE, NONE) for _ in range(0)]
    for s in np.flatnonzero(feeding):
        root = wiring.source[s]["bus"]
        job = zone_job[zone[root]]
        heapq.heappush(heap, (job_h[job] if job != NONE else 0.0, root, NONE, NONE))
    for b in range(buses):
        if is_way_in[b]:
            job = zone_job[zone[b]]
            heapq.heappush(heap, (_A_TIE_H + (job_h[job] if job != NONE else 0.0), b, NONE, NONE))
    while heap:
        total_h, here, k, before = heapq.heappop(heap)
        if is_reached[here]:
            continue
        is_reached[here], over[here], order[count] = True, k, here
        count += 1
        job = NONE if before == NONE else last_job[before]
        enters_zone = before == NONE or zone[before] != zone[here]
        for next_job in (
            line_job[k] if k != NONE else NONE,
            zone_job[zone[here]] if enters_zone else NONE,
        ):
            if next_job != NONE:
                above[next_job], job = job, next_job
        last_job[here] = job
        for link in wiring.link[wiring.bus[here]["first_link"] : wiring.bus[here]["end_link"]]:
            k, other = link["line"], link["other"]
            if is_reached[other] or not usable[k]:
                continue
            more_h = _A_TIE_H * wiring.line[k]["normally_open"]
            more_h += job_h[line_job[k]] if line_job[k] != NONE else 0.0
            if zone[other] != zone[here] and zone_job[zone[other]] != NONE:
                more_h += job_h[zone_job[zone[other]]]
            heapq.heappush(heap, (total_h + more_h, other, k, here))
    return over, order[:count], last_job, above


@inner
def _give_up_full_ties(
    wiring: Wiring,
    usable: Flags,
    is_way_in: Flags,
    over: Ints,
    order: Ints,
    last_job: Ints,
    fed_by: Ints,
    shed: Floats,
    feeding: Flags,
) -> bool:
    """Load that is out though a path without damage leads to it is out for the limits.

    The tie on that path can carry no more, and is struck out. Returns whether any was.
    """
    lines = len(usable)
    last_tie, any_full = np.full(len(wiring.bus), NONE), False  # A way in counts on from `lines`.
    for b in order:
        if last_job[b] != NONE:
            continue
        if over[b] == NONE:
            last_tie[b] = lines + b if is_way_in[b] else NONE
        elif wiring.line[over[b]]["normally_open"]:
            last_tie[b] = over[b]
        else:
            line = wiring.line[over[b]]
            last_tie[b] = last_tie[line["from_bus"] + line["to_bus"] - b]
        on_grid = fed_by[b] != NONE and feeding[fed_by[b]]
        if last_tie[b] != NONE and wiring.bus[b]["load"].real > 0 and (shed[b] or not on_grid):
            any_full = True
            if last_tie[b] < lines:
                usable[last_tie[b]] = False
            else:
                is_way_in[last_tie[b] - lines] = False
    return any_full


@inner
def _horn(above: Ints, job_kw: Floats, job_h: Floats) -> tuple[Floats, Ints]:
    jobs = len(job_h)
    kw, hours = job_kw.copy(), job_h.copy()
    head, tail, following = np.arange(jobs), np.arange(jobs), np.full(jobs, NONE)
    rate, turn, turns = np.zeros(jobs), np.full(jobs, NONE), 0
    # Among jobs that bring nothing back, the shortest goes first.
    heap = [(-kw[j] / hours[j], hours[j], j) for j in range(jobs)]
    heapq.heapify(heap)
    while heap:
        _, length_h, j = heapq.heappop(heap)
        if head[j] != j or turn[j] != NONE or length_h != hours[j]:
            continue
        waits_for = above[j]
        while waits_for != NONE and head[waits_for] != waits_for:
            waits_for = head[waits_for]
        if waits_for == NONE or turn[waits_for] != NONE:
            member = j
            while member != NONE:
                rate[member], turn[member] = kw[j] / hours[j], turns
                turns, member = turns + 1, following[member]
            continue
        head[j], following[tail[waits_for]], tail[waits_for] = waits_for, j, tail[j]
        kw[waits_for] += kw[j]
        hours[waits_for] += hours[j]
        heapq.heappush(heap, (-kw[waits_for] / hours[waits_for], hours[waits_for], waits_for))
    return rate, turn
