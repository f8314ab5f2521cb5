"""Where and when the wind is too strong for crews to work."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Ints
from twin.hazard.wind import Wind

Spells = tuple[tuple[float, float], ...]
_CELL_DEGREES = 0.05
"""Buses in one cell, of about 5 km, share the wind of a track."""


@dataclass(frozen=True, eq=False)
class WindCells:
    """A network's buses in cells. One cell lies on its centre, so a small network has no other."""

    of_bus: Ints
    lat: Floats
    lon: Floats

    @classmethod
    def of(cls, lat_lon: Floats) -> "WindCells":
        unwrapped = lat_lon[0] + (lat_lon - lat_lon[0] + 180) % 360 - 180
        centre = (unwrapped.min(axis=0) + unwrapped.max(axis=0)) / 2
        steps = np.round((unwrapped - centre) / _CELL_DEGREES).astype(np.int64)
        _, first, of_bus = np.unique(steps @ [100_000, 1], return_index=True, return_inverse=True)
        lat, lon = (centre + steps[first] * _CELL_DEGREES).T
        return cls(of_bus, lat.copy(), (lon + 180) % 360 - 180)


def windy_spells(wind: Wind, cells: WindCells | None, limit_ms: float) -> list[Spells]:
    """For each cell, the spells at or above a sustained wind. Without a track, one serves all."""
    if cells is None or wind.track is None or len(cells.lat) == 1 or not wind.t_h:
        return [tuple(wind.spells_at_or_above(limit_ms))]
    sustained_ms = (wind.gusts_at(cells.lat, cells.lon) / wind.gust_factor).round(3)
    return [
        tuple(replace(wind, sustained_ms=tuple(rows)).spells_at_or_above(limit_ms))
        for rows in sustained_ms.tolist()
    ]
