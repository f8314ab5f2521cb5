"""P10, P50 and P90 of a figure, allowing for ensemble members that never reach it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Range:
    """A member that never gets there ranks last, and a percentile that falls on one is `None`."""

    p10: float | None
    p50: float | None
    p90: float | None
    never: float = 0.0
    """The share of such members."""


def range_of(values: Iterable[float | None], *, whole: bool = False) -> Range:
    """`None` and infinity mean never. With `whole`, a percentile is the next member's value up."""
    ranked = sorted(math.inf if value is None else float(value) for value in values)
    if not ranked:
        return Range(None, None, None)

    def at(percent: int) -> float | None:
        position = percent * (len(ranked) - 1) / 100
        below, above = ranked[math.floor(position)], ranked[math.ceil(position)]
        if above == math.inf:
            return None
        return int(above) if whole else below + (above - below) * (position % 1)

    return Range(at(10), at(50), at(90), float(np.isinf(ranked).mean()))
