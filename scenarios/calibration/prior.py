"""The prior on the fitted parameters, and the starting point of the search."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.calibration.storms import Storm
from scenarios.files.sections.forecast import Parameter
from scenarios.forecasts.ensemble_summary import customers_behind
from scenarios.forecasts.fitted_parameters import PARAMETERS, RATE, STRENGTH, case_at, point_of
from twin.arrays import Flags, Floats
from twin.case import Case
from twin.errors import InputError
from twin.hazard.damage import Hazard

LOWEST = np.array([math.log(1e-6), 2.0, math.log(0.3), math.log(0.02)])
HIGHEST = np.array([math.log(100), 12.0, math.log(10), math.log(50)])
_SD = np.array([2.5, 1.5, 0.1, 1.5])
_CLIFFS = ("timber", "lognormal")
_CLIFF_MARGIN, _CLIFF_GUST_MS = 1.3, 45.0
_FEW_LINES = 0.01
_PROBE_RATE = 1e-6
_WON_BY_SWITCHING = 1.5
"""It takes more faults to cut a share off than their paths suggest. A start only."""


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal distribution about `centre`. Parameters that are not `free` stay there."""

    centre: Floats
    sd: Floats
    free: Flags


def prior_of(storms: Sequence[Storm], hold: Collection[Parameter]) -> Prior:
    """The scenario's exponent and pace, poles that stand these storms, and trees for the rest."""
    case = storms[0].case
    centre, free = point_of(case), np.array([name not in hold for name in PARAMETERS])
    if not free.any():
        raise InputError("Every parameter is held, so there is nothing to fit. Hold fewer.")
    if not free[RATE] and case.fragility.trees is None:
        raise InputError("rate_per_km_h cannot be held: the scenario has no fragility.trees.")
    if free[STRENGTH] and case.fragility.model in _CLIFFS:
        centre[STRENGTH] = max(centre[STRENGTH], *(_beyond_the_cliff(s.case) for s in storms))
    if free[RATE]:
        centre[RATE] = np.mean([_rate_for_peak(storm, centre) for storm in storms])
    return Prior(np.where(free, centre.clip(LOWEST, HIGHEST), centre), _SD, free)


def central_hazard(case: Case) -> Hazard:
    """With the wind of the network's centre on every line, which is many times quicker."""
    return Hazard(case.network, replace(case.wind, track=None), case.fragility)


def _beyond_the_cliff(case: Case) -> float:
    """The log of the `median_scale` at which the curves only begin to bite well above this wind.

    An outage curve cannot tell a fallen tree from a fallen span. Were the cliff left to explain
    it, a little less wind would break nothing, and a little more everything.
    """
    few = _FEW_LINES * len(case.network.lines)
    low, high = float(LOWEST[STRENGTH]), float(HIGHEST[STRENGTH])
    while high - low > 0.005:
        middle = (low + high) / 2
        bare = replace(case.fragility, trees=None, median_scale=math.exp(middle))
        breaks = central_hazard(replace(case, fragility=bare)).risk(-1).sum() > few
        low, high = (middle, high) if breaks else (low, middle)
    margin = max(_CLIFF_MARGIN, _CLIFF_GUST_MS / max(case.wind.peak_gust_ms, 1.0))
    return high + math.log(margin) if low > LOWEST[STRENGTH] else low


def _rate_for_peak(storm: Storm, point: Floats) -> float:
    """The log of the rate at which trees alone would cut off about the share that was seen."""
    probe = point.copy()
    probe[[RATE, STRENGTH]] = math.log(_PROBE_RATE), math.log(1000)
    case = case_at(storm.case, probe)
    behind = np.array(customers_behind(case, [line.id for line in case.network.lines]))
    faults_on_path = central_hazard(case).risk(-1) @ behind / case.grid.customers.sum()
    if faults_on_path <= 0:
        raise InputError(
            f"{storm.name}: in this wind no tree can cut a customer off, so there is nothing to "
            "fit. Check the wind and the location, and that overhead lines have a length_km."
        )
    peak = min(max(storm.figures.peak_out_fraction, 0.002), 0.95)
    return math.log(_PROBE_RATE * _WON_BY_SWITCHING * -math.log1p(-peak) / faults_on_path)
