"""`stormtwin user`: who may log in to the console."""

import sys
from typing import Annotated, Literal

import typer

from adapters.cli.options import Json
from adapters.cli.output import print_json, say, say_table
from adapters.console.options import DEFAULT_USERS, UsersFile
from twin.errors import InputError


def user(
    action: Annotated[
        Literal["add", "password", "role", "remove", "list"],
        typer.Argument(metavar="ACTION", help="add, password, role, remove or list."),
    ],
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The user.")] = None,
    role: Annotated[
        Literal["viewer", "operator", "instructor"] | None,
        typer.Option(help="For add and role. Without it, a new user is a viewer."),
    ] = None,
    users: UsersFile = DEFAULT_USERS,
    as_json: Json = False,
) -> None:
    """Add, change, remove or list the console's users.

    A password is asked for, or read as one line from a pipe.
    """
    from adapters.console.users import Users

    known = Users(users)
    if role is not None and action not in ("add", "role"):
        raise InputError("--role goes with 'user add' and 'user role'. Leave it out.")
    if action == "list":
        pass
    elif name is None:
        raise InputError(f"Name the user, as in 'stormtwin user {action} night-desk'.")
    elif action == "add":
        known.add(name, role or "viewer", _password())
    elif action == "password":
        known.find(name)
        known.set_password(name, _password())
    elif action == "remove":
        known.remove(name)
    elif role is None:
        raise InputError("Give the new role: --role viewer, operator or instructor.")
    else:
        known.set_role(name, role)
    rows = [(each, found.role) for each, found in sorted(known.all().items())]
    if as_json:
        print_json({"users": [{"name": each, "role": held} for each, held in rows]})
    elif rows:
        say_table(("User", "Role"), rows)
    else:
        say(f"{users} has no users. Add one with 'stormtwin user add NAME --role ROLE'.")


def _password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")
