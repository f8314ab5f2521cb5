"""`stormtwin assess composite`: the score of every configuration of chosen switches."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from adapters.cli.output import (
    print_json,
    progress,
    report_file,
    say,
    say_facts,
    say_list,
    say_titled,
    warn,
)
from adapters.report import composite_tables as tables
from adapters.report import write_page
from adapters.report.composite_page import composite_report
from scenarios import Scenario
from scenarios.indices.composite import CaseScore, CompositeAssessment, assessment_of


def assess_composite(scenario: Scenario, out: Path | None, as_json: bool) -> None:
    with progress("Scoring") as advance:
        assessment = assessment_of(scenario, lambda share: advance(share, ""))
    warn(assessment.warnings)
    file = report_file(out, "composite")
    write_page(file, composite_report(scenario.case, assessment))
    if as_json:
        print_json({**_as_json(assessment), "report": str(file)})
        return
    say(scenario.case.name, bold=True)
    say_facts((fact.label, f"{fact.value}  {fact.detail}") for fact in tables.headline(assessment))
    for table in (
        tables.configurations(assessment, assessment.main),
        tables.cases(assessment),
        tables.events(assessment),
        tables.scale(assessment),
    ):
        say_titled(table)
    say_list("Approximations", assessment.scale.approximations)
    say()
    say(f"Report: {file}")


def _as_json(assessment: CompositeAssessment) -> dict[str, Any]:
    scale = assessment.scale
    return {
        **_summary(assessment.main),
        "switches": assessment.switches,
        "configurations": _configurations(assessment, assessment.main),
        "cases": [_summary(scored) for sweep in assessment.cases.values() for scored in sweep],
        "events": [
            {
                "name": event.name,
                "lines_lost": event.lines_lost,
                "before": event.before.score,
                "after": event.after.score,
                "reconfigured": event.reconfigured.score,
                "reconfigured_case": event.reconfigured.case,
                "best_configuration": event.reconfigured.best + 1,
                "configurations": _configurations(assessment, event.reconfigured),
            }
            for event in assessment.events
        ],
        "weights": asdict(scale.weights),
        "consistency_ratio": scale.consistency_ratio,
        "bounds": asdict(scale.bounds),
        "approximations": scale.approximations,
        "warnings": assessment.warnings,
    }


def _summary(scored: CaseScore) -> dict[str, Any]:
    return {
        "score": scored.score,
        "score_unit_weights": scored.score_unit_weights,
        "case": scored.case,
        "generators": scored.generators,
        "best_configuration": scored.best + 1,
    }


def _configurations(assessment: CompositeAssessment, scored: CaseScore) -> list[dict[str, Any]]:
    return [
        {
            "number": k + 1,
            "closed_switches": assessment.closed_in(k),
            "score": rating.score,
            **asdict(rating.parts),
            "isolated_paths": rating.paths.isolated_paths,
            "isolated_combinations": rating.paths.isolated_combinations,
            "connected_combinations": rating.paths.connected_combinations,
            "has_loop": rating.has_loop,
        }
        for k, rating in enumerate(scored.ratings)
    ]
