"""`stormtwin console`, and the options of every command that serves it."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db
from adapters.cli.user import DEFAULT_USERS, UsersFile

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8080

Host: TypeAlias = Annotated[
    str,
    typer.Option(
        "--host",
        metavar="ADDRESS",
        help="The address to listen on. Other than loopback, it needs a login.",
    ),
]
Port: TypeAlias = Annotated[
    int, typer.Option("--port", metavar="N", min=0, max=65535, help="Port 0 picks a free port.")
]
Login: TypeAlias = Annotated[bool, typer.Option("--login", help="Ask for a login on loopback too.")]
AllowedHosts: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-host",
        metavar="NAME",
        envvar="STORMTWIN_ALLOW_HOST",
        help="A name that browsers reach the console by. It needs a login. Repeat it.",
    ),
]
Certificate: TypeAlias = Annotated[
    Path | None,
    typer.Option("--tls", metavar="FILE", help="Serve HTTPS: a PEM file of key and certificate."),
]
Browser: TypeAlias = Annotated[
    bool | None,
    typer.Option(
        "--browser/--no-browser", help="Open a browser. Without it, only from a desktop terminal."
    ),
]


def console(
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    folder: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder whose scenarios can be started.")
    ] = Path(),
    login: Login = False,
    users: UsersFile = DEFAULT_USERS,
    allowed_hosts: AllowedHosts = None,
    tls: Certificate = None,
    browser: Browser = None,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
) -> None:
    """Serve the control-room console, until stopped."""
    from adapters.console.server import Serving, serve

    serve(
        Serving(
            db=db,
            broker=broker,
            host=host,
            port=port,
            users=users,
            folder=folder,
            login=login,
            allowed_hosts=tuple(allowed_hosts or ()),
            tls=tls,
            browser=browser,
        )
    )
