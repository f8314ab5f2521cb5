"""A surrogate model of the mean outage curve, trained on simulations near one parameter point.

The three parameters of damage act on the curve through the lines that they bring down, and the
expected number of those is known at every hour without running a storm. So the runs need only
teach two slopes for each stretch of time: against that number, and against the crews' pace.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from scenarios.calibration.prior import central_hazard
from scenarios.calibration.storms import Storm, simulated_shares
from scenarios.forecasts.fitted_parameters import PACE, case_at
from twin.arrays import Floats

CORNERS = 4
_HARSHER = np.array([1.0, 0.0, -1 / 20, 0.0])
"""More damage from trees and curves alike: the curves are some twenty times as steep."""
_QUICKER = np.eye(4)[PACE]
_FEWEST_LINES = 0.02
_LEAST_SHARE = 1e-4
_RIDGE = np.array([1e-9, 0.01, 0.01])
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Trials:
    """Runs of one storm. Both arrays go by run and stretch; `drivers` then by its two kinds."""

    drivers: Floats
    shares: Floats


def drivers_at(storm: Storm, point: Floats) -> Floats:
    """For each stretch: the logs of the lines expected down by then, and of the crews' pace."""
    case = case_at(storm.case, point)
    hazard, t_h = central_hazard(case), storm.by_stretch(storm.t_h)
    hours, stretches = np.unique(t_h.clip(max=case.wind.end_h), return_inverse=True)
    down = np.array([hazard.risk_between(-1, hour).sum() for hour in hours.tolist()])[stretches]
    return np.column_stack([np.log(down + _FEWEST_LINES), np.full(len(t_h), point[PACE])])


def trials_around(storm: Storm, point: Floats, reach: float, seeds: Sequence[list[int]]) -> Trials:
    """Runs at the corners of a square about `point`, with one list of seeds for each corner."""
    drivers, shares = [], []
    for (harsher, quicker), own in zip(product((-reach, reach), repeat=2), seeds, strict=True):
        corner = point + harsher * _HARSHER + quicker * _QUICKER
        case = case_at(storm.case, corner)
        drivers += [drivers_at(storm, corner)] * len(own)
        shares += [storm.by_stretch(simulated_shares(case, seed, storm.t_h)) for seed in own]
    return Trials(np.array(drivers), np.array(shares))


class Emulator:
    def __init__(self, storm: Storm, trials: Sequence[Trials]) -> None:
        self.storm = storm
        self.observed = storm.by_stretch(storm.shares)
        drivers = np.concatenate([each.drivers for each in trials])
        shares = np.concatenate([each.shares for each in trials])
        self.runs = len(shares)
        self._centre = drivers.mean(axis=0)
        self._weights = _logistic_fit(self._terms(drivers), shares)
        left = shares - _share(self._terms(drivers), self._weights)
        self.scatter: Floats = left.T @ left / self.runs
        """How single runs vary about their mean: the covariance between stretches."""

    def misfit(self, point: Floats) -> Floats:
        """The mean share out at `point`, less the observed one, in each stretch."""
        return _share(self._terms(drivers_at(self.storm, point)), self._weights) - self.observed

    def _terms(self, drivers: Floats) -> Floats:
        return np.insert(drivers - self._centre, 0, 1.0, axis=-1)


def _share(terms: Floats, weights: Floats) -> Floats:
    share: Floats = (1 + np.tanh((terms * weights).sum(axis=-1) / 2)) / 2
    return share


def _logistic_fit(terms: Floats, shares: Floats) -> Floats:
    """Each stretch's level and slopes, by Newton's method.

    A straight line would overstate the tail, which falls off steeply, and so bias the fit.
    """
    shares = shares.clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
    weights = np.zeros(terms.shape[1:])
    weights[:, 0] = 2 * np.arctanh(2 * shares.mean(axis=0) - 1)
    for _ in range(_NEWTON_STEPS):
        mean = _share(terms, weights)
        pull = np.einsum("rsi,rs->si", terms, shares - mean) - weights * _RIDGE
        curvature = np.einsum("rsi,rsj->sij", terms * (mean * (1 - mean))[..., None], terms)
        weights += np.linalg.solve(curvature + np.diag(_RIDGE), pull[..., None])[..., 0].clip(-2, 2)
    return weights
