"""Where each feeder runs: along the roads to its ties, and on to the lots that it serves."""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from scenarios.synthetic.draws import Draws
from scenarios.synthetic.land import Land
from twin.arrays import Ints

_BUSES = (175, 220)
_MAIN_LINE_BUSES = 30
"""A branch that supplies this many is main line, as is the way to a tie."""
_MOST_TIES = 3


@dataclass
class Route:
    """One feeder as a tree of lots."""

    above: dict[int, int]
    """For each lot that it could reach, the next one towards its head. Nearer lots come first."""
    main_line: set[int] = field(default_factory=set)
    behind: dict[int, int] = field(default_factory=dict)
    """For each lot that it does reach, how many it supplies through that one, itself included."""

    @property
    def head(self) -> int:
        return next(iter(self.above))

    def extend(self, built: set[int], lot: int) -> None:
        while lot not in built:
            built.add(lot)
            lot = self.above[lot]


Tie = tuple[tuple[int, int], tuple[int, int]]
"""The feeder and the lot at each end."""


def route_feeders(land: Land, sectors: list[Ints], draws: Draws) -> tuple[list[Route], list[Tie]]:
    """A route in each sector, and the ties between them."""
    routes = [Route(_reach(land, sector.tolist(), draws)) for sector in sectors]
    ties = _ties(land, routes)
    for tie in ties:
        for feeder, lot in tie:
            routes[feeder].extend(routes[feeder].main_line, lot)
    for route in routes:
        _add_laterals(land, route, draws)
    return routes, ties


def _reach(land: Land, lots: list[int], draws: Draws) -> dict[int, int]:
    """Shortest ways from the lot nearest the substation that no lake or corner cuts off."""
    off_road = {lot: draws.whole(20, 60) for lot in lots}
    trees = (_shortest_ways(land, head, off_road) for head in lots[1:])
    best: dict[int, int] = {}
    for tree in trees:
        best = max(best, tree, key=len)
        if 3 * len(best) > len(lots):
            break
    return best


def _shortest_ways(land: Land, head: int, off_road: dict[int, int]) -> dict[int, int]:
    above: dict[int, int] = {}
    width, frontier = land.width, [(0, head, head)]
    while frontier:
        cost, lot, before = heapq.heappop(frontier)
        if lot in above:
            continue
        above[lot] = before
        row, column = divmod(lot, width)
        for step, is_road in ((1, land.road_rows[row]), (width, land.road_columns[column])):
            for near in (lot - step, lot + step):
                if near in off_road and near not in above:
                    heapq.heappush(
                        frontier, (cost + (10 if is_road else off_road[near]), near, lot)
                    )
    return above


def _ties(land: Land, routes: list[Route]) -> list[Tie]:
    """Two or three for a feeder, across its longest borders, and on a road where there is one."""
    feeder_of = {lot: feeder for feeder, route in enumerate(routes) for lot in route.above}
    borders: dict[tuple[int, int], list[Tie]] = defaultdict(list)
    for lot, feeder in feeder_of.items():
        for near in (lot - 1, lot + 1, lot - land.width, lot + land.width):
            if (other := feeder_of.get(near, -1)) > feeder:
                borders[feeder, other].append(((feeder, lot), (other, near)))
    ties: list[Tie] = []
    count: Counter[int] = Counter()
    # Neighbours in the numbering mostly share a substation. A tie to another one is worth more.
    worth = {pair: len(border) * min(pair[1] - pair[0], 2) for pair, border in borders.items()}
    for pair in sorted(borders, key=lambda pair: -worth[pair]):
        fewer, more = sorted(count[feeder] for feeder in pair)
        if fewer == 0 or (fewer < 2 and more < _MOST_TIES):
            far_half = borders[pair][len(borders[pair]) // 2 :]
            ties.append(max(far_half, key=lambda tie: sum(land.is_on_road(lot) for _, lot in tie)))
            count.update(pair)
    return ties


def _add_laterals(land: Land, route: Route, draws: Draws) -> None:
    """Reach lots one after another, those in towns and on roads sooner, until there are enough."""
    route.main_line.add(route.head)
    built, wanted = set(route.main_line), draws.whole(*_BUSES)
    lots = list(route.above)
    appeal = zip(lots, land.urban[lots].tolist(), map(land.is_on_road, lots), strict=True)
    for _, lot in sorted((draws.random() / (1 + 9 * u + 2 * road), lot) for lot, u, road in appeal):
        if len(built) >= wanted:
            break
        route.extend(built, lot)
    route.behind = {lot: 1 for lot in lots if lot in built}
    for lot in reversed(list(route.behind)[1:]):
        route.behind[route.above[lot]] += route.behind[lot]
    route.main_line |= {lot for lot, count in route.behind.items() if count >= _MAIN_LINE_BUSES}
