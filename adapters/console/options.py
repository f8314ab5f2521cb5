"""The options of every command that serves the console. Importing them loads no server."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

DEFAULT_USERS = Path("stormtwin-users.json")

UsersFile: TypeAlias = Annotated[
    Path,
    typer.Option("--users", metavar="FILE", envvar="STORMTWIN_USERS", help="The file of users."),
]


@dataclass(frozen=True)
class ConsoleOptions:
    """Where the console listens, and who may reach it."""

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
