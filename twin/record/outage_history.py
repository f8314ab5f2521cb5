"""What the metrics need from the past, gathered as the events are folded."""

import math
from copy import copy
from typing import Self

import numpy as np

from twin.arrays import Flags, Floats, Ints, compiled
from twin.record.events import CurvePoint, LineFailed, LineRepaired

MOMENTARY_H = 5 / 60
"""An outage no longer than this is left out of SAIDI and SAIFI, as in IEEE 1366."""


class History:
    def __init__(self, buses: int) -> None:
        self.curve: list[tuple[float, CurvePoint]] = []
        """The points at which the curve changed."""
        self.failures: list[tuple[float, LineFailed]] = []
        self.repairs: list[tuple[float, LineRepaired]] = []
        self.operations = 0
        self.out_since_h: Floats = np.full(buses, math.inf)
        """When each dead bus lost power; infinite for a live one."""
        self.back_at_h: Floats = np.full(buses, -math.inf)
        """When each bus last got power back."""
        self.last_outage_h: Floats = np.zeros(buses)
        self.outage_h: Floats = np.zeros(buses)
        """Each bus's time in sustained outages that have ended."""
        self.outages: Ints = np.zeros(buses, dtype=np.int64)
        self._live = b""

    def has_marked(self, live: Flags) -> bool:
        """Whether these are the buses that were live at the latest point."""
        return self._live == live.tobytes()

    def mark(self, t_h: float, point: CurvePoint, live: Flags) -> None:
        """Take note of a settled instant. What lasted no time between two of them is not seen."""
        if self.curve and self.curve[-1][0] == t_h:
            self.curve.pop()
        if not self.curve or self.curve[-1][1] != point:
            self.curve.append((t_h, point))
        self._live = live.tobytes()
        _time_outages(
            t_h,
            live,
            self.out_since_h,
            self.back_at_h,
            self.last_outage_h,
            self.outage_h,
            self.outages,
        )

    def copy(self) -> Self:
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        return other


@compiled
def _time_outages(
    t_h: float,
    live: Flags,
    out_since_h: Floats,
    back_at_h: Floats,
    last_outage_h: Floats,
    outage_h: Floats,
    outages: Ints,
) -> None:
    for b in range(len(live)):
        if not live[b]:
            out_since_h[b] = min(out_since_h[b], t_h)
        elif out_since_h[b] < math.inf:
            lasted_h = t_h - out_since_h[b]
            out_since_h[b], back_at_h[b], last_outage_h[b] = math.inf, t_h, lasted_h
            if lasted_h > MOMENTARY_H + 1e-9:
                outage_h[b] += lasted_h
                outages[b] += 1
