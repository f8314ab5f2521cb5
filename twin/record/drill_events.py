"""The events of a drill.

Four of them come from outside: `OrderGiven`, `RowRefused`, `TroublePlanned` and `DrillEnded`.
With the opening events they fix all the others.
"""

from dataclasses import dataclass
from typing import Literal

from twin.record.events import Event
from twin.record.orders_and_injects import Goal, Inject, Order


@dataclass(frozen=True)
class DrillBegan(Event):
    """The second event of a drill. `hours` is its length, where the scenario sets one."""

    briefing: str = ""
    goals: tuple[Goal, ...] = ()
    hours: float | None = None
    minutes_per_s: float = 10.0


@dataclass(frozen=True)
class OrderGiven(Event):
    """Orders are numbered from 1."""

    number: int
    order: Order


@dataclass(frozen=True)
class OrderAssigned(Event):
    """A crew was sent to an order's manual switches."""

    number: int
    crew: str


@dataclass(frozen=True)
class OrderReady(Event):
    """The switches of a `prepare` order can be operated."""

    number: int


@dataclass(frozen=True)
class OrderSettled(Event):
    """An order is no longer in hand. One that is `needless` asked for what was already so."""

    number: int
    order: Order
    outcome: Literal["done", "needless", "dropped"]


@dataclass(frozen=True)
class OrderRefused(Event):
    """Only an order that was `unsafe`, by what was known when it was given, costs score."""

    number: int
    order: Order
    given_h: float
    reason: str
    unsafe: bool


@dataclass(frozen=True)
class RowRefused(Event):
    """A script's order that could not be given, since it has no hour within the drill."""

    number: int
    order: Order
    at_h: float | None
    reason: str


@dataclass(frozen=True)
class SwitchesLeft(Event):
    """These manual switches need a crew again."""

    lines: tuple[str, ...]


@dataclass(frozen=True)
class HintGiven(Event):
    """What the policies would order now, from what the control room knows."""

    orders: tuple[Order, ...]


@dataclass(frozen=True)
class GoalMet(Event):
    """Goals are numbered from 1."""

    number: int
    text: str


@dataclass(frozen=True)
class TroublePlanned(Event):
    """An inject, from the scenario or from the instructor."""

    hidden = True

    number: int
    inject: Inject


@dataclass(frozen=True)
class TroubleBegan(Event):
    hidden = True

    number: int
    inject: Inject


@dataclass(frozen=True)
class TroubleEnded(Event):
    hidden = True

    number: int
    inject: Inject


@dataclass(frozen=True)
class SwitchFoundStuck(Event):
    """A switch did not follow an order. Plans now go round it."""

    line: str


@dataclass(frozen=True)
class SwitchFreed(Event):
    """A switch that was found stuck works again."""

    line: str


@dataclass(frozen=True)
class TelemetryLost(Event):
    """These remote switches now need a crew, like manual ones."""

    lines: tuple[str, ...]


@dataclass(frozen=True)
class TelemetryRestored(Event):
    lines: tuple[str, ...]


@dataclass(frozen=True)
class DrillRewound(Event):
    """The last event of a drill that goes on, from an earlier hour, as another run."""

    run: str
    to_h: float


@dataclass(frozen=True)
class DrillEnded(Event):
    """No more orders are taken. Those in hand are still carried out."""


@dataclass(frozen=True)
class DrillScored(Event):
    """The three losses are weighted energy not served, from hour 0 to `window_h`."""

    score: float
    window_h: float
    loss_kwh: float
    twin_loss_kwh: float
    idle_loss_kwh: float
    earned: float
    """The score before the penalties."""
    unsafe_orders: int
    hints: int
