"""Next-best plans: what to do if a tie, an island or an open point of the best one is no good."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from policies.switching.objective import is_permitted, merit, without_idle_operations
from policies.switching.search.best_configuration import best_configuration, unsafe_parts
from policies.switching.search_policies import resilient_configuration
from twin.arrays import Flags
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration
from twin.grid.tracing import upstream

_BUSES_SEARCHED = 130
"""For each plan that is wanted, searches may cover this many buses in all."""
_NEIGHBOURS_TRIED = 6
"""For each plan that is wanted."""
_NEIGHBOURS_PER_TIE = 4


def candidates(
    situation: Situation, most: int, *, first: Configuration | None = None
) -> list[Configuration]:
    """Up to `most` distinct safe configurations: `resilient`'s own, then others, best first.

    `first` takes the place of `resilient`'s own. The others come of changing it by a switch or
    two and, on a small network, of searching again without one of its ties, islands or open
    points.
    """
    best = resilient_configuration(situation) if first is None else first
    wanted = most - 1
    if wanted <= 0:
        return [best][:most]
    searches = min(2 * wanted, wanted * _BUSES_SEARCHED // len(best.shed))
    found = {_key(best): best}
    for trial in (
        *islice(_searched_again(situation, best), searches),
        *islice(_neighbours(situation, best), _NEIGHBOURS_TRIED * wanted),
    ):
        other = without_idle_operations(situation, trial)
        is_new = _key(other) not in found and other.supply.served_kw > 0
        if is_new and is_permitted(situation, other):
            found[_key(other)] = other
    others = sorted(list(found.values())[1:], key=lambda c: merit(situation, c), reverse=True)
    return [best, *others[:wanted]]


def _key(configuration: Configuration) -> bytes:
    return configuration.closed.tobytes() + configuration.forming.tobytes()


def _searched_again(situation: Situation, best: Configuration) -> Iterator[Configuration]:
    """The best configuration without each feature of `best`, taking the three kinds in turn."""
    grid = situation.grid
    every_line, lines = np.ones(len(best.closed), bool), np.arange(len(best.closed))
    sources = np.arange(len(best.forming))
    islands = np.flatnonzero(best.forming & ~grid.substation)
    open_points = np.flatnonzero(_could_close(situation, best) & grid.normal.closed)
    for tie, island, point in zip_longest(_ties(situation, best), islands, open_points):
        if tie is not None:
            yield best_configuration(situation, lines != tie, grid.every_source)
        if island is not None:
            yield best_configuration(situation, every_line, sources != island)
        if point is not None:
            held = replace(
                situation,
                present=situation.present.with_line(int(point), True),
                operable=situation.operable & (lines != point),
            )
            yield best_configuration(held, every_line, grid.every_source)


def _neighbours(situation: Situation, best: Configuration) -> Iterator[Configuration]:
    """Radial configurations that differ from `best` by a switch or two. They may not be safe."""
    grid = situation.grid
    spare, sources = _could_close(situation, best), grid.wiring.source
    idle = situation.available & sources["grid_forming"] & ~best.forming
    cuts = [best.with_line(tie, False) for tie in _ties(situation, best)]
    islands = np.flatnonzero(best.forming & ~grid.substation).tolist()
    cuts += [best.with_source(island, False) for island in islands]
    for cut in cuts:
        live = cut.supply.live
        lost = best.supply.live & ~live
        a, b = grid.from_bus, grid.to_bus
        reaching = spare & ((lost[a] & live[b]) | (lost[b] & live[a]))
        for line in np.flatnonzero(reaching)[:_NEIGHBOURS_PER_TIE]:
            yield cut.with_line(line, True)
        for source in np.flatnonzero(idle & lost[sources["bus"]]).tolist():
            yield cut.with_source(source, True)
        if not reaching.any():
            yield cut
    # Last, each open point is moved one switch along, either way.
    live = best.supply.live
    for line in np.flatnonzero(spare & live[grid.from_bus] & live[grid.to_bus]).tolist():
        for end in (grid.from_bus[line], grid.to_bus[line]):
            if (above := _switch_above(situation, best, end)) is not None:
                yield best.with_line(above, False).with_line(line, True)
    yield from cuts


def _ties(situation: Situation, best: Configuration) -> list[int]:
    """The normally open lines that are in use, and could be open."""
    grid = situation.grid
    in_use = best.closed & ~grid.normal.closed & best.supply.live[grid.to_bus]
    return [int(line) for line in np.flatnonzero(in_use & situation.operable)]


def _could_close(situation: Situation, best: Configuration) -> Flags:
    """The open switches beside a live bus whose closing would energise no hazard."""
    grid, live = situation.grid, best.supply.live
    fixed = situation.present.closed & ~situation.operable
    part, unsafe = unsafe_parts(grid.wiring, fixed, situation.damaged, situation.barred)
    a, b = grid.from_bus, grid.to_bus
    sound = situation.operable & ~situation.damaged & ~unsafe[part[a]] & ~unsafe[part[b]]
    return np.asarray(sound & ~best.closed & (live[a] | live[b]))


def _switch_above(situation: Situation, best: Configuration, bus: int) -> int | None:
    above = upstream(best.grid, best.supply.fed_over, bus)
    return next((line for line in above if situation.operable[line]), None)
