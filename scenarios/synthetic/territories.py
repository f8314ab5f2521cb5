"""Share the land out among substations and their feeders, so that each has as much to serve."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.synthetic.draws import Draws
from scenarios.synthetic.land import Land
from twin.arrays import Ints


@dataclass(frozen=True)
class Territory:
    site: int
    """The substation's lot."""
    sectors: list[Ints]
    """The lots of each feeder, nearest to the substation first."""


def territories(land: Land, feeders: int, draws: Draws) -> Iterator[Territory]:
    """Substations of three to six feeders. They stand closer together in towns."""
    built_up = (20 + 80 * land.urban).astype(np.int64)
    waiting = [(land.usable, feeders)]
    while waiting:
        lots, count = waiting.pop()
        if count <= 6:
            yield _territory(land, lots, built_up, count, draws)
            continue
        north, east = np.divmod(lots, land.width)
        along, across = (north, east) if np.ptp(north) > np.ptp(east) else (east, north)
        lots = lots[np.argsort(10 * along + draws.whole(-3, 3) * across, kind="stable")]
        first = draws.whole(max(3, count * 2 // 5), min(count - 3, count * 3 // 5))
        near, far = _split(lots, built_up, [first], count)
        waiting += [(far, count - first), (near, first)]


def _territory(land: Land, lots: Ints, built_up: Ints, feeders: int, draws: Draws) -> Territory:
    """Sectors round the centre of the load."""
    weights = built_up[lots]
    north, east = (axis - axis @ weights // weights.sum() for axis in np.divmod(lots, land.width))
    nearest_first = np.argsort(north * north + east * east, kind="stable")
    # This grows with the angle, from 0 to 4, and needs no trigonometry.
    slope = east / np.maximum(np.abs(north) + np.abs(east), 1)
    bearing = (np.where(north < 0, 3 + slope, 1 - slope) + draws.between(0, 4)) % 4
    sectors = _split(np.argsort(bearing, kind="stable"), weights, list(range(1, feeders)), feeders)
    return Territory(
        int(lots[nearest_first[0]]),
        [lots[nearest_first[np.isin(nearest_first, sector)]] for sector in sectors],
    )


def _split(items: Ints, weights: Ints, shares: list[int], whole: int) -> list[Ints]:
    """Cut where the items' running weight reaches each of `shares` out of `whole`."""
    running = weights[items].cumsum()
    return np.split(items, np.searchsorted(running, running[-1] * np.array(shares, int) // whole))
