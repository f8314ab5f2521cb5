"""The resilience curve as a step function, and the figures read directly from it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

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
        edges_h, levels = [-math.inf, *self.t_h, math.inf], [self.full, *self.level]
        filled = list(self.level)
        for step in range(1, len(levels)):
            if edges_h[step + 1] > edges_h[step] + TRIP_H + 1e-9:
                continue
            # Of the runs of steps that hold this one and outlast a trip, the lowest highest level.
            filled[step - 1] = math.inf
            for first in range(step, -1, -1):
                after = max(bisect_right(edges_h, edges_h[first] + TRIP_H + 1e-9), step + 1)
                filled[step - 1] = min(filled[step - 1], max(levels[first:after]))
                if after == step + 1:
                    break
        return replace(self, level=filled)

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
