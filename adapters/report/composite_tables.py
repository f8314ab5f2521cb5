"""An assessment by the composite score in words and tables, for the terminal and the report."""

from adapters.report.wording import Fact, TextTable, number
from scenarios.indices.composite import CaseScore, CompositeAssessment
from twin.errors import counted
from twin.metrics.composite.parts import Parts

NAMES = Parts(
    "Path variability",
    "Critical load served",
    "Rating of service",
    "Percolation threshold",
    "Central nodes",
)
_SYMBOLS = Parts("PV", "N_CLS", "A_RoS", "p_m", "N_HC")
SYMBOLS_IN_WORDS = " ".join(
    f"{symbol}: {name.lower()}."
    for symbol, name in zip(_SYMBOLS.values(), NAMES.values(), strict=True)
)
_DECIMALS = Parts(1, 3, 3, 3, 0)
_LONGEST_IN_FULL = 1e9


def headline(assessment: CompositeAssessment) -> list[Fact]:
    main, ratio = assessment.main, assessment.scale.consistency_ratio
    fleet = counted(len(main.generators), "generator")
    best = f"configuration {main.best + 1} of {len(main.ratings)}"
    return [
        Fact("Composite score R_C", number(main.score, 4), f"case {main.case}, {fleet}"),
        Fact("With unit weights", number(main.score_unit_weights, 4), "1/(n - 1) in place of 1/n"),
        Fact("Highest R", number(main.ratings[main.best].score, 4), best),
        Fact(
            "Consistency ratio",
            number(ratio, 4),
            "the weights are given" if ratio is None else "of the AHP comparisons",
        ),
    ]


def configurations(assessment: CompositeAssessment, scored: CaseScore) -> TextTable:
    rows = [
        [
            str(k + 1),
            *("closed" if closed else "open" for closed in assessment.configurations[k]),
            *map(_figure, rating.parts.values(), _DECIMALS.values()),
            number(rating.score, 3),
            ", ".join(["best"] * (k == scored.best) + ["loop"] * rating.has_loop),
        ]
        for k, rating in enumerate(scored.ratings)
    ]
    headings = ["No.", *assessment.switches, *_SYMBOLS.values(), "R", ""]
    return TextTable(headings, rows, f"Configurations of case {scored.case}")


def cases(assessment: CompositeAssessment) -> TextTable:
    """It has no rows where there is only the one score."""
    fleets = [len(scored.generators) for scored in assessment.cases[assessment.main.case]]
    rows = [
        [name, *(number(scored.score, 4) for scored in sweep)]
        for name, sweep in assessment.cases.items()
    ]
    return TextTable(
        ["Case", *map(str, fleets)],
        rows if len(rows) * len(fleets) > 1 else [],
        "R_C by case and number of generators",
    )


def events(assessment: CompositeAssessment) -> TextTable:
    rows = [
        [
            event.name,
            number(event.lines_lost),
            *(number(s.score, 4) for s in (event.before, event.after, event.reconfigured)),
            f"case {event.reconfigured.case}, configuration {event.reconfigured.best + 1}",
        ]
        for event in assessment.events
    ]
    headings = ["Event", "Lines lost", "Before", "After", "Reconfigured", "Best"]
    return TextTable(headings, rows, "R_C through each event")


def scale(assessment: CompositeAssessment) -> TextTable:
    weights, bounds = assessment.scale.weights, assessment.scale.bounds
    rows = [
        [name, symbol, number(weight, 3), *(_figure(bound, decimals) for bound in span)]
        for name, symbol, weight, span, decimals in zip(
            NAMES.values(),
            _SYMBOLS.values(),
            weights.values(),
            bounds.values(),
            _DECIMALS.values(),
            strict=True,
        )
    ]
    return TextTable(
        ["Part", "Symbol", "Weight", "Counts as 0", "As 1"], rows, "Weights and bounds"
    )


def _figure(value: float | None, decimals: int) -> str:
    return f"{value:.2e}" if value and value > _LONGEST_IN_FULL else number(value, decimals)
