"""Policy `composite`, and the composite score R of any plans."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policies.switching.alternatives import candidates
from policies.switching.objective import is_permitted
from policies.switching.search_policies import can_return_to_normal
from policies.switching.switching_order import plan_for
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration
from twin.metrics.composite.parts import gauge_of
from twin.metrics.composite.score import Ratings, ratings_of

MOST_CANDIDATES = 8
_MOST_ROUNDS = 4
_SAME_KW = 1e-3


def composite(situation: Situation) -> Plan:
    """Of the safe plans that serve the most critical load, the one with the highest R.

    It chooses among `resilient`'s plan and the next best, and takes no account of the wind.
    """
    if can_return_to_normal(situation):
        return plan_for(situation, situation.grid.normal)
    return plan_for(situation, _settled(replace(situation, risk=np.zeros_like(situation.risk))))


def rate(situation: Situation, configurations: Sequence[Configuration]) -> Ratings:
    """R and its five parts for each configuration, on one scale.

    Damaged lines are no edges, and a critical load counts only as far as it is really supplied.
    """
    settings = situation.switching.score
    gauge = gauge_of(situation.grid, settings)
    readings = [
        gauge.read(
            each.closed & ~situation.damaged,
            situation.available,
            each.supply.live * (1 - each.shed),
        )
        for each in configurations
    ]
    return ratings_of(readings, settings)


def _settled(situation: Situation) -> Configuration:
    """A choice that would stand once it was carried out.

    The candidates, and the bounds taken from them, depend on where the switches are now. So the
    choice is made again as if it had been reached. Where that does not settle, only a gain in
    load is reason to move.
    """
    present = situation.present
    visited = [present]
    while len(visited) <= _MOST_ROUNDS:
        choice = _highest(replace(situation, present=visited[-1]))
        if choice.same_as(visited[-1]):
            return choice
        if any(choice.same_as(earlier) for earlier in visited):
            break
        visited.append(choice)
    fullest = max(visited[1:], key=_load_kw)
    may_stay = is_permitted(situation, present) and _load_kw(present) >= _load_kw(fullest)
    return present if may_stay else fullest


def _highest(situation: Situation) -> Configuration:
    """Of equal scores, the first in `resilient`'s order."""
    found = candidates(situation, MOST_CANDIDATES)
    most_kw = max(each.supply.critical_served_kw for each in found)
    found = [each for each in found if each.supply.critical_served_kw > most_kw - _SAME_KW]
    if len(found) == 1:
        return found[0]
    scores = [rating.score for rating in rate(situation, found).each]
    return found[scores.index(max(scores))]


def _load_kw(configuration: Configuration) -> tuple[float, float]:
    return configuration.supply.critical_served_kw, configuration.supply.served_kw
