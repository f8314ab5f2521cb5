"""The live screen. It is read-only for a replay, or for a live run of another process."""

from urllib.parse import quote

from nicegui import ui

from adapters.console.access import Visitor
from adapters.console.live import panel_text as boards
from adapters.console.live.actions import OperatorAccess
from adapters.console.live.panel import LivePanel
from adapters.console.run_screen import Screen, ScreenPlugin, loaded
from adapters.console.run_sources import RunSource
from adapters.console.shared_state import Room, run_address
from adapters.console.view import View
from adapters.console.widgets import begin_page, box, card, current_visitor, push_button
from adapters.live import Session
from storage import RunSummary


class Live(ScreenPlugin):
    def __init__(self, room: Room) -> None:
        super().__init__(room)
        self._session: Session | None = None

    def show(self, session: Session) -> str:
        """Take entries for a session of this process, and return the address of its screen."""
        self._session = session
        return _address(session.run)

    def add_pages(self) -> None:
        @ui.page("/live/{run}", response_timeout=30)
        async def live(run: str) -> None:
            await self._page(run)

    def home_card(self, visitor: Visitor) -> None:
        if session := self._session:
            with card("Live"), box("form"):
                ui.label(f"Site {session.site}, from {', '.join(session.feeds)}.").classes("hint")
                ui.link("Open the live screen", _address(session.run)).classes("button primary")

    def address_of(self, run: RunSummary, visitor: Visitor) -> str | None:
        return _address(run.id) if self._following(run.id) else None

    def furnish(self, screen: Screen) -> None:
        if screen.source.timeline.started.mode != "live":
            return
        session = self._following(screen.source.run)
        # The screen's own card shows the policy's orders, and in a live run it gives none.
        for child in screen.panel.default_slot.children:
            child.set_visibility(False)
        operator = OperatorAccess(session, screen.visitor.name) if session else None
        with screen.panel:
            panel = LivePanel(screen, operator)
        if operator:
            screen.offer(operator.actions)
            with screen.controls:
                push_button("Shift", panel.open_shift)

        def show(view: View) -> None:
            state = view.state
            screen.set_alarms("live", boards.alarms(state))
            screen.set_marks("live", boards.marks(state))
            panel.show(view)

        screen.on_frame(show)
        if session:
            ui.timer(1.0, lambda: setattr(screen.source, "clock_h", session.now_h))

    def _following(self, run: str) -> Session | None:
        session = self._session
        return session if session and session.run == run and not session.ended.is_set() else None

    async def _page(self, run: str) -> None:
        begin_page("Live")
        visitor = current_visitor()

        def load() -> RunSource:
            return self.room.source(self.room.admit(run, visitor).id)

        if (source := await loaded(load)) is None:
            return
        if source.timeline.started.mode != "live" or source.timeline.is_finished:
            ui.navigate.to(run_address(source.run))
            return
        screen = Screen(self.room, source, advice=False)
        with screen.controls:
            ui.link("Replay", run_address(source.run), new_tab=True).classes("button")
            ui.link("Review", f"{run_address(source.run)}/review", new_tab=True).classes("button")


def _address(run: str) -> str:
    return f"/live/{quote(run, safe='')}"
