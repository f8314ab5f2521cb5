"""The position of each panel on the screen, and the part of a frame that it shows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from nicegui import ui

from adapters.console import panel_text as boards
from adapters.console.details import find
from adapters.console.diagram import Diagram
from adapters.console.event_list import Item
from adapters.console.panels import (
    AdviceCard,
    AlarmStrip,
    DetailsCard,
    EventsCard,
    Figures,
    Finder,
    Header,
)
from adapters.console.refresh_data import Frame
from adapters.console.run_sources import RunSource
from adapters.console.view import View
from adapters.console.widgets import Rows, box, card
from twin.metrics.outage_log_metrics import is_outage_log


class Select(Protocol):
    def __call__(self, item: Item | None, *, reveal: bool = True) -> None: ...


class Layout:
    def __init__(
        self,
        source: RunSource,
        *,
        truth: bool,
        advice: bool,
        select: Select,
        on_filter: Callable[[], object],
    ) -> None:
        started = source.timeline.started
        is_log = is_outage_log(started)
        self._view: View | None = None
        with box("screen" + " is-log" * is_log):
            self.header = Header(started.name)
            self.header.subtitle.set_text(source.run)
            self._stale = ui.label().classes("stale").props("role=alert")
            self._stale.set_visibility(False)
            self._strip = AlarmStrip()
            with box("main"):
                self._figures = Figures()
                with box("card map-card"):
                    on_pick = partial(select, reveal=False)
                    self.diagram = Diagram(
                        started.case.grid, source.run, truth=truth, on_pick=on_pick
                    )
                    Finder(lambda text: find(self._view, text) if self._view else [], select)
                    self._details = DetailsCard(select)
                with box("card chart-card"):
                    with box("plot") as self.plot:
                        title = "Outages" if is_log else "Wind and resilience curve"
                        ui.label(title).classes("card-title")
                        self.chart = ui.echart({}).classes("chart")
                    self.footer = box("footer")
            with box("side"):
                with card("Crews", "crews"):
                    headings = ("Crew", "Stage", "Job", "Repaired by")
                    self._crews = Rows(headings, empty="No crews.", on_pick=select)
                    self._crews.classes("scroll")
                with box("panel") as self.panel:
                    self._advice = AdviceCard(select) if advice else None
                self.events = EventsCard(select, on_filter)
        self.events.offer(list(source.journal.categories))

    def show(self, frame: Frame, banner: str | None, alarms: Sequence[boards.Alarm]) -> None:
        """`banner` and `alarms` are a mode's own."""
        self._view = view = frame.view
        mode = "REPLAY" if view.is_replay else view.state.started.mode.upper()
        self.header.show(view, banner or mode)
        problem = view.source.problem
        self._stale.set_text(f"STALE. {problem}" if problem else "")
        self._stale.set_visibility(bool(problem))
        self._strip.show([*boards.alarms(view), *alarms])
        self._figures.show(frame.figures)
        self.diagram.show(frame.picture)
        self._details.show(frame.details, frame.actions)
        self._crews.show(frame.crews)
        if self._advice:
            self._advice.show(*frame.advice)
        self.events.offer(list(view.source.journal.categories))
        self.events.rows.show(frame.events)
