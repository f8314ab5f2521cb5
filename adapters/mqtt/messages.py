"""The three messages: an event's envelope, a writer's heartbeat, a recorder's acknowledgement."""

import json
import re
from contextlib import suppress
from datetime import UTC
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, FiniteFloat, ValidationError

from adapters.mqtt.topics import MODES, NAME, event_topic
from storage.writer_heartbeats import Phase
from twin.record.envelope import FORMAT, LARGE_BYTES, Mode, Record, parse_without_network, to_json

_Name = Annotated[str, Field(pattern=f"^{NAME}$")]
_Count = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
_HEAD = re.compile(rb'\{[^{}]{0,1000},"data":(?=\{)')
_is_name = re.compile(NAME).fullmatch


class _Envelope(BaseModel):
    v: Literal[1]
    run: _Name
    seq: Annotated[_Count, Field(ge=1)]
    t_h: Annotated[FiniteFloat, Field(strict=True)]
    time: AwareDatetime
    type: _Name
    data: dict[str, Any]


class Heartbeat(BaseModel, frozen=True):
    """A writer's sign of life. It follows the events up to `sent`, and asks what came of them."""

    run: _Name
    outbox: _Name
    session: _Name
    process: Annotated[str, Field(pattern=r"^[ -~]{0,200}$")]
    phase: Phase
    round: _Count
    sent: _Count


class Ack(BaseModel, frozen=True):
    """`store` has committed every event of the run up to `seq`.

    In answer to a heartbeat it repeats that heartbeat, and says whether the run is that writer's.
    """

    run: _Name
    store: _Name
    seq: _Count
    answers: Heartbeat | None = None
    granted: bool = True


def encode(record: Record) -> bytes:
    """A record's envelope, as one line of JSON. Raises `ValueError` for NaN or a naive time."""
    if record.time.tzinfo is None or not _is_name(record.type):
        raise ValueError(f"Event {record.seq} needs a time with a zone, and a plain name as type")
    envelope = {
        "v": FORMAT,
        "run": record.run,
        "seq": record.seq,
        "t_h": record.t_h,
        "time": record.time.astimezone(UTC).isoformat().replace("+00:00", "Z"),
        "type": record.type,
    }
    return f'{to_json(envelope)[:-1]},"data":{record.data_json}}}'.encode()


def decode(topic: str, payload: bytes) -> tuple[Mode, Record]:
    """The event in a message. Raises `ValueError`, with the reason, if there is none."""
    try:
        envelope, text = _parse(payload)
        found = _Envelope.model_validate(envelope)
        time = found.time.astimezone(UTC)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "the message"
        raise ValueError(f"{place}: {problem['msg']}") from None
    except (ValueError, RecursionError, OverflowError) as error:
        raise ValueError(f"unreadable: {error}") from None
    for mode in MODES:
        if topic == event_topic(mode, found.run, found.type):
            heading = found.run, found.seq, found.t_h, time, found.type
            return mode, Record.of_json(*heading, text) if text else Record(*heading, found.data)
    raise ValueError("the topic does not match the message's run and type")


def _parse(payload: bytes) -> tuple[Any, str | None]:
    """The envelope; and if its data is large and comes last, as a twin writes it, that as text."""
    if len(payload) > LARGE_BYTES and payload.endswith(b"}}") and (head := _HEAD.match(payload)):
        with suppress(ValueError):
            text = str(memoryview(payload)[head.end() : -1], "utf-8")
            return json.loads(head[0] + b"{}}") | {"data": parse_without_network(text)}, text
    return json.loads(payload), None
