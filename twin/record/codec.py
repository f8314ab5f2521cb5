"""Events to records and back."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from twin.errors import StormtwinError
from twin.record.envelope import Record
from twin.record.events import EVENT_TYPES, Event
from twin.record.folds import fold_events
from twin.record.state import State


@cache
def _adapter(event_type: str) -> TypeAdapter[Any]:
    return TypeAdapter(EVENT_TYPES[event_type])


def encode(event: Event, run: str, seq: int, t_h: float, start: datetime) -> Record:
    """The record of an event, in a run whose hour 0 is `start`."""
    data = _adapter(event.type).dump_python(event, mode="json")
    time = start + timedelta(milliseconds=round(t_h * 3_600_000))
    return Record(run, seq, t_h, time, event.type, data)


def decode(record: Record) -> Event:
    try:
        event: Event = _adapter(record.type).validate_python(record.data)
    except (KeyError, ValidationError) as error:
        raise StormtwinError(
            f"Event {record.seq} of run {record.run}, of type '{record.type}', cannot be read. "
            "If a newer Stormtwin wrote it, upgrade."
        ) from error
    return event


def fold(records: Iterable[Record]) -> State:
    """The state after a run's records, from its first one on."""
    return fold_events((record.t_h, decode(record)) for record in records)
