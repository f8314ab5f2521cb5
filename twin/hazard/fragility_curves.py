"""Fragility curves: the chance that one component fails in a gust. Nothing here is random."""

import numpy as np

from twin.arrays import Floats
from twin.hazard.fragility import TREE_REFERENCE_MS, LineClass, Model, Trees

# Table and equation numbers are those of the timber study in docs/methods/hazard.md.
_AGES_YEARS = np.array([0.0, 20.0, 40.0, 60.0, 80.0])
_POLE_LOG_MEDIANS = np.array([3.81, 3.80, 3.78, 3.70, 3.53])
_POLE_BETAS = np.array([0.135, 0.134, 0.136, 0.135, 0.137])
_CONDUCTOR_MEDIAN_MS = float(np.exp(3.63))
_CONDUCTOR_BETA = 0.0946


def lognormal(gust_ms: Floats, median_ms: Floats | float, beta: Floats | float) -> Floats:
    """The lognormal distribution function (eq. 3)."""
    from scipy.special import ndtr

    with np.errstate(divide="ignore"):
        chance: Floats = ndtr(np.log(gust_ms / median_ms) / beta)
    return chance


def _log_decay(age_years: Floats) -> Floats:
    """Half the logarithm of the strength left (eq. 4), since load goes with the wind squared."""
    decayed = np.clip(0.014418 * age_years - 0.10683, 0, 1)
    lost = np.clip(1.3e-4 * age_years**1.846, 0, 1)
    return np.log(np.maximum(1 - decayed * lost, 0.01)) / 2


def pole_median_ms(age_years: Floats) -> Floats:
    """The gust that breaks half of the timber poles: Table 1 at its ages, and eq. 4 between."""
    offsets = _POLE_LOG_MEDIANS - _log_decay(_AGES_YEARS)
    return np.exp(_log_decay(age_years) + np.interp(age_years, _AGES_YEARS, offsets))


def ageing(age_years: Floats) -> Floats:
    """The gust that a pole of this age stands, over that of a new one."""
    return pole_median_ms(age_years) / float(np.exp(_POLE_LOG_MEDIANS[0]))


def three_pole_chance(gust_ms: Floats, age_years: Floats, adjacent_load_factor: float) -> Floats:
    """The chance that a pole breaks and takes at least one neighbour with it (eq. 5)."""
    median_ms, beta = pole_median_ms(age_years), np.interp(age_years, _AGES_YEARS, _POLE_BETAS)
    adjacent = lognormal(gust_ms * np.sqrt(adjacent_load_factor), median_ms, beta)
    return lognormal(gust_ms, median_ms, beta) * adjacent * (2 - adjacent)


def span_chance(gust_ms: Floats) -> Floats:
    """The chance that the conductor of one span breaks."""
    return lognormal(gust_ms, _CONDUCTOR_MEDIAN_MS, _CONDUCTOR_BETA)


def class_chance(gust_ms: Floats, model: Model, curve: LineClass) -> Floats:
    """The chance on a class's own curve, whose keys `Fragility` has checked."""
    if model == "lognormal":
        assert curve.median_ms is not None and curve.beta is not None
        return lognormal(gust_ms, curve.median_ms, curve.beta)
    points = curve.points if model == "table" else ((curve.critical_ms, 0), (curve.collapse_ms, 1))
    gusts_ms, chances = np.array(points, dtype=np.float64).T
    chance: Floats = np.interp(gust_ms, gusts_ms, chances, left=0.0)
    return chance


def tree_faults_per_km_h(gust_ms: Floats, trees: Trees) -> Floats:
    """The rate of faults from trees and debris."""
    return trees.rate_per_km_h * (gust_ms / TREE_REFERENCE_MS) ** trees.exponent
