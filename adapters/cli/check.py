"""`stormtwin check`: validate a scenario, and show how it was read."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from adapters.cli.options import Json, Overrides, ScenarioName, read_scenario
from adapters.cli.output import print_json, say, say_facts, say_list
from twin.errors import InputError

if TYPE_CHECKING:
    from scenarios import Scenario


def check(scenario: ScenarioName, overrides: Overrides = None, as_json: Json = False) -> None:
    """Validate a scenario, and show what was understood and assumed."""
    from adapters.report.wording import describe_case
    from scenarios.drills.setup import drill_problems
    from scenarios.files.formats import NEWEST_FORMAT

    loaded = read_scenario(scenario, overrides)
    if problems := list(drill_problems(loaded)):
        raise InputError(*problems)
    case, findings = loaded.case, _findings(loaded)
    if as_json:
        print_json(findings)
        return
    say(f"{case.name}: ready to run", bold=True)
    say_facts(describe_case(case))
    say_list("Assumed", findings["assumptions"])
    say_list("Dropped", loaded.dropped)
    say_list("Warnings", case.warnings)
    say_list(f"With format: {NEWEST_FORMAT}", findings["format_changes"])


def _findings(loaded: "Scenario") -> dict[str, Any]:
    case = loaded.case
    network, grid, wind = case.network, case.grid, case.wind
    return {
        "name": case.name,
        "format": loaded.document.format,
        "feeders": case.feeders.is_station.count(False),
        "substations": sum(source.kind == "substation" for source in network.sources),
        "buses": len(network.buses),
        "lines": len(network.lines),
        "sources": len(network.sources),
        "switches": Counter(line.switch for line in network.lines if line.switch),
        "ties": sum(line.normally_open for line in network.lines),
        "zones": len(grid.zone_names),
        "customers": grid.customers.sum(),
        "load_kw": grid.normal.supply.served_kw,
        "critical_load_kw": grid.normal.supply.critical_served_kw,
        "loss_kw": round(grid.normal_flow.loss_kw, 6),
        "vmin_pu": grid.normal_flow.vmin_pu,
        "peak_sustained_ms": wind.peak_sustained_ms,
        "peak_gust_ms": wind.peak_gust_ms,
        "wind_start": wind.start if wind.t_h else None,
        "wind_h": wind.end_h,
        "assumptions": case.assumptions[: len(case.assumptions) - len(loaded.dropped)],
        "dropped": loaded.dropped,
        "warnings": case.warnings,
        "format_changes": loaded.format_changes,
    }
