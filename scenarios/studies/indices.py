"""The published indices that need many storms: predictions from rates, expected CIR and risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np

from scenarios.files.sections.study import RISK_PARAMETERS, Priorities
from twin.arrays import Floats
from twin.metrics.cir_resilience_index import cir
from twin.metrics.rates import predicted_loss, predicted_recovery_h
from twin.metrics.risk import SugenoMeasure
from twin.metrics.statistics import defined, mean_of, tail_risk

Columns: TypeAlias = Mapping[str, Floats]
"""One strategy's figures, storm by storm, with NaN where a storm left one undefined."""
_MOST_MISFIT = 3.0


@dataclass(frozen=True)
class RatePrediction:
    """What the mean rates predict for an event that lasts `event_h`."""

    vulnerability_rate_per_h: float
    restoration_rate_per_h: float | None
    event_h: float
    loss_fraction: float
    recovery_h: float | None
    """From the end of the event."""

    @classmethod
    def at(
        cls, vulnerability: float, restoration: float | None, event_h: float
    ) -> "RatePrediction":
        recovery_h = restoration and predicted_recovery_h(vulnerability, restoration, event_h)
        loss = predicted_loss(vulnerability, event_h)
        return cls(vulnerability, restoration, event_h, loss, recovery_h)


def prediction(columns: Columns, event_h: float | None) -> RatePrediction | None:
    """For `event_h`, or else the storms' mean length. `None` if no storm had an event."""
    vulnerability = mean_of(columns["vulnerability_rate_per_h"]).mean
    event_h = event_h or mean_of(columns["event_end_h"] - columns["event_start_h"]).mean
    if vulnerability is None or event_h is None:
        return None
    return RatePrediction.at(
        vulnerability, mean_of(columns["restoration_rate_per_h"]).mean, event_h
    )


def prediction_warning(columns: Columns) -> str | None:
    """Words for a prediction that the storms themselves belie."""
    predicted = prediction(columns, None)
    simulated_h = mean_of(np.maximum(columns["restored_h"] - columns["event_end_h"], 0)).mean
    if predicted is None or predicted.recovery_h is None or not simulated_h:
        return None
    if 1 / _MOST_MISFIT < predicted.recovery_h / simulated_h < _MOST_MISFIT:
        return None
    return (
        f"the two rates predict a recovery of {predicted.recovery_h:,.1f} h, but the storms took "
        f"{simulated_h:,.1f} h on average. One blackout, or one recovery within minutes, can "
        "distort a mean rate: rely on the simulated times."
    )


def window_cir(columns: Columns, demand_kwh: float, investment: float) -> Floats:
    """Each storm's CIR against one fixed demand, with the investment added to its repairs."""
    critical_kwh = columns["critical_energy_not_served_kwh"]
    other_kwh = columns["energy_not_served_kwh"] - critical_kwh
    cost = columns["repair_cost"] + investment
    # The formula is plain arithmetic, so it takes whole columns.
    index = cir(demand_kwh, *cast("tuple[float, float, float]", (cost, critical_kwh, other_kwh)))
    return np.broadcast_to(np.asarray(index, dtype=np.float64), cost.shape)


def break_even_cost(columns: Columns, demand_kwh: float, base_cir: float) -> float | None:
    """The investment at which expected CIR falls to the base's; `None` if none is small enough."""
    from scipy.optimize import brentq

    def gain(investment: float) -> float:
        return float(window_cir(columns, demand_kwh, investment).mean()) - base_cir

    if not gain(0.0) > 1e-12:
        return None
    high = 1000.0
    while gain(high) > 0:
        high *= 2
    return float(brentq(gain, 0, high, xtol=1e-3))


@dataclass(frozen=True)
class RiskScore:
    """One set of priorities, and what each strategy scores under it, from 0 to 1."""

    name: str
    weights: tuple[float, ...]
    interaction: float
    shapley: tuple[float, ...]
    choquet: tuple[float | None, ...]
    shapley_sum: tuple[float | None, ...]


@dataclass(frozen=True)
class Risk:
    """Parameters go in the order of `RISK_PARAMETERS`, and strategies in the plan's."""

    bounds: tuple[tuple[float, float] | None, ...]
    """Each parameter's least and greatest value, in any storm under any strategy."""
    scaled_cvar: tuple[tuple[float | None, ...], ...]
    """For each strategy, each parameter's CVaR, from 0 at its worst bound to 1 at its best."""
    scores: tuple[RiskScore, ...]


def risk_of(strategies: Sequence[Columns], priorities: Sequence[Priorities], level: float) -> Risk:
    bounds = []
    for name in RISK_PARAMETERS:
        seen = defined(np.concatenate([columns[name] for columns in strategies]))
        bounds.append((float(seen.min()), float(seen.max())) if len(seen) else None)
    scaled = tuple(
        tuple(
            _scaled_cvar(columns[name], span, level, flipped=name == "brittleness")
            for name, span in zip(RISK_PARAMETERS, bounds, strict=True)
        )
        for columns in strategies
    )
    return Risk(tuple(bounds), scaled, tuple(_score(given, scaled) for given in priorities))


def _scaled_cvar(
    values: Floats, span: tuple[float, float] | None, level: float, *, flipped: bool
) -> float | None:
    found = tail_risk(values, "high" if flipped else "low", level)
    if found is None or span is None:
        return None
    low, high = span
    share = (found[1] - low) / (high - low) if high - low > 1e-12 else 0.5
    return 1 - share if flipped else share


def _score(priorities: Priorities, scaled: Sequence[Sequence[float | None]]) -> RiskScore:
    measure = SugenoMeasure(priorities.weights)
    # A parameter without weight adds nothing, so it may be undefined.
    weighed = [
        [value if weight else 0.0 for value, weight in zip(values, measure.weights, strict=True)]
        for values in scaled
    ]
    whole = [None if None in values else cast("list[float]", values) for values in weighed]
    return RiskScore(
        priorities.name,
        measure.weights,
        measure.interaction,
        measure.shapley(),
        tuple(None if values is None else measure.choquet(values) for values in whole),
        tuple(None if values is None else measure.shapley_sum(values) for values in whole),
    )
