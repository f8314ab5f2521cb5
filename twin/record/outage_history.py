"""What the metrics need from the past, gathered as the events are folded."""

import math
from copy import copy
from typing import Self

import numpy as np

from twin.arrays import Floats, Ints, compiled
from twin.grid.flat_tables import NONE
from twin.grid.topology import Topology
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
        self.dead_h: Floats = np.zeros(buses)
        """As `outage_h`, with the momentary ones."""
        self.shed_h: Floats = np.zeros(buses)
        """Each bus's curtailed share, added up over the hours that it was live."""
        self.shedding: dict[int, tuple[float, float]] = {}
        """For each live bus that is curtailed: since when, and by what share."""

    def has_marked(self, topology: Topology) -> bool:
        """Whether the same buses are live as at the latest point."""
        fed_by, since_h = topology.fed_by, self.out_since_h
        return bool(self.curve) and not any(
            _has_changed(buses, fed_by, since_h) for buses in topology.unmarked
        )

    def mark(self, t_h: float, point: CurvePoint, topology: Topology) -> None:
        """Take note of a settled instant. What lasted no time between two of them is not seen."""
        if not self.curve:
            topology.unmarked.append(np.flatnonzero(topology.fed_by == NONE))
        elif self.curve[-1][0] == t_h:
            self.curve.pop()
        if not self.curve or self.curve[-1][1] != point:
            self.curve.append((t_h, point))
        for buses in topology.unmarked:
            _time_outages(
                t_h,
                buses,
                topology.fed_by,
                self.out_since_h,
                self.back_at_h,
                self.last_outage_h,
                self.outage_h,
                self.dead_h,
                self.outages,
            )
            for bus in buses.tolist() if self.shedding or topology.curtailed else ():
                since_h, share = self.shedding.pop(bus, (t_h, 0.0))
                self.shed_h[bus] += share * (t_h - since_h)
                if bus in topology.curtailed and topology.is_live(bus):
                    self.shedding[bus] = t_h, topology.curtailed[bus]
        topology.unmarked.clear()

    def copy(self) -> Self:
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        return other


@compiled
def _has_changed(buses: Ints, fed_by: Ints, out_since_h: Floats) -> bool:
    for b in buses:  # noqa: SIM110  (Numba compiles no generator.)
        if (fed_by[b] == NONE) == (out_since_h[b] == math.inf):
            return True
    return False


@compiled
def _time_outages(
    t_h: float,
    buses: Ints,
    fed_by: Ints,
    out_since_h: Floats,
    back_at_h: Floats,
    last_outage_h: Floats,
    outage_h: Floats,
    dead_h: Floats,
    outages: Ints,
) -> None:
    for b in buses:
        if fed_by[b] == NONE:
            out_since_h[b] = min(out_since_h[b], t_h)
        elif out_since_h[b] < math.inf:
            lasted_h = t_h - out_since_h[b]
            out_since_h[b], back_at_h[b], last_outage_h[b] = math.inf, t_h, lasted_h
            dead_h[b] += lasted_h
            if lasted_h > MOMENTARY_H + 1e-9:
                outage_h[b] += lasted_h
                outages[b] += 1
