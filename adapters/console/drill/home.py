"""The home page's card: begin or resume a drill, or look at the latest scores."""

import asyncio
from collections.abc import Callable

from nicegui import ui

from adapters.app.drills import stored_scores
from adapters.console.access import Visitor
from adapters.console.drill.pages import debrief_address, drill_address
from adapters.console.shared_state import Room
from adapters.console.widgets import Goto, action_button, box, card, choice
from scenarios.drills.setup import TRAINEE
from twin.errors import StormtwinError

_FIRST_DRILL = "drill-1-tie"
_MOST_LISTED = 5


def drill_card(room: Room, visitor: Visitor, begin: Callable[[str, str, bool], Goto]) -> None:
    """`begin` takes the scenario, the trainee's name, and whether there is an instructor."""

    async def fill() -> None:
        names = await asyncio.to_thread(room.scenarios)
        scenario.set_options(sorted(names, key=lambda name: not name.startswith("drill-")))
        try:
            lists = await asyncio.to_thread(_lists, room)
        except StormtwinError:
            return  # The page says that it is stale.
        with form:
            for title, links in lists.items():
                if links:
                    ui.label(title).classes("card-title")
                for text, address in links[:_MOST_LISTED]:
                    ui.link(text, address)

    def start(instructed: bool) -> Goto:
        name = trainee.value or ("" if instructed else visitor.name or "")
        return begin(scenario.value, name, instructed)

    with card("Take a drill"), box("form") as form:
        ui.label("You switch and dispatch, and are scored against the twin.").classes("hint")
        scenario = choice("Drill", [_FIRST_DRILL], _FIRST_DRILL)
        trainee = ui.input("Trainee").props("dense outlined maxlength=64")
        action_button("Practise", lambda: start(False), classes="primary")
        action_button("Instruct a trainee", lambda: start(True), "instructor")
    ui.timer(0, fill, once=True)


def _lists(room: Room) -> dict[str, list[tuple[str, str]]]:
    runs = room.store.runs()
    rewound = {run.parent for run in runs if run.mode == "drill"}
    return {
        "Go on with": [
            (
                _named(run.name, run.labels.get(TRAINEE), f"hour {run.t_h:.1f}"),
                drill_address(run.id),
            )
            for run in runs
            if run.mode == "drill" and run.status != "finished" and run.id not in rewound
        ],
        "Latest scores": [
            (_named(each.name, each.trainee, f"{each.score:g}"), debrief_address(each.run))
            for each in reversed(stored_scores(room.store))
        ],
    }


def _named(*parts: str | None) -> str:
    return " \N{MIDDLE DOT} ".join(filter(None, parts))
