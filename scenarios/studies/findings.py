"""Statistics of a study's samples. Only a few figures of each storm are kept in memory."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from scenarios.studies import indices
from scenarios.studies.indices import Columns, RatePrediction, Risk
from scenarios.studies.monte_carlo import Sample, Storm
from scenarios.studies.plan import Strategy, StudyPlan
from twin.metrics.curve import Curve
from twin.metrics.statistics import Estimate, Fan, Mean, Tail, estimate, fan_of, paired_difference

_WORSE_WHEN_LOW = {
    "min_served_fraction",
    "event_start_h",
    "vulnerability_rate_per_h",
    "restoration_rate_per_h",
    "trapezoid_fall_kw_per_h",
    "trapezoid_recovery_kw_per_h",
    "cir",
    "window_cir",
    "availability",
    "robustness",
    "resistance",
    "resourcefulness",
}


def bad_tail(metric: str) -> Tail:
    return "low" if metric in _WORSE_WHEN_LOW else "high"


@dataclass(frozen=True)
class LineCost:
    """Means over all storms, including those in which the line did not fail."""

    line: str
    failure_chance: float
    repair_cost: float
    energy_not_served_kwh: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one strategy fared."""

    strategy: Strategy
    columns: Columns
    metrics: dict[str, Estimate]
    """Those of a run, `peak_gust_ms`, `window_cir`, and the risk parameters if there are any."""
    differences: dict[str, Mean]
    """From the base, storm by storm. A run's own `cir` is left out: its window varies."""
    lines: list[LineCost]
    """The lines that ever failed, ranked by the energy not served that is attributed to them."""
    prediction: RatePrediction | None
    break_even_cost: float | None
    """The most that it may cost before its expected CIR falls below the base's."""

    def verdict(self, metric: str) -> str:
        """`better` or `worse` than the base where the interval leaves out 0; else `unclear`."""
        low, high = self.differences[metric].ci95 or (-math.inf, math.inf)
        if low <= 0 <= high:
            return "same" if low == high else "unclear"
        return "worse" if (low > 0) == (bad_tail(metric) == "high") else "better"


@dataclass(frozen=True, eq=False)
class Findings:
    plan: StudyPlan
    samples: int
    outcomes: tuple[Outcome, ...]
    """The base, and then each variant."""
    demand_kwh: float
    """The demand over the scenario's `window_h`, which `window_cir` weighs losses against."""
    fans: tuple[Fan, ...]
    risk: Risk | None

    @property
    def base(self) -> Outcome:
        return self.outcomes[0]

    @property
    def ranked(self) -> list[Outcome]:
        """By expected CIR with the investment, best first."""
        return sorted(self.outcomes, key=lambda each: -(each.metrics["window_cir"].mean or 0))

    @property
    def notable_storms(self) -> dict[str, int]:
        """The numbers of four storms worth a closer look, by the base's energy not served."""
        order = np.argsort(self.base.columns["energy_not_served_kwh"], kind="stable")
        shares = {"mildest": 0, "median": 0.5, "at VaR": self.plan.risk_level, "worst": 1}
        return {
            name: int(order[max(math.ceil(share * self.samples - 1e-9) - 1, 0)])
            for name, share in shares.items()
        }

    @property
    def warnings(self) -> list[str]:
        """The cases' own, and what makes a figure less sure than it looks."""
        found = [warning for each in self.plan.strategies for warning in each.case.warnings]
        for outcome in self.outcomes:
            if never := self.samples - outcome.metrics["restored_h"].samples:
                found.append(
                    f"Under '{outcome.strategy.name}', load never came back in {never:,} of "
                    f"{self.samples:,} storms. Times of restoration leave those out, and their "
                    "energy not served is counted only until the run ends."
                )
            if warning := indices.prediction_warning(outcome.columns):
                found.append(f"Under '{outcome.strategy.name}', {warning}")
        if self.samples < (enough := math.ceil(5 / (1 - self.plan.risk_level) - 1e-6)):
            found.append(
                f"VaR and CVaR rest on fewer than five storms. Run {enough:,} samples or more."
            )
        return list(dict.fromkeys(found))


def findings_of(plan: StudyPlan, storms: Callable[[], Iterable[Storm]]) -> Findings:
    """`storms` must give the same one or more storms, from number 0 on, each time it is called."""
    tallies = [_Tally() for _ in plan.strategies]
    for storm in storms():
        for tally, sample in zip(tallies, storm, strict=True):
            tally.add(sample)
    full_kw = plan.base.grid.normal.supply.served_kw
    demand_kwh = full_kw * plan.base.window_h
    tables = [{name: np.frombuffer(row) for name, row in t.figures.items()} for t in tallies]
    base, outcomes = tables[0], []
    for strategy, columns, tally in zip(plan.strategies, tables, tallies, strict=True):
        columns["window_cir"] = indices.window_cir(columns, demand_kwh, strategy.cost)
        compared = [] if columns is base else [name for name in columns if name != "cir"]
        outcome = Outcome(
            strategy,
            columns,
            {name: estimate(row, bad_tail(name), plan.risk_level) for name, row in columns.items()},
            {name: paired_difference(columns[name], base[name]) for name in compared},
            tally.line_costs(),
            indices.prediction(columns, plan.event_h),
            indices.break_even_cost(columns, demand_kwh, float(base["window_cir"].mean())),
        )
        outcomes.append(outcome)
    until_h = 1.05 * max(
        1.0, *(each.metrics["duration_h"].percentiles[95] or 0 for each in outcomes)
    )
    fans = tuple(
        fan_of((Curve(s[i].t_h, s[i].served_kw, full_kw, until_h) for s in storms()), until_h)
        for i in range(len(outcomes))
    )
    risk = indices.risk_of(tables, plan.priorities, plan.risk_level) if plan.priorities else None
    return Findings(plan, tallies[0].samples, tuple(outcomes), demand_kwh, fans, risk)


class _Tally:
    """One strategy's samples, as they stream past."""

    def __init__(self) -> None:
        self.samples = 0
        self.figures: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._lines: dict[str, tuple[int, float, float]] = {}

    def add(self, sample: Sample) -> None:
        self.samples += 1
        figures = {**sample.metrics, "peak_gust_ms": sample.peak_gust_ms, **sample.risk}
        for name, value in figures.items():
            self.figures[name].append(math.nan if value is None else value)
        for line, (cost, kwh) in sample.lines.items():
            failures, costs, kwhs = self._lines.get(line, (0, 0.0, 0.0))
            self._lines[line] = failures + 1, costs + cost, kwhs + kwh

    def line_costs(self) -> list[LineCost]:
        costs = (
            LineCost(line, *(total / self.samples for total in totals))
            for line, totals in self._lines.items()
        )
        return sorted(costs, key=lambda c: (-c.energy_not_served_kwh, -c.repair_cost, c.line))
