"""Ways to get from one tree to another."""

import heapq

import numpy as np

from policies.switching.search.area import ROOT, Area, across, is_live
from policies.switching.search.scoring import Score, score, serves_more, strain
from twin.arrays import Ints, inner, inner_loop
from twin.grid.flat_tables import NONE
from twin.grid.sweep import HIGH_VOLTAGE, LINE_RATING, LOW_VOLTAGE

_AN_OPERATION = 1e3
_AN_ISLAND = 1e6


@inner
def span(area: Area, feed: Ints, thrift: float, blur: float) -> tuple[Ints, Ints]:
    """Extend a tree to every zone. Returns it, and the added zones from near to far.

    With `thrift` 1 it keeps the switches as they are where it can, and with 0 it takes the paths
    of least impedance, which `blur` makes partly a matter of chance. Islands are a last resort.
    """
    zone, edge, links = area.zone, area.edge, area.links
    full, added, count = feed.copy(), np.empty(len(zone), np.int64), 0
    heap = [(-1.0, 0.0, z, NONE) for z in range(len(zone)) if is_live(feed, z)]
    while heap:
        _, distance, z, over = heapq.heappop(heap)
        if over != NONE:
            if full[z] != NONE:
                continue
            full[z], added[count] = over, z
            count += 1
        for k in range(zone[z]["first_link"], zone[z]["end_link"]):
            e = links[k]
            other = across(edge, e, z)
            if not is_live(full, other):
                length = edge[e]["impedance"] + zone[other]["impedance"] / 2
                length *= 1 + blur * np.random.random() if blur else 1.0
                toll = _AN_ISLAND * edge[e]["is_island"]
                toll += _AN_OPERATION * thrift * edge[e]["cost"] * (not edge[e]["is_on"])
                heapq.heappush(heap, (toll + distance + length, distance + length, other, e))
    return full, added[:count]


@inner
def present_tree(area: Area) -> Ints:
    """What is live now, as far as it may stay so."""
    edge, feed = area.edge, np.full(len(area.zone), NONE)
    stack = [ROOT]
    while stack:
        z = stack.pop()
        for e in area.links[area.zone[z]["first_link"] : area.zone[z]["end_link"]]:
            other = across(edge, e, z)
            if edge[e]["is_on"] and not is_live(feed, other):
                feed[other] = e
                stack.append(other)
    return feed


@inner
def loop_side(area: Area, feed: Ints, e: int, end: int) -> Ints:
    """Taking edge `e` would make a loop: its zones from `end` up, each a place to cut it."""
    zone, edge = area.zone, area.edge
    for z in range(len(zone)):
        zone[z]["mark"] = 0
    z = across(edge, e, end)
    while z != ROOT:
        zone[z]["mark"], z = 1, across(edge, feed[z], z)
    side, count, z = np.empty(len(zone), np.int64), 0, end
    while z != ROOT and not zone[z]["mark"]:
        side[count], z = z, across(edge, feed[z], z)
        count += 1
    return side[:count]


@inner
def exchanged(area: Area, feed: Ints, e: int, end: int, cut_above: int) -> Ints:
    """The tree with `end` fed over edge `e`, and the edge above zone `cut_above` left out."""
    other, z = feed.copy(), end
    while True:
        other[z], e = e, feed[z]
        if z == cut_above:
            return other
        z = across(area.edge, e, z)


@inner
def pruned(area: Area, feed: Ints, top: int) -> Ints:
    """The tree without a zone and all that hangs from it."""
    other, stack = feed.copy(), [top]
    while stack:
        z = stack.pop()
        other[z] = NONE
        for e in area.links[area.zone[z]["first_link"] : area.zone[z]["end_link"]]:
            if other[across(area.edge, e, z)] == e:
                stack.append(across(area.edge, e, z))
    return other


@inner_loop
def attach(area: Area, feed: Ints, full: Ints, z: int) -> None:
    """Feed a dead zone, in place, along its path in `full`."""
    while not is_live(feed, z):
        feed[z], z = full[z], across(area.edge, full[z], z)


@inner
def trim(area: Area, feed: Ints, cut: float, spared: int, blur: float) -> None:
    """Drop leaves in place, those most to blame first, until the tree is safe at a cut."""
    dropped = 0
    while True:
        excess, breach, where = strain(area, feed, cut)
        if excess == 0:
            return
        blamed = _blamed_zone(area, feed, breach, where)
        # The longer it takes, the more go at once: `refill` takes back what was too much.
        for _ in range(1 + dropped // 8):
            if feed[blamed] != NONE:
                feed[_worst_leaf(area, feed, blamed, breach == LINE_RATING, spared, blur)] = NONE
                dropped += 1


@inner_loop
def _blamed_zone(area: Area, feed: Ints, breach: int, where: int) -> int:
    if breach in (LOW_VOLTAGE, HIGH_VOLTAGE):
        return int(area.zone_of[where])
    if breach != LINE_RATING:
        return int(area.zone_of[area.wiring.source[where]["bus"]])
    line = area.wiring.line[where]
    a, b = area.zone_of[line["from_bus"]], area.zone_of[line["to_bus"]]
    return int(a if across(area.edge, feed[a], a) == b else b)


@inner
def _worst_leaf(
    area: Area, feed: Ints, blamed: int, only_below: bool, spared: int, blur: float
) -> int:
    """The leaf that shares most of its path with the blamed zone; ordinary load before critical."""
    zone, edge = area.zone, area.edge
    is_leaf = feed != NONE
    for z in range(len(zone)):
        zone[z]["mark"] = 0
        if feed[z] != NONE:
            is_leaf[across(edge, feed[z], z)] = False
    depth, z = 0, blamed
    while z != ROOT:
        depth, z = depth + 1, across(edge, feed[z], z)
    z = blamed
    for shared in range(depth, 0, -1):
        zone[z]["mark"], z = shared, across(edge, feed[z], z)
    matters_from = depth if only_below else min(depth, 2)
    worst, highest = blamed, -np.inf
    for leaf in range(1, len(zone)):
        if not is_leaf[leaf]:
            continue
        z, hops = leaf, 0
        while z != ROOT and not zone[z]["mark"]:
            z, hops = across(edge, feed[z], z), hops + 1
        if zone[z]["mark"] < matters_from:
            continue
        rank = zone[z]["mark"] + hops / len(zone) + blur * depth * np.random.random()
        rank -= 1e4 * zone[leaf]["has_generation"] + 1e5 * (zone[leaf]["critical_kw"] > 0)
        rank -= 1e6 * (leaf == spared)
        if rank > highest:
            worst, highest = leaf, rank
    return worst


@inner
def refill(area: Area, feed: Ints, last: int, blur: float) -> tuple[Ints, Score]:
    """Add each dead zone that the limits let in: critical ones first, and `last` at the end."""
    zone, edge = area.zone, area.edge
    found = score(area, feed)
    full, added = span(area, feed, 0.0 if blur else 1.0, blur)
    refused = np.zeros(len(zone), np.bool_)
    for turn in range(3):
        for target in added:
            is_urgent = zone[target]["critical_kw"] > 0 or zone[target]["has_generation"]
            if feed[target] != NONE or (zone[target]["load_kw"] == 0 and not is_urgent):
                continue
            z = target
            while not (is_live(feed, z) or refused[z] or (z == last and turn < 2)):
                z = across(edge, full[z], z)
            if not is_live(feed, z) or (turn == 0 and not is_urgent):
                continue
            trial = feed.copy()
            attach(area, trial, full, target)
            tried = score(area, trial)
            if serves_more(found, tried):
                refused[target] = True
            else:
                feed, found = trial, tried
    return feed, found
