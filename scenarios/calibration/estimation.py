"""The most probable parameters given the emulators and the prior, and their covariance."""

import math
from collections.abc import Sequence

import numpy as np

from scenarios.calibration.emulator import Emulator
from scenarios.calibration.prior import HIGHEST, LOWEST, Prior
from scenarios.forecasts.fitted_parameters import PACE, RATE, STRENGTH
from twin.arrays import Flags, Floats

_FACTS_A_STORM = 3
"""Readings err together, so a curve counts as this many: its rise, its peak and its fall."""
_LEAST_NOISE = 0.015
_LEAST_PEAK = 0.02
_LONGEST_STEP = np.array([1.2, 1.5, 0.35, 0.9])
_NUDGE = np.array([0.02, 0.05, 0.002, 0.02])
_OWN = [RATE, PACE]
"""What may differ from one storm or place to the next."""
_OWN_SD, _OWN_STEPS, _OWN_STRIDE = 2.0, 4, 0.5
_LEVEL_OVER_NOISE = 8.0
"""How far off one storm's log rate may be, over the misfit. For real curves it comes to about 0.5,
which is what an error of 8% in the wind does."""


def best_point(emulators: Sequence[Emulator], prior: Prior, point: Floats) -> Floats:
    """By least squares, no further from `point` than the emulators can be trusted."""
    from scipy.optimize import least_squares

    free = prior.free
    low = np.maximum(point - _LONGEST_STEP, LOWEST)[free]
    high = np.minimum(point + _LONGEST_STEP, HIGHEST)[free]

    def whole(values: Floats) -> Floats:
        moved = point.copy()
        moved[free] = values
        return moved

    discount = _discount([_slopes(emulator, point) * free for emulator in emulators])

    def solve(start: Floats, noise: float) -> tuple[float, Floats]:
        def residuals(values: Floats) -> Floats:
            at = whole(values)
            misfit = discount @ np.concatenate([_weighted(e, at) for e in emulators])
            from_prior = ((at - prior.centre) / prior.sd)[free]
            return np.concatenate([misfit / noise, from_prior])

        first = start[free].clip(low, high)
        found = least_squares(
            residuals, first, bounds=(low, high), x_scale=prior.sd[free], ftol=1e-3, max_nfev=15
        )
        return float(found.cost), whole(found.x)

    near = solve(point, _LEAST_NOISE)[1]
    noise = _noise(emulators, near)
    # Far from the cliff nothing depends on the poles, so the search would never go there itself.
    weaker = near - np.eye(len(near))[STRENGTH] * _LONGEST_STEP[STRENGTH]
    starts = (point, weaker) if free[STRENGTH] else (point,)
    return min((solve(start, noise) for start in starts), key=lambda found: found[0])[1]


def covariance_at(emulators: Sequence[Emulator], prior: Prior, point: Floats) -> Floats:
    """Of the parameters of the next storm: the fit's own error, and how much storms differ.

    A curve is taken to err as single runs scatter, scaled to its misfit. So a smooth mean over
    many feeders pins the fit down well, and the ragged curve of one feeder does not.
    """
    from scipy.linalg import block_diag

    free, noise = prior.free, _noise(emulators, point)
    slopes = [_slopes(emulator, point) * free for emulator in emulators]
    alone = [_alone(emulator, free, point, noise) for emulator in emulators]
    between = np.zeros((len(point),) * 2)
    if len(alone) > 1:
        excess = np.cov([offset for offset, _, _ in alone], rowvar=False)
        variances, axes = np.linalg.eigh(excess - np.mean([own for _, own, _ in alone], axis=0))
        between[np.ix_(_OWN, _OWN)] = (axes * variances.clip(0)) @ axes.T

    errors = block_diag(
        *(own + each @ between @ each.T for each, (_, _, own) in zip(slopes, alone, strict=True))
    )
    stacked, discount, belief = np.vstack(slopes), _discount(slopes), np.diag(prior.sd**-2.0)
    lever = stacked.T @ discount @ discount / noise**2
    curvature, pull = belief + lever @ stacked, belief * free + lever @ errors @ lever.T
    inverse = np.linalg.inv(curvature)
    covariance: Floats = inverse @ pull @ inverse + between
    return covariance


def _discount(slopes: Sequence[Floats]) -> Floats:
    """The matrix that plays down those differences between storms which wrong winds would explain.

    No place's wind is known exactly. Without this, places of nearly the same wind and different
    outages would pass for evidence that the wind hardly matters, and flatten the exponent.
    """
    from scipy.linalg import block_diag

    levels = _LEVEL_OVER_NOISE * block_diag(*(own[:, [RATE]] for own in slopes))
    # The storms' common level is the rate itself, and counts in full.
    axes, lengths, _ = np.linalg.svd(levels - levels.mean(axis=1)[:, None], full_matrices=False)
    discount: Floats = np.eye(len(axes)) - (axes * (1 - 1 / np.hypot(1, lengths))) @ axes.T
    return discount


def _alone(
    emulator: Emulator, free: Flags, point: Floats, noise: float
) -> tuple[Floats, Floats, Floats]:
    """One storm's own step from the point, that step's covariance, and that of its misfit."""
    scale, step = _scale(emulator), np.zeros(len(point))
    scatter = emulator.scatter * np.outer(scale, scale)
    for _ in range(_OWN_STEPS):
        slopes = (_slopes(emulator, point + step) * free)[:, _OWN]
        misfit = _weighted(emulator, point + step)
        solver = np.linalg.solve(slopes.T @ slopes + (noise / _OWN_SD) ** 2 * np.eye(2), slopes.T)
        wanted = solver @ (slopes @ step[_OWN] - misfit)
        step[_OWN] += (wanted - step[_OWN]).clip(-_OWN_STRIDE, _OWN_STRIDE)
    unexplained = np.eye(len(misfit)) - slopes @ solver
    expected = max(float(np.trace(unexplained @ scatter @ unexplained.T)), 1e-12)
    errors = scatter * (float(((unexplained @ misfit) ** 2).sum()) / expected + 1 / emulator.runs)
    return step[_OWN], solver @ errors @ solver.T, errors


def _scale(emulator: Emulator) -> Floats:
    """A small outage errs by less than a large one, and must not be drowned by it."""
    peak = max(emulator.storm.figures.peak_out_fraction, _LEAST_PEAK)
    return np.sqrt(_FACTS_A_STORM * emulator.storm.weights / peak)


def _weighted(emulator: Emulator, point: Floats) -> Floats:
    return _scale(emulator) * emulator.misfit(point)


def _noise(emulators: Sequence[Emulator], point: Floats) -> float:
    squares = [float((_weighted(emulator, point) ** 2).sum()) for emulator in emulators]
    return max(math.sqrt(sum(squares) / len(squares) / _FACTS_A_STORM), _LEAST_NOISE)


def _slopes(emulator: Emulator, point: Floats) -> Floats:
    steps = np.diag(_NUDGE)
    rises = [_weighted(emulator, point + s) - _weighted(emulator, point - s) for s in steps]
    slopes: Floats = np.column_stack(rises) / (2 * _NUDGE)
    return slopes
