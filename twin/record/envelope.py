"""An event as it is published and stored: numbered, timed, and with its data as JSON."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

FORMAT = 1
"""The `v` of every message."""

Mode: TypeAlias = Literal["run", "drill", "live"]


LARGE_BYTES = 1 << 16
"""Data beyond this size, such as a network, stays JSON text on its way to and from the store."""
MOST_BYTES = 255 << 20
"""The largest data of one event. MQTT allows a message 256 MiB."""

to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class _Unparsed:
    __slots__ = ("_text",)


@dataclass(frozen=True, slots=True)
class Record(_Unparsed):
    """One event of one run.

    `seq` counts from 1 without a gap. The first record of a run has the type `run_started`,
    and the last of a finished one has the type `run_finished`. `time` is in UTC.
    """

    run: str
    seq: int
    t_h: float
    time: datetime
    type: str
    data: dict[str, Any]

    @classmethod
    def of_json(cls, run: str, seq: int, t_h: float, time: datetime, type: str, text: str) -> Self:
        """A record from the JSON of its data. If that is large, it is parsed only on first use.

        The dicts of a network take several times the memory of its text, and few readers need them.
        """
        if len(text) < LARGE_BYTES:
            return cls(run, seq, t_h, time, type, json.loads(text))
        record = cls(run, seq, t_h, time, type, {})
        object.__setattr__(record, "_text", text)
        object.__delattr__(record, "data")
        return record

    @property
    def unparsed(self) -> str | None:
        """The JSON of `data`, as long as that has not been parsed."""
        return getattr(self, "_text", None)

    @property
    def data_json(self) -> str:
        """Raises `ValueError` for data that JSON cannot hold, such as NaN."""
        return self.unparsed or to_json(self.data)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "data" and (text := self.unparsed):
                object.__setattr__(self, "data", json.loads(text))
                object.__setattr__(self, "_text", None)
            return object.__getattribute__(self, name)


def parse_without_network(text: str | bytes) -> Any:
    """Parse JSON in little memory, with None for each bus and line. NaN raises `ValueError`."""
    return json.loads(
        text,
        object_hook=lambda row: None if is_bus(row) or is_line(row) else row,
        parse_constant=_refuse,
    )


def is_bus(row: dict[str, Any]) -> bool:
    return "load_kvar" in row and isinstance(row.get("id"), str) and type(row.get("kv")) is float


def is_line(row: dict[str, Any]) -> bool:
    return isinstance(row.get("from_bus"), str) and type(row.get("r_ohm")) is float


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not JSON")
