"""The events that only a live run has. Wherever one of `twin.record.events` fits, it uses that."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from twin.record import advice
from twin.record.events import Event
from twin.telemetry import Duty

Quantity: TypeAlias = Literal[
    "switch",
    "fault_indicator",
    "damage",
    "running",
    "available",
    "crew",
    "bus_kw",
    "line_kw",
    "source_kw",
    "stored_kwh",
    "sustained_ms",
    "gust_ms",
]
PointKey: TypeAlias = tuple[Quantity, str]
Place: TypeAlias = tuple[Literal["zone", "line"], str]
Quality: TypeAlias = Literal["good", "bad", "stale", "chattering"]
Trouble: TypeAlias = Literal[
    "repeated", "late", "unknown", "malformed", "huge", "bad_quality", "chatter"
]


# Telemetry


@dataclass(frozen=True, slots=True)
class Point:
    """What was last heard of one quantity. `value` is the last one that its sender vouched for.

    `time` is the sender's own. `heard_h` and `changed_h` are on the run's clock.
    """

    quantity: Quantity
    id: str
    value: bool | float | tuple[Duty, str | None] | None
    time: datetime
    heard_h: float
    quality: Quality = "good"
    changed_h: float | None = None
    """When a contact last changed, or was first seen set."""


@dataclass(frozen=True)
class ReadingsTaken(Event):
    """The points that have news, and the run's counts so far. `examples` are the latest."""

    points: tuple[Point, ...]
    readings: int
    troubles: dict[Trouble, int]
    examples: dict[Trouble, str]


@dataclass(frozen=True)
class FeedChanged(Event):
    """A feed is heard, is `silent` or `down`, or is no longer followed."""

    feed: str
    status: Literal["up", "silent", "down", "dropped"]
    detail: str = ""


@dataclass(frozen=True)
class LoadsScaled(Event):
    """Loads over their stated values: at metered buses, and behind metered lines and sources.

    A live bus takes the factor of the nearest meter on its way to the source.
    """

    buses: dict[str, float]
    lines: dict[str, float]
    sources: dict[str, float]


@dataclass(frozen=True)
class AlarmRaised(Event):
    """`alarm` names the condition. Raised again, it has a new text."""

    alarm: str
    text: str
    urgent: bool = False


@dataclass(frozen=True)
class AlarmCleared(Event):
    alarm: str
    text: str


# Faults


@dataclass(frozen=True)
class TripSeen(Event):
    """A live `line` or a `source` is about to be shown open, perhaps because of a fault.

    It is a `lockout` if it is a protective device, and no advice had asked to open it.
    """

    trip: int
    line: str | None
    source: str | None
    lockout: bool


@dataclass(frozen=True)
class TripAssessed(Event):
    """Where the fault behind a trip may be: in these zones, or on these switched lines."""

    trip: int
    fault: str | None = None
    zones: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    indicators: tuple[str, ...] = ()
    """Those that the fault has set."""
    ruled_out: tuple[Place, ...] = ()
    clear: tuple[str, ...] = ()
    """The next indicators beyond the fault, which it left clear. A later fault may set them."""


@dataclass(frozen=True)
class TripClosed(Event):
    """There is no more to learn of a trip."""

    trip: int


@dataclass(frozen=True)
class DamageConfirmed(Event):
    """A fault is known to be on this line. `located`: it was only suspected until now."""

    fault: str
    line: str
    located: bool


@dataclass(frozen=True)
class FaultWithdrawn(Event):
    """A suspected fault is struck off, with nothing repaired."""

    fault: str
    reason: str


# People


@dataclass(frozen=True)
class CrewReported(Event):
    """A crew's word of what it is doing. Its last stage took as long as it really did."""

    crew: str
    status: Duty


@dataclass(frozen=True)
class EntryMade(Event):
    """An operator's entry. The events that it causes follow. `by` is None without logins."""

    by: str | None
    text: str
    switch: str | None = None
    """The switch whose position it gives, if it does."""


# Advice


@dataclass(frozen=True)
class NextJob:
    """For a free crew: a `fault` to find or repair, or manual `switches` to operate."""

    crew: str
    hours: float
    fault: str | None = None
    line: str | None = None
    zone: str | None = None
    switches: tuple[str, ...] = ()


@dataclass(frozen=True)
class Basis:
    """What an advice takes to be so."""

    damaged_lines: tuple[str, ...]
    suspected_zones: tuple[str, ...]
    suspected_lines: tuple[str, ...]
    opened: tuple[str, ...]
    """Lines that are open and normally closed; and the reverse in `closed`."""
    closed: tuple[str, ...]
    lost_sources: tuple[str, ...]
    tags: tuple[str, ...]
    loads: Literal["stated", "measured"]
    unreported: tuple[str, ...]
    """Switches of the order that nobody has given a position for. They are taken as normal."""
    doubts: tuple[str, ...]
    """A sentence for each thing that is stale, of bad quality or unexplained."""


@dataclass(frozen=True, kw_only=True)
class LiveAdvice(advice.Advice, Event):
    """What `stormtwin advise` gives, for the grid as it is. It stands until it is withdrawn."""

    type = "advice"

    number: int
    jobs: tuple[NextJob, ...]
    rests_on: Basis
    unbalanced: None = None
    """The three-phase check takes too long for live advice."""


@dataclass(frozen=True)
class AdviceWithdrawn(Event):
    number: int
    reason: str


@dataclass(frozen=True)
class AdviceWithheld(Event):
    """No plan can be given for the present state."""

    reason: str


@dataclass(frozen=True)
class AdviceAnswered(Event):
    """An operator's answer, for the record. It operates nothing."""

    number: int
    accepted: bool
    by: str | None
    note: str = ""


@dataclass(frozen=True)
class Outage:
    """Dead buses that are joined, and expected back together; None if no end is in sight."""

    buses: tuple[str, ...]
    customers: int
    critical_kw: float
    restored_h: float | None
    restored_time: datetime | None


@dataclass(frozen=True)
class RestorationEstimated(Event):
    """Every outage, if nothing more fails, the advice is followed and crews may work."""

    outages: tuple[Outage, ...]
