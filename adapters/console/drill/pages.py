"""The trainee's screen and the instructor's."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import quote

from nicegui import ui

from adapters.console.drill.actions import inject_now, injects_on, orders_on
from adapters.console.drill.cards import clock_controls, goals_card, show_alarms
from adapters.console.drill.orders import order_controls, orders_card
from adapters.console.drill.session import DrillSession
from adapters.console.refresh_data import Frame
from adapters.console.run_screen import Screen
from adapters.console.shared_state import Room
from adapters.console.users import Role
from adapters.console.view import Outlook, View
from adapters.console.widgets import Row, Rows, action_button, box, card, perform, push_button
from scenarios.drills.setup import TRAINEE
from twin.errors import InputError
from twin.narration.drill_events import inject_in_words

_STYLE = """
.side > .crews { flex: 2.4 1 0; }
@media (min-height: 821px) { .side > .crews { flex-grow: 3.6; } }
.side > .events { flex: 2.4 1 0; }
.panel { flex: 6 1 0; }
.panel > .goals { flex: 0 1 auto; }
.panel > :is(.orders, .injects) { flex: 1 1 0; min-height: 92px; }
.result { display: flex; align-items: center; justify-content: space-between; }
.goals > .result { padding: 0 6px 8px 12px; }
.details { display: flex; flex-direction: column; }
.details > .card-head { order: -2; }
.details > .actions { order: -1; padding: 2px 12px 10px; }
.clock-button { width: 116px; }
.orders .q-input { width: 190px; }
.injects .q-input { width: 110px; }
.briefing { white-space: pre-line; font-size: 15px; line-height: 1.5; }
"""
_LONGEST_H = 8760.0


def drill_address(run: str) -> str:
    return f"/drill/{quote(run, safe='')}"


def debrief_address(run: str) -> str:
    return f"{drill_address(run)}/debrief"


class _TraineeScreen(Screen):
    def _compose(self) -> Frame:
        if (outlook := self._outlook) and self.view:
            plain = _without_advice(outlook, self.view)
            if outlook is self._outlook:
                self._outlook = plain
        return super()._compose()


def _without_advice(outlook: Outlook, view: View) -> Outlook:
    """Which switch to close and which fault to take next is advice, and that takes a hint."""
    reasons = tuple(
        replace(each, explanation="It can be restored by switching alone.")
        if each.reason == "switching"
        else each
        for each in outlook.unserved
    )
    taken = {fault.id for fault in view.state.faults.values() if fault.crew}
    repaired_h = {f: t_h if f in taken else None for f, t_h in outlook.etrs.repaired_h.items()}
    return Outlook(replace(outlook.etrs, repaired_h=repaired_h), reasons)


def trainee_page(room: Room, session: DrillSession, *, has_clock: bool) -> None:
    """Built on `session.known` alone."""
    screen = _TraineeScreen(room, session.known, advice=False, banner="DRILL")
    _furnish(screen, session, drill_address)
    briefing = _briefing(session, "operator" if has_clock else None)
    with screen.panel:
        with goals_card(screen, session, debrief_address(session.run)):
            push_button("Briefing", briefing.open)
        with orders_card(screen, "No pending orders. Click equipment to give one."):
            order_controls(session)
    if has_clock:
        clock_controls(screen, session, "operator")
    screen.offer(partial(orders_on, session))
    if session.known.now_h == 0 and session.is_paused:
        briefing.open()


def instructor_page(
    room: Room,
    session: DrillSession,
    address_of: Callable[[str], str],
    rewind: Callable[[float], None],
) -> None:
    """`address_of` gives this instructor's page for a run."""
    screen = Screen(room, session.truth, truth=True, advice=False, banner="DRILL")
    _furnish(screen, session, address_of)
    screen.header.subtitle.set_text(f"Instructor \N{MIDDLE DOT} {screen.header.subtitle.text}")
    briefing = _briefing(session, "instructor")
    with screen.panel:
        with goals_card(screen, session, debrief_address(session.run)):
            push_button("Briefing", briefing.open)
        orders_card(screen, "The trainee has no pending orders.")
        _injects_card(screen, session)
    clock_controls(screen, session, "instructor")
    with screen.footer:
        hour = ui.input(placeholder="To hour").props('dense outlined aria-label="Rewind to hour"')
        hour.classes("bare hour-field")
        action_button("Rewind", lambda: rewind(_hours(hour.value, "the hour")), "instructor")
        box("spacer")
        address = str(ui.context.client.request.base_url).rstrip("/") + drill_address(session.run)
        ui.label("The trainee opens").classes("hint")
        ui.link(address, drill_address(session.run), new_tab=True).classes("trainee-link")


def _furnish(screen: Screen, session: DrillSession, address_of: Callable[[str], str]) -> None:
    def follow() -> None:
        if session.successor is not None:
            timer.cancel()
            ui.navigate.to(address_of(session.successor))

    ui.add_css(_STYLE)
    began, started = session.setup.began, session.setup.started
    about = [
        started.labels.get(TRAINEE),
        began.hours and f"until hour {began.hours:g}",
        session.run,
    ]
    screen.header.subtitle.set_text(" \N{MIDDLE DOT} ".join(str(part) for part in about if part))
    show_alarms(screen, session)
    timer = ui.timer(0.2, follow)


def _briefing(session: DrillSession, clock_role: Role | None) -> ui.dialog:
    """`clock_role` is what it takes to start the clock; None where this screen has no clock."""

    async def start(role: Role) -> None:
        dialog.close()
        await perform(lambda: setattr(session, "is_paused", False), role)

    with ui.dialog() as dialog, box("card branch form"):
        ui.label(session.setup.started.name).classes("title")
        for paragraph in session.setup.began.briefing.split("\n\n"):
            ui.label(" ".join(paragraph.split())).classes("briefing")
        with box("buttons"):
            push_button("Look around" if clock_role else "Ready", dialog.close)
            if clock_role:
                push_button("Start the clock", partial(start, clock_role), "primary")
    return dialog


def _injects_card(screen: Screen, session: DrillSession) -> None:
    def lasts_h() -> float | None:
        if not (text := (length.value or "").strip()):
            return None
        if (hours := _hours(text, "how long it lasts")) == 0:
            raise InputError("Give hours above 0, or leave it empty for a permanent inject.")
        return hours

    def show(view: View) -> None:
        troubles = sorted(view.state.injects.values(), key=lambda each: each.inject.at_h)
        rows.show(
            [
                Row(
                    (view.when(each.inject.at_h), inject_in_words(each.inject)),
                    "warning" if each.has_begun else "",
                )
                for each in troubles
            ]
        )

    with card("Injects", "injects") as head:
        with head:
            length = ui.input(placeholder="Lasts, h").classes("bare")
            length.props('dense outlined aria-label="Hours that an inject lasts"')
            length.props["title"] = (
                "For a fault, its repair time. If empty, other injects never end."
            )
            cut = partial(inject_now, session, "lost_telemetry", None, lasts_h)
            action_button("Cut all telemetry", cut, "instructor")
        rows = Rows(empty="None. Click a line, a source or a crew to add an inject.")
        rows.classes("log scroll")
    screen.on_frame(show)
    screen.offer(partial(injects_on, session, lasts_h))


def _hours(text: str | None, what: str) -> float:
    try:
        hours = float((text or "").replace(",", "."))
    except ValueError:
        hours = math.nan
    if not 0 <= hours <= _LONGEST_H:
        raise InputError(f"Give {what} as a number of hours, such as 2.5.")
    return hours
