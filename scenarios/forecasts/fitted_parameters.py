"""The four fitted parameters as a vector: the exponent, and the logarithms of the others.

On these axes the values that explain one storm equally well lie on a nearly straight line, so a
normal distribution can describe them.
"""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from scenarios.files.sections.forecast import Calibration, Parameter
from twin.arrays import Floats
from twin.case import Case
from twin.hazard.fragility import Trees

PARAMETERS: tuple[Parameter, ...] = get_args(Parameter)
RATE, EXPONENT, STRENGTH, PACE = range(4)
_NO_TREES = Trees(0.0)
_LEAST_RATE = 1e-300
_LEAST_EXPONENT = 0.5


def point_of(case: Case) -> Floats:
    trees = case.fragility.trees or _NO_TREES
    return np.array(
        [
            math.log(max(trees.rate_per_km_h, _LEAST_RATE)),
            trees.exponent,
            math.log(case.fragility.median_scale),
            math.log(case.crews.productivity),
        ]
    )


def values_at(point: Floats) -> dict[Parameter, float]:
    values = np.exp(point)
    values[EXPONENT] = max(point[EXPONENT], _LEAST_EXPONENT)
    return dict(zip(PARAMETERS, values.tolist(), strict=True))


def with_values(case: Case, values: dict[Parameter, float]) -> Case:
    trees = Trees(values["rate_per_km_h"], values["exponent"])
    return replace(
        case,
        fragility=replace(case.fragility, trees=trees, median_scale=values["median_scale"]),
        crews=replace(case.crews, productivity=values["productivity"]),
    )


def case_at(case: Case, point: Floats) -> Case:
    return with_values(case, values_at(point))


def root_of(calibration: Calibration) -> Floats:
    """The matrix that turns four standard normal draws into a step from the fitted point."""
    root, size = np.zeros((len(PARAMETERS),) * 2), len(calibration.spread)
    if size:
        correlation = np.array(calibration.correlation or np.eye(size), dtype=np.float64)
        variances, axes = np.linalg.eigh(correlation)
        # The symmetric root, which does not depend on the signs that the axes were given.
        unit = (axes * np.sqrt(variances.clip(0))) @ axes.T
        at = [PARAMETERS.index(name) for name in calibration.spread]
        root[np.ix_(at, at)] = np.array(list(calibration.spread.values()))[:, None] * unit
    return root
