"""`stormtwin field`: a simulated storm, served as field equipment would serve it."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

import typer

from adapters.app.defaults import DEFAULT_SEED
from adapters.cli.options import Broker, Overrides, ScenarioName, Seed, read_scenario
from adapters.cli.output import note, say, say_facts, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from scenarios.evidence.simulated_scada import Moment
    from twin.case import Case


Protocol: TypeAlias = Literal["mqtt", "dnp3", "modbus"]


def field(
    scenario: ScenarioName,
    protocol: Annotated[Protocol, typer.Option(help="The protocol to serve.")] = "mqtt",
    speed: Annotated[
        float, typer.Option(metavar="TIMES", help="At 60, an hour of the storm takes a minute.")
    ] = 60.0,
    site: Annotated[
        str, typer.Option(metavar="NAME", help="The site name in the MQTT topic.")
    ] = "simulator",
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, help="For DNP3 or Modbus. Port 0 picks a free port."
        ),
    ] = 0,
    write_points: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the DNP3 or Modbus points table, and stop."),
    ] = None,
    seed: Seed = DEFAULT_SEED,
    overrides: Overrides = None,
    broker: Broker = None,
) -> None:
    """Play a storm as a DNP3 outstation, a Modbus server or an MQTT feed, until stopped."""
    from adapters.app.service import service, without_secrets
    from adapters.mqtt import scada_topic
    from adapters.scada.simulator import simulate_field
    from scenarios.evidence.simulated_scada import field_points
    from scenarios.readers import points

    if protocol == "mqtt" and (write_points or port):
        raise InputError(
            "--write-points and --port are for DNP3 and Modbus. Add --protocol dnp3 or "
            "--protocol modbus; for MQTT, give a --broker."
        )
    case = read_scenario(scenario, overrides).case
    warn(case.warnings)
    if write_points:
        table = field_points(case, "dnp3" if protocol == "dnp3" else "modbus")
        points.write_points(table, write_points)
        say(f"Wrote {len(table):,} points to {write_points}.")
        return
    simulator = simulate_field(
        case,
        protocol,
        seed=seed,
        site=site,
        speed=speed,
        broker=broker,
        port=port,
        watch=lambda moment: note(_progress(case, moment)),
    )
    with service("field") as running, simulator as served:
        say(f"{case.name}, at {speed:g} times real time. Ctrl+C stops it.", bold=True)
        detail = ("Topic", scada_topic(site))
        if served.points:
            words = ["stormtwin", "field", scenario, "--protocol", protocol]
            words += [word for override in overrides or () for word in ("--set", override)]
            detail = ("Points", f"{shlex.join(words)} --write-points points.csv")
        say_facts([("Feed", without_secrets(served.url)), detail])
        print(flush=True)
        while not (served.is_over or running.stopping.wait(0.25)):
            running.report()
        if served.is_over:
            note("The storm is over. Its last state is served until you stop it.")
        running.wait()


def _progress(case: "Case", moment: "Moment") -> str:
    kinds = dict.fromkeys(reading.kind.replace("_", " ") for reading in moment.readings)
    lit = f"{len(moment.energised):,} of {len(case.network.buses):,} buses energised"
    return f"Hour {moment.t_h:6.2f}  {lit}; changed: {', '.join(kinds)}"
