"""The arguments and options that commands share, and the reading of `SCENARIO`.

def run(scenario: ScenarioName, seed: Seed = DEFAULT_SEED, overrides: Overrides = None,
        db: Db = DEFAULT_DB, broker: Broker = None, as_json: Json = False) -> None:
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from adapters.app.defaults import MAX_SEED

if TYPE_CHECKING:
    from scenarios import Scenario


def seed_option(about: str) -> Any:
    return typer.Option("--seed", metavar="N", min=0, max=MAX_SEED, help=about)


_SCENARIO = typer.Argument(metavar="SCENARIO", help="A YAML file, or the name of a bundled case.")
ScenarioName: TypeAlias = Annotated[str, _SCENARIO]
OptionalScenario: TypeAlias = Annotated[str | None, _SCENARIO]
RunName: TypeAlias = Annotated[str, typer.Argument(metavar="RUN", help="A run's id, or 'latest'.")]
Overrides: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a scenario key, as in crews.count=4. Repeat it.",
    ),
]
Seed: TypeAlias = Annotated[int, seed_option("The same seed gives the same damage.")]
Out: TypeAlias = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for the report. Without it, out/RUN."),
]
Json: TypeAlias = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else.")
]
Db: TypeAlias = Annotated[
    str,
    typer.Option(
        "--db", metavar="URL", envvar="STORMTWIN_DB", help="An SQLite file, or postgresql://..."
    ),
]
Broker: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="URL",
        envvar="STORMTWIN_BROKER",
        help="mqtt://HOST:PORT. Without it, an embedded broker on loopback.",
    ),
]
Debug: TypeAlias = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


def read_scenario(name: str, overrides: list[str] | None = None) -> "Scenario":
    """Load a command's scenario, and from here on say so if a kernel has to be compiled."""
    from adapters.cli.compiling import announce_compiling
    from scenarios import load_scenario

    announce_compiling()
    return load_scenario(name, overrides or ())
