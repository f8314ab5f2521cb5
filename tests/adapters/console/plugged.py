"""A console with logins and a mode of its own, which uses every slot of the screen."""

import sys
from pathlib import Path

from nicegui import ui

from adapters.console.chart import Band
from adapters.console.diagram import Mark
from adapters.console.event_list import Item
from adapters.console.options import ConsoleOptions
from adapters.console.panel_text import Alarm
from adapters.console.panels import Action
from adapters.console.run_screen import Screen, loaded
from adapters.console.server import serve
from adapters.console.shared_state import Plugin
from adapters.console.widgets import action_button, begin_page, card


class Exercise(Plugin):
    def add_pages(self):
        @ui.page("/exercise")
        async def exercise():
            begin_page("Exercise")
            source = await loaded(lambda: self.room.source("secret"))
            screen = Screen(self.room, source, advice=False, banner="DRILL")
            with screen.panel, card("Briefing"):
                ui.label("Keep the lights on")
            with screen.controls:
                action_button("Inject", lambda: "Injected", "instructor")
            screen.offer(lambda view, item: [Action("Order", lambda: f"Ordered {item.id}")])
            screen.set_alarms("exercise", [Alarm("Telemetry is lost")])
            screen.set_marks("exercise", [Mark(Item("bus", "3"), "Q")])
            screen.set_bands([Band("Forecast", [4, 9], [0, 0], [0.5, 0.1], [0.6, 0.3])])

    def home_card(self, visitor):
        with card("Exercises"):
            ui.link("Take the exercise", "/exercise")

    def veto(self, run, visitor):
        return "Not for trainees." if run.id == "secret" and not visitor.may("instructor") else None


def begin(room):
    room.plugins.insert(0, plugin := Exercise(room))
    plugin.add_pages()
    return "/exercise"


if __name__ == "__main__":
    place = {"host": "127.0.0.1", "port": int(sys.argv[-1]), "allowed_hosts": ("desk.test",)}
    serve(ConsoleOptions(users=Path("users.json"), **place), "stormtwin.db", None, begin)
