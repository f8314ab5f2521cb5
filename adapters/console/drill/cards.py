"""The clock, the goals and the alarms of a drill, for the trainee and the instructor alike."""

from nicegui import ui

from adapters.console.diagram import Mark
from adapters.console.drill.session import DrillSession
from adapters.console.event_list import Item
from adapters.console.panel_text import Alarm
from adapters.console.run_screen import Screen
from adapters.console.users import Role
from adapters.console.view import View
from adapters.console.widgets import (
    Row,
    Rows,
    action_button,
    box,
    card,
    choice,
    perform,
    push_button,
)
from twin.errors import listing
from twin.record.orders_and_injects import Goal

_SPEEDS = (1 / 60, 0.5, 1.0, 2.0, 4.0, 10.0, 30.0, 60.0, 240.0)
"""Minutes of the storm for each second on the wall."""
_GOALS_IN_SIGHT = 5
"""So many fit on a laptop's screen."""
_TICK, _BOX = "\N{CHECK MARK}", "\N{WHITE CIRCLE}"


def clock_controls(screen: Screen, session: DrillSession, role: Role) -> None:
    def toggle() -> None:
        session.is_paused = not session.is_paused

    async def set_speed() -> None:
        if (wanted := speeds[speed.value]) != session.minutes_per_s:
            await perform(lambda: setattr(session, "minutes_per_s", wanted), role)

    def show() -> None:
        pause.set_text("Run the clock" if session.is_paused else "Pause")
        if speeds[speed.value] != session.minutes_per_s:
            speed.set_value(_speed_in_words(session.minutes_per_s))
        for control in (pause, speed, skip, end):
            control.set_visibility(not session.play.is_finished)

    async def confirm_end() -> None:
        dialog.close()
        await perform(session.end, role)

    every = {*_SPEEDS, session.setup.began.minutes_per_s}
    speeds = {_speed_in_words(each): each for each in sorted(every)}
    with ui.dialog() as dialog, box("card branch form"):
        ui.label("End the drill?").classes("title")
        ui.label("The rest of the storm passes with no more orders, and counts in the score.")
        with box("buttons"):
            push_button("Go on", dialog.close)
            push_button("End and score", confirm_end, "primary")
    with screen.controls:
        pause = action_button("Run the clock", toggle, role, "primary clock-button")
        speed = choice("Speed", list(speeds), _speed_in_words(session.minutes_per_s), bare=True)
        skip = action_button("Skip", session.skip, role)
        skip.props["title"] = "Skip to the next event"
        end = push_button("End", dialog.open)
    speed.on_value_change(set_speed)
    ui.timer(0.2, show)


def _speed_in_words(minutes_per_s: float) -> str:
    return "Real time" if minutes_per_s == _SPEEDS[0] else f"{minutes_per_s:g} min a second"


def goals_card(screen: Screen, session: DrillSession, debrief_address: str) -> ui.element:
    """The goals, and at the end the score. Returns its head, which has room for a button."""
    goals = session.setup.began.goals

    def show(view: View) -> None:
        finished = view.state.finished
        rows.show(goal_rows(goals, view.state.tally.goals_met))
        result.set_visibility(finished is not None)
        if finished:
            score.set_text(f"Score {finished.score:g} of 100")

    with card("Goals", "goals") as head:
        with box("result") as result:
            score = ui.label().classes("title")
            ui.link("Debrief", debrief_address).classes("button primary")
        rows = Rows().classes("steps scroll")
    result.set_visibility(False)
    screen.on_frame(show)
    return head


def goal_rows(goals: tuple[Goal, ...], met: frozenset[int]) -> list[Row]:
    """In a long list, the goals already met share a row, so that the next one stays visible."""
    to_do = next(n for n in range(1, len(goals) + 2) if n not in met)
    rows = [
        Row((_TICK if n in met else _BOX, f"{n}. {goal.text}"), "" if n == to_do else "quiet")
        for n, goal in enumerate(goals, start=1)
    ]
    if len(goals) > _GOALS_IN_SIGHT and to_do > 3:
        rows[: to_do - 1] = [Row((_TICK, f"Goals 1 to {to_do - 1} are met."), "quiet")]
    return rows


def show_alarms(screen: Screen, session: DrillSession) -> None:
    """Mark what is stuck or out of reach, and say when the clock is paused."""

    def show() -> None:
        if (view := screen.view) is None:
            return
        state = view.state
        stuck, unreachable = sorted(state.found_stuck), sorted(state.unreachable)
        alarms = [Alarm("The clock is paused")] * (session.is_paused and not state.finished)
        alarms += [Alarm(f"Stuck: {listing(stuck)}")] * bool(stuck)
        dark = listing(unreachable) if len(unreachable) <= 3 else f"{len(unreachable):,} switches"
        alarms += [Alarm(f"No telemetry: {dark}")] * bool(unreachable)
        gone = sorted(state.crews_gone)
        alarms += [Alarm(f"Not available: crew {listing(gone)}")] * bool(gone)
        screen.set_alarms("drill", alarms)
        marks = [Mark(Item("line", line), "S") for line in stuck]
        screen.set_marks("drill", marks + [Mark(Item("line", line), "?") for line in unreachable])

    ui.timer(0.2, show)
