"""The screen: one run at one instant, with slots for what is particular to a mode.

@ui.page("/drill/{run}")
async def trainee(run: str) -> None:
    begin_page("Drill")
    if source := await loaded(lambda: room.source(run)):
        screen = Screen(room, source, advice=False)
        with screen.panel, card("Briefing"):
            ui.label(briefing)
        with screen.controls:
            action_button("Pause", session.pause, "instructor")
        screen.offer(lambda view, item: [Action("Open", partial(session.open, item.id))])
"""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from nicegui import background_tasks, ui

from adapters.console import panel_text as boards
from adapters.console.chart import Band, chart_options, span_h
from adapters.console.diagram import Mark
from adapters.console.event_list import Item
from adapters.console.layout import Layout
from adapters.console.panel_text import Alarm
from adapters.console.refresh_data import Frame, Offer, frame_of
from adapters.console.run_sources import RunSource
from adapters.console.shared_state import Plugin, Room
from adapters.console.view import Outlook, View
from adapters.console.widgets import Watchdog, current_visitor, item_of, refusal
from twin.errors import StormtwinError

log = logging.getLogger(__name__)

_Loaded = TypeVar("_Loaded")

_POLL_S = 0.08
_CLOCK_EVERY_S = 0.25
_CHART_EVERY_S = 0.5
_OUTLOOK_AFTER_S = 0.3
"""How long scrubbing must pause before the slow figures are computed."""
_QUICK_LOAD_S = 1.5


async def loaded(load: Callable[[], _Loaded]) -> _Loaded | None:
    """Load what a page needs in a thread. If that fails, show why and return None."""
    task = asyncio.create_task(asyncio.to_thread(load))
    await asyncio.wait([task], timeout=_QUICK_LOAD_S)
    if not task.done():
        notice = ui.label("Reading the run\N{HORIZONTAL ELLIPSIS}").classes("plain")
        await ui.context.client.connected(timeout=60)
        await asyncio.wait([task])
        notice.delete()
    try:
        return task.result()
    except StormtwinError as error:
        refusal(str(error))
        return None


class ScreenPlugin(Plugin):
    def furnish(self, screen: "Screen") -> None:
        """Add to a screen of any mode, once it is built."""


class Screen:
    """Build it in a page, from a source that has its first event. Use it from the event loop.

    Without `truth`, no hidden event and no damage that has not been found reaches the browser.
    The seed and the script of failures never do. Without `advice`, `panel` is left empty.
    `guard` is called in a thread every second, and raises once the visitor may no longer look.
    """

    def __init__(
        self,
        room: Room,
        source: RunSource,
        *,
        truth: bool = False,
        advice: bool = True,
        banner: str | None = None,
        guard: Callable[[], object] = lambda: None,
    ) -> None:
        self.room, self.source, self.truth = room, source, truth
        self.visitor = current_visitor()
        self.cursor_h: float | None = None
        """The instant that is replayed; None while the screen follows the run."""
        self.view: View | None = None
        """What was last shown."""
        self.selected: Item | None = None
        self.other: RunSource | None = None
        self._banner, self._guard, self._client = banner, guard, ui.context.client
        self._offers: list[Offer] = []
        self._watchers: list[Callable[[View], object]] = []
        self._alarms: dict[str, Sequence[Alarm]] = {}
        self._marks: dict[str, Sequence[Mark]] = {}
        self._bands: Sequence[Band] = ()
        self._bands_set = 0
        self._outlook: Outlook | None = None
        self._wake = asyncio.Event()
        self._sought_s = self._shown_s = 0.0
        self._query = dict(self._client.request.query_params)
        self._watchdog = Watchdog()
        self._layout = layout = Layout(
            source, truth=truth, advice=advice, select=self.select, on_filter=self._filter
        )
        self.header, self.controls = layout.header, layout.header.controls
        self.panel, self.plot, self.footer = layout.panel, layout.plot, layout.footer
        self.selected = item_of(self._query.get("item", "").split(":", 1))
        layout.events.set_filter(self._query.get("events", ""), self._query.get("find", ""))
        for plugin in room.plugins:
            if isinstance(plugin, ScreenPlugin):
                plugin.furnish(self)
        self._client.on_connect(self.redraw)
        background_tasks.create(self._keep_up(), name="screen")

    def offer(self, actions: Offer) -> None:
        """Put buttons on clicked items. It is called in a thread, at each frame."""
        self._offers.append(actions)

    def on_frame(self, watcher: Callable[[View], object]) -> None:
        """Be called with each view as it is shown. It must be quick."""
        self._watchers.append(watcher)

    def set_alarms(self, owner: str, alarms: Sequence[Alarm]) -> None:
        if alarms != self._alarms.get(owner):
            self._alarms[owner] = alarms
            self.redraw()

    def set_marks(self, owner: str, marks: Sequence[Mark]) -> None:
        if marks != self._marks.get(owner):
            self._marks[owner] = marks
            self.redraw()

    def set_bands(self, bands: Sequence[Band]) -> None:
        self._bands = bands
        self._bands_set += 1

    def select(self, item: Item | None, *, reveal: bool = True) -> None:
        self.selected = item
        if item and reveal and self.view:
            self._layout.diagram.reveal(self.view, item)
        self.remember(item=f"{item.kind}:{item.id}" if item else None)
        self.redraw()

    def seek(self, t_h: float | None, *, is_jump: bool = True) -> None:
        """Replay an instant, or with None follow the run."""
        self.cursor_h = None if t_h is None else min(max(t_h, 0.0), self.source.now_h)
        if is_jump:
            self._outlook, self._sought_s = None, time.monotonic()
        self.redraw()

    def redraw(self) -> None:
        """Make a new frame, though the run has not moved."""
        self._wake.set()

    def remember(self, **query: str | None) -> None:
        """Keep something in the page's address, so that a reload brings it back."""
        merged = {key: value for key, value in (self._query | query).items() if value}
        if merged != self._query:
            self._query = merged
            self._client.run_javascript(
                f"history.replaceState(null, '', '?' + new URLSearchParams({json.dumps(merged)}))"
            )

    @property
    def span_h(self) -> float:
        """The length of the chart's time axis."""
        return span_h(self.source, self.other, self._bands)

    def _filter(self) -> None:
        shown, text = self._layout.events.filter
        self.remember(find=text, events=None if shown == boards.NOTABLE else shown)
        self.redraw()

    async def _keep_up(self) -> None:
        """The loops end together. If one fails, the beats stop and the page says it is stale."""
        loops = (self._keep_drawing, self._keep_charting, self._keep_estimating)
        tasks = [background_tasks.create(loop(), context=self._client.content) for loop in loops]
        self._client.on_delete(lambda: tasks[0].cancel())
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()

    async def _keep_drawing(self) -> None:
        drawn: tuple[int, str | None] | None = None
        drawn_s = beat_s = 0.0
        while True:
            if time.monotonic() - beat_s > 1:
                if not await self._may_look():
                    return
                self._watchdog.beat()
                beat_s = time.monotonic()
            is_woken = self._wake.is_set()
            self._wake.clear()
            if not is_woken or self.cursor_h is None:
                await asyncio.to_thread(self.source.refresh)
            news = (self.source.journal.count, self.source.problem)
            has_ticked = self.view and self.cursor_h is None and self.view.t_h != self.source.now_h
            if (
                is_woken
                or news != drawn
                or (has_ticked and time.monotonic() - drawn_s > _CLOCK_EVERY_S)
            ):
                drawn, drawn_s = news, time.monotonic()
                self._show(await asyncio.to_thread(self._compose))
                self._shown_s = drawn_s
            waiting = asyncio.create_task(self._wake.wait())
            await asyncio.wait([waiting], timeout=_POLL_S)
            waiting.cancel()

    async def _may_look(self) -> bool:
        try:
            self.visitor.require("viewer")
            await asyncio.to_thread(self._guard)
        except StormtwinError:
            ui.navigate.reload()
            return False
        return True

    async def _keep_charting(self) -> None:
        drawn: object = None
        while True:
            other = self.other
            if other:
                await asyncio.to_thread(other.refresh)
            news = [(each.journal.count, each.now_h, each) for each in (self.source, other) if each]
            if (news, self._bands_set) != drawn:
                drawn = (news, self._bands_set)
                options = await asyncio.to_thread(chart_options, self.source, other, self._bands)
                self._layout.chart.props["options"] = options
                self.redraw()
            await asyncio.sleep(_CHART_EVERY_S)

    async def _keep_estimating(self) -> None:
        known: tuple[int, float] | None = None
        while True:
            await asyncio.sleep(_POLL_S)
            view, sought_s, began_s = self.view, self._sought_s, time.monotonic()
            if view is None or began_s - sought_s < _OUTLOOK_AFTER_S or self._shown_s < sought_s:
                continue
            count = self.source.timeline.count_at(view.t_h)
            if (count, sought_s) == known:
                continue
            known = (count, sought_s)
            try:
                outlook = await asyncio.to_thread(Outlook.of, view.state.copy(), view.t_h)
            except Exception:
                # A real grid can be in a state that the engine cannot simulate from.
                log.exception("No ETRs for run %s at hour %g", self.source.run, view.t_h)
                outlook = None
            self.set_alarms("estimates", [] if outlook else [Alarm("ETRs are not available")])
            if sought_s == self._sought_s:
                self._outlook = outlook
                self.redraw()
            # The engine and the frames share this processor, and come first.
            await asyncio.sleep(2 * (time.monotonic() - began_s))

    def _compose(self) -> Frame:
        source, cursor_h = self.source, self.cursor_h
        t_h = source.now_h if cursor_h is None else cursor_h
        state = source.timeline.state_at(t_h)
        if not self.truth:
            state.damage = {}
        is_replay = cursor_h is not None or source.timeline.is_finished
        curve = other.timeline.state_at(t_h).history.curve if (other := self.other) else []
        beside = curve[-1][1] if curve else None
        view = View(source, state, t_h, is_replay, self.truth, self._outlook, beside)
        marks = [mark for some in [*self._marks.values()] for mark in some]
        return frame_of(view, self.selected, marks, self._offers, self._layout.events.filter)

    def _show(self, frame: Frame) -> None:
        self.view = frame.view
        alarms = [alarm for some in self._alarms.values() for alarm in some]
        self._layout.show(frame, self._banner, alarms)
        for watcher in self._watchers:
            watcher(frame.view)
