"""Branch and bound over every tree of a small area."""

import numpy as np

from policies.switching.search.area import ROOT, Area, is_live
from policies.switching.search.scoring import Score, beats, nothing, promise, score
from twin.arrays import Flags, Ints, inner, inner_loop
from twin.grid.flat_tables import NONE


@inner
def search_all(area: Area, best: Ints, best_score: Score) -> Ints:
    """The best tree of all. Branches that cannot beat the given one are passed over.

    Each level picks an edge from a live zone to a dead one, and first takes it, then leaves it.
    """
    edge, feed = area.edge, nothing(area)
    left_out = np.zeros(len(edge), np.bool_)
    reach = np.zeros(len(area.zone), np.bool_)
    path = np.empty(len(edge), np.int64)
    depth, is_worth_it = 0, True
    while True:
        e = _next_edge(area, feed, left_out) if is_worth_it else NONE
        if e != NONE:
            feed[edge[e]["b"] if is_live(feed, edge[e]["a"]) else edge[e]["a"]] = e
            path[depth] = e
            depth += 1
            continue
        if is_worth_it and beats(promise(area, feed), best_score):
            found = score(area, feed)
            if beats(found, best_score):
                best, best_score = feed.copy(), found
        while depth and left_out[path[depth - 1]]:
            depth -= 1
            left_out[path[depth]] = False
        if depth == 0:
            return best
        e = path[depth - 1]
        feed[edge[e]["b"] if feed[edge[e]["b"]] == e else edge[e]["a"]] = NONE
        left_out[e] = True
        is_worth_it = beats(_bound(area, feed, left_out, reach), best_score)


@inner_loop
def _next_edge(area: Area, feed: Ints, left_out: Flags) -> int:
    edge = area.edge
    for e in range(len(edge)):
        if not left_out[e] and is_live(feed, edge[e]["a"]) != is_live(feed, edge[e]["b"]):
            return e
    return NONE


@inner_loop
def _bound(area: Area, feed: Ints, left_out: Flags, reach: Flags) -> Score:
    """No tree that grows from this one scores more: all that it can reach, at no more cost."""
    zone, edge = area.zone, area.edge
    for z in range(len(zone)):
        reach[z] = z == ROOT or feed[z] != NONE
    is_growing = True
    while is_growing:
        is_growing = False
        for e in range(len(edge)):
            if not left_out[e] and reach[edge[e]["a"]] != reach[edge[e]["b"]]:
                reach[edge[e]["a"]] = reach[edge[e]["b"]] = is_growing = True
    critical_kw = load_kw = cost = 0.0
    for z in range(len(zone)):
        if reach[z]:
            critical_kw += zone[z]["critical_kw"]
            load_kw += zone[z]["load_kw"]
        if feed[z] != NONE and not edge[feed[z]]["is_on"]:
            cost += edge[feed[z]]["cost"]
    for e in range(len(edge)):
        cost += edge[e]["cost"] if left_out[e] and edge[e]["is_on"] else 0.0
    return critical_kw, load_kw, 0.0, -cost
