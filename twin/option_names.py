"""How a message names an option: `--at-h` on the command line, and `at_h` in Python."""

from collections.abc import Iterator
from contextlib import contextmanager

# Not a context variable, since a command's other threads write messages too.
_commands_running: list[None] = []


def option(flag: str, python: str | None = None) -> str:
    """`flag` while a command runs. Otherwise `python`, which defaults to the flag as a keyword."""
    if _commands_running:
        return flag
    return f"`{flag.removeprefix('--').replace('-', '_')}`" if python is None else python


@contextmanager
def citing_flags() -> Iterator[None]:
    _commands_running.append(None)
    try:
        yield
    finally:
        _commands_running.pop()
