"""State shared by the console's pages: the store, active runs, plug-ins and background jobs."""

import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

from adapters.console.access import AccessError, Visitor
from adapters.console.run_sources import RunSource, StoredRun
from adapters.mqtt import Stream
from scenarios import bundled_cases
from storage import RunSummary
from twin.errors import InputError

log = logging.getLogger(__name__)

_Plugin = TypeVar("_Plugin", bound="Plugin")
_RUNS_REMEMBERED = 6
_DEEPEST_FOLDER = 2
_JOB_PATIENCE_S = 8.0


class Plugin:
    """How a mode adds itself to the console. Override what the mode needs."""

    def __init__(self, room: "Room") -> None:
        self.room = room

    def add_pages(self) -> None:
        """Register the mode's own pages with `ui.page`. Called once, before serving."""

    def home_card(self, visitor: Visitor) -> None:
        """Add to the home page, in a `widgets.card`."""

    def veto(self, run: RunSummary, visitor: Visitor) -> str | None:
        """Why a visitor may not list, replay, overlay, branch or read the reports of a run."""
        return None

    def address_of(self, run: RunSummary, visitor: Visitor) -> str | None:
        """The mode's own page for a run, which the home page then links to."""
        return None


class Room:
    """Methods that read the store or the disk block: call them in a thread."""

    def __init__(self, stream: Stream, folder: Path, stopping: threading.Event) -> None:
        assert stream.store is not None
        self.stream, self.store = stream, stream.store
        self.folder = folder.resolve()
        self.stopping = stopping
        """Set when the console is asked to stop. Every job must then return."""
        self.held: dict[str, RunSource] = {}
        """Runs of this process, by id. A page shows one of these in place of the stored one."""
        self._stored: dict[str, StoredRun] = {}
        self._jobs: list[threading.Thread] = []
        self._lock = threading.Lock()
        self.plugins: list[Plugin] = []

    def plugin(self, kind: type[_Plugin]) -> _Plugin:
        return next(plugin for plugin in self.plugins if isinstance(plugin, kind))

    def spawn(self, name: str, job: Callable[[], object]) -> None:
        """Do a long job in a thread, which is waited for before the stream closes."""

        def logged() -> None:
            try:
                job()
            except Exception:
                log.exception("%s failed", name)

        thread = threading.Thread(target=logged, name=name, daemon=True)
        with self._lock:
            self._jobs = [*(each for each in self._jobs if each.is_alive()), thread]
            thread.start()

    def close(self) -> None:
        self.stopping.set()
        for job in self._jobs:
            job.join(_JOB_PATIENCE_S)

    def runs(self, visitor: Visitor) -> list[RunSummary]:
        """Those that the visitor may open, newest first."""
        return [run for run in self.store.runs() if self._veto(run, visitor) is None]

    def admit(self, run: str, visitor: Visitor) -> RunSummary:
        """A run by its id or `latest`; else an `InputError` or an `AccessError`."""
        visitor.require("viewer")
        try:
            summary = self.store.resolve(run)
        except InputError:
            # The store's own message names the database, and runs that may be vetoed.
            raise InputError(f"There is no run '{run}'. The home page lists them.") from None
        if reason := self._veto(summary, visitor):
            raise AccessError(reason)
        return summary

    def source(self, run: str) -> RunSource:
        """A run by its id, read up to now. This checks no permission: `admit` does."""
        with self._lock:
            source = self.held.get(run)
            if source is None:
                stored = self._stored.pop(run, None) or StoredRun(self.store, run)
                source = self._stored[run] = stored
                if len(self._stored) > _RUNS_REMEMBERED:
                    del self._stored[next(iter(self._stored))]
        source.refresh()
        return source

    def address_of(self, run: RunSummary, visitor: Visitor) -> str:
        own = (plugin.address_of(run, visitor) for plugin in self.plugins)
        return next(filter(None, own), run_address(run.id))

    def scenarios(self) -> dict[str, Path]:
        """All that a browser may start, by name: the bundled cases, and the folder's YAML files."""
        found = dict(bundled_cases())
        for parent, folders, files in os.walk(self.folder):
            inside = Path(parent).relative_to(self.folder)
            is_shallow = len(inside.parts) < _DEEPEST_FOLDER
            folders[:] = sorted(name for name in folders if is_shallow and name[0] != ".")
            for name in sorted(files):
                if _is_scenario(file := Path(parent, name), self.folder):
                    found[f"./{(inside / name).as_posix()}"] = file
        return found

    def scenario_file(self, name: str) -> Path:
        """A browser's choice is looked up among `scenarios`, and never used as a path."""
        if file := self.scenarios().get(name):
            return file
        raise InputError(f"There is no scenario '{name}'. Choose one from the list.")

    def _veto(self, run: RunSummary, visitor: Visitor) -> str | None:
        return next(filter(None, (plugin.veto(run, visitor) for plugin in self.plugins)), None)


def run_address(run: str) -> str:
    return f"/run/{quote(run, safe='')}"


def _is_scenario(file: Path, folder: Path) -> bool:
    if file.suffix.lower() not in (".yaml", ".yml") or not file.is_file():
        return False
    try:
        if not file.resolve().is_relative_to(folder):
            return False
        with file.open("rb") as text:
            # Without its NULs, UTF-16 can be searched too.
            return b"network" in text.read(1 << 20).replace(b"\0", b"").replace(b"networks", b"")
    except OSError:
        return False
