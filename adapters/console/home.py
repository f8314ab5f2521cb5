"""The home page: start a storm, or open a run or a study."""

import asyncio

from nicegui import ui

from adapters.app.defaults import DEFAULT_SEED, MAX_SEED
from adapters.app.runs import simulate
from adapters.console.listing import (
    RUN_HEADINGS,
    STUDY_HEADINGS,
    Listing,
    listed_runs,
    listed_studies,
)
from adapters.console.paced_runs import SPEEDS, USUAL_SPEED, PacedRun
from adapters.console.shared_state import Room, run_address
from adapters.console.widgets import (
    Goto,
    Watchdog,
    account,
    action_button,
    begin_page,
    box,
    card,
    choice,
    current_visitor,
    search_box,
)
from scenarios import load_scenario
from twin.errors import InputError, StormtwinError
from twin.record.events import RunStarted

_USUAL_CASE = "irma-69"


async def home_page(room: Room) -> None:
    begin_page("Home")
    visitor = current_visitor()
    scenarios = await asyncio.to_thread(room.scenarios)
    watchdog = Watchdog()
    with box("header", "header"):
        ui.label("Stormtwin").classes("banner")
        ui.label("Control room").classes("name")
        box("spacer")
        account()
    stale = ui.label().classes("stale").props("role=alert")
    with box("home"):
        with box("starters"):
            _start_card(room, list(scenarios))
            for plugin in room.plugins:
                plugin.home_card(visitor)
        with box("lists"):
            with card("Runs") as head:
                with head:
                    text = search_box("Filter runs")
                runs = Listing(RUN_HEADINGS, "No runs here. Start a storm, and it appears.")
            with card("Studies"):
                studies = Listing(STUDY_HEADINGS, "No studies yet. 'stormtwin study' makes one.")

    async def refresh() -> None:
        if not visitor.may("viewer"):
            ui.navigate.reload()
            return
        try:
            runs.show(await asyncio.to_thread(listed_runs, room, visitor, text.value or ""))
            studies.show(await asyncio.to_thread(listed_studies, room))
            stale.set_text("")
        except StormtwinError as error:
            stale.set_text(f"STALE. {error}")
        stale.set_visibility(bool(stale.text))
        watchdog.beat()

    stale.set_visibility(False)
    text.on_value_change(refresh)
    ui.timer(1.0, refresh)


def _start_card(room: Room, scenarios: list[str]) -> None:
    with card("Start a storm"), box("form"):
        ui.label("Watch automatic switching (FLISR) and crew dispatch.").classes("hint")
        scenario = choice("Scenario", scenarios, _USUAL_CASE)
        speed = choice("Speed", list(SPEEDS), USUAL_SPEED)
        seed = ui.input("Seed", value=str(DEFAULT_SEED)).props("dense outlined")
        action_button(
            "Start",
            lambda: _start(room, scenario.value, seed.value, speed.value),
            classes="primary",
        )


def _start(room: Room, scenario: str, seed: str, speed: str) -> Goto:
    if not (seed := seed.strip()).isdecimal() or len(seed) > 16 or int(seed) > MAX_SEED:
        raise InputError(f"The seed must be a whole number from 0 to {MAX_SEED}.")
    case = load_scenario(room.scenario_file(scenario)).case.for_seed(int(seed))
    run, started = PacedRun(speed), RunStarted(case.name, int(seed), case)
    run.play(room, lambda sink: simulate(started, sink).finish())
    return Goto(run_address(run.run))
