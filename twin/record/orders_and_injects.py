"""People's orders, a drill's injects and goals, and what the state keeps of each."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from annotated_types import Ge, Gt, MinLen

from twin.record.events import DecisionTaken
from twin.settings import Duration, Hours, Section

InjectKind: TypeAlias = Literal[
    "fault", "stuck_switch", "lost_crew", "failed_generator", "lost_telemetry"
]
Check: TypeAlias = Literal[
    "open",
    "closed",
    "served",
    "island",
    "rerouted",
    "tagged",
    "dispatched",
    "repaired",
    "normal",
    "safe",
]


@dataclass(frozen=True, slots=True)
class Order:
    """An order as it was given, sense or not. `crew` names the one that is to carry it out."""

    action: str
    target: str = ""
    crew: str | None = None

    def __str__(self) -> str:
        return f"{self.action} {self.target}".strip()


@dataclass(frozen=True)
class Inject(Section):
    """Trouble at a set hour. Without `for_h` it lasts; a fault lasts until it is repaired."""

    kind: InjectKind
    at_h: Hours
    target: str | None = None
    """A line, a crew or a source. Lost telemetry without one is that of every switch."""
    for_h: Annotated[Hours, Gt(0)] | None = None
    repair_h: Duration | None = None

    def __post_init__(self) -> None:
        if self.target is None and self.kind != "lost_telemetry":
            raise ValueError(f"{self.kind} needs a target")
        if self.kind == "fault" and self.for_h is not None:
            raise ValueError("a fault lasts until it is repaired. Give repair_h, not for_h")
        if self.kind != "fault" and self.repair_h is not None:
            raise ValueError("only a fault has a repair_h. Give for_h")


@dataclass(frozen=True)
class Goal(Section):
    """Something to achieve. The trainee is shown only its `text`."""

    text: Annotated[str, MinLen(1)]
    check: Check
    target: str | None = None
    after: Annotated[int, Ge(1)] | None = None
    """The number, from 1, of an earlier goal that must be met first."""
    by_h: Hours | None = None
    at_end: bool = False
    """Whether it is looked at only when the drill ends."""

    def __post_init__(self) -> None:
        if self.target is None and self.check in ("open", "closed"):
            raise ValueError(f"the check '{self.check}' needs a line as its target")
        if self.target is not None and self.check in ("rerouted", "normal", "safe"):
            raise ValueError(f"the check '{self.check}' takes no target")


@dataclass(frozen=True, slots=True)
class QueuedOrder:
    number: int
    order: Order
    given_h: float
    crew: str | None = None
    """The crew that was sent to its manual switches."""
    ready_h: float | None = None
    """For `prepare`: when the switches were made ready."""
    overruling: DecisionTaken | None = None
    """Set for an order that overrules the policies, in a run that they otherwise steer."""


@dataclass(frozen=True, slots=True)
class Hold:
    """A switch is tagged in this position until an hour, and perhaps until all repairs end."""

    closed: bool
    until_h: float
    outlasts_repairs: bool


@dataclass(frozen=True, slots=True)
class PendingInject:
    """An inject that is not over."""

    inject: Inject
    has_begun: bool = False


@dataclass(frozen=True, slots=True)
class Tally:
    """What has been counted in a drill so far."""

    orders: int = 0
    unsafe_orders: int = 0
    hints: int = 0
    injects: int = 0
    goals_met: frozenset[int] = frozenset()
