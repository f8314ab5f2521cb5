"""The output of `stormtwin study`: a report, a table of samples, and a summary."""

from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.app.study_json import study_data, study_warnings
from adapters.cli.output import print_csv, print_json, report_file, say, say_facts, say_titled, warn
from adapters.report import study_tables as tables
from adapters.report import write_page
from adapters.report.study_page import study_report
from adapters.report.territory_map import is_territory
from adapters.report.wording import TextTable, percent
from scenarios.studies.findings import Findings
from scenarios.studies.stopping import StoppingRule
from twin.errors import counted


def present_study(
    findings: Findings, rule: StoppingRule | None, out: Path | None, as_json: bool
) -> None:
    """`rule` is what stopped the study, unless it was only opened."""
    report = report_file(out, findings.plan.id)
    table = report.with_name("samples.csv")
    write_page(report, study_report(findings))
    with table.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
        print_csv(["sample", "strategy", "seed", *findings.base.columns], _sample_rows(findings))
    warn(study_warnings(findings, rule))
    if as_json:
        files = {"report": str(report), "sample_table": str(table)}
        print_json(study_data(findings, rule) | files)
        return
    _say_findings(findings)
    facts = [("Study", findings.plan.id), ("Report", str(report)), ("Samples", str(table))]
    if rule and rule.relative_error is not None:
        precision = f"standard error of {percent(rule.relative_error, 1)} in {rule.study.metric}"
        facts.insert(0, ("Precision", precision))
    say()
    say_facts(facts)


def _say_findings(findings: Findings) -> None:
    plan, base = findings.plan, findings.base
    say(f"{plan.base.name}: {counted(findings.samples, 'storm')}, seed {plan.seed}", bold=True)
    summary = tables.metric_means(base, (*tables.HEADLINE, "saidi_min", "cir"))
    title = base.strategy.name if findings.outcomes[1:] else ""
    _say(title, summary.without("P5", "P50", "P95"))
    if findings.outcomes[1:]:
        _say("Energy not served, kWh", tables.changes(findings, "energy_not_served_kwh"))
        _say("Ranked by expected CIR, with the investment", tables.ranking(findings))
    _say("The two rates", tables.predictions(findings))
    if findings.risk:
        _say("Risk to critical load", tables.risk_scores(findings, findings.risk))
    if is_territory(plan.base):
        feeders = replace(tables.costly_feeders(base), title="The feeders that cost the most")
        say_titled(feeders, 5)
    _say("The lines that cost the most", tables.costly_lines(base, 5))
    _say(
        "Storms to see in full, with 'stormtwin run SCENARIO --seed SEED'",
        tables.notable_storms(findings),
    )


def _say(title: str, table: TextTable) -> None:
    say_titled(replace(table, title=title))


def _sample_rows(findings: Findings) -> Iterator[dict[str, Any]]:
    for number in range(findings.samples):
        for outcome in findings.outcomes:
            figures = {name: float(column[number]) for name, column in outcome.columns.items()}
            yield {
                "sample": number,
                "strategy": outcome.strategy.name,
                "seed": findings.plan.seed_of(number),
                **{name: int(v) if v.is_integer() else v for name, v in figures.items()},
            }
