"""`stormtwin console`, and the options of every command that serves it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db
from adapters.cli.user import DEFAULT_USERS, UsersFile

if TYPE_CHECKING:
    from adapters.console.server import Serving


@dataclass(frozen=True)
class ConsoleOptions:
    """As a command's parameter, it stands for all of these options."""

    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. Other than loopback, it needs a login.",
        ),
    ] = "127.0.0.1"
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Port 0 picks a free port.")
    ] = 8080
    login: Annotated[bool, typer.Option("--login", help="Ask for a login on loopback too.")] = False
    users: UsersFile = DEFAULT_USERS
    allowed_hosts: Annotated[
        list[str] | None,
        typer.Option(
            "--allow-host",
            metavar="NAME",
            envvar="STORMTWIN_ALLOW_HOST",
            help="A name that browsers reach the console by. It needs a login. Repeat it.",
        ),
    ] = None
    tls: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Serve HTTPS: a PEM file of key and certificate."),
    ] = None
    browser: Annotated[
        bool | None, typer.Option(help="Open a browser. Without it, only from a desktop terminal.")
    ] = None

    def serving(self, db: str, broker: str | None, folder: Path = Path()) -> "Serving":
        from adapters.console.server import Serving

        given = vars(self) | {"allowed_hosts": tuple(self.allowed_hosts or ())}
        return Serving(db=db, broker=broker, folder=folder, **given)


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

    serve(options.serving(db, broker, folder))
