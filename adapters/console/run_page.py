"""The page of any run: it follows a run in progress, and replays a finished one."""

import math
from contextlib import suppress

from nicegui import ui

from adapters.console.access import AccessError
from adapters.console.branch_form import open_branch_form
from adapters.console.listing import origin_of, report_links
from adapters.console.paced_runs import SPEEDS, PacedRun
from adapters.console.replay_controls import Transport, hour_of
from adapters.console.run_screen import Screen, loaded
from adapters.console.run_sources import RunSource
from adapters.console.shared_state import Room
from adapters.console.widgets import (
    action_button,
    begin_page,
    choice,
    current_visitor,
    perform,
    push_button,
)
from storage import RunSummary, StoreError
from twin.metrics.outage_log_metrics import is_outage_log
from twin.record.outage_history import MOMENTARY_H


async def run_page(room: Room, run: str, at: str | None, overlay: str) -> None:
    begin_page("Run")
    visitor = current_visitor()

    def load() -> tuple[RunSummary, RunSource, float | None]:
        summary = room.admit(run, visitor)
        source = room.source(summary.id)
        return summary, source, _opening_h(source, at)

    if (found := await loaded(load)) is None:
        return
    summary, source, at_h = found

    def guard() -> None:
        # While the store is down the screen stays, and says that it is stale.
        with suppress(StoreError):
            room.admit(summary.id, visitor)

    ui.page_title(f"{summary.name} - Stormtwin")
    screen = Screen(room, source, truth=True, guard=guard)
    screen.header.subtitle.set_text(origin_of(summary))
    screen.seek(at_h)
    transport = Transport(screen)
    if not is_outage_log(source.timeline.started):
        with screen.footer:
            push_button("Branch from here", lambda: _branch(screen, transport))
    with screen.controls:
        if isinstance(source, PacedRun):
            _pace_controls(source)
        for name, address in report_links(summary):
            ui.link(name, address, new_tab=True).classes("button")
    if overlay:
        await ui.context.client.connected(timeout=60)
        await transport.overlay(overlay)


def _opening_h(source: RunSource, at: str | None) -> float | None:
    """The instant that was asked for; else a finished run's worst, and the present of any other."""
    timeline = source.timeline
    if at is not None:
        with suppress(ValueError):
            if timeline.end_h < float(at) <= source.now_h:
                return float(at)
        return hour_of(timeline, at)
    if not timeline.is_finished:
        return None
    curve = timeline.state_at(timeline.end_h).history.curve
    # A dip that switching ends within minutes is not what a storm is remembered by.
    points = zip(curve, [*(t_h for t_h, _ in curve[1:]), math.inf], strict=False)
    lasting = [timed for timed, until_h in points if until_h - timed[0] > MOMENTARY_H]
    return (
        min(lasting, key=lambda at: (-at[1].customers_out, at[1].served_kw))[0] if lasting else 0.0
    )


def _branch(screen: Screen, transport: Transport) -> None:
    try:
        screen.visitor.require("operator")
    except AccessError as error:
        ui.notify(str(error), type="negative")
        return
    if view := screen.view:
        transport.go(view.t_h)
        open_branch_form(screen, view)


def _pace_controls(run: PacedRun) -> None:
    shown = run.speed

    def toggle() -> None:
        run.is_paused = not run.is_paused

    async def set_speed() -> None:
        if speed.value != run.speed:
            wanted = speed.value
            await perform(lambda: setattr(run, "speed", wanted))
            speed.set_value(run.speed)

    def show() -> None:
        nonlocal shown
        pause.set_text("Resume the storm" if run.is_paused else "Pause the storm")
        if run.speed != shown:
            speed.set_value(shown := run.speed)
        for control in (pause, speed):
            control.set_visibility(not run.timeline.is_finished)

    pause = action_button("Pause the storm", toggle)
    speed = choice("Speed of the storm", list(SPEEDS), run.speed, bare=True)
    speed.on_value_change(set_speed)
    ui.timer(0.25, show)
