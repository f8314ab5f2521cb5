"""A fast search of a large area: relieve, shed, shake, and then spare operations."""

import numpy as np

from policies.switching.search.area import ROOT, Area, is_live, is_taken
from policies.switching.search.moves import attach, exchanged, loop_side, pruned, refill, span, trim
from policies.switching.search.scoring import (
    DEEPEST_CUT,
    Score,
    beats,
    promise,
    score,
    serves_more,
    strain,
)
from twin.arrays import Ints, inner
from twin.grid.flat_tables import NONE

_ROUGH_WORK = 5_000
_LEAST_WORK = 500_000
_MOST_WORK = 1_000_000
_WORK_PER_BUS = 1_000
"""A search may solve this many buses for each one in its area, within those two bounds."""


@inner
def search_nearby(
    area: Area, buses: int, best: Ints, best_score: Score, full: Ints, is_rough: bool
) -> Ints:
    """A good tree, and never a worse one than `best`. `full` feeds every zone, safely or not."""
    np.random.seed(0)  # Compiled code has a generator of its own, so no one else's is touched.
    allowed = min(max(_LEAST_WORK, _WORK_PER_BUS * buses), _MOST_WORK)
    allowed = _ROUGH_WORK if is_rough else allowed
    enough = area.work[0] + allowed
    everything = promise(area, full)
    if is_rough:  # Add to what is live, and move none of it.
        feed, found = refill(area, best, NONE, 0.0)
        best, best_score = (feed, found) if beats(found, best_score) else (best, best_score)
    elif serves_more(everything, best_score):
        feed = _relieved(area, full, area.work[0] + allowed // 3)
        trim(area, feed, DEEPEST_CUT, NONE, 0.0)
        feed, found = refill(area, feed, NONE, 0.0)
        if beats(found, best_score):
            best, best_score = feed, found
    if serves_more(everything, best_score) and not is_rough:
        best, best_score = _shaken(area, best, best_score, everything, enough)
    return _polished(area, best, best_score, area.work[0] + allowed)


@inner
def _relieved(area: Area, feed: Ints, enough: int) -> Ints:
    """Move open points along their loops for as long as that eases the limits."""
    edge, feed = area.edge, feed.copy()
    excess = strain(area, feed, 0.0)[0]
    while excess > 0 and area.work[0] < enough:
        best, least = feed, excess
        for e in range(len(edge)):
            if is_taken(edge, feed, e) or edge[e]["is_island"] or area.work[0] > enough:
                continue
            for end in (edge[e]["a"], edge[e]["b"]):
                before = excess
                for cut_above in loop_side(area, feed, e, end):
                    trial = exchanged(area, feed, e, end, cut_above)
                    beyond = strain(area, trial, 0.0)[0]
                    if beyond > before * 1.0001:
                        break
                    before = beyond
                    if beyond < least * 0.999:
                        best, least = trial, beyond
        if least == excess:
            break
        feed, excess = best, least
    return feed


@inner
def _shaken(
    area: Area, best: Ints, best_score: Score, everything: Score, enough: int
) -> tuple[Ints, Score]:
    """Break the tree a little and mend it, again and again; wander among equally good ones."""
    edges = len(area.edge)
    patience = max(2 * edges, edges**3 // 200)
    feed, found, in_vain = best, best_score, 0
    while in_vain < patience and area.work[0] < enough and serves_more(everything, best_score):
        in_vain += 1
        area.work[0] += edges
        trial, gained, lost = _disturbed(area, feed)
        if np.random.random() < 0.3:
            trial, gained, lost = _disturbed(area, trial)
        trim(area, trial, DEEPEST_CUT * np.random.randint(2), gained, np.random.random())
        trial, tried = refill(area, trial, lost, 4 * np.random.random())
        if beats(tried, best_score):
            in_vain = 0 if serves_more(tried, best_score) else in_vain
            best, best_score = trial, tried
        # A small step down is taken too, or the search could not leave a narrow peak.
        slack = 0.02 * best_score[1] * np.random.random() ** 2
        if not serves_more(found, tried) or (
            tried[0] >= best_score[0] - 1e-6 and tried[1] >= best_score[1] - slack
        ):
            feed, found = trial, tried
    return best, best_score


@inner
def _disturbed(area: Area, feed: Ints) -> tuple[Ints, int, int]:
    """One change by chance. Returns the tree, a zone that it gained and one that it lost."""
    zone, edge = area.zone, area.edge
    kind = np.random.randint(4)
    for _ in range(4 * len(edge)):
        e, z = np.random.randint(len(edge)), np.random.randint(1, len(zone))
        if kind == 0 and feed[z] != NONE:
            return pruned(area, feed, z), NONE, z
        if kind == 1 and feed[z] == NONE and zone[z]["load_kw"] > 0:
            trial = feed.copy()
            attach(area, trial, span(area, feed, 0.0, 10.0)[0], z)
            return trial, z, NONE
        near, end = edge[e]["a"], edge[e]["b"]
        if near != ROOT and np.random.randint(2):
            near, end = end, near
        if kind < 2 or is_taken(edge, feed, e) or not is_live(feed, near):
            continue
        if feed[end] == NONE:
            trial = feed.copy()
            trial[end] = e
            return trial, end, NONE
        side = loop_side(area, feed, e, end)
        if len(side):
            cut_above = side[int(len(side) * np.random.random() ** 2)]
            return exchanged(area, feed, e, end, cut_above), NONE, NONE
    return feed.copy(), NONE, NONE


@inner
def _polished(area: Area, feed: Ints, found: Score, enough: int) -> Ints:
    """Take single changes that add load, or keep it and spare an island, a risk or an operation."""
    zone, edge = area.zone, area.edge
    is_improving = True
    while is_improving:
        before = found
        for e in range(len(edge)):
            a, b = edge[e]["a"], edge[e]["b"]
            if is_taken(edge, feed, e):
                z = a if feed[a] == e else b
                if zone[z]["load_kw"] == 0 and not edge[e]["is_on"]:
                    feed, found = _better_of(area, feed, found, pruned(area, feed, z))
            elif is_live(feed, a) != is_live(feed, b):
                trial = feed.copy()
                trial[b if is_live(feed, a) else a] = e
                feed, found = _better_of(area, feed, found, trial)
            elif is_live(feed, a) and (found[2] < 0 or found[3] < 0) and area.work[0] < enough:
                start = feed
                for end in (a, b):
                    for cut_above in loop_side(area, start, e, end):
                        trial = exchanged(area, start, e, end, cut_above)
                        feed, found = _better_of(area, feed, found, trial)
        is_improving = beats(found, before)
    return feed


@inner
def _better_of(area: Area, feed: Ints, found: Score, trial: Ints) -> tuple[Ints, Score]:
    area.work[0] += len(area.zone) // 4
    if beats(promise(area, trial), found):
        tried = score(area, trial)
        if beats(tried, found):
            return trial, tried
    return feed, found
