"""`stormtwin assess modularity`: how well a network can split into microgrids."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from adapters.cli.output import print_json, report_file, say, say_facts, say_titled, warn
from adapters.report import modularity_tables as tables
from adapters.report import write_page
from adapters.report.modularity_page import modularity_report
from scenarios import Scenario
from scenarios.indices.modularity import ModularityAssessment, assessment_of
from twin.metrics.modularity.microgrids import Microgrid, MicrogridRules

_MOST_PRINTED = 60


def assess_modularity(scenario: Scenario, out: Path | None, as_json: bool) -> None:
    assessment = assessment_of(scenario)
    warn(assessment.warnings)
    file = report_file(out, "modularity")
    write_page(file, modularity_report(scenario.case, assessment))
    if as_json:
        print_json({**_as_json(assessment), "report": str(file)})
        return
    say(scenario.case.name, bold=True)
    say_facts((fact.label, f"{fact.value}  {fact.detail}") for fact in tables.headline(assessment))
    for table in (
        tables.arrangement(assessment),
        tables.strategies(assessment),
        tables.sections(assessment),
    ):
        say_titled(table, _MOST_PRINTED)
    say()
    say(f"Report: {file}")


def _as_json(assessment: ModularityAssessment) -> dict[str, Any]:
    main, partition = assessment.main, assessment.partition
    buses = partition.grid.network.buses
    return {
        "score": main.sysres,
        **_strategy(assessment.strategy),
        "expected_score": assessment.expected_sysres,
        "arrangement": [_microgrid(assessment, each) for each in main.arrangement],
        "strategies": [
            {
                **_strategy(strategy),
                "score": formation and formation.sysres,
                "microgrid_count": formation and len(formation.microgrids),
                "sections_in_no_microgrid": formation
                and len(partition.sections) - formation.hosted.bit_count(),
            }
            for strategy, formation in assessment.formations.items()
        ],
        "outcomes": list(map(asdict, assessment.outcomes)),
        "sections": [
            {
                "name": score.name,
                "buses": [buses[bus].id for bus in section.buses],
                "load_points": section.load_points,
                "load_kw": section.load_kw,
                "capacity_kw": score.capacity_kw,
                "master": score.is_master,
                "hosts": score.hosts,
                "min_hsed": score.least_dependency,
                "ahsed": score.mean_dependency,
                "max_hsed": score.most_dependency,
                "availability": score.availability,
                "survivability": score.survivability,
            }
            for score, section in zip(assessment.sections, partition.sections, strict=True)
        ],
        "microgrids": [_microgrid(assessment, each) for each in main.microgrids],
        "warnings": assessment.warnings,
    }


def _strategy(strategy: MicrogridRules) -> dict[str, Any]:
    return {
        "method": "approximate" if strategy.one_master else "exact",
        "ties": strategy.ties,
        "load_control": strategy.load_control,
    }


def _microgrid(assessment: ModularityAssessment, microgrid: Microgrid) -> dict[str, Any]:
    network, links = assessment.partition.grid.network, assessment.partition.links
    return {
        "sections": assessment.names(microgrid.sections),
        "master": network.sources[microgrid.master].id,
        "closed_switches": [network.lines[i].id for k in microgrid.links for i in links[k].lines],
        "curtailed": microgrid.is_curtailed,
        "load_points": microgrid.indices.load_points,
        "served_kw": microgrid.indices.served_kw,
        "vmin_pu": microgrid.vmin_pu,
        "mgd": microgrid.indices.dependency,
        "mgpr": microgrid.indices.profitability,
        "mge": microgrid.indices.efficiency,
        "survivability": assessment.survival.of_microgrid(microgrid),
    }
