"""`stormtwin advise`: a FLISR switching order for the damage that is named."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.app.defaults import DEFAULT_SEED
from adapters.cli.options import Json, Overrides, ScenarioName, read_scenario
from adapters.cli.output import print_json, warn

if TYPE_CHECKING:
    from adapters.checks.opendss_flow import UnbalancedCheck
    from scenarios import Scenario
    from twin.record.advice import Advice
    from twin.record.state import State


def _ids(flag: str, about: str) -> Any:
    return typer.Option(flag, metavar="IDS", help=about)


def advise(
    scenario: ScenarioName,
    lines: Annotated[
        list[str] | None, _ids("--damaged", "Damaged lines, as in L2,L7. Any IDS can be repeated.")
    ] = None,
    buses: Annotated[list[str] | None, _ids("--damaged-bus", "Buses that must stay dead.")] = None,
    sources: Annotated[
        list[str] | None, _ids("--damaged-source", "Sources that cannot run.")
    ] = None,
    opened: Annotated[
        list[str] | None, _ids("--open", "Switches that are open now, such as a tripped recloser.")
    ] = None,
    closed: Annotated[list[str] | None, _ids("--closed", "Ties that are closed now.")] = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="resilient, optimal, composite or none. Without it, the scenario's.",
        ),
    ] = None,
    cold_load: Annotated[
        bool | None,
        typer.Option(
            "--cold-load/--no-cold-load",
            help="Model cold load pickup. Default: the scenario's setting.",
        ),
    ] = None,
    at_h: Annotated[
        float,
        typer.Option(
            metavar="H", min=0, help="The current hour of the storm. Later wind counts as risk."
        ),
    ] = 0.0,
    alternatives: Annotated[
        int, typer.Option(metavar="N", min=0, max=20, help="How many alternative plans to show.")
    ] = 3,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Give a FLISR switching order: isolate the damage, and restore what load can be restored."""
    from adapters.app.reported_damage import Reported, checked_hour, state_after
    from adapters.checks.pandapower_flow import PandapowerChecker
    from adapters.cli.switching_order import say_advice
    from policies.advice.network_advice import advise_network

    chosen = [] if policy is None else [f"switching.policy={policy}"]
    loaded = read_scenario(scenario, [*(overrides or ()), *chosen])
    case = loaded.case.for_seed(DEFAULT_SEED)
    reported = Reported.of(case, lines, buses, sources, opened, closed)
    state, at_h = state_after(case, reported, cold_load), checked_hour(at_h)
    warn(case.warnings)
    if case.damage and not (reported.lines or reported.buses or reported.sources):
        warn(["advise does not use the scenario's damage. Name what is down after --damaged."])
    advice = advise_network(state, at_h, alternatives=alternatives, checker=PandapowerChecker())
    unbalanced = _unbalanced(loaded, state, advice)
    if as_json:
        warn(advice.warnings + (unbalanced.warnings if unbalanced else ()))
        print_json(asdict(advice) | {"unbalanced": unbalanced and asdict(unbalanced)})
    else:
        say_advice(case, reported, advice, unbalanced)


def _unbalanced(loaded: "Scenario", state: "State", advice: "Advice") -> "UnbalancedCheck | None":
    """For a network that was read from OpenDSS, the plan solved there."""
    from scenarios.readers.network import is_opendss

    if not is_opendss(loaded.network_file):
        return None
    from adapters.checks.opendss_flow import solve_unbalanced
    from twin.control_room.situation import situation_of

    case, whole = loaded.case, situation_of(state, 0.0)
    flow = whole.solve(at := whole.after(advice.steps))
    return solve_unbalanced(
        loaded.network_file,
        case.network,
        at.closed,
        at.forming,
        flow.scale,
        flow.vm_pu,
        vmin_pu=case.limits.vmin_pu,
    )
