"""Quality control of wind readings: reject those that are impossible."""

from dataclasses import dataclass

import numpy as np

from scenarios.readers.wind.observations import Observations, WindObservation
from scenarios.readers.wind.units import SHOWN_AS
from twin.arrays import Floats, Ints
from twin.errors import InputError

# Just above the strongest winds ever measured at the surface, and below the missing code 99.
_MOST_SUSTAINED_MS = 96.0
_MOST_GUST_MS = 115.0


@dataclass(frozen=True)
class Screened:
    """One entry for each distinct time, in order. A speed that is absent or rejected is NaN."""

    seconds: Floats
    """Since 1970, in UTC."""
    sustained_ms: Floats
    gust_ms: Floats
    rows: Ints
    repeats: Ints
    """How many more rows gave this time."""
    rejected: tuple[tuple[WindObservation, str], ...]
    """Each with the value that cannot be, as the file has it."""


def screen(observations: Observations) -> Screened:
    """Sort the readings, reject what no wind can be, and keep the stronger of repeated times."""
    speeds, rejected = [], []
    for reading in observations.readings:
        sustained_ms, gust_ms = observations.in_ms(reading)
        if sustained_ms is not None and not 0 <= sustained_ms <= _MOST_SUSTAINED_MS:
            value = f"{reading.sustained:g} {SHOWN_AS[observations.sustained_unit]}"
            rejected.append((reading, value))
            sustained_ms = gust_ms = None
        elif gust_ms is not None and not 0 <= gust_ms <= _most_gust_ms(sustained_ms):
            value = f"a gust of {reading.gust:g} {SHOWN_AS[observations.gust_unit]}"
            rejected.append((reading, value))
            gust_ms = None
        speeds.append((reading.time.timestamp(), reading.row, sustained_ms, gust_ms))

    table = np.array(speeds, dtype=np.float64).reshape(-1, 4)
    if np.isnan(table[:, 2:]).all():
        example = f" Row {rejected[0][0].row} says {rejected[0][1]}." if rejected else ""
        raise InputError(
            f"{observations.name}: no row has a wind speed that can be used.{example} "
            "Check the columns and the unit, or use another file."
        )
    table = table[np.argsort(table[:, 0], kind="stable")]
    seconds, first, count = np.unique(table[:, 0], return_index=True, return_counts=True)
    sustained, gust = np.fmax.reduceat(table[:, 2:], first).T
    rows = table[first, 1].astype(np.int64)
    return Screened(seconds, sustained, gust, rows, count - 1, tuple(rejected))


def _most_gust_ms(sustained_ms: float | None) -> float:
    """Even a downburst stays under this; a missing code beside a light wind does not."""
    return _MOST_GUST_MS if sustained_ms is None else min(_MOST_GUST_MS, 60 + 2 * sustained_ms)
