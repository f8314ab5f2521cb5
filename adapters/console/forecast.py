"""The forecast bands on the chart, from a small ensemble that runs in the background."""

import logging
import threading
import time
from dataclasses import dataclass, replace
from typing import TypeAlias

from nicegui import ui

from adapters.console.chart import Band, span_h
from adapters.console.panel_text import Alarm
from adapters.console.run_screen import Screen, ScreenPlugin
from adapters.console.shared_state import Room
from adapters.console.view import View
from scenarios.forecasts import Ensemble, Prediction, Present, prediction_of
from twin.metrics.outage_log_metrics import is_outage_log
from twin.record.state import State

log = logging.getLogger(__name__)

LABEL = "Forecast"
_MEMBERS, _LEAST_MEMBERS, _PATIENCE_S = 40, 10, 10.0
_WORK_S, _REST_OVER_WORK = 0.004, 2.0
"""The engine, the advice and the screen share this processor, and come first."""
_POLL_S, _SCRUB_RESTS_S = 0.5, 1.0
_FRESH_H = 0.5
_REMEMBERED = 16

_Instant: TypeAlias = tuple[str, int, int]
"""A run, the count of its events, and the half hour: screens that agree share a forecast."""


@dataclass(frozen=True)
class _Outcome:
    t_h: float
    prediction: Prediction | None
    """None if the engine could not simulate from that state."""


class _AbandonedError(Exception):
    pass


class Forecasts(ScreenPlugin):
    """One forecast is made at a time, however many screens are open."""

    def __init__(self, room: Room) -> None:
        super().__init__(room)
        self.outcomes: dict[_Instant, _Outcome] = {}
        self._is_busy = False

    def furnish(self, screen: Screen) -> None:
        started = screen.source.timeline.started
        if not is_outage_log(started) and started.case.grid.customers.sum():
            ui.timer(_POLL_S, _Fan(self, screen).keep_up)

    def begin(self, instant: _Instant, view: View) -> threading.Event | None:
        """Start a forecast, unless another is running. Set the event to cancel it."""
        if self._is_busy:
            return None
        self._is_busy, abandoned = True, threading.Event()
        self.room.spawn("forecast", lambda: self._make(instant, view, abandoned))
        return abandoned

    def _make(self, instant: _Instant, view: View, abandoned: threading.Event) -> None:
        try:
            prediction = self._predict(view.state, view.t_h, abandoned)
        except _AbandonedError:
            self._is_busy = False
            return
        except Exception:
            log.exception("No forecast for run %s at hour %g", instant[0], view.t_h)
            prediction = None
        recent = list(self.outcomes.items())[-_REMEMBERED:]
        self.outcomes = dict(recent) | {instant: _Outcome(view.t_h, prediction)}
        self._is_busy = False

    def _predict(self, state: State, t_h: float, abandoned: threading.Event) -> Prediction:
        present = Present.of(state, t_h)
        case = present.state.case
        if case.switching.policy != "none":
            # The slow policies serve next to the same load as the quick one.
            case = replace(case, switching=replace(case.switching, policy="resilient"))
        began_s = rested_s = time.monotonic()

        def rest() -> None:
            nonlocal rested_s
            if (worked_s := time.monotonic() - rested_s) > _WORK_S:
                if self.room.stopping.wait(_REST_OVER_WORK * worked_s) or abandoned.is_set():
                    raise _AbandonedError
                rested_s = time.monotonic()

        ensemble, members = Ensemble(case, _MEMBERS, present=present), []
        for member in ensemble.members(rest):
            members.append(member)
            if len(members) >= _LEAST_MEMBERS and time.monotonic() - began_s > _PATIENCE_S:
                break
        return prediction_of(ensemble, members)


class _Fan:
    """One screen's fan. While the run moves on, the last one stays until the next is ready."""

    def __init__(self, forecasts: Forecasts, screen: Screen) -> None:
        self._forecasts, self._screen = forecasts, screen
        self._cursor_h, self._moved_s = screen.cursor_h, time.monotonic()
        self._asked: tuple[_Instant, threading.Event] | None = None
        self._shown: _Outcome | None = None
        with screen.plot:
            self._caption = ui.label().classes("forecast").style(_CAPTION_STYLE)

    def keep_up(self) -> None:
        screen, view = self._screen, self._screen.view
        if screen.cursor_h != self._cursor_h:
            self._cursor_h, self._moved_s = screen.cursor_h, time.monotonic()
            if self._asked:
                self._asked[1].set()
            self._asked = None
            self._show(None)
        if view is None or time.monotonic() - self._moved_s < _SCRUB_RESTS_S:
            return
        if view.state.finished is not None:
            self._show(None)
            return
        source, outcomes = screen.source, self._forecasts.outcomes
        instant = (source.run, source.timeline.count_at(view.t_h), int(view.t_h / _FRESH_H))
        if outcome := outcomes.get(instant) or (self._asked and outcomes.get(self._asked[0])):
            self._show(outcome)
        if instant not in outcomes and (abandoned := self._forecasts.begin(instant, view)):
            self._asked = (instant, abandoned)

    def _show(self, outcome: _Outcome | None) -> None:
        if outcome is self._shown:
            return
        self._shown, screen = outcome, self._screen
        has_failed = outcome is not None and outcome.prediction is None
        screen.set_alarms(
            "forecast", [Alarm("The forecast is not available")] if has_failed else []
        )
        if outcome is None or outcome.prediction is None or screen.view is None:
            screen.set_bands([])
            self._caption.set_text("")
            return
        screen.set_bands([self._band(outcome.prediction)])
        self._caption.set_text(_caption(screen.view, outcome.t_h, outcome.prediction))

    def _band(self, prediction: Prediction) -> Band:
        fan, screen = prediction.fan, self._screen
        end_h = fan.over_h
        if screen.cursor_h is not None:
            # The scrubber must not change its scale under the hand.
            end_h = span_h(screen.source, screen.other, ())
        kept = fan.t_h <= end_h
        return Band(LABEL, *(row[kept].tolist() for row in (fan.t_h, fan.p10, fan.p50, fan.p90)))


_CAPTION_STYLE = (
    "position: absolute; top: 35.5%; right: 20px; max-width: 90%; font-size: 11px; color: #7a3fb0;"
    "white-space: nowrap; overflow: hidden; text-overflow: ellipsis; pointer-events: none"
)


def _caption(view: View, t_h: float, prediction: Prediction) -> str:
    made, back = f"Forecast at {view.when(t_h)}", prediction.restored_90_h
    if view.state.started.mode == "live" and view.state.case.wind.end_h <= t_h:
        # A real storm may well go on after the wind that the twin was given.
        made += ", if no more wind comes"
    if not prediction.peak_ahead_fraction.p90:
        return f"{made}: no outage is likely"
    if back.p90 is not None and back.p90 <= t_h:
        return f"{made}: 90% are back"
    low, middle, high = (
        "no outage" if at_h == 0 else view.when(at_h) for at_h in (back.p10, back.p50, back.p90)
    )
    return f"{made}: 90% back by {middle}" + ("" if low == high else f" ({low} to {high})")
