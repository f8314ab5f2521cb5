"""Advice for a control room, as plain facts: ids, numbers and steps, fit to be sent as JSON."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from twin.record.switching_steps import Step

Reason: TypeAlias = Literal["damage", "voltage", "rating", "generation", "switching"]
"""`switching`: nothing stands in the way but switches that have yet to be operated."""


@dataclass(frozen=True)
class UnservedLoad:
    """Loads that go without for one and the same reason."""

    reason: Reason
    equipment: tuple[str, ...]
    """What is damaged, the bus, line or source at its limit, or the switches to operate."""
    explanation: str
    buses: tuple[str, ...]
    kw: float
    critical_kw: float
    customers: int
    curtailed: bool = False
    """Whether these buses are live, and `kw` is the part of their load that is shed."""


@dataclass(frozen=True)
class Island:
    """A part that runs apart from the grid. `source` forms it, and `followers` inject into it."""

    source: str
    followers: tuple[str, ...]
    buses: tuple[str, ...]
    served_kw: float
    critical_served_kw: float


@dataclass(frozen=True)
class PlanScore:
    """The composite score R of a plan, and its five parts. It compares plans of one advice."""

    r: float
    path_variability: float
    critical_served: float | None
    """None in a network without critical load; and so `rating_of_service`."""
    rating_of_service: float | None
    percolation_threshold: float
    central_nodes: float


@dataclass(frozen=True)
class SecondOpinion:
    """What another solver found for a plan that it passed."""

    solver: str
    vmin_pu: float | None
    largest_difference_pu: float | None


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """A safe configuration, and the switching order that reaches it."""

    closed_switches: tuple[str, ...]
    served_kw: float
    critical_served_kw: float
    customers_out: int
    vmin_pu: float | None
    steps: tuple[Step, ...]
    islands: tuple[Island, ...]
    curtailment: dict[str, float]
    """The share of load that is shed at each curtailed bus."""
    score: PlanScore
    check: SecondOpinion | None


@dataclass(frozen=True, kw_only=True)
class Advice(Proposal):
    """The plan that a policy recommends, what it leaves out and why, and the next-best plans."""

    policy: str
    load_kw: float
    """All load, served or not; and so `critical_load_kw`."""
    critical_load_kw: float
    gap: float | None
    """For `optimal`: the share by which the best plan of all might serve more."""
    left_out: tuple[UnservedLoad, ...]
    alternatives: tuple[Proposal, ...]
    score_bounds: dict[str, tuple[float, float]]
    """For each part of R, the values that count as 0 and as 1."""
    score_notes: tuple[str, ...]
    """Which parts were estimated, or cut off at a bound."""
    warnings: tuple[str, ...]
