"""The resilience curve as a step function, and the figures read directly from it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from twin.arrays import Floats, Ints

TRIP_H = 0.25
"""A recloser can take out a whole feeder until one fault is isolated. That is over by then."""
_ROUNDING_KW = 1e-5


@dataclass(frozen=True)
class Curve:
    """`level[k]` holds from `t_h[k]` to the next point, or to `end_h`. Before them it is `full`."""

    t_h: Sequence[float]
    level: Sequence[float]
    full: float
    end_h: float

    def at(self, t_h: float) -> float:
        point = bisect_right(self.t_h, t_h)
        return self.level[point - 1] if point else self.full

    @property
    def lowest(self) -> float:
        return min(self.level, default=self.full)

    @property
    def lost(self) -> float:
        """The area between the curve and `full`: kWh, for a curve in kW."""
        spans = pairwise([*self.t_h, self.end_h])
        return sum((self.full - v) * (b - a) for v, (a, b) in zip(self.level, spans, strict=False))

    def without_trips(self) -> Self:
        """With each dip filled in, down to the depth that lasts for more than `TRIP_H`."""
        if not len(self.level):
            return self
        from_h, levels = np.array([-math.inf, *self.t_h]), np.array([self.full, *self.level])
        # From each step, the shortest run of steps that outlasts a trip, and its highest level.
        steps = np.arange(len(levels))
        last = from_h.searchsorted(from_h + TRIP_H + 1e-9, "right") - 1
        highest = _over_runs(np.maximum, levels, steps, last)
        # Of the runs that hold a step and outlast a trip, the lowest highest level.
        first = np.minimum(last.searchsorted(steps, "right") - 1, steps)
        ending_here = _over_runs(np.maximum, levels, first, steps)
        reaching_past = _over_runs(np.minimum, highest, np.minimum(first + 1, steps), steps)
        return replace(self, level=np.minimum(ending_here, reaching_past)[1:].tolist())

    def first_below_h(self, level: float) -> float | None:
        below = (t for t, v in zip(self.t_h, self.level, strict=True) if v < level - _ROUNDING_KW)
        return next(below, None)

    def back_at_h(self, level: float) -> float | None:
        """When it last came back to `level`: 0 if it never fell below, `None` if it ends below."""
        for k in reversed(range(len(self.level))):
            if self.level[k] < level - _ROUNDING_KW:
                return self.t_h[k + 1] if k + 1 < len(self.t_h) else None
        return 0.0

    def recovered_h(self, share: float) -> float | None:
        """When `share` of the deepest loss was permanently restored, as a storm room counts it."""
        return self.back_at_h(self.lowest + share * (self.full - self.lowest))


def _over_runs(extreme: np.ufunc, values: Floats, first: Ints, last: Ints) -> Floats:
    """The highest or lowest of each run of values, from `first` to `last` inclusive."""
    bounds = np.empty(2 * len(first), dtype=np.int64)
    bounds[::2], bounds[1::2] = first, last
    return np.asarray(extreme(extreme.reduceat(values, bounds)[::2], values[last]))
