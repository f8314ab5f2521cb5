"""The follower: readings in, events out. Its caller brings the clock, and one thread at a time."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from twin.control_room.advice_lifecycle import AdviceLifecycle
from twin.control_room.alarms import dangers, telemetry_warnings
from twin.control_room.analog_readings import follow_reserves, follow_wind
from twin.control_room.fault_location import locate_faults
from twin.control_room.field_reports import confirm_damage, report_crew, report_repair
from twin.control_room.load_estimation import fit_loads
from twin.control_room.reading_filter import Change, Points
from twin.control_room.switch_positions import follow_positions
from twin.engine.curve_meter import curve_point
from twin.metrics.summary import measure
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.events import EventSink
from twin.record.folds import fold_in
from twin.record.folds.telemetry import scaled
from twin.record.state import State
from twin.settings import LiveSettings
from twin.telemetry import Batch, Link, Reading, Rejected

_CHECKPOINT_H = 5 / 60
"""How often the times of statuses that were only confirmed are recorded."""
_METER = "meter "


class Follower:
    """Goes on from a state, new or restored, at hour `t_h`. An hour may not precede the last."""

    def __init__(self, state: State, sink: EventSink, settings: LiveSettings, t_h: float) -> None:
        self.state, self.settings, self.t_h = state, settings, max(t_h, state.t_h)
        self.points = Points(state, settings)
        self.counsel = AdviceLifecycle(state, self.emit)
        self._sink = sink
        self._recorded_h = state.t_h
        """The time that the twin was down counts as silence."""
        self._began_h = self._switched_h = self._checkpoint_h = self.t_h
        self._measured_h = -np.inf
        self._switches = state.configuration.key
        self._heard_h: dict[str, float] = {}
        self._misfits = [a for key, a in state.alarms.items() if key.startswith(_METER)]
        self._read_at = self.points.readings
        self._hour = int(self.t_h)
        self._is_unsettled = True
        with self.instant(t_h):
            for number in range(1, state.case.crews.count + 1):
                if f"C{number}" not in {*state.crews, *state.crews_gone}:
                    report_crew(state, self.emit, f"C{number}", "available", None)

    def emit(self, event: ev.Event) -> None:
        fold_in(self.state, self.t_h, event)
        self._sink(self.t_h, event)
        self._is_unsettled = True

    @contextmanager
    def instant(self, t_h: float) -> Iterator[None]:
        """Emit at this hour. All that follows from it is worked out at the end of the block."""
        self.t_h = max(self.t_h, t_h)
        yield
        if self._is_unsettled or self.points.has_changes:
            self._settle()

    def listen_to(self, feeds: Collection[str], t_h: float) -> None:
        """Name the feeds that ought to be heard from now on."""
        with self.instant(t_h):
            for feed in feeds:
                self._heard_h.setdefault(feed, self._recorded_h)
            for feed in self.state.feeds.keys() - feeds:
                self.emit(live.FeedChanged(feed, "dropped"))

    def take(self, feed: str, batch: Batch, t_h: float) -> None:
        """Follow one poll or one message."""
        with self.instant(t_h):
            changes: list[Change] = []
            for item in batch:
                match item:
                    case Reading():
                        self._hear(feed)
                        changes += self.points.take(feed, item, self.t_h)
                    case Rejected(reason, detail):
                        self.points.count(reason, detail)
                    case Link("heard"):
                        self._hear(feed)
                    case Link("down", detail):
                        self._set_feed(live.FeedChanged(feed, "down", detail))
                    case Link("up"):
                        self._connect(feed)
            self._follow(changes)

    def tick(self, t_h: float) -> None:
        """Let time pass. Call it a few times a second."""
        with self.instant(t_h):
            self._follow(self.points.calmed(self.t_h))
            feeds = self.state.feeds
            for feed, heard_h in self._heard_h.items():
                is_silent = (self.t_h - heard_h) * 3600 > self.settings.stale_after_s
                if is_silent and (feed not in feeds or feeds[feed].status == "up"):
                    self._set_feed(live.FeedChanged(feed, "silent"))
            if (self.t_h - self._measured_h) * 3600 >= self.settings.coalesce_s:
                self._measure()
            if self.t_h - self._checkpoint_h >= _CHECKPOINT_H:
                self._checkpoint()
            if int(self.t_h) > self._hour:
                self._hour = int(self.t_h)
                self.emit(curve_point(self.state))

    def stop(self, t_h: float) -> None:
        """Record what is only held in memory. The run can go on later."""
        with self.instant(t_h):
            self._checkpoint()

    def finish(self, t_h: float) -> None:
        """Close the run for good."""
        self.stop(t_h)
        self.counsel.withdraw("the run is closed")
        self.emit(ev.RunFinished(measure(self.state, self.t_h).as_dict()))

    def _checkpoint(self) -> None:
        self._checkpoint_h = self.t_h
        self._measure()
        taken = self.points.record(moved=True, confirmed=True)
        if taken.points or taken.readings != self.state.readings.readings:
            self.emit(taken)

    def _connect(self, feed: str) -> None:
        """Changes may have been missed, so a feed that was down stays stale until it speaks."""
        self.points.await_positions(feed, self.t_h)
        known = self.state.feeds.get(feed)
        if known is not None and known.status == "down":
            self.emit(live.FeedChanged(feed, "silent"))

    def _hear(self, feed: str) -> None:
        self._heard_h[feed] = self.t_h
        known = self.state.feeds.get(feed)
        if known is None or known.status != "up":
            self.emit(live.FeedChanged(feed, "up"))

    def _set_feed(self, change: live.FeedChanged) -> None:
        known = self.state.feeds.get(change.feed)
        if known is None or known.status != change.status:
            self.emit(change)

    def _follow(self, changes: Sequence[Change]) -> None:
        """Damage first and crews last, so that each finds what it refers to."""
        for point, is_new in changes:
            if point.quantity == "damage" and point.value:
                confirm_damage(self.state, self.emit, point.id)
            elif point.quantity == "damage" and is_new:
                # A poll that goes on saying "sound" must not repair what an operator has entered.
                locate_faults(self.state, self.emit, self.points.latest)
                report_repair(self.state, self.emit, point.id, self.t_h)
        follow_positions(self.state, self.emit, [point for point, _ in changes], self.points.latest)
        crews = [point for point, is_new in changes if is_new and point.quantity == "crew"]
        if crews:
            locate_faults(self.state, self.emit, self.points.latest)
        for point in crews:
            if isinstance(point.value, tuple):
                report_crew(self.state, self.emit, point.id, *point.value)

    def _measure(self) -> None:
        state, points = self.state, self.points
        points.age(self.t_h, self._began_h)
        if points.readings == self._read_at and not points.has_news:
            return
        self._measured_h, self._read_at = self.t_h, points.readings
        good = [point for point in points.latest.values() if point.quality == "good"]
        has_turned = follow_wind(state, self.emit, good, self.settings.deadband)
        follow_reserves(state, self.emit, good, self.t_h, self.settings.deadband)
        self._note_switching()
        fit = fit_loads(state, self.t_h, (p for p in good if p.heard_h >= self._switched_h))
        moves = np.abs(scaled(state, fit.factors) / state.load_scale - 1)
        is_first = state.loads is None and fit.factors != live.LoadsScaled({}, {}, {})
        if is_first or (moves[state.grid.load_kw > 0] > self.settings.deadband).any():
            self.emit(fit.factors)
            self.counsel.look_again()
        standing = {alarm.alarm: alarm for alarm in self._misfits}
        self._misfits = [
            standing.get(_METER + name) or live.AlarmRaised(_METER + name, text)
            for name, text in sorted(fit.misfits.items())
        ]
        self._is_unsettled |= self._misfits != list(standing.values())
        if points.has_news or has_turned:
            self.emit(points.record(moved=True))

    def _note_switching(self) -> None:
        """A meter says nothing of the present state unless it was read since the last switching."""
        if self.state.configuration.key != self._switches:
            self._switches, self._switched_h = self.state.configuration.key, self.t_h

    def _settle(self) -> None:
        state = self.state
        self._note_switching()
        locate_faults(state, self.emit, self.points.latest)
        # After what they caused: if the process dies in between, they are simply followed again.
        if self.points.has_changes:
            self.emit(self.points.record())
        point, history = curve_point(state), state.history
        if not history.has_marked(state.topology) or point != history.curve[-1][1]:
            self.emit(point)
        warnings = [*telemetry_warnings(state), *self._misfits]
        alarms = {alarm.alarm: alarm for alarm in (*dangers(state, self.t_h), *warnings)}
        for key, alarm in list(state.alarms.items()):
            if key not in alarms:
                self.emit(live.AlarmCleared(key, alarm.text))
        for key, alarm in alarms.items():
            if alarm != state.alarms.get(key):
                self.emit(alarm)
        self.counsel.review(tuple(f"{alarm.text}." for alarm in warnings))
        self._is_unsettled = False
