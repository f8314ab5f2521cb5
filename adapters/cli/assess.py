"""`stormtwin assess`: a structural index of a network."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from adapters.cli.options import Json, Overrides, ScenarioName, read_scenario
from adapters.cli.output import require_room


def assess(
    index: Annotated[
        Literal["composite", "modularity"],
        typer.Argument(metavar="INDEX", help="composite or modularity."),
    ],
    scenario: ScenarioName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the report. Without it, out/INDEX."),
    ] = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Score how a network is built, by a structural index."""

    require_room(out)
    loaded = read_scenario(scenario, overrides)
    if index == "composite":
        from adapters.cli.assess_composite import assess_composite

        assess_composite(loaded, out, as_json)
    else:
        from adapters.cli.assess_modularity import assess_modularity

        assess_modularity(loaded, out, as_json)
