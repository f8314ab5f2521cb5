"""An area: zones that can reach one another, and so have to be planned together."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Flags, Floats, Ints, Table, inner, inner_loop
from twin.grid.flat_tables import NONE, SUBSTATION, Wiring
from twin.grid.sweep import Tree
from twin.settings import CRITICAL_WEIGHT

ROOT = 0
"""The zone above all sources. A source is an edge from it."""

BY_HAND = 0.01  # Among as many operations, take the remote ones,
OFF_NORMAL = 0.001  # and then those that lead back to the normal state.

_ZONE = np.dtype(
    [
        ("load_kw", "f8"),
        ("critical_kw", "f8"),
        ("stake", "f8"),  # what losing the zone costs, counted in operations
        ("survival", "f8"),
        ("impedance", "f8"),
        ("first_link", "i8"),
        ("end_link", "i8"),
        ("has_generation", "?"),
        # Scratch, for whoever walks a tree:
        ("is_island", "?"),
        ("reached", "f8"),
        ("mark", "i8"),
        ("top", "i8"),
    ],
    align=True,
)
_EDGE = np.dtype(
    [
        ("a", "i8"),
        ("b", "i8"),
        ("line", "i8"),
        ("source", "i8"),
        ("cost", "f8"),  # of changing it
        ("survival", "f8"),
        ("impedance", "f8"),
        ("print", "i8"),  # scratch, of a source: a fingerprint of the part that it feeds
        ("is_on", "?"),
        ("is_island", "?"),
    ],
    align=True,
)
VERDICT = np.dtype(
    [
        ("print", "i8"),
        ("excess", "f8"),
        ("breach", "i8"),
        ("where", "i8"),
        ("cut", "f8"),
        ("cut_kw", "f8"),
        ("critical_cut_kw", "f8"),
    ]
)


class Choices(NamedTuple):
    """What the whole search may do, and what it starts from."""

    was_closed: Flags
    was_forming: Flags
    fixed: Flags
    """Lines that are closed and stay so."""
    closable: Flags
    needs_crew: Flags
    startable: Flags
    part: Ints
    """For each bus, the first bus of its zone."""
    risk: Floats
    operations_per_kw: float


class Area(NamedTuple):
    """A tree in an area is an array that gives each zone the edge that feeds it, or `NONE`."""

    zone: Table
    edge: Table
    links: Ints
    """`links[first_link:end_link]` are the edges at a zone."""
    zone_of: Ints
    """For each bus of the area."""
    wiring: Wiring
    tree: Tree
    closed: Flags
    """The lines as the tree that was last laid has them."""
    closable: Flags
    available: Flags
    scale: Floats
    hopeless_pu: float
    """A voltage so far below every floor that a sweep need not go on, slow as it is there."""
    verdicts: Table
    """What the power flow said of parts that were solved lately. Most moves leave most alone."""
    work: Ints
    """One number: the buses solved so far, which is the search's measure of time."""


@inner
def gather(
    wiring: Wiring, choices: Choices, first_bus: int, zone_of: Ints
) -> tuple[Table, Table, Ints, int]:
    """The zones, edges and links of the area around a bus, and its number of buses.

    It marks the area's buses in `zone_of`, where those of no area yet stand at `NONE`.
    """
    buses, zones = _flood(wiring, choices, first_bus, zone_of)
    zone = np.zeros(zones, _ZONE)
    zone["survival"][:] = 1.0
    edge = np.zeros(len(wiring.line) + len(wiring.source), _EDGE)
    edges = 0
    for b in buses:
        edges += _add_sources(wiring, choices, b, zone[zone_of[b]], zone_of[b], edge[edges:])
    for b in buses:
        bus, here = wiring.bus[b], zone[zone_of[b]]
        kw = bus["load"].real
        here["load_kw"] += kw
        here["critical_kw"] += kw if bus["critical"] else 0.0
        here["stake"] += (
            choices.operations_per_kw * kw * (CRITICAL_WEIGHT if bus["critical"] else 1)
        )
        for link in wiring.link[bus["first_link"] : bus["end_link"]]:
            line, other = link["line"], link["other"]
            if other < b:
                continue
            if choices.fixed[line]:
                here["survival"] *= 1 - choices.risk[line]
                here["impedance"] += abs(wiring.line[line]["z"])
            elif choices.closable[line] and zone_of[other] != zone_of[b]:
                edges += _add_switch(wiring, choices, line, zone_of, edge[edges])
    return zone, edge[:edges], _link_up(zone, edge[:edges]), len(buses)


@inner
def _flood(wiring: Wiring, choices: Choices, first_bus: int, zone_of: Ints) -> tuple[Ints, int]:
    buses = np.empty(len(wiring.bus), np.int64)
    number = np.full(len(wiring.bus), NONE)
    buses[0], zone_of[first_bus], number[choices.part[first_bus]] = first_bus, 1, 1
    head, count, zones = 0, 1, 2
    while head < count:
        bus = wiring.bus[buses[head]]
        head += 1
        for k in range(bus["first_link"], bus["end_link"]):
            line, other = wiring.link[k]["line"], wiring.link[k]["other"]
            if zone_of[other] == NONE and (choices.fixed[line] or choices.closable[line]):
                if number[choices.part[other]] == NONE:
                    number[choices.part[other]] = zones
                    zones += 1
                buses[count], zone_of[other] = other, number[choices.part[other]]
                count += 1
    return buses[:count], zones


@inner_loop
def _add_sources(
    wiring: Wiring, choices: Choices, bus: int, zone: Table, number: int, edge: Table
) -> int:
    """Write an edge for each source at a bus that can start. Returns the edges added."""
    source, edges = wiring.bus[bus]["source"], 0
    while source != NONE:
        is_island = wiring.source[source]["kind"] != SUBSTATION
        zone["has_generation"] |= is_island
        if choices.startable[source]:
            new = edge[edges]
            new["a"], new["b"], new["line"], new["source"] = ROOT, number, NONE, source
            new["is_on"], new["is_island"] = choices.was_forming[source], is_island
            # Of two that could form an island, a generator outlasts a battery.
            new["cost"], new["survival"] = 1 + OFF_NORMAL * wiring.source[source]["kind"], 1.0
            edges += 1
        source = wiring.source[source]["next_here"]
    return edges


@inner_loop
def _add_switch(wiring: Wiring, choices: Choices, line: int, zone_of: Ints, new: Table) -> int:
    """Parallel switches are one edge, under the first of them. Returns the edges added."""
    is_on, other = False, line
    while True:
        if choices.closable[other] and other < line:
            return 0
        is_on |= choices.closable[other] and choices.was_closed[other]
        other = wiring.line[other]["next_parallel"]
        if other == line:
            break
    given = wiring.line[line]
    new["a"], new["b"] = zone_of[given["from_bus"]], zone_of[given["to_bus"]]
    new["line"], new["source"], new["is_on"] = line, NONE, is_on
    new["cost"] = 1 + BY_HAND * choices.needs_crew[line]
    new["cost"] += OFF_NORMAL * (is_on != given["normally_open"])
    new["survival"], new["impedance"] = 1 - choices.risk[line], abs(given["z"])
    return 1


@inner
def _link_up(zone: Table, edge: Table) -> Ints:
    for e in edge:
        zone[e["a"]]["end_link"] += 1
        zone[e["b"]]["end_link"] += 1
    total = 0
    for z in zone:
        z["first_link"], total = total, total + z["end_link"]
        z["end_link"] = z["first_link"]
    links = np.empty(total, np.int64)
    for e in range(len(edge)):
        for end in (edge[e]["a"], edge[e]["b"]):
            links[zone[end]["end_link"]] = e
            zone[end]["end_link"] += 1
    return links


@inner_loop
def across(edge: Table, e: int, zone: int) -> int:
    """The zone at the other end of an edge."""
    return int(edge[e]["a"] + edge[e]["b"] - zone)


@inner_loop
def is_live(feed: Ints, zone: int) -> bool:
    return bool(zone == ROOT or feed[zone] != NONE)


@inner_loop
def is_taken(edge: Table, feed: Ints, e: int) -> bool:
    return bool(feed[edge[e]["a"]] == e or feed[edge[e]["b"]] == e)
