"""Tell the user why the first command after an install is slow."""

from functools import cache
from typing import Any

from numba.core import event

from adapters.cli.output import note

_OUR_PACKAGES = ("twin.", "policies.", "scenarios.")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba reports a compilation only when the machine code is not cached on disk."""

    has_spoken = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.has_spoken and module.startswith(_OUR_PACKAGES):
            self.has_spoken = True
            note("Compiling the solvers. This takes up to a minute, and only the first time.")

    def on_end(self, compiling: Any) -> None:
        """Numba requires this method; the end needs no word."""


@cache
def announce_compiling() -> None:
    event.register("numba:compile", _Announcer())
