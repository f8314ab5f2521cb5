"""An assessment of modularity in words and tables, for the terminal and the report."""

from collections.abc import Sequence
from dataclasses import replace

from adapters.report.wording import Fact, TextTable, number, percent
from scenarios.indices.modularity import ModularityAssessment, describe, name_order
from twin.errors import counted
from twin.metrics.modularity.microgrids import Microgrid

MOST_LISTED = 200
_TOO_LARGE = "too large"


def headline(assessment: ModularityAssessment) -> list[Fact]:
    main, sections = assessment.main, assessment.sections
    masters = counted(sum(section.is_master for section in sections), "master")
    facts = [
        Fact("SysRes", number(main.sysres, 4), describe(assessment.strategy)),
        Fact("Formable microgrids", number(len(main.microgrids)), f"from {masters}"),
        Fact(
            "Best arrangement",
            number(main.served_kw, 0, "kW"),
            f"of {number(assessment.partition.load_kw, 0, 'kW')}, "
            f"in {counted(len(main.arrangement), 'microgrid')}",
        ),
        Fact(
            "Sections",
            number(len(sections)),
            f"{len(sections) - main.hosted.bit_count():,} in no microgrid",
        ),
    ]
    if scores := [outcome.sysres for outcome in assessment.outcomes]:
        span = f"from {min(scores):.4f} to {max(scores):.4f}"
        facts.append(Fact("Expected SysRes", number(assessment.expected_sysres, 4), span))
    return facts


def arrangement(assessment: ModularityAssessment) -> TextTable:
    return _microgrids("The best arrangement", assessment, assessment.main.arrangement)


def formable(assessment: ModularityAssessment) -> TextTable:
    every = assessment.main.microgrids
    title = f"The {MOST_LISTED} most efficient" if len(every) > MOST_LISTED else "Every microgrid"
    return _microgrids(title, assessment, every[:MOST_LISTED])


def strategies(assessment: ModularityAssessment) -> TextTable:
    formations, is_exact = assessment.formations, not assessment.strategy.one_master
    rows = []
    for strategy, formation in formations.items():
        if strategy.one_master != assessment.strategy.one_master:
            continue
        row = ["yes" if used else "no" for used in (strategy.ties, strategy.load_control)]
        if formation is None:
            row += ["-", "-", _TOO_LARGE]
        else:
            left_out = len(assessment.sections) - formation.hosted.bit_count()
            row += [number(len(formation.microgrids)), number(left_out), f"{formation.sysres:.4f}"]
        if is_exact:
            nearly = formations[replace(strategy, one_master=True)]
            row.append(f"{nearly.sysres:.4f}" if nearly else _TOO_LARGE)
        rows.append(row)
    headings = ["Ties", "Load control", "Microgrids", "Sections in none"]
    headings += ["SysRes", "With one master"] if is_exact else ["SysRes with one master"]
    is_telling = any(each is None or each.microgrids for each in formations.values())
    return TextTable(headings, rows if is_telling else [], "Ties and load control")


def sections(assessment: ModularityAssessment) -> TextTable:
    pairs = zip(assessment.sections, assessment.partition.sections, strict=True)
    rows = [
        [
            score.name,
            number(section.load_points),
            number(section.load_kw),
            number(score.capacity_kw),
            "yes" if score.is_master else "",
            number(score.hosts),
            percent(score.mean_dependency, 1),
            percent(score.availability, 1),
            percent(score.survivability, 1),
        ]
        for score, section in sorted(pairs, key=lambda pair: name_order(pair[0].name))
    ]
    headings = ("Section", "Load points", "Load kW", "Units kW", "Master", "Hosts", "AHSeD")
    return TextTable((*headings, "Availability", "Survivability"), rows, "Sections")


def _microgrids(
    title: str, assessment: ModularityAssessment, microgrids: Sequence[Microgrid]
) -> TextTable:
    sources = assessment.partition.grid.network.sources
    rows = [
        [
            sources[microgrid.master].id,
            " ".join(assessment.names(microgrid.sections))
            + " (curtailed)" * microgrid.is_curtailed,
            number(microgrid.indices.served_kw),
            number(microgrid.vmin_pu, 3),
            percent(microgrid.indices.dependency, 2),
            percent(microgrid.indices.profitability, 2),
            percent(microgrid.indices.efficiency, 2),
            percent(assessment.survival.of_microgrid(microgrid), 1),
        ]
        for microgrid in microgrids
    ]
    headings = ("Master", "Sections", "kW", "Lowest pu", "MGD", "MGPr", "MGE", "Survival")
    return TextTable(headings, rows, title)
