"""The console's drills: beginning, resuming and rewinding them, and who may see what of each."""

import hashlib
import secrets
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse
from nicegui import app, ui

from adapters.app.defaults import MAX_SEED
from adapters.app.drills import events_of, present_run, taken_up
from adapters.app.runs import RecordedRun, new_run_id
from adapters.console.access import AccessError, Visitor
from adapters.console.drill.home import drill_card
from adapters.console.drill.pages import (
    debrief_address,
    drill_address,
    instructor_page,
    trainee_page,
)
from adapters.console.drill.session import DrillSession
from adapters.console.reports import report_response
from adapters.console.request_guard import visitor_of
from adapters.console.run_screen import Screen, ScreenPlugin, loaded
from adapters.console.shared_state import Room
from adapters.console.widgets import Goto, begin_page, current_visitor
from scenarios import load_scenario
from scenarios.drills.debrief import Debrief
from scenarios.drills.play import Play
from scenarios.drills.setup import TRAINEE, Setup
from storage import RunSummary
from twin.errors import InputError

INSTRUCTOR_KEY = "instructor_key_sha256"
"""The label of an instructed drill. The key itself is only ever in the instructor's address.
Without logins everyone has the instructor role, so the role alone is not enough."""
_KEY_BYTES = 18


class Drills(ScreenPlugin):
    def __init__(self, room: Room) -> None:
        super().__init__(room)
        self._sessions: dict[str, DrillSession] = {}
        self._later_keys: dict[str, str] = {}
        """For the digest in a drill's label, that of the key which `resume` gave out."""
        self._classmates: dict[str, set[str]] = {}
        """By scenario name, the drills that instructors have led side by side."""
        self._lock = threading.RLock()

    def begin(self, setup: Setup, *, instructed: bool) -> str:
        """Set a drill up, paused, and return the address of whoever has its clock."""
        key, run = secrets.token_urlsafe(_KEY_BYTES), new_run_id()
        labels = setup.started.labels | ({INSTRUCTOR_KEY: _digest(key)} if instructed else {})
        setup = replace(setup, started=replace(setup.started, labels=labels))
        self._open(run, labels, lambda recorded: Play(setup, recorded.emit))
        return _instructor_address(key, run) if instructed else drill_address(run)

    def resume(self, run: str) -> str:
        """As `begin`, for a stored drill. An instructor's earlier address still works."""
        summary = present_run(self.room.store, run)
        if self._session(summary) is None or INSTRUCTOR_KEY not in summary.labels:
            return drill_address(summary.id)
        key = secrets.token_urlsafe(_KEY_BYTES)
        self._later_keys[summary.labels[INSTRUCTOR_KEY]] = _digest(key)
        return _instructor_address(key, summary.id)

    def add_pages(self) -> None:
        @ui.page("/drill/{run}", response_timeout=30)
        async def trainee(run: str) -> None:
            begin_page("Drill")
            if session := await self._visit(run, drill_address, lambda summary: None):
                is_instructed = INSTRUCTOR_KEY in session.setup.started.labels
                trainee_page(self.room, session, has_clock=not is_instructed)

        @ui.page("/drill/{run}/instructor", response_timeout=30)
        async def instructor(run: str, key: str = "") -> None:
            begin_page("Instructor")
            address_of = partial(_instructor_address, key)
            check = partial(self._require_instructor, current_visitor(), key)
            if session := await self._visit(run, address_of, check):
                instructor_page(self.room, session, address_of, partial(self._rewind, session))

        @app.get("/drill/{run}/debrief")
        def debrief(run: str, request: Request) -> HTMLResponse:
            from adapters.report.debrief_page import debrief_report

            def render() -> str:
                summary = self.room.admit(run, visitor_of(request))
                told = Debrief(events_of(self.room.store.records(summary.id)))
                return debrief_report(summary.id, told, in_console=True)

            return report_response(render)

    def home_card(self, visitor: Visitor) -> None:
        drill_card(self.room, visitor, self._begin_by_name)

    def furnish(self, screen: Screen) -> None:
        timeline = screen.source.timeline
        if timeline.started.mode == "drill" and timeline.is_finished and screen.truth:
            with screen.controls:
                ui.link("Debrief", debrief_address(screen.source.run)).classes("button")

    def veto(self, run: RunSummary, visitor: Visitor) -> str | None:
        """A drill's truth is kept until it is over, in its earlier runs and its branches too.

        While an instructor leads one here, other runs and drills of its scenario would give it
        away as well. Only classmates who finish first get their debrief at once.
        """
        is_related = run.mode == "drill" or run.parent is not None
        is_outsider = run.mode != "live" and run.id not in self._classmates.get(run.name, ())
        is_kept = (is_outsider and self._is_being_taught(run.name)) or (
            is_related and self._is_in_progress(run)
        )
        if not is_kept or _is_instructor_of(run, visitor):
            return None
        return "This storm is being drilled. It can be seen once the drill is over."

    def address_of(self, run: RunSummary, visitor: Visitor) -> str | None:
        if run.mode != "drill" or run.status == "finished":
            return None
        return _instructor_address("", run.id) if _is_instructor_of(run, visitor) else None

    def _begin_by_name(self, name: str, trainee: str, instructed: bool) -> Goto:
        scenario = load_scenario(self.room.scenario_file(name))
        setup = Setup.of(scenario, usual_seed=secrets.randbelow(MAX_SEED), trainee=trainee)
        return Goto(self.begin(setup, instructed=instructed))

    def _rewind(self, session: DrillSession, to_h: float) -> None:
        run, setup = new_run_id(), session.setup
        setup = replace(setup, started=replace(setup.started, parent=session.run))
        with session.handing_over(run, to_h) as events:

            def begin(recorded: RecordedRun) -> Play:
                at_h = min(to_h, session.play.exercise.now_h)
                return Play.rewound(setup, events, at_h, recorded.emit)

            self._open(run, setup.started.labels, begin).minutes_per_s = session.minutes_per_s

    def _open(
        self, run: str, labels: dict[str, str], begin: Callable[[RecordedRun], Play]
    ) -> DrillSession:
        session = DrillSession(run)
        with self._lock:
            session.open(self.room, begin, ends_early=INSTRUCTOR_KEY not in labels)
            if INSTRUCTOR_KEY in labels:
                name = session.setup.started.name
                others = self._classmates[name] if self._is_being_taught(name) else set()
                self._classmates[name] = others | {run}
            self._sessions = {k: each for k, each in self._sessions.items() if not each.is_closed}
            self._sessions[run] = session
        return session

    def _session(self, summary: RunSummary) -> DrillSession | None:
        """The drill in progress, taken up from the store if need be; None once it is finished."""
        with self._lock:
            session = self._sessions.get(summary.id)
            if session is not None and not session.is_closed:
                return session
            if self.room.store.resolve(summary.id).status == "finished":
                return None
            return self._open(summary.id, summary.labels, taken_up)

    async def _visit(
        self, run: str, address_of: Callable[[str], str], check: Callable[[RunSummary], None]
    ) -> DrillSession | None:
        """The session for a page; or None, after a refusal or on the way to another page."""

        def load() -> DrillSession | str:
            try:
                summary = present_run(self.room.store, run)
            except InputError:
                # The store's own message names the database, and runs that may be vetoed.
                raise InputError(f"There is no drill '{run}'. The home page lists them.") from None
            check(summary)
            if summary.id != run:
                return address_of(summary.id)
            if (session := self._session(summary)) is None:
                return debrief_address(run)
            session.known.refresh()
            session.truth.refresh()
            return session

        found = await loaded(load)
        if isinstance(found, str):
            ui.navigate.to(found)
            return None
        return found

    def _require_instructor(self, visitor: Visitor, key: str, run: RunSummary) -> None:
        visitor.require("instructor")
        wanted = run.labels.get(INSTRUCTOR_KEY, "")
        has_key = _digest(key) in (wanted, self._later_keys.get(wanted))
        if not (has_key or _is_instructor_of(run, visitor)):
            raise AccessError(
                "Only this drill's instructor may see this. Use the address that the drill "
                f"began with, or get a new one with 'stormtwin drill --resume {run.id}'."
            )

    def _is_being_taught(self, name: str) -> bool:
        led = (each.setup.started for each in [*self._sessions.values()] if not each.is_closed)
        return any(INSTRUCTOR_KEY in started.labels and started.name == name for started in led)

    def _is_in_progress(self, run: RunSummary) -> bool:
        """Whether any run related to this one by rewinds and branches is a drill in progress."""
        runs = {each.id: each for each in self.room.store.runs()} | {run.id: run}

        def root_of(each: RunSummary) -> str:
            while each.parent in runs:
                each = runs[str(each.parent)]
            return each.id

        root, drills = root_of(run), [each for each in runs.values() if each.mode == "drill"]
        rewound = {each.parent for each in drills}
        return any(
            each.status != "finished" and each.id not in rewound and root_of(each) == root
            for each in drills
        )


def _is_instructor_of(run: RunSummary, visitor: Visitor) -> bool:
    """By login. An instructor who takes a drill is its trainee."""
    return visitor.name not in (None, run.labels.get(TRAINEE)) and visitor.may("instructor")


def _instructor_address(key: str, run: str) -> str:
    return f"{drill_address(run)}/instructor" + f"?key={quote(key, safe='')}" * bool(key)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
