"""Monte Carlo statistics: means with confidence intervals, percentiles, tails and fan charts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from twin.arrays import Floats
from twin.metrics.curve import Curve

Tail: TypeAlias = Literal["low", "high"]
"""The end of a figure's range that is the bad one."""
Values: TypeAlias = Sequence[float | None] | Floats
"""One for each storm. `None`, or NaN in an array, is a figure that the storm left undefined."""

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
_FAN_LEVELS = 1000


@dataclass(frozen=True)
class Mean:
    """A mean over the `samples` in which the figure is defined. An interval needs two."""

    samples: int
    mean: float | None
    standard_error: float | None
    ci95: tuple[float, float] | None
    """Student's interval for the mean. It is not the range of single storms."""


@dataclass(frozen=True)
class Estimate(Mean):
    percentiles: dict[int, float | None]
    var: float | None
    """Value at risk: where the bad tail begins."""
    cvar: float | None
    """Conditional value at risk: the mean of the bad tail."""
    tail: Tail


def defined(values: Values) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    return array[~np.isnan(array)]


def mean_of(values: Values) -> Mean:
    from scipy.special import stdtrit

    known = defined(values)
    if len(known) < 2:
        return Mean(len(known), float(known[0]) if len(known) else None, None, None)
    # About the first value, so that a figure that never varies has exactly no error.
    offsets = known - known[0]
    mean = float(known[0] + offsets.mean())
    error = float(offsets.std(ddof=1)) / math.sqrt(len(known))
    half = float(stdtrit(len(known) - 1, 0.975)) * error
    return Mean(len(known), mean, error, (mean - half, mean + half))


def paired_difference(values: Values, base: Values) -> Mean:
    """The mean of `values` less `base`, storm by storm, where both are defined."""
    return mean_of(np.asarray(values, dtype=np.float64) - np.asarray(base, dtype=np.float64))


def percentiles(values: Values, points: Sequence[int] = PERCENTILES) -> dict[int, float | None]:
    """Interpolated between the nearest two samples."""
    known = defined(values)
    if not len(known):
        return dict.fromkeys(points)
    return dict(zip(points, np.percentile(known, points).tolist(), strict=True))


def tail_risk(values: Values, tail: Tail, level: float = 0.95) -> tuple[float, float] | None:
    """VaR and CVaR. The tail is exactly 1 - `level` of the samples, so VaR may count in part."""
    sign = 1.0 if tail == "high" else -1.0
    losses = np.sort(sign * defined(values))
    if not len(losses):
        return None
    var = float(losses[max(math.ceil(level * len(losses) - 1e-9) - 1, 0)])
    cvar = var + float(np.maximum(losses - var, 0).mean()) / (1 - level)
    return sign * var + 0.0, sign * min(cvar, float(losses[-1])) + 0.0


def estimate(values: Values, tail: Tail, level: float = 0.95) -> Estimate:
    var, cvar = tail_risk(values, tail, level) or (None, None)
    return Estimate(
        **vars(mean_of(values)), percentiles=percentiles(values), var=var, cvar=cvar, tail=tail
    )


class RunningMean:
    """A mean and its error, one value at a time, by Welford's method."""

    def __init__(self) -> None:
        self.samples = 0
        self.mean = 0.0
        self._squares = 0.0

    def add(self, value: float) -> None:
        self.samples += 1
        step = value - self.mean
        self.mean += step / self.samples
        self._squares += step * (value - self.mean)

    @property
    def relative_error(self) -> float | None:
        """The standard error over the size of the mean; `None` while the mean is 0."""
        if self.samples < 2 or self.mean == 0:
            return None
        return math.sqrt(self._squares / (self.samples - 1) / self.samples) / abs(self.mean)


@dataclass(frozen=True, eq=False)
class Fan:
    """Many curves, as shares of their full level, at each of `t_h`. No band is any one storm."""

    t_h: Floats
    mean: Floats
    percentiles: dict[int, Floats]


def fan_of(curves: Iterable[Curve], until_h: float, from_h: float = 0.0, points: int = 241) -> Fan:
    """The fan of one or more curves, to 0.1%, in memory that does not grow with their number."""
    t_h = np.linspace(from_h, until_h, points)
    counts = np.zeros((points, _FAN_LEVELS + 1), dtype=np.int64)
    total, instants = np.zeros(points), np.arange(points)
    for curve in curves:
        levels = np.array([curve.full, *curve.level])[np.searchsorted(curve.t_h, t_h, "right")]
        shares = levels / curve.full if curve.full else np.ones(points)
        total += shares
        counts[instants, np.rint(shares.clip(0, 1) * _FAN_LEVELS).astype(np.int64)] += 1
    below = counts.cumsum(axis=1)
    count = below[0, -1]
    bands = {p: (100 * below >= p * count).argmax(axis=1) / _FAN_LEVELS for p in PERCENTILES}
    return Fan(t_h, total / count, bands)
