"""Events: frozen facts about the past, which are the whole record of a run.

An event's `type` is its class name in snake case, and its `data` is its fields. Equipment is
named by id, and times are in hours from the start of the run.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeAlias

from twin.case import Case
from twin.record.envelope import Mode
from twin.record.switching_steps import Step
from twin.settings import Crews, Duration, Switching

EVENT_TYPES: dict[str, type["Event"]] = {}


class Event:
    type: ClassVar[str]
    hidden: ClassVar[bool] = False
    """Whether it tells a truth that a control room would not know."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.type = vars(cls).get("type") or re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        EVENT_TYPES[cls.type] = cls


EventSink: TypeAlias = Callable[[float, Event], None]
"""Takes each event with its hour, just after the state has."""


# The run


@dataclass(frozen=True)
class RunStarted(Event):
    """The first event. `parent` is the run that this one was branched from."""

    name: str
    seed: int
    case: Case
    mode: Mode = "run"
    parent: str | None = None
    labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RunResumed(Event):
    """An interrupted run goes on from its stored state, since it could not be simulated again."""


@dataclass(frozen=True)
class SettingsChanged(Event):
    """Other crews or another policy, from now on."""

    crews: Crews
    switching: Switching


@dataclass(frozen=True)
class DecisionTaken(Event):
    """An order that overrules the policies. A switch is then held, for `hold_h` if that is set."""

    action: Literal["open", "close", "dispatch"]
    target: str
    hold_h: float | None = None


@dataclass(frozen=True)
class DecisionSettled(Event):
    """The oldest decision in hand was carried out, or refused."""

    decision: DecisionTaken
    done: bool


@dataclass(frozen=True)
class CurvePoint(Event):
    """The resilience curve, every hour and at each change. It holds until the next point."""

    served_kw: float
    critical_served_kw: float
    customers_out: int
    lines_in_service: int


@dataclass(frozen=True)
class RunFinished(Event):
    """The last event."""

    metrics: dict[str, int | float | None]
    score: float | None = None


# The storm


@dataclass(frozen=True)
class WindChanged(Event):
    """The wind at the centre of the network."""

    sustained_ms: float
    gust_ms: float


@dataclass(frozen=True)
class LineFailed(Event):
    """What really broke. `repair_h` is set where a script or the line's class fixes it."""

    hidden = True

    fault: str
    line: str
    cause: str
    poles: int
    spans: int
    cost: float
    repair_h: Duration | None = None
    tree: bool = False


@dataclass(frozen=True)
class FaultReported(Event):
    """What the control room learns of a failure: its zone, and its line if that isolates itself."""

    fault: str
    zone: str
    line: str | None
    estimate_h: float
    tree: bool = False


@dataclass(frozen=True)
class ProtectionTripped(Event):
    """A recloser or fuse on `line` opened, or else the breaker of `source`."""

    cause: Literal["fault", "overload"]
    line: str | None = None
    source: str | None = None
    fault: str | None = None


# Switching


@dataclass(frozen=True)
class SwitchingPlanned(Event):
    """The policy looked at the grid again. Without steps, it found nothing to change."""

    policy: str
    steps: tuple[Step, ...]
    served_kw: float
    critical_served_kw: float
    vmin_pu: float | None
    feeders: tuple[str, ...] = ()
    """Those that it was made for. Without any, it is for the whole network."""
    switched: tuple[str, ...] = ()
    """The feeders whose flows its steps change. No other order works on them meanwhile."""
    waits_for: tuple[str, ...] = ()
    """Feeders that other orders were working on. It is made again once they are through."""
    short_of: tuple[str, ...] = ()
    """Station buses whose capacity may be keeping load out."""


@dataclass(frozen=True)
class PlanChecked(Event):
    """A second solver's verdict on the state that the latest plan leads to."""

    solver: str
    passed: bool
    vmin_pu: float | None
    largest_difference_pu: float | None
    problem: str | None = None


@dataclass(frozen=True)
class SwitchOpened(Event):
    """A line was opened, at both ends. `crew` is set where a repair crew did it unasked."""

    line: str
    crew: str | None = None


@dataclass(frozen=True)
class SwitchClosed(Event):
    """A line was closed. `crew` is set where a repair crew did it unasked."""

    line: str
    crew: str | None = None


@dataclass(frozen=True)
class LoadCurtailed(Event):
    """The share of load now shed at each of these buses. No other bus is curtailed."""

    shares: dict[str, float]


@dataclass(frozen=True)
class ColdLoadWaived(Event):
    """All is repaired, but some load is too large to pick up cold. It is now taken as warm."""


@dataclass(frozen=True)
class CommandRefused(Event):
    """An interlock stopped an order."""

    command: str
    reason: str


@dataclass(frozen=True)
class TagPlaced(Event):
    """A safety tag. A tagged line may not be operated, nor a tagged zone energised."""

    kind: Literal["line", "zone"]
    id: str


@dataclass(frozen=True)
class TagLifted(Event):
    """A safety tag was taken off."""

    kind: Literal["line", "zone"]
    id: str


# Sources


@dataclass(frozen=True)
class SourceStarted(Event):
    """A source forms the grid in its part."""

    source: str


@dataclass(frozen=True)
class SourceStopped(Event):
    """A source no longer forms a grid."""

    source: str


@dataclass(frozen=True)
class SourceOutputChanged(Event):
    """A source of limited energy now gives `output_kw`, with `stored_kwh` left."""

    source: str
    output_kw: float
    stored_kwh: float


@dataclass(frozen=True)
class SourceDamaged(Event):
    """When a source that is lost will really be back."""

    hidden = True

    source: str
    until_h: float


@dataclass(frozen=True)
class SourceLost(Event):
    """A source can no longer run. `expected_h` is when it should be back, if that is known."""

    source: str
    cause: Literal["exhausted", "failed"]
    expected_h: float | None = None


@dataclass(frozen=True)
class SourceReturned(Event):
    """A source that was lost can run again."""

    source: str


def event_of(step: Step, crew: str | None = None) -> Event:
    """The event that records a step as taken."""
    if step.action == "curtail":
        return LoadCurtailed(step.shares or {})
    if step.line is not None:
        return (SwitchOpened if step.action == "open" else SwitchClosed)(step.line, crew)
    return (SourceStarted if step.action == "start" else SourceStopped)(step.target)


# A utility's own outage log


@dataclass(frozen=True)
class OutageBegan(Event):
    """One row of the log. `line` is the utility's own name, and no part of the run's network."""

    outage: str
    customers: int
    line: str | None = None


@dataclass(frozen=True)
class OutageLastSeen(Event):
    """The last sign of an outage whose end was not logged. From now on it may be over."""

    outage: str


@dataclass(frozen=True)
class OutageEnded(Event):
    """An outage is over. After an `OutageLastSeen`, it ended at some time between the two."""

    outage: str


# Crews. `hours` is working time: wind and rest make a stage last longer.


@dataclass(frozen=True)
class CrewsStoodDown(Event):
    """The sustained wind reached the crews' limit, somewhere on the network."""


@dataclass(frozen=True)
class CrewsResumed(Event):
    """The sustained wind is below the crews' limit everywhere."""


@dataclass(frozen=True)
class CrewJoined(Event):
    """A crew can be sent out, from the depot at `bus`."""

    crew: str
    bus: str
    trade: Literal["line", "tree"] = "line"


@dataclass(frozen=True)
class CrewLeft(Event):
    """An idle crew is no longer at the control room's disposal."""

    crew: str


@dataclass(frozen=True)
class CrewDispatched(Event):
    """A crew was given a fault, and gets ready for `hours`."""

    crew: str
    fault: str
    hours: float


@dataclass(frozen=True)
class CrewDeparted(Event):
    """A crew set out, on a drive of `hours`."""

    crew: str
    hours: float


@dataclass(frozen=True)
class ClearingStarted(Event):
    """A tree crew found the damage, and clears the site in `hours`."""

    crew: str
    fault: str
    line: str
    hours: float


@dataclass(frozen=True)
class SiteCleared(Event):
    """A line crew can now work on this fault."""

    crew: str
    fault: str


@dataclass(frozen=True)
class IsolationStarted(Event):
    """A line crew opens the manual switches and fuses around its site, which takes `hours`."""

    crew: str
    lines: tuple[str, ...]
    hours: float


@dataclass(frozen=True)
class CrewArrived(Event):
    """A crew found the damage, and starts a repair of `hours`."""

    crew: str
    fault: str
    line: str
    poles: int
    spans: int
    hours: float


@dataclass(frozen=True)
class LineRepaired(Event):
    """The five times add up to the time since the failure.

    `waiting_h` was lost to wind, and `queued_h` to crews that were busy or at rest.
    """

    fault: str
    line: str
    crew: str | None
    failed_h: float
    waiting_h: float
    queued_h: float
    response_h: float
    arrival_h: float
    repair_h: float
    cost: float


@dataclass(frozen=True)
class FusingStarted(Event):
    """A crew that has finished a repair replaces its lateral's fuse, which takes `hours`."""

    crew: str
    line: str
    hours: float


@dataclass(frozen=True)
class CrewReleased(Event):
    """A crew is through at the fuse, and is free."""

    crew: str


@dataclass(frozen=True)
class CrewSentToSwitch(Event):
    """A crew goes to manual switches or fuses, which takes `hours`."""

    crew: str
    lines: tuple[str, ...]
    hours: float


@dataclass(frozen=True)
class SwitchesManned(Event):
    """A crew has made these manual switches ready. They work until the next order is through."""

    crew: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class CrewRetimed(Event):
    """The working hours change `worked_h` into a crew's stage. The rest of it starts now."""

    crew: str
    worked_h: float


@dataclass(frozen=True)
class CrewRecalled(Event):
    """A crew dropped its job, `worked_h` into the present stage. Repair work done stays done."""

    crew: str
    worked_h: float
