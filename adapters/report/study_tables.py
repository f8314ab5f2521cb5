"""A study's figures as rows of text, the same on the terminal and in its report."""

from collections import defaultdict
from collections.abc import Iterable

from adapters.report.metric_names import METRIC_NAMES, MetricName
from adapters.report.wording import UNDEFINED, Fact, TextTable, number, percent, without_kind
from scenarios.files.sections.study import RISK_PARAMETERS
from scenarios.studies.findings import Findings, LineCost, Outcome
from scenarios.studies.indices import Risk
from twin.metrics.feeder_results import area_name
from twin.metrics.statistics import Mean

NAMES = METRIC_NAMES | {
    "damaged_line_count": MetricName("Lines down", "", 1),
    "switching_operations": MetricName("Switching operations", "", 1),
    "peak_gust_ms": MetricName("Peak gust", "m/s", 1),
    "window_cir": MetricName("CIR over the window, with investment", "", 4),
    **{name: MetricName(name.capitalize(), "", 3) for name in RISK_PARAMETERS},
}
HEADLINE = (
    "energy_not_served_kwh",
    "critical_energy_not_served_kwh",
    "min_served_fraction",
    "restored_h",
    "damaged_line_count",
    "repair_cost",
)
_TRAPEZOID = [name for name in NAMES if name.startswith("trapezoid")]
_MOST_LINES = 25


def label(metric: str) -> str:
    name = NAMES[metric]
    text = f"Trapezoid: {name.label.lower()}" if metric in _TRAPEZOID else name.label
    return f"{text}, {name.unit}" if name.unit else text


def scale(metric: str) -> float:
    """What turns a metric into the unit of its label."""
    return 100.0 if NAMES[metric].unit.startswith("%") else 1.0


def bare(metric: str, value: float | None, *, signed: bool = False) -> str:
    """A figure in the unit of its label, without that unit."""
    if value is None:
        return UNDEFINED
    text = number(value * scale(metric), NAMES[metric].decimals)
    return f"+{text}" if signed and value > 0 else text


def interval(metric: str, mean: Mean, *, signed: bool = False) -> str:
    if mean.ci95 is None:
        return UNDEFINED
    return " to ".join(bare(metric, end, signed=signed) for end in mean.ci95)


def headline(outcome: Outcome) -> list[Fact]:
    facts = []
    for metric in HEADLINE:
        name, found = NAMES[metric], outcome.metrics[metric]
        detail = f"CVaR {name.text(found.cvar)}"
        facts.append(Fact(name.label, name.text(found.mean), detail))
    return facts


def metric_means(outcome: Outcome, metrics: Iterable[str] | None = None) -> TextTable:
    rows = []
    for metric in metrics or (name for name in NAMES if name in outcome.metrics):
        found = outcome.metrics[metric]
        spread = (*(found.percentiles[point] for point in (5, 50, 95)), found.var, found.cvar)
        mean = (bare(metric, found.mean), interval(metric, found))
        rows.append(
            [label(metric), *mean, *(bare(metric, v) for v in spread), number(found.samples)]
        )
    headings = ["Metric", "Mean", "95% interval", "P5", "P50", "P95", "VaR", "CVaR", "Storms"]
    return TextTable(headings, rows)


def differences(outcome: Outcome) -> TextTable:
    rows = [
        [
            label(metric),
            bare(metric, found.mean, signed=True),
            interval(metric, found, signed=True),
            outcome.verdict(metric),
            number(found.samples),
        ]
        for metric in NAMES
        if (found := outcome.differences.get(metric))
    ]
    return TextTable(["Metric", "Change", "95% interval", "Verdict", "Storms"], rows)


def changes(findings: Findings, metric: str) -> TextTable:
    """One metric under each strategy, and how far each is from the base."""
    rows = []
    for outcome in findings.outcomes:
        row = [outcome.strategy.name, bare(metric, outcome.metrics[metric].mean), "", "", ""]
        if found := outcome.differences.get(metric):
            change = bare(metric, found.mean, signed=True)
            row[2:] = change, interval(metric, found, signed=True), outcome.verdict(metric)
        rows.append(row)
    return TextTable(["Strategy", "Mean", "Change", "95% interval", "Verdict"], rows)


def ranking(findings: Findings) -> TextTable:
    compared = changes(findings, "window_cir")
    rows = []
    for outcome in findings.ranked:
        name, *figures = compared.rows[findings.outcomes.index(outcome)]
        most = "never" if outcome.break_even_cost is None else number(outcome.break_even_cost)
        cost = number(outcome.strategy.cost)
        rows.append([name, cost, *figures, "" if outcome is findings.base else most])
    headings = ["Strategy", "Cost, $", "Expected CIR", *compared.headings[2:], "Break-even cost, $"]
    return TextTable(headings, rows)


def trapezoids(findings: Findings) -> TextTable:
    rows = [
        [each.strategy.name, *(bare(metric, each.metrics[metric].mean) for metric in _TRAPEZOID)]
        for each in findings.ranked
    ]
    headings = [f"{NAMES[metric].label}, {NAMES[metric].unit}" for metric in _TRAPEZOID]
    return TextTable(["Strategy", *headings], rows)


def predictions(findings: Findings) -> TextTable:
    rows = [
        [
            outcome.strategy.name,
            number(100 * found.vulnerability_rate_per_h, 2),
            bare("restoration_rate_per_h", found.restoration_rate_per_h),
            number(found.event_h, 1),
            percent(found.loss_fraction, 1),
            number(found.recovery_h, 1),
        ]
        for outcome in findings.outcomes
        if (found := outcome.prediction)
    ]
    rates = ["Vulnerability, %/h", "Restoration, %/h"]
    return TextTable(
        ["Strategy", *rates, "Event, h", "Predicted loss", "Predicted recovery, h"], rows
    )


def costly_lines(outcome: Outcome, most: int = _MOST_LINES) -> TextTable:
    total_kwh = outcome.metrics["energy_not_served_kwh"].mean
    rows = [
        [
            outcome.strategy.case.network.name_of("line", line.line),
            percent(line.failure_chance, 1),
            number(line.energy_not_served_kwh),
            percent(line.energy_not_served_kwh / total_kwh if total_kwh else None, 1),
            number(line.repair_cost),
        ]
        for line in outcome.lines[:most]
    ]
    return TextTable(["Line", "Fails in", "Energy not served, kWh", "Share", "Repairs, $"], rows)


def costs_by_feeder(outcome: Outcome) -> dict[str, list[LineCost]]:
    """The lines that ever failed, under the names of their feeders."""
    case, found = outcome.strategy.case, defaultdict(list)
    for cost in outcome.lines:
        feeder = case.feeders.of_line[case.network.line_index[cost.line]]
        found[case.feeders.names[feeder]].append(cost)
    return found


def costly_feeders(outcome: Outcome) -> TextTable:
    case = outcome.strategy.case
    areas = [(area_name(case, each), costs) for each, costs in costs_by_feeder(outcome).items()]
    return _costly_areas("Feeder", outcome, areas)


def costly_substations(outcome: Outcome) -> TextTable:
    case, found = outcome.strategy.case, defaultdict[int, list[LineCost]](list)
    for feeder, costs in costs_by_feeder(outcome).items():
        found[case.feeders.supplied_by[case.feeders.index[feeder]]] += costs
    sources = case.network.sources
    areas = [(without_kind(sources[s].name or sources[s].id), costs) for s, costs in found.items()]
    return _costly_areas("Substation", outcome, areas)


def _costly_areas(
    kind: str, outcome: Outcome, areas: list[tuple[str, list[LineCost]]]
) -> TextTable:
    total_kwh = outcome.metrics["energy_not_served_kwh"].mean
    by_energy = [
        (sum(c.energy_not_served_kwh for c in costs), name, costs) for name, costs in areas
    ]
    rows = [
        [
            name,
            number(sum(cost.failure_chance for cost in costs), 1),
            number(kwh),
            percent(kwh / total_kwh if total_kwh else None, 1),
            number(sum(cost.repair_cost for cost in costs)),
        ]
        for kwh, name, costs in sorted(by_energy, key=lambda area: -area[0])
    ]
    return TextTable([kind, "Lines down", "Energy not served, kWh", "Share", "Repairs, $"], rows)


def notable_storms(findings: Findings) -> TextTable:
    columns, shown = findings.base.columns, ("peak_gust_ms", *HEADLINE[:1], "damaged_line_count")
    rows = [
        [
            name[0].upper() + name[1:],
            str(findings.plan.seed_of(storm)),
            bare(shown[0], columns[shown[0]][storm]),
            *(number(columns[metric][storm]) for metric in shown[1:]),
        ]
        for name, storm in findings.notable_storms.items()
    ]
    return TextTable(["Storm", "Seed", *map(label, shown)], rows)


def risk_parameters(findings: Findings) -> TextTable:
    rows = [
        [f"{each.strategy.name}, {title}"]
        + [bare(name, getattr(each.metrics[name], title.lower())) for name in RISK_PARAMETERS]
        for title in ("mean", "CVaR")
        for each in findings.outcomes
    ]
    return TextTable(["Strategy", *map(label, RISK_PARAMETERS)], rows)


def risk_weights(risk: Risk) -> TextTable:
    rows = [
        [
            score.name,
            number(score.interaction, 4),
            *(f"{w:g} → {s:.3f}" for w, s in zip(score.weights, score.shapley, strict=True)),
        ]
        for score in risk.scores
    ]
    return TextTable(["Priorities", "Lambda", *map(label, RISK_PARAMETERS)], rows)


def risk_scores(findings: Findings, risk: Risk) -> TextTable:
    rows = [
        [score.name, each.strategy.name, number(choquet, 3), number(weighted, 3)]
        for score in risk.scores
        for each, choquet, weighted in zip(
            findings.outcomes, score.choquet, score.shapley_sum, strict=True
        )
    ]
    return TextTable(["Priorities", "Strategy", "Choquet score", "Shapley-weighted sum"], rows)
