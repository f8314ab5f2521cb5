"""Events to records and back."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from twin.errors import InputError, StormtwinError
from twin.grid.network import Bus, Line
from twin.record.envelope import MOST_BYTES, Record, is_bus, is_line, to_json
from twin.record.events import EVENT_TYPES, Event, RunStarted
from twin.record.folds import fold_events
from twin.record.state import State

_ROWS_AT_A_TIME = 2000
_SAMPLED_ROWS = 1000
_NO_ROWS = '"buses":[],"lines":[]'


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def encode(event: Event, run: str, seq: int, t_h: float, start: datetime) -> Record:
    """The record of an event, in a run whose hour 0 is `start`.

    Raises `InputError` for a first event that is too large for one message.
    """
    time = start + timedelta(milliseconds=round(t_h * 3_600_000))
    if isinstance(event, RunStarted):
        return Record.of_json(run, seq, t_h, time, event.type, _first_event_json(event))
    return Record(run, seq, t_h, time, event.type, _plain(EVENT_TYPES[event.type], event))


def _plain(kind: Any, value: Any) -> Any:
    return _adapter(kind).dump_python(value, mode="json")


def _first_event_json(started: RunStarted) -> str:
    """The network is written a few rows at a time, so that it never exists as dicts."""
    network = started.case.network
    tables = (Bus, network.buses), (Line, network.lines)
    likely_bytes = 0.0
    for kind, rows in tables:
        sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        likely_bytes += len(_rows_json(kind, sample)) * len(rows) / max(len(sample), 1)
    if likely_bytes > 1.05 * MOST_BYTES:
        raise _too_large(started, likely_bytes)
    bare = replace(started.case, network=replace(network, buses=(), lines=()))
    before, _, after = to_json(_plain(RunStarted, replace(started, case=bare))).partition(_NO_ROWS)
    buses, lines = (_rows_json(kind, rows) for kind, rows in tables)
    text = f'{before}"buses":[{buses}],"lines":[{lines}]{after}'
    if len(text) > MOST_BYTES:
        raise _too_large(started, len(text))
    return text


def _rows_json(kind: Any, rows: Sequence[Any]) -> str:
    return ",".join(
        to_json(_plain(tuple[kind, ...], tuple(rows[first : first + _ROWS_AT_A_TIME])))[1:-1]
        for first in range(0, len(rows), _ROWS_AT_A_TIME)
    )


def _too_large(started: RunStarted, size: float) -> InputError:
    return InputError(
        f"Scenario {started.name} is too large to store. With its "
        f"{len(started.case.network.buses):,} buses, the run's first event would take about "
        f"{size / 2**20:,.0f} MiB, and a message holds at most {MOST_BYTES >> 20} MiB. Split the "
        "network by substation, or shorten its ids and names."
    )


def _as_equipment(row: dict[str, Any]) -> Any:
    kind = Bus if is_bus(row) else Line if is_line(row) else None
    return row if kind is None else _adapter(kind).validate_python(row)


def decode(record: Record) -> Event:
    try:
        text = record.unparsed
        data = record.data if text is None else json.loads(text, object_hook=_as_equipment)
        kind: Any = EVENT_TYPES[record.type]
        event: Event = _adapter(kind).validate_python(data)
    except (KeyError, ValidationError) as error:
        raise StormtwinError(
            f"Event {record.seq} of run {record.run}, of type '{record.type}', cannot be read. "
            "If a newer Stormtwin wrote it, upgrade."
        ) from error
    return event


def fold(records: Iterable[Record]) -> State:
    """The state after a run's records, from its first one on."""
    return fold_events((record.t_h, decode(record)) for record in records)
