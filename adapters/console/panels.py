"""The screen's panels. Each is built once, and then updated from each frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from nicegui import ui

from adapters.console import panel_text as boards
from adapters.console.details import Details
from adapters.console.event_list import Item
from adapters.console.panel_text import Alarm, Figure
from adapters.console.users import Role
from adapters.console.view import View
from adapters.console.widgets import (
    Row,
    Rows,
    Work,
    account,
    action_button,
    box,
    card,
    choice,
    on_enter,
    push_button,
    search_box,
)
from twin.hazard.wind import TIMELESS_START

Pick: TypeAlias = Callable[[Item | None], object]


@dataclass(frozen=True)
class Action:
    """A button on a clicked item. See `widgets.Work`."""

    label: str
    work: Work
    role: Role = "operator"


class Header:
    def __init__(self, name: str) -> None:
        with box("header", "header") as self._bar:
            self._banner = ui.label().classes("banner")
            with box("naming"):
                ui.label(name).classes("name")
                self.subtitle = ui.label().classes("subtitle")
            with box("clock"):
                self._time = ui.label().classes("time")
                self._hour = ui.label().classes("hour")
            self.controls = box("controls")
            ui.link("Home", "/").classes("button")
            account()

    def show(self, view: View, banner: str) -> None:
        self._banner.set_text(banner)
        self._bar.classes(replace=f"header is-{banner.lower()}")
        is_dated = view.state.case.wind.start != TIMELESS_START
        self._time.set_text(view.when(view.t_h) + (" UTC" if is_dated else ""))
        self._hour.set_text(f"hour {view.t_h:.2f}")


class AlarmStrip:
    def __init__(self) -> None:
        self._strip = box("alarms").props("role=status")
        self._shown: list[Alarm] | None = None

    def show(self, alarms: Sequence[Alarm]) -> None:
        ranked = sorted(alarms, key=lambda alarm: not alarm.urgent)
        if ranked == self._shown:
            return
        self._shown = ranked
        with self._strip.clear():
            for alarm in ranked:
                label = ui.label(alarm.text).classes("alarm" if alarm.urgent else "warning")
                label.props["title"] = alarm.text
            if not ranked:
                ui.label("No alarms").classes("quiet")


class Figures:
    def __init__(self) -> None:
        self._row = box("figures")
        self._tiles: list[tuple[ui.element, ui.label, ui.label]] = []

    def show(self, figures: Sequence[Figure]) -> None:
        for figure in figures[len(self._tiles) :]:
            with self._row, box("figure") as tile:
                ui.label(figure.label).classes("card-title")
                self._tiles.append(
                    (tile, ui.label().classes("value"), ui.label().classes("detail"))
                )
        for (tile, value, detail), figure in zip(self._tiles, figures, strict=True):
            tile.classes(replace=f"figure {figure.tone}")
            value.set_text(figure.value)
            detail.set_text(figure.detail)


class Finder:
    def __init__(self, find: Callable[[str], list[Item]], on_pick: Pick) -> None:
        self._find, self._on_pick = find, on_pick
        with box("finder"):
            self._field = search_box("Find equipment").on_value_change(self._suggest)
            self._found = Rows(on_pick=self._pick).classes("found")
        on_enter(self._field, lambda text: self._pick(next(iter(find(text)), None)))

    def _suggest(self) -> None:
        text = self._field.value or ""
        rows = [Row((item.kind, item.id), item=item) for item in self._find(text)]
        self._found.show(rows or [Row(("", "Nothing has that name"), "quiet")] * bool(text))

    def _pick(self, item: Item | None) -> None:
        if item:
            self._field.set_value("")
            self._on_pick(item)


class DetailsCard:
    def __init__(self, on_pick: Pick) -> None:
        with box("details", "aside") as self._card:
            with box("card-head"):
                self._title = ui.label().classes("title")
                close = push_button("\N{MULTIPLICATION SIGN}", lambda: on_pick(None))
                close.props("aria-label=Dismiss")
            self._facts = Rows().classes("facts")
            self._why = ui.label().classes("why")
            self._buttons = box("actions")
            ui.label("History").classes("card-title")
            self._history = Rows(empty="It has no events yet.").classes("log")
        self._card.set_visibility(False)
        self._offered: tuple[str, list[str]] = ("", [])
        self._actions: dict[str, Action] = {}

    def show(self, details: Details | None, actions: Sequence[Action]) -> None:
        self._card.set_visibility(details is not None)
        if details is None:
            return
        self._title.set_text(details.title)
        self._facts.show(details.facts)
        self._why.set_text(details.why)
        self._why.set_visibility(bool(details.why))
        self._history.show(details.history)
        # Buttons stay while their labels do, so that a frame cannot swallow a click.
        if (offered := (details.title, [action.label for action in actions])) != self._offered:
            self._offered, self._actions = offered, {}
            with self._buttons.clear():
                for action in actions:
                    action_button(action.label, _latest(self._actions, action.label), action.role)
        self._actions.update({action.label: action for action in actions})


def _latest(actions: dict[str, Action], label: str) -> Work:
    return lambda: actions[label].work()


class AdviceCard:
    def __init__(self, on_pick: Pick) -> None:
        with card("Switching advice"), box("scroll advice") as self._body:
            with box("order"):
                self._summary = ui.label().classes("summary")
                self._steps = Rows(on_pick=on_pick).classes("steps")
            self._reasons = Rows(("Still out", "Why"), on_pick=on_pick).classes("log reasons")

    def show(self, summary: str, steps: list[Row], reasons: list[Row]) -> None:
        is_in_hand = any(step.tone != "quiet" for step in steps)
        self._body.classes(replace="scroll advice" + " in-hand" * is_in_hand)
        self._summary.set_text(summary)
        self._steps.show(steps)
        self._reasons.show(reasons)


class EventsCard:
    def __init__(self, on_pick: Pick, on_filter: Callable[[], object]) -> None:
        with card("Events", "events") as head:
            with head:
                self.text = search_box("Filter events").on_value_change(on_filter)
                self.shown = choice(
                    "Kind of event", dict(boards.FILTERS), boards.NOTABLE, bare=True
                )
                self.shown.on_value_change(on_filter)
            self.rows = Rows(empty="No such event so far.", on_pick=on_pick).classes("log scroll")

    @property
    def filter(self) -> tuple[str, str]:
        """The kind of event that is shown, and the text that it must have."""
        return self.shown.value, self.text.value or ""

    def set_filter(self, shown: str, text: str) -> None:
        self.text.set_value(text)
        if shown in self.shown.options:
            self.shown.set_value(shown)

    def offer(self, categories: Sequence[str]) -> None:
        options = boards.FILTERS | {name: name.capitalize() for name in sorted(categories)}
        if options != self.shown.options:
            self.shown.set_options(options)
