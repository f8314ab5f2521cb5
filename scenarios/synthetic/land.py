"""The land that a synthetic utility serves: a lattice of lots, with roads, towns and lakes."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios.synthetic.draws import Draws
from twin.arrays import Floats, Ints

LOT_M = 160
_LOTS_PER_FEEDER = 720
_TOWN_LOTS_PER_FEEDER = 160
_FEEDERS_PER_COUNTY = 60
_TOWN_SHARES = (0.46, 0.22, 0.13, 0.08, 0.06, 0.05)
"""A county seat, and ever smaller places."""
_WIDEST_LOTS = 540
"""A large utility grows northwards, up the middle of the peninsula."""
_SOUTH_LAT, _MIDDLE_LON = 27.25, -81.82
_M_PER_LAT, _M_PER_LON = 110_800, 98_800


class Land:
    """Lots are numbered row by row from the south-west. Those round the edge are never usable."""

    def __init__(self, feeders: int, draws: Draws) -> None:
        lots = feeders * _LOTS_PER_FEEDER
        self.width = min(math.isqrt(lots * 5 // 4), _WIDEST_LOTS)
        self.height = lots // self.width
        self.road_rows = _roads(self.height, draws)
        self.road_columns = _roads(self.width, draws)
        urban = np.zeros((self.height, self.width))
        for window, nearness in self._towns(feeders, draws):
            urban[window] = np.maximum(urban[window], np.minimum(1.6 * nearness, 1))
        usable = np.pad(np.ones((self.height - 2, self.width - 2), dtype=bool), 1)
        for _ in range(feeders // 4):
            window, nearness = self._patch(*self._spot(0, draws), draws.between(2, 8), draws)
            usable[window] &= nearness <= 0
        self.urban: Floats = urban.ravel()
        """For each lot: 0 in open country, up to 1 in a town."""
        self.usable: Ints = np.flatnonzero(usable)
        """The lots that are not under a lake."""

    def is_on_road(self, lot: int) -> bool:
        row, column = divmod(lot, self.width)
        return self.road_rows[row] or self.road_columns[column]

    def place_m(self, lot: int, draws: Draws) -> tuple[int, int]:
        """Somewhere in a lot, east and north of the south-west corner. Roads run straighter."""
        row, column = divmod(lot, self.width)
        east, north = 10 if self.road_columns[column] else 45, 10 if self.road_rows[row] else 45
        return column * LOT_M + draws.whole(-east, east), row * LOT_M + draws.whole(-north, north)

    def lat_lon(self, east_m: int, north_m: int) -> tuple[float, float]:
        lon = _MIDDLE_LON + (east_m - self.width * LOT_M // 2) / _M_PER_LON
        return round(_SOUTH_LAT + north_m / _M_PER_LAT, 5), round(lon, 5)

    def _towns(self, feeders: int, draws: Draws) -> Iterator[tuple[tuple[slice, slice], Floats]]:
        counties = max(feeders // _FEEDERS_PER_COUNTY, 1)
        towns: list[tuple[int, int, float]] = []
        for share in _TOWN_SHARES:
            radius = math.sqrt(share * feeders / counties * _TOWN_LOTS_PER_FEEDER / math.pi)
            for _ in range(counties):
                spots = [self._spot(int(radius), draws) for _ in range(4)]
                row, column = max(spots, key=lambda spot: _room(spot, towns))
                towns.append((row, column, radius))
                yield self._patch(row, column, radius, draws)

    def _spot(self, margin: int, draws: Draws) -> tuple[int, int]:
        rows, columns = self.height - 1 - margin, self.width - 1 - margin
        return draws.whole(margin, rows), draws.whole(margin, columns)

    def _patch(
        self, row: int, column: int, radius: float, draws: Draws
    ) -> tuple[tuple[slice, slice], Floats]:
        """A slanted oval: its window of the lattice, and from 1 at its middle to 0 at its rim."""
        reach, slant, stretch = int(2 * radius), draws.between(-0.5, 0.5), draws.between(0.75, 1.3)
        rows = slice(max(row - reach, 0), min(row + reach + 1, self.height))
        columns = slice(max(column - reach, 0), min(column + reach + 1, self.width))
        north = np.arange(rows.start, rows.stop)[:, None] - row
        east = np.arange(columns.start, columns.stop) - column
        along, across = north / (radius * stretch), (east + slant * north) * (stretch / radius)
        return (rows, columns), 1 - along * along - across * across


def _roads(count: int, draws: Draws) -> list[bool]:
    """Which rows, or columns, are main roads. They are about a mile apart."""
    is_road, at = [False] * count, draws.whole(2, 6)
    while at < count:
        is_road[at] = True
        at += draws.whole(7, 13)
    return is_road


def _room(spot: tuple[int, int], towns: list[tuple[int, int, float]]) -> float:
    """The distance to the edge of the nearest town."""
    gaps = (math.sqrt((spot[0] - r) ** 2 + (spot[1] - c) ** 2) - radius for r, c, radius in towns)
    return min(gaps, default=0.0)
