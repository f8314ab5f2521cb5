"""Summarise an ensemble's members as percentiles, critical loads and lines at risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.forecasts.ensemble import Ensemble, Member
from scenarios.forecasts.outage_map_figures import RESTORED, AreaFigures, area_figures
from scenarios.forecasts.ranges import Range, range_of
from scenarios.studies.outage_attribution import Dependants
from twin.arrays import Floats
from twin.case import Case
from twin.metrics.curve import Curve
from twin.metrics.statistics import fan_of

_LINES_LISTED = 10
_LEAST_CHANCE = 0.0005


@dataclass(frozen=True, eq=False)
class OutageFan:
    """The share of customers out at each of `t_h`. No percentile is any one storm."""

    t_h: Floats
    p10: Floats
    p50: Floats
    p90: Floats
    mean: Floats

    @property
    def over_h(self) -> float:
        """The hour from which nobody is out at P90; the fan's last, if that has none."""
        out = np.flatnonzero(self.p90)
        return float(self.t_h[min(out[-1] + 1, len(self.t_h) - 1) if len(out) else -1])


@dataclass(frozen=True)
class CriticalLoad:
    bus: str
    load_kw: float
    is_out: bool
    outage_chance: float
    """Of being out, now or later, for more than five minutes."""
    restored_h: Range
    """Over the members in which it is."""


@dataclass(frozen=True)
class LineAtRisk:
    line: str
    failure_chance: float
    customers: int
    """Those that lose their normal supply while it is down."""


@dataclass(frozen=True)
class Prediction:
    """Hours count from the start of the run. The peak and the 90% are of the whole storm."""

    samples: int
    customers: int
    peak_out_fraction: Range
    peak_ahead_fraction: Range
    """The peak from now on."""
    peak_with_trips_fraction: Range
    """As a run's `peak_customers_out` counts it. The other figures leave brief trips out."""
    restored_90_h: Range
    restored_h: Range
    """When the last customer is back."""
    lines_down: Range
    peak_gust_ms: Range
    mean_curve: AreaFigures
    """Where the wind is certain, this is what a county of many such feeders would see."""
    fan: OutageFan
    critical_loads: tuple[CriticalLoad, ...]
    lines_at_risk: tuple[LineAtRisk, ...]


def prediction_of(ensemble: Ensemble, members: Sequence[Member]) -> Prediction:
    """There must be at least one member."""
    curves, now_h = [member.customers for member in members], ensemble.now_h
    total, end_h = int(curves[0].full), _horizon_h(curves, now_h)
    served = fan_of(curves, end_h, now_h)
    whole = fan_of(curves, end_h) if now_h else served
    p10, p50, p90 = ((1 - served.percentiles[100 - percent]).round(3) for percent in (10, 50, 90))
    return Prediction(
        samples=len(members),
        customers=total,
        peak_out_fraction=range_of((total - c.lowest) / total for c in curves if total),
        peak_ahead_fraction=range_of(
            (total - _lowest_from(c, now_h)) / total for c in curves if total
        ),
        peak_with_trips_fraction=range_of(m.peak_with_trips / total for m in members if total),
        restored_90_h=range_of(curve.recovered_h(RESTORED) for curve in curves),
        restored_h=range_of(curve.back_at_h(total) for curve in curves),
        lines_down=range_of((member.lines_down for member in members), whole=True),
        peak_gust_ms=range_of(member.peak_gust_ms for member in members),
        mean_curve=area_figures(whole.t_h, (1 - whole.mean).round(9)),
        fan=OutageFan(served.t_h.round(3), p10, p50, p90, (1 - served.mean).clip(0).round(4)),
        critical_loads=_critical_loads(ensemble, members),
        lines_at_risk=_lines_at_risk(ensemble, members),
    )


def _horizon_h(curves: Sequence[Curve], now_h: float) -> float:
    """An hour past the last change in nearly every member, ignoring outliers."""
    lasts_h = np.array([max(curve.t_h[-1] - now_h, 0.0) if curve.t_h else 0.0 for curve in curves])
    usual_h = float(np.percentile(lasts_h[lasts_h > 0], 90)) if lasts_h.any() else 0.0
    return now_h + 1.02 * max(min(float(lasts_h.max()), 1.5 * usual_h), 1.0)


def _lowest_from(curve: Curve, t_h: float) -> float:
    later = (level for at_h, level in zip(curve.t_h, curve.level, strict=True) if at_h > t_h)
    return min(curve.at(t_h), min(later, default=math.inf))


def _critical_loads(ensemble: Ensemble, members: Sequence[Member]) -> tuple[CriticalLoad, ...]:
    grid, buses = ensemble.case.grid, ensemble.case.network.buses
    live = (ensemble.present.state.configuration if ensemble.present else grid.normal).supply.live
    back_h = np.array([member.critical_back_h for member in members]).T
    loads = [
        CriticalLoad(
            buses[bus].id,
            float(grid.load_kw[bus]),
            not live[bus],
            float((~np.isnan(hours)).mean()),
            range_of(hours[~np.isnan(hours)]),
        )
        for bus, hours in zip(ensemble.critical.tolist(), back_h, strict=True)
    ]
    return tuple(sorted(loads, key=lambda load: -load.outage_chance))


def _lines_at_risk(ensemble: Ensemble, members: Sequence[Member]) -> tuple[LineAtRisk, ...]:
    case = ensemble.case
    index, lines = case.network.line_index, case.network.lines
    chances = np.sum([member.line_risk for member in members], axis=0) / len(members)
    chances[[index[damage.line] for damage in case.damage]] = 1.0
    if ensemble.present:
        chances[[index[line] for line in ensemble.present.fallen]] = 0.0
    worst = np.argsort(-chances, kind="stable")[:_LINES_LISTED].tolist()
    behind = customers_behind(case, [lines[line].id for line in worst])
    return tuple(
        LineAtRisk(lines[line].id, float(chances[line]), round(customers))
        for line, customers in zip(worst, behind, strict=True)
        if chances[line] >= _LEAST_CHANCE
    )


def customers_behind(case: Case, lines: Sequence[str]) -> list[float]:
    """For each line, the customers that lose their normal supply while it alone is down."""
    dependants, customers = Dependants(case), case.grid.customers.astype(np.float64)
    return [dependants.attribute_kwh({line: 1.0}, customers)[line] for line in lines]
