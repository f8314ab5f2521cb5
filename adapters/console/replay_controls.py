"""The replay controls under the chart: play, pause, step, scrub and overlay."""

import asyncio
import math
import time

from nicegui import ui

from adapters.console.listing import title_of
from adapters.console.paced_runs import SPEEDS, USUAL_SPEED
from adapters.console.run_screen import Screen
from adapters.console.view import View
from adapters.console.widgets import box, choice, on_enter, push_button
from twin.errors import InputError, StormtwinError
from twin.record.timeline import Timeline

_NO_OTHER = {"": "No overlay"}
_MOST_OTHERS = 40


class Scrubber(ui.element, component="browser/scrubber.js"):
    pass


class Transport:
    """Add it to any screen whose visitor may look into the run's past."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._played_s: float | None = None
        with screen.plot:
            self._scrubber = Scrubber()
        self._scrubber.props.update(at=0, end=0, span=1, replaying=False)
        self._scrubber.on("seek", lambda event: self._scrub(event.args), throttle=0.04)
        with screen.footer:
            push_button("Start", lambda: self.go(0.0))
            push_button("\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK} Step", self._back).props(
                'aria-label="Step back"'
            )
            self._play = push_button("Play", self._toggle, "primary play")
            push_button("Step \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}", self._on).props(
                'aria-label="Step on"'
            )
            self._last = push_button("End", lambda: self.go(None))
            speeds = [name for name, speed in SPEEDS.items() if speed < math.inf]
            self._speed = choice("Speed of replay", speeds, USUAL_SPEED, bare=True)
            hour = ui.input(placeholder="Go to hour").props("dense outlined")
            on_enter(hour.classes("bare hour-field"), self._typed)
            box("spacer")
            self._other = choice("Overlay", dict(_NO_OTHER), "", bare=True).classes("overlay")
        self._other.on("popup-show", self._list_others)
        self._other.on_value_change(lambda event: self.overlay(event.value))
        screen.on_frame(self._show)
        ui.timer(0.1, self._advance)

    def go(self, t_h: float | None) -> None:
        """Stop at an instant; or with None go to the end, and follow the run if it goes on."""
        self._set_playing(False)
        screen = self._screen
        screen.seek(screen.source.now_h if t_h is None and self._is_finished else t_h)
        self._remember()

    async def overlay(self, run: str) -> None:
        screen = self._screen
        if run == (screen.other.run if screen.other else ""):
            return
        try:
            if run:
                summary = await asyncio.to_thread(screen.room.admit, run, screen.visitor)
                screen.other = await asyncio.to_thread(screen.room.source, summary.id)
                options = self._other.options
                assert isinstance(options, dict)
                self._other.set_options(options | {summary.id: title_of(summary)}, value=summary.id)
            else:
                screen.other = None
        except StormtwinError as error:
            ui.notify(str(error), type="negative")
        screen.remember(overlay=screen.other.run if screen.other else None)

    @property
    def _is_finished(self) -> bool:
        return self._screen.source.timeline.is_finished

    @property
    def _at_h(self) -> float:
        screen = self._screen
        return screen.source.now_h if screen.cursor_h is None else screen.cursor_h

    def _scrub(self, t_h: object) -> None:
        if isinstance(t_h, int | float) and math.isfinite(t_h):
            self.go(t_h)

    def _typed(self, text: str) -> None:
        try:
            self.go(hour_of(self._screen.source.timeline, text))
        except InputError as error:
            ui.notify(str(error), type="negative")

    def _back(self) -> None:
        self.go(self._screen.source.journal.step(self._at_h, forward=False) or 0.0)

    def _on(self) -> None:
        self.go(self._screen.source.journal.step(self._at_h, forward=True))

    def _toggle(self) -> None:
        if self._played_s is not None or self._is_following:
            self.go(self._at_h)
            return
        if self._is_finished and self._at_h >= self._screen.source.now_h:
            self.go(0.0)
        self._set_playing(True)

    @property
    def _is_following(self) -> bool:
        return self._screen.cursor_h is None and not self._is_finished

    def _set_playing(self, is_playing: bool) -> None:
        self._played_s = time.monotonic() if is_playing else None

    def _advance(self) -> None:
        if self._played_s is None:
            return
        before_s, self._played_s = self._played_s, time.monotonic()
        t_h = self._at_h + (self._played_s - before_s) * SPEEDS[self._speed.value]
        if t_h >= self._screen.source.now_h:
            self.go(None)
            return
        self._screen.seek(t_h, is_jump=False)
        if int(before_s) != int(self._played_s):
            self._remember()

    def _remember(self) -> None:
        cursor_h = self._screen.cursor_h
        self._screen.remember(at=None if cursor_h is None else repr(cursor_h))

    async def _list_others(self) -> None:
        screen, run = self._screen, self._screen.source.run
        runs = await asyncio.to_thread(screen.room.runs, screen.visitor)
        kin = {run, screen.source.timeline.started.parent, self._other.value} - {None}
        runs.sort(key=lambda other: other.id not in kin and other.parent not in kin)
        others = {other.id: title_of(other) for other in runs[:_MOST_OTHERS] if other.id != run}
        self._other.set_options(_NO_OTHER | others)

    def _show(self, view: View) -> None:
        screen = self._screen
        shown = {
            "at": view.t_h,
            "end": screen.source.now_h,
            "span": screen.span_h,
            "replaying": view.is_replay,
        }
        if not shown.items() <= self._scrubber.props.items():
            self._scrubber.props.update(shown)
        if self._is_following:
            self._play.set_text("Freeze")
        else:
            self._play.set_text("Play" if self._played_s is None else "Pause")
        self._last.set_text("End" if self._is_finished else "Now")


def hour_of(timeline: Timeline, text: str) -> float:
    """A typed hour of the run, or an `InputError`."""
    try:
        return timeline.instant(float(text))
    except ValueError:
        raise InputError(f"'{text}' is not an hour. Give a number, such as 12.5.") from None
