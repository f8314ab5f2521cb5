"""Encode and decode readings as JSON. Decoding accepts several spellings."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, TypeVar

from twin.telemetry import (
    DUTIES,
    MAX_KW,
    MAX_WIND_MS,
    Batch,
    CrewStatus,
    Duty,
    Kind,
    Link,
    Load,
    Reading,
    Rejected,
    SourceStatus,
    Value,
    WindSpeed,
)

MAX_BYTES = 1_000_000
MAX_READINGS = 10_000

_MAX_ID_LENGTH = 200
_YES_NO = {"true": True, "1": True, "on": True, "yes": True}
_YES_NO |= {"false": False, "0": False, "off": False, "no": False}
_DUTIES: dict[str, Duty] = {duty: duty for duty in DUTIES}
_DUTIES |= {"idle": "available", "free": "available", "true": "available"}
_DUTIES |= {"off": "off_duty", "unavailable": "off_duty", "false": "off_duty"}
_DUTIES |= {"dispatched": "en_route", "travelling": "en_route", "traveling": "en_route"}
_DUTIES |= {"arrived": "on_site", "working": "on_site", "repairing": "on_site", "busy": "on_site"}
_GOOD = {"good", "ok", "valid", "online", "true"}
_Meaning = TypeVar("_Meaning")


def decode(payload: bytes, now: datetime) -> Batch:
    """One reading or a list of them; never an error. Those without a time were taken `now`."""
    if len(payload) > MAX_BYTES:
        return (Rejected("huge", f"a message of {len(payload):,} bytes; at most {MAX_BYTES:,}"),)
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        return (Rejected("malformed", "a message that is not JSON"),)
    items = message if isinstance(message, list) else [message]
    if len(items) > MAX_READINGS:
        return (Rejected("huge", f"{len(items):,} readings in one; at most {MAX_READINGS:,}"),)
    return tuple(_decode_one(item, now) for item in items) or (Link("heard"),)


def encode(readings: Iterable[Reading]) -> str:
    """One message, which `decode` turns back into the same readings."""
    return json.dumps([_as_json(reading) for reading in readings], separators=(",", ":"))


def _as_json(reading: Reading) -> dict[str, Any]:
    value = reading.value
    return {
        "time": reading.time.isoformat().replace("+00:00", "Z"),
        "kind": reading.kind,
        "id": reading.id,
        "value": value
        if isinstance(value, bool)
        else {name: part for name, part in asdict(value).items() if part is not None},
        **({} if reading.good else {"quality": "bad"}),
    }


def _decode_one(item: Any, now: datetime) -> Reading | Rejected:
    if not isinstance(item, dict) or not isinstance(item.get("kind"), str):
        return Rejected("malformed", "a reading must be an object with a kind, an id and a value")
    kind = _KINDS.get(_word(item["kind"]))
    if kind is None:
        return Rejected("unknown", f"the kind {_shown(item['kind'])} is not known")
    try:
        name = "" if kind == "wind" and item.get("id") in (None, "") else _id(item.get("id"))
        time = now if item.get("time") is None else _time(item["time"])
        good = item.get("quality") is None or _word(item["quality"]) in _GOOD
        read, stand_in = _VALUES[kind]
        value = item.get("value")
        return Reading(
            time, kind, name, stand_in if value is None and not good else read(value), good
        )
    except ValueError as error:
        return Rejected("malformed", f"{kind} {_shown(item.get('id'))}: {error}")


def _shown(value: Any) -> str:
    """A sender's value, made short and harmless for a log."""
    return "a list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]


def _word(value: Any) -> str:
    text = value if isinstance(value, str) else _shown(value)
    return text.strip().casefold().replace(" ", "_").replace("-", "_").removesuffix(".0")


def _choice(value: Any, meanings: Mapping[str, _Meaning], wanted: str) -> _Meaning:
    if (word := _word(value)) not in meanings:
        raise ValueError(f"{_shown(value)} is not {wanted}")
    return meanings[word]


def _id(value: Any) -> str:
    name = str(value) if type(value) in (str, int) else ""
    if not (0 < len(name) <= _MAX_ID_LENGTH and name.isprintable()):
        raise ValueError(f"an id must be printable text of 1 to {_MAX_ID_LENGTH} characters")
    return name


def _time(value: Any) -> datetime:
    try:
        if type(value) in (int, float):
            # As seconds, 1e11 would be in the year 5138.
            return datetime.fromtimestamp(value / 1000 if value > 1e11 else value, UTC)
        time = datetime.fromisoformat(value)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, TypeError, OverflowError, OSError):
        raise ValueError(f"{_shown(value)} is not a time like 2024-09-01T02:00:00Z") from None


def _number(value: Any, at_least: float, at_most: float) -> float:
    try:
        if not isinstance(value, bool) and at_least <= (number := float(value)) <= at_most:
            return number
    except (ValueError, TypeError, OverflowError):
        pass
    raise ValueError(f"{_shown(value)} is not a number from {at_least:g} to {at_most:g}")


def _kw(value: Any) -> float:
    return _number(value, -MAX_KW, MAX_KW)


def _speed(value: Any) -> float:
    return _number(value, 0, MAX_WIND_MS)


def _state(on: str, off: str) -> Callable[[Any], bool]:
    meanings = _YES_NO | {on: True, off: False}
    return lambda value: _choice(value, meanings, f"true, false, {on} or {off}")


def _parts(value: Mapping[str, Any], **readers: Callable[[Any], Any]) -> dict[str, Any]:
    parts = {k: read(value[k]) for k, read in readers.items() if value.get(k) is not None}
    if not parts:
        raise ValueError(f"the value has none of {', '.join(readers)}")
    return parts


def _wind(value: Any) -> WindSpeed:
    if isinstance(value, dict):
        return WindSpeed(**_parts(value, sustained_ms=_speed, gust_ms=_speed))
    return WindSpeed(_speed(value))


def _load(value: Any) -> Load:
    if not isinstance(value, dict):
        return Load(_kw(value))
    at = value.get("at")
    if at not in (None, "bus", "line", "source"):
        raise ValueError(f"{_shown(at)} is not bus, line or source")
    return Load(_kw(value.get("kw", value.get("load_kw"))), at)


def _source(value: Any) -> SourceStatus:
    running = _state("running", "stopped")
    if type(value) in (int, float):
        return SourceStatus(kw=_kw(value))
    if not isinstance(value, dict):
        return SourceStatus(running=running(value))
    parts = _parts(
        {"kw": value.get("output_kw"), "stored_kwh": value.get("energy_kwh"), **value},
        running=running,
        available=_state("available", "unavailable"),
        kw=_kw,
        stored_kwh=lambda kwh: _number(kwh, 0, MAX_KW),
    )
    return SourceStatus(**parts)


def _crew(value: Any) -> CrewStatus:
    parts = value if isinstance(value, dict) else {"status": value}
    status = _choice(parts.get("status"), _DUTIES, f"one of {', '.join(DUTIES)}")
    return CrewStatus(status, None if parts.get("line") is None else _id(parts["line"]))


_VALUES: dict[Kind, tuple[Callable[[Any], Value], Value]] = {
    "switch": (_state("closed", "open"), False),
    "fault_indicator": (_state("tripped", "reset"), False),
    "damage": (_state("damaged", "repaired"), False),
    "wind": (_wind, WindSpeed(0.0)),
    "load": (_load, Load(0.0)),
    "source": (_source, SourceStatus(running=False)),
    "crew": (_crew, CrewStatus("off_duty")),
}
"""How each kind's value is read, and what stands in where a bad point has none."""
_KINDS: dict[str, Kind] = {kind: kind for kind in _VALUES}
