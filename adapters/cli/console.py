"""`stormtwin console`: serve the control-room console."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db
from adapters.console.options import ConsoleOptions


def console(
    options: ConsoleOptions,
    folder: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder whose scenarios can be started.")
    ] = Path(),
    db: Db = DEFAULT_DB,
    broker: Broker = None,
) -> None:
    """Serve the control-room console, until stopped."""
    from adapters.console.server import serve

    serve(options, db, broker, folder=folder)
