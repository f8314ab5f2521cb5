"""The work in hand, as the control room knows it: trips, faults and crews."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from twin.grid.configuration import Configuration
from twin.record import live_events as live

Stage: TypeAlias = Literal[
    "idle", "response", "travel", "clearing", "isolating", "repair", "fusing", "switching"
]
Trade: TypeAlias = Literal["line", "tree"]


@dataclass(slots=True)
class Fault:
    """A trouble ticket. `line` is `None` until a crew has found the damage in the zone."""

    id: str
    zone: str
    line: str | None
    reported_h: float
    estimate_h: float
    """The repair time that is left: a guess until a crew has arrived."""
    crew: str | None = None
    response_h: float = 0.0
    """This and the next two are the working time spent, up to the present stage."""
    arrival_h: float = 0.0
    repair_h: float = 0.0
    tree: bool = False
    """Whether a tree still lies on it."""
    cleared_h: float = 0.0
    """The part of `repair_h` that tree crews spent."""
    feeder: int = 0
    switch: str | None = None
    """Its line, if that has a switch. The state files it under this and its `feeder`."""


@dataclass(frozen=True)
class Trip:
    """An opening that may mean a fault, with the switches as they stood just `before` it."""

    seen: live.TripSeen
    t_h: float
    before: Configuration
    assessed: live.TripAssessed

    @property
    def device(self) -> str:
        return str(self.seen.line or self.seen.source)


@dataclass(slots=True)
class Crew:
    """A crew's present stage began at `since_h`, and takes `hours` of working time."""

    id: str
    bus: str
    """Where it last was."""
    stage: Stage = "idle"
    since_h: float = 0.0
    hours: float = 0.0
    fault: str | None = None
    switches: tuple[str, ...] = ()
    trade: Trade = "line"
    site: str | None = None
    """A bus where its job is."""

    @property
    def place(self) -> str:
        """The bus whose wind decides whether it can work."""
        return self.site or self.bus

    @property
    def is_on_site(self) -> bool:
        return self.stage in ("clearing", "isolating", "repair")

    def begin(self, stage: Stage, t_h: float, hours: float = 0.0) -> None:
        self.stage, self.since_h, self.hours = stage, t_h, hours
        if stage == "idle":
            self.fault, self.switches, self.site = None, (), None


@dataclass(frozen=True, slots=True)
class RepairJob:
    """A fault that dispatch may send a crew to, and the hours that it is expected to take."""

    fault: str
    hours: float


@dataclass(frozen=True, slots=True)
class SwitchingJob:
    """Manual switches that are of use together, and the weighted load that they bring back."""

    lines: tuple[str, ...]
    hours: float
    gain_kw: float


Job: TypeAlias = RepairJob | SwitchingJob
