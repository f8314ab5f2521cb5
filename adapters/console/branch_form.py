"""The form that branches a run at the instant on the screen."""

import re
from functools import partial
from typing import get_args, get_type_hints
from urllib.parse import urlencode

from nicegui import ui

from adapters.checks.pandapower_flow import PandapowerChecker
from adapters.console.paced_runs import SPEEDS, PacedRun
from adapters.console.run_screen import Screen
from adapters.console.shared_state import run_address
from adapters.console.view import View
from adapters.console.widgets import Goto, action_button, box, choice, push_button
from scenarios.what_if.branching import plan_branch
from twin.errors import InputError
from twin.settings import Crews, Switching

_DECISIONS = {"": "None", "open": "Open", "close": "Close", "dispatch": "Send a crew to"}


def open_branch_form(screen: Screen, view: View) -> None:
    case, selected = view.state.case, screen.selected
    now = {
        "crews.count": str(case.crews.count),
        "crews.dispatch": case.crews.dispatch,
        "switching.policy": case.switching.policy,
    }
    with screen.footer, ui.dialog(value=True) as dialog, ui.card().classes("form branch"):
        ui.label(f"Branch at hour {view.t_h:.2f}").classes("title")
        ui.label("The past stays, and the same storm goes on as a new run.").classes("hint")
        with box("fields"):
            fields = {
                "crews.count": ui.input("Crews", value=now["crews.count"]).props("dense outlined"),
                "crews.dispatch": choice(
                    "Dispatch", _values(Crews, "dispatch"), case.crews.dispatch
                ),
                "switching.policy": choice(
                    "Switching policy", _values(Switching, "policy"), case.switching.policy
                ),
            }
        with box("fields"):
            action = choice("Decision", _DECISIONS, "")
            named = selected.id if selected and selected.kind in ("line", "fault") else ""
            target = ui.input("Line or fault", value=named).props("dense outlined")
            speed = choice("Speed", list(SPEEDS), "Full speed")

        def branch() -> Goto:
            chosen = {key: str(field.value).strip() for key, field in fields.items()}
            if not chosen["crews.count"].isdecimal():
                raise InputError("Crews must be a whole number, such as 4.")
            if action.value and not target.value.strip():
                raise InputError("Name the line or the fault that the decision is about.")
            overrides = [f"{key}={value}" for key, value in chosen.items() if value != now[key]]
            decisions = [f"{action.value}:{target.value}"] if action.value else []
            return _branch(screen, view.t_h, overrides, decisions, speed.value)

        with box("buttons"):
            push_button("Cancel", dialog.close)
            action_button("Run the branch", branch, classes="primary")
    dialog.on("hide", dialog.delete)


def _values(section: type, key: str) -> tuple[str, ...]:
    return get_args(get_type_hints(section)[key])


def _branch(
    screen: Screen, at_h: float, overrides: list[str], decisions: list[str], speed: str
) -> Goto:
    room, parent = screen.room, screen.source
    room.admit(parent.run, screen.visitor)
    try:
        branch = plan_branch(
            parent.timeline, min(at_h, parent.timeline.end_h), overrides, decisions
        )
    except InputError as error:
        # The form has none of the command line's flags.
        raise InputError(*(re.sub(r"--(do|set) ", "", each) for each in error.problems)) from None
    run = PacedRun(speed)
    run.play(room, partial(branch.finish, checker=PandapowerChecker()), branch.at_h)
    return Goto(f"{run_address(run.run)}?{urlencode({'overlay': parent.run})}")
