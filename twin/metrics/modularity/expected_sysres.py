"""SysRes at each level of load and of wind output, and its expected value (eq. 23)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.metrics.modularity.bitmasks import Allowance, membership
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrid_selection import best_packing
from twin.metrics.modularity.microgrids import MicrogridRules, candidates, efficiencies


@dataclass(frozen=True)
class SampledIndex:
    load_factor: float
    wind_factor: float
    probability: float
    sysres: float


def outcomes_of(
    conditions: Conditions,
    strategy: MicrogridRules,
    load: Sequence[tuple[float, float]],
    wind: Sequence[tuple[float, float]],
    turbine_kw: Mapping[int, float],
    most_steps: int,
) -> tuple[SampledIndex, ...]:
    """SysRes for each pair of a load and a wind level, which are independent.

    A level is a factor and its probability. Microgrids are sought once, with each section at its
    best. Raises `SearchTooLargeError`.
    """

    def at(load_factor: float, wind_factor: float) -> Conditions:
        given_kw = {unit: kw * wind_factor for unit, kw in turbine_kw.items()}
        return replace(conditions, load_factor=load_factor, turbine_kw=given_kw)

    partition = conditions.partition
    extremes = [at(factor, max(wind)[0]) for factor, _ in (min(load), max(load))]
    sets = candidates(extremes, strategy, most_steps)
    ways = (False, True) if strategy.load_control else (False,)
    holds = membership(sets, len(partition.sections))
    # Each set is offered whole and then, with load control, once more with its load curtailed.
    offers = np.tile(holds, (len(ways), 1))
    worths = np.concatenate([efficiencies(partition, holds, curtailed=way) for way in ways])
    counts = holds.astype(float)

    def sysres(now: Conditions) -> float:
        def stands(offer: int) -> bool:
            way, k = divmod(offer, len(sets))
            return now.island(sets[k], curtailed=ways[way]) is not None

        balances_kw = np.concatenate([counts @ now.surplus_kw(curtailed=way) for way in ways])
        allowance = Allowance(most_steps, "the best arrangement")
        chosen = best_packing(offers, worths * (balances_kw >= 0), allowance, stands)
        return float(worths[chosen].sum())

    return tuple(
        SampledIndex(
            load_factor, wind_factor, p_load * p_wind, sysres(at(load_factor, wind_factor))
        )
        for load_factor, p_load in sorted(load)
        for wind_factor, p_wind in sorted(wind)
    )


def expected_sysres(outcomes: Sequence[SampledIndex]) -> float:
    return sum(outcome.probability * outcome.sysres for outcome in outcomes)
