"""Five risk parameters of critical load, and their Choquet score under a planner's priorities.

The method is set out in docs/methods/metrics.md.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations

from twin.errors import InputError
from twin.grid.network import Network
from twin.metrics.curve import Curve

HURRICANE_MS = 33.0
"""The least sustained wind of a hurricane. A storm's severity is its peak over this."""
_MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class RiskParameters:
    """More is better, except for `brittleness`."""

    availability: float
    robustness: float
    brittleness: float | None
    """Undefined without damage."""
    resistance: float | None
    """Undefined unless critical load was lost."""
    resourcefulness: float


def risk_parameters(
    critical: Curve,
    window_h: float,
    damaged_share: float,
    peak_sustained_ms: float,
    resourcefulness: float,
) -> RiskParameters:
    """From the curve of critical load, which must have some, and the share of lines damaged."""
    worst = 1 - critical.lowest / critical.full
    resistance = None
    if critical.first_below_h(critical.full) is not None:
        resistance = peak_sustained_ms / HURRICANE_MS * _share_held(critical) / worst
    return RiskParameters(
        availability=_mean_share(critical, window_h),
        robustness=1 - worst,
        brittleness=worst / damaged_share if damaged_share else None,
        resistance=resistance,
        resourcefulness=resourcefulness,
    )


def _mean_share(curve: Curve, until_h: float) -> float:
    within = [t_h for t_h in curve.t_h if t_h < until_h]
    return 1 - Curve(within, curve.level, curve.full, until_h).lost / (curve.full * until_h)


def _share_held(curve: Curve) -> float:
    """The mean time until load is first lost, over the time until it rises from its low point."""
    low = curve.level.index(curve.lowest)
    rises = (t for t, v in zip(curve.t_h[low:], curve.level[low:], strict=True) if v > curve.lowest)
    rising_h = next(rises, curve.end_h)
    never_lost = Curve(curve.t_h, list(accumulate(curve.level, min)), curve.full, rising_h)
    return _mean_share(never_lost, rising_h) if rising_h > 0 else 0.0


class SupplyPaths:
    """Every simple path from a source to a critical load.

    Without `restoring`, ties and generators are of no use, and do not count.
    Raises `InputError` where the paths are too many to list.
    """

    def __init__(self, network: Network, *, restoring: bool) -> None:
        self._bits = {line.id: 1 << i for i, line in enumerate(network.lines)}
        lines = [line for line in network.lines if restoring or not line.normally_open]
        sources = [s for s in network.sources if restoring or s.kind == "substation"]
        loads = {bus.id for bus in network.buses if bus.critical and bus.load_kw > 0}
        self._resources = (sum(line.normally_open for line in lines) + len(sources)) * len(loads)
        onward: dict[str, list[tuple[int, int, str]]] = {bus.id: [] for bus in network.buses}
        for line in lines:
            for near, far in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus)):
                onward[near].append((self._bits[line.id], 1 << network.bus_index[far], far))

        self._paths: list[int] = []
        walks = [(s.bus, 0, 1 << network.bus_index[s.bus]) for s in sources]
        for _ in range(_MOST_STEPS):
            if not walks:
                return
            bus, used, seen = walks.pop()
            if bus in loads:
                self._paths.append(used)
            walks += [(far, used | by, seen | at) for by, at, far in onward[bus] if not seen & at]
        raise InputError(
            "this network has too many ties to count every path from a source to a critical "
            "load. Leave the priorities out, or study one feeder at a time."
        )

    def resourcefulness(self, damaged: Iterable[str]) -> float:
        """The paths that use no damaged line, for each tie or source and each critical load."""
        down = sum(self._bits[line] for line in set(damaged))
        whole = sum(not path & down for path in self._paths)
        return whole / self._resources if self._resources else 0.0


class SugenoMeasure:
    """The worth of each set of criteria, from the worth of each alone."""

    def __init__(self, weights: Sequence[float]) -> None:
        self.check(weights)
        self.weights = tuple(weights)
        self.interaction = self._solve()
        """Lambda: below 0 where the criteria overlap, and above where they add to each other."""

    @staticmethod
    def check(weights: Sequence[float]) -> None:
        """Raise `ValueError` for weights that no such measure has."""
        if not all(0 <= weight < 1 for weight in weights):
            raise ValueError("each weight must be at least 0 and below 1")
        if sum(weight > 1e-6 for weight in weights) < 2:
            raise ValueError("two or more weights must be above 0, or the whole cannot be worth 1")

    def of(self, criteria: Iterable[int]) -> float:
        """The measure of the criteria at these positions."""
        return self._joined(criteria, self.interaction)

    def shapley(self) -> tuple[float, ...]:
        """What each criterion adds, on average, to those before it in any order. They sum to 1."""
        count = len(self.weights)
        return tuple(
            sum(
                (self.of((*others, i)) - self.of(others)) / (count * math.comb(count - 1, size))
                for size in range(count)
                for others in combinations([k for k in range(count) if k != i], size)
            )
            for i in range(count)
        )

    def choquet(self, values: Sequence[float]) -> float:
        """The Choquet integral of one value for each criterion."""
        rising = sorted(range(len(values)), key=values.__getitem__)
        floors = [0.0, *(values[i] for i in rising)]
        return sum((values[i] - floors[k]) * self.of(rising[k:]) for k, i in enumerate(rising))

    def shapley_sum(self, values: Sequence[float]) -> float:
        """The values weighted by the Shapley values, in which the criteria do not interact."""
        return sum(share * value for share, value in zip(self.shapley(), values, strict=True))

    def _joined(self, criteria: Iterable[int], interaction: float) -> float:
        worth = 0.0
        for i in criteria:
            worth += self.weights[i] * (1 + interaction * worth)
        return worth

    def _solve(self) -> float:
        """The whole's worth rises with lambda, and is below 1 at -1."""
        from scipy.optimize import brentq

        def excess(interaction: float) -> float:
            return self._joined(range(len(self.weights)), interaction) - 1

        high = 1.0
        while excess(high) < 0:
            high *= 2
        return float(brentq(excess, -1, high, xtol=1e-14)) if excess(-1) < 0 else -1.0
