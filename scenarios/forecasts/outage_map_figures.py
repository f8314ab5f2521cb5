"""Outage figures as a public outage map reports them, for comparison with real storms."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.engine.simulation import Simulation
from twin.metrics.curve import Curve
from twin.metrics.summary import curves

RESTORED = 0.9


@dataclass(frozen=True)
class AreaFigures:
    """Read off one curve of the share out, such as a county's or the mean of many feeders."""

    peak_out_fraction: float
    restored_90_h: float | None


def customers_on(run: Simulation) -> Curve:
    """The customers that have had power in a run so far."""
    return curves(run.state, run.now_h)[2]


def area_figures(t_h: Floats, shares_out: Floats) -> AreaFigures:
    """An area is restored bit by bit, so the share is taken to fall evenly between readings."""
    peak = float(shares_out.max())
    if peak <= 0:
        return AreaFigures(0.0, 0.0)
    left = (1 - RESTORED) * peak
    last = int(np.flatnonzero(shares_out > left)[-1])
    if last + 1 == len(t_h):
        return AreaFigures(peak, None)
    around = [last + 1, last]
    return AreaFigures(peak, float(np.interp(left, shares_out[around], t_h[around])))
