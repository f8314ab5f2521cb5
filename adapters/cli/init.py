"""`stormtwin init`: write a scenario to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.options import Json, Overrides, read_scenario
from adapters.cli.output import print_json, say, say_list, warn


def init(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The folder to write to. It is created if missing."),
    ],
    source: Annotated[
        str,
        typer.Option(
            "--from", metavar="CASE|FILE", help="A bundled case, a scenario or any network file."
        ),
    ] = "irma-69",
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Write an editable, commented scenario with its tables."""
    from scenarios import write_scenario
    from scenarios.files.loader import SCENARIO_FILE

    loaded = read_scenario(source, overrides)
    file = folder / SCENARIO_FILE
    written = write_scenario(loaded.case, file, like=loaded)
    warn(loaded.case.warnings)
    if as_json:
        print_json({"scenario": str(file), "files": [str(path) for path in written]})
        return
    say(f"{loaded.case.name}: written to {folder}", bold=True)
    for path in written:
        say(f"  {path}")
    say_list("Dropped", loaded.dropped)
    say()
    say(f"Edit them, then: stormtwin check {shlex.quote(str(file))}")
