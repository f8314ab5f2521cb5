"""The first screen: which readings are news, and which are only counted."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeAlias

from twin.record.live_events import Point, PointKey, Quality, Quantity, ReadingsTaken, Trouble
from twin.record.state import State
from twin.settings import LiveSettings
from twin.telemetry import (
    MAX_KW,
    MAX_WIND_MS,
    CrewStatus,
    Duty,
    Load,
    Reading,
    SourceStatus,
    WindSpeed,
)

_Value: TypeAlias = bool | float | tuple[Duty, str | None]
Change: TypeAlias = tuple[Point, bool]
"""A status to follow, and whether it differs from the one that was reported before it."""

LONGEST_NAME = 64
"""Of a crew or a wind station."""

_WIND: tuple[Quantity, ...] = ("sustained_ms", "gust_ms")
_MEASURED: tuple[Quantity, ...] = ("bus_kw", "line_kw", "source_kw", "stored_kwh", *_WIND)
_POSITIONS: tuple[Quantity, ...] = ("switch", "running")
_CONTACTS: tuple[Quantity, ...] = (*_POSITIONS, "fault_indicator", "available")
_CHATTER_WINDOW = timedelta(minutes=1)
_CLOCK_ERROR = timedelta(days=1)
_LEAST_MOVE = 0.5
"""In kW, kWh or m/s: the deadband of a measurement that is near zero."""
_MOST_UNLISTED = 2000
"""Crews and wind stations name themselves, so there has to be an end to them."""
_LONGEST_EXAMPLE = 160


class Points:
    """Every point's latest word. The fold has it as far as `record` has given it out."""

    def __init__(self, state: State, settings: LiveSettings) -> None:
        self._state, self._settings = state, settings
        self.latest: dict[PointKey, Point] = dict(state.points)
        self.readings = state.readings.readings
        self._troubles: Counter[Trouble] = Counter(state.readings.troubles)
        self._examples = dict(state.readings.examples)
        self._changed: set[PointKey] = set()
        self._moved: set[PointKey] = set()
        self._confirmed: set[PointKey] = set()
        self._flips: dict[PointKey, deque[datetime]] = {}
        self._chattering = {key for key, p in self.latest.items() if p.quality == "chattering"}
        self._unlisted = {name for kind, name in self.latest if kind in ("crew", *_WIND)}
        self._feed_of: dict[PointKey, str] = {}
        self._awaited_h: dict[PointKey, float] = {}
        """The positions that have not been heard since their feed came back, and when that was."""

    def count(self, trouble: Trouble, example: str) -> None:
        self._troubles[trouble] += 1
        # A lone surrogate in a sender's text could not be stored.
        self._examples[trouble] = example[:_LONGEST_EXAMPLE].encode(errors="replace").decode()

    def take(self, feed: str, reading: Reading, t_h: float) -> list[Change]:
        """Note a reading, and return the statuses in it that are to be followed now."""
        self.readings += 1
        if not self._is_known(reading):
            self.count("unknown", _named(reading))
            return []
        parts = list(self._parts(reading))
        if reading.good and not all(_is_possible(*part) for part in parts):
            self.count("malformed", f"{_named(reading)}: no such value can be measured")
            return []
        self._feed_of.update(((quantity, reading.id), feed) for quantity, _ in parts)
        troubles: set[Trouble] = set()
        changes = [self._take_part(reading, *part, t_h, troubles) for part in parts]
        for trouble in troubles:
            self.count(trouble, _named(reading))
        return [change for change in changes if change]

    def calmed(self, t_h: float) -> list[Change]:
        """The chattering contacts that have come to rest, and can be followed again."""
        still_since_h = t_h - self._settings.chatter_quiet_s / 3600
        keys = [k for k in self._chattering if (self.latest[k].changed_h or 0) <= still_since_h]
        for key in sorted(keys):
            self._set_quality(key, "good")
            self._flips.pop(key, None)
        return [(self.latest[key], True) for key in sorted(keys)]

    def await_positions(self, feed: str, t_h: float) -> None:
        """A feed has connected. While it was not, any of its switches may have moved unheard."""
        for key in self.latest:
            if key[0] in _POSITIONS and self._feed_of.get(key, feed) == feed:
                self._awaited_h.setdefault(key, t_h)

    def age(self, t_h: float, since_h: float) -> None:
        """Mark what nobody has renewed: awaited positions, and measurements from `since_h` on."""
        for key, awaited_h in list(self._awaited_h.items()):
            if (t_h - awaited_h) * 3600 > self._settings.stale_after_s:
                del self._awaited_h[key]
                if self.latest[key].quality == "good":
                    self._set_quality(key, "stale")
        oldest_h = t_h - self._settings.measurement_stale_after_s / 3600
        if since_h < oldest_h:
            for key, point in self.latest.items():
                if point.heard_h < oldest_h and point.quality == "good" and key[0] in _MEASURED:
                    self._set_quality(key, "stale")

    @property
    def has_changes(self) -> bool:
        """Whether a status or a quality has changed. That is recorded at once."""
        return bool(self._changed)

    @property
    def has_news(self) -> bool:
        """Whether a measurement has left its deadband, or some trouble was counted."""
        return bool(self._moved) or self._troubles != Counter(self._state.readings.troubles)

    def tally(self) -> ReadingsTaken:
        """The counts at this moment."""
        return ReadingsTaken((), self.readings, dict(self._troubles), dict(self._examples))

    def record(self, *, moved: bool = False, confirmed: bool = False) -> ReadingsTaken:
        """The changes; and if asked, what has `moved`, and the statuses that were `confirmed`."""
        keys = self._changed.union(self._moved if moved else ())
        keys.update(self._confirmed if confirmed else ())
        for waiting in (self._changed, self._moved, self._confirmed):
            waiting -= keys
        return replace(self.tally(), points=tuple(self.latest[key] for key in sorted(keys)))

    def _take_part(
        self,
        reading: Reading,
        quantity: Quantity,
        value: _Value,
        t_h: float,
        troubles: set[Trouble],
    ) -> Change | None:
        key = (quantity, reading.id)
        last = self.latest.get(key)
        trouble = self._out_of_turn(last, reading, value, t_h) if last else None
        if trouble != "late":
            self._awaited_h.pop(key, None)
        if trouble:
            troubles.add(trouble)
            return None
        was, changed_h = (last.value, last.changed_h) if last else (None, None)
        quality: Quality = "chattering" if key in self._chattering else "good"
        if not reading.good:
            troubles.add("bad_quality")
            quality = "bad"
        elif quantity in _CONTACTS and value != bool(was):
            changed_h = t_h
            if was is not None and (self._flip(key, reading.time) or quality == "chattering"):
                troubles.add("chatter")
                quality = "chattering"
        held = value if reading.good else was
        point = self.latest[key] = Point(*key, held, reading.time, t_h, quality, changed_h)
        if last is None or quality != last.quality:
            self._set_quality(key, quality)
        elif quantity in _MEASURED:
            self._note_move(key, held)
        else:
            (self._changed if held != was and quality == "good" else self._confirmed).add(key)
        return (point, value != was) if quality == "good" and quantity not in _MEASURED else None

    def _out_of_turn(
        self, last: Point, reading: Reading, value: _Value, t_h: float
    ) -> Trouble | None:
        if reading.time == last.time:
            if last.quality == "stale" and last.quantity in _POSITIONS:
                return None  # A gateway confirms a position with the time of its last change.
            is_same = value == last.value and last.quality != "bad"
            return "repeated" if (is_same if reading.good else last.quality == "bad") else None
        if reading.time > last.time:
            return None
        # One stamp from a clock that had jumped into the future must not deafen a point for ever.
        now = self._state.case.wind.time_at(t_h)
        return None if last.time - max(now, reading.time) > _CLOCK_ERROR else "late"

    def _flip(self, key: PointKey, time: datetime) -> bool:
        """Note a change of a contact, and say whether that makes it chatter."""
        flips = self._flips.setdefault(key, deque(maxlen=self._settings.chatter_changes))
        flips.append(time)
        return len(flips) == flips.maxlen and time - flips[0] <= _CHATTER_WINDOW

    def _set_quality(self, key: PointKey, quality: Quality) -> None:
        self.latest[key] = replace(self.latest[key], quality=quality)
        (self._chattering.add if quality == "chattering" else self._chattering.discard)(key)
        # Measurements can come and go by the thousand, so even their quality is coalesced.
        (self._moved if key[0] in _MEASURED else self._changed).add(key)

    def _note_move(self, key: PointKey, value: _Value | None) -> None:
        recorded = self._state.points.get(key)
        was, deadband = recorded.value if recorded else None, self._settings.deadband
        if isinstance(was, float) and isinstance(value, float) and has_moved(value, was, deadband):
            self._moved.add(key)

    def _is_known(self, reading: Reading) -> bool:
        network, name = self._state.case.network, reading.id
        match reading.value:
            case bool():
                return name in network.line_index
            case Load() as load:
                return self._meter(name, load) is not None
            case SourceStatus():
                return name in network.source_index
            case CrewStatus(_, line) if not name or (line and line not in network.line_index):
                return False
        is_fit = len(name) <= LONGEST_NAME and name.isprintable()
        if is_fit and len(self._unlisted) < _MOST_UNLISTED:
            self._unlisted.add(name)
        return name in self._unlisted or name in self._state.crews

    def _meter(self, name: str, load: Load) -> Quantity | None:
        network = self._state.case.network
        if name in network.bus_index and load.at in (None, "bus"):
            return "bus_kw"
        if name in network.line_index and load.at in (None, "line"):
            return "line_kw"
        return "source_kw" if name in network.source_index and load.at in (None, "source") else None

    def _parts(self, reading: Reading) -> Iterator[tuple[Quantity, _Value]]:
        """A reading as single quantities, each of which has its own time and quality."""
        flags: dict[Quantity, bool | None] = {}
        figures: dict[Quantity, float | None] = {}
        match reading.kind, reading.value:
            case ("switch" | "fault_indicator" | "damage") as kind, bool(flag):
                flags = {kind: flag}
            case _, WindSpeed(sustained_ms, gust_ms):
                figures = {"sustained_ms": sustained_ms, "gust_ms": gust_ms}
            case _, Load(kw) as load if meter := self._meter(reading.id, load):
                figures = {meter: kw}
            case _, SourceStatus(running, available, output_kw, stored_kwh):
                flags = {"running": running, "available": available}
                figures = {"source_kw": output_kw, "stored_kwh": stored_kwh}
            case _, CrewStatus(status, line):
                yield "crew", (status, line)
        yield from ((name, flag) for name, flag in flags.items() if flag is not None)
        yield from ((name, float(each)) for name, each in figures.items() if each is not None)


def has_moved(value: float, was: float, deadband: float) -> bool:
    return abs(value - was) > max(deadband * abs(was), _LEAST_MOVE)


def _is_possible(quantity: Quantity, value: _Value) -> bool:
    if not isinstance(value, float):
        return True
    if quantity in _WIND:
        return 0 <= value <= MAX_WIND_MS
    return abs(value) <= MAX_KW and (value >= 0 or quantity != "stored_kwh")


def _named(reading: Reading) -> str:
    return f"{reading.kind.replace('_', ' ')} {reading.id}".strip()
