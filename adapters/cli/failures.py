"""The commands' error handler: exit 2 for bad input, else 1. Only `--debug` shows a traceback."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any, get_args, get_type_hints

import typer

from adapters.cli.options import Debug
from adapters.cli.output import note
from twin.errors import InputError, StormtwinError
from twin.option_names import citing_flags

_MOST_PROBLEMS = 50
_TYPER_S_OWN = (typer.Exit, typer.Abort, typer.BadParameter)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with `--debug` and the error handler.

    A parameter whose type is a dataclass stands for that class's fields, each an option.
    The command also accepts `--db` and `--broker` where it has no use for them, so that a script
    can give every command the same ones.
    """
    declared = _parameters(command)
    groups: dict[str, Any] = {p.name: p.annotation for p in declared if is_dataclass(p.annotation)}
    members = {name: _parameters(group) for name, group in groups.items()}
    own = [each for parameter in declared for each in members.get(parameter.name, [parameter])]
    taken = {flag for parameter in own for flag in _flags(parameter)}
    added = [] if "--debug" in taken else [_keyword("debug", Debug, False)]
    for name in ("db", "broker"):
        if f"--{name}" not in taken:
            unused = Annotated[str | None, typer.Option(f"--{name}", hidden=True)]
            added.append(_keyword(f"unused_{name}", unused, None))

    @wraps(command)
    def guarded_command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given[field.name] for field in members[name]})
        with citing_flags(), _reporting(debug=given.get("debug", False)):
            command(**{parameter.name: given[parameter.name] for parameter in declared})
            sys.stdout.flush()

    guarded_command.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    guarded_command.__annotations__ = {p.name: p.annotation for p in own + added}
    return guarded_command


def _parameters(target: Any) -> list[inspect.Parameter]:
    hints = get_type_hints(target, include_extras=True)
    declared = inspect.signature(target).parameters.values()
    return [_keyword(each.name, hints[each.name], each.default) for each in declared]


def _flags(parameter: inspect.Parameter) -> list[str]:
    # In an annotation, typer keeps an option's first flag as its `default`.
    return [f"--{parameter.name}"] + [
        str(flag)
        for info in get_args(parameter.annotation)
        if isinstance(info, typer.models.OptionInfo)
        for flag in (info.default, *(info.param_decls or ()))
    ]


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


@contextmanager
def _reporting(debug: bool) -> Iterator[None]:
    try:
        yield
    except _TYPER_S_OWN:
        raise
    except BrokenPipeError:
        # The reader has all that it wanted. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(0) from None
    except (Exception, KeyboardInterrupt) as error:
        from adapters.app.service import without_secrets

        lines = traceback.format_exc().splitlines() if debug else []
        for line in (*lines, *_message(error), *getattr(error, "__notes__", ())):
            note(without_secrets(line))
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _message(error: BaseException) -> list[str]:
    if isinstance(error, KeyboardInterrupt):
        return ["Interrupted."]
    if isinstance(error, InputError) and len(error.problems) > 1:
        lines = [f"  - {problem}" for problem in error.problems[:_MOST_PROBLEMS]]
        if more := len(error.problems) - len(lines):
            lines.append(f"  and {more} more.")
        return [f"Error: {len(error.problems)} problems.", *lines]
    if isinstance(error, StormtwinError):
        return [f"Error: {error}"]
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return [f"Error: {place}{error.strerror}."]
    return [
        f"Error: {type(error).__name__}: {error}",
        "This is a bug in Stormtwin. --debug shows the traceback.",
    ]
