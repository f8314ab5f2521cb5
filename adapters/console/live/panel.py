"""The live screen's side panel: three tabs, and the operator's answer to the advice."""

from pathlib import Path

from nicegui import ui

from adapters.console.live import panel_text as boards
from adapters.console.live.actions import OperatorAccess
from adapters.console.run_screen import Screen
from adapters.console.shared_state import run_address
from adapters.console.view import View
from adapters.console.widgets import (
    Goto,
    Rows,
    action_button,
    box,
    card,
    push_button,
    search_box,
)
from twin.errors import InputError
from twin.record import live_events as live

_STYLE = Path(__file__).with_name("live.css")
_CAVEAT = "For a qualified operator to judge. The twin operates nothing."


class LivePanel:
    """Without a `operator`, it only shows."""

    def __init__(self, screen: Screen, operator: OperatorAccess | None) -> None:
        self._screen, self._operator = screen, operator
        self._answerable: int | None = None
        ui.add_css(_STYLE.read_text())
        with card("Live", "live") as head:
            with head:
                self._tabs = {name: self._tab(name) for name in ("Advice", "Outages", "Telemetry")}
            with box("page") as advice:
                with box("scroll"):
                    self._summary = ui.label().classes("summary")
                    self._cautions = Rows().classes("log cautions")
                    self._order = Rows(on_pick=screen.select).classes("steps")
                    self._basis = Rows(("It rests on", ""), on_pick=screen.select)
                    self._basis.classes("log basis")
                self._answer = ui.label().classes("answered")
                self._buttons = box("answer")
            headings = ("Customers", "Buses", "ETR")
            self._outages = Rows(headings, empty="No outage has an ETR yet.", on_pick=screen.select)
            self._outages.classes("scroll log outages")
            self._telemetry = Rows(on_pick=screen.select).classes("scroll log telemetry")
            with box("legend"):
                for letter, meaning in boards.MARKS.items():
                    ui.label(letter).classes("mark")
                    ui.label(meaning)
                ui.label("Advice only").classes("caveat").tooltip(_CAVEAT)
        self._pages = {"Advice": advice, "Outages": self._outages, "Telemetry": self._telemetry}
        self._turn_to("Advice")
        self._shift = _shift_form(operator) if operator else None

    def open_shift(self) -> None:
        if self._shift:
            self._shift.open()

    def show(self, view: View) -> None:
        state = view.state
        advice = state.standing
        self._summary.set_text(boards.summary(view))
        self._cautions.show(boards.caution_rows(advice) if advice else [])
        self._order.show(boards.order_rows(advice) if advice else [])
        self._basis.show(boards.basis_rows(advice) if advice else [])
        self._answer.set_text(boards.answer(state))
        self._answer.set_visibility(bool(self._answer.text))
        is_open = advice and (advice.steps or advice.jobs) and not (state.answer or view.is_replay)
        self._offer_answer(advice if is_open else None)
        self._outages.show(boards.outage_rows(view))
        tally = (
            self._operator.session.tally()
            if self._operator and not view.is_replay
            else state.readings
        )
        self._telemetry.show(boards.telemetry_rows(state, tally))
        troubles = sum(tally.troubles.values())
        self._tabs["Telemetry"].set_text(f"Telemetry ({troubles:,})" if troubles else "Telemetry")

    def _tab(self, name: str) -> ui.button:
        return push_button(name, lambda: self._turn_to(name))

    def _turn_to(self, shown: str) -> None:
        for name, page in self._pages.items():
            page.set_visibility(name == shown)
            self._tabs[name].props["aria-pressed"] = str(name == shown).lower()

    def _offer_answer(self, advice: live.LiveAdvice | None) -> None:
        """Each advice has buttons of its own, so that a late click cannot answer the next one."""
        operator, number = self._operator, advice.number if advice else None
        if operator is None or number == self._answerable:
            return
        self._answerable = number
        with self._buttons.clear():
            if number is not None:
                note = search_box("Note for the review")
                accept = operator.work(lambda e: e.answer(number, True, note.value or ""))
                decline = operator.work(lambda e: e.answer(number, False, note.value or ""))
                action_button("Accept", accept, classes="primary")
                action_button("Decline", decline)


def _shift_form(operator: OperatorAccess) -> ui.dialog:
    """The entries that belong to no item on the diagram."""
    session = operator.session

    def sign_on() -> str:
        crew = (name.value or "").strip()
        if crew in session.state().crews:
            raise InputError(f"Crew {crew} is on duty already.")
        operator.work(lambda e: e.report_crew(crew, "available"))()
        return f"Crew {crew} is on duty."

    def curtail() -> str:
        advice = session.state().standing
        if advice is None or all(step.action != "curtail" for step in advice.steps):
            raise InputError("The advice calls for no change in curtailment.")
        operator.work(lambda e: e.set_curtailment(advice.curtailment))()
        return "The curtailment is recorded."

    def close() -> Goto:
        if not is_sure.value:
            raise InputError("Tick the box first: a closed run cannot be opened again.")
        session.close()
        return Goto(run_address(session.run))

    with ui.dialog() as dialog, box("card shift"), box("form"):
        ui.label(f"Site {session.site}").classes("title")
        name = ui.input("Crew's name").props("dense outlined")
        action_button("Sign the crew on", sign_on)
        ui.label("SCADA does not report curtailment.").classes("hint")
        action_button("Load is curtailed as advised", curtail)
        is_sure = ui.checkbox("The storm is over: stop following this site")
        action_button("Close the run", close)
    return dialog
