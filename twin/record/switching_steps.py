"""Switching steps, which policies, trainees and scripts all give; and orders in progress."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Action: TypeAlias = Literal["open", "close", "start", "stop", "curtail"]


@dataclass(frozen=True, slots=True)
class Step:
    """One line of a switching order.

    `start` closes a source's breaker onto a dead part, so that it forms the grid there. `curtail`
    sets the share of load that is shed at these buses, and serves every other bus in full.
    """

    action: Action
    line: str | None = None
    source: str | None = None
    shares: dict[str, float] | None = None
    needs_crew: bool = False
    restores_kw: float = 0.0
    """The load that this step brings back; negative where it drops load."""
    restores_critical_kw: float = 0.0
    restores_customers: int = 0

    @property
    def target(self) -> str:
        """The line or the source."""
        return self.line or self.source or ""

    def __str__(self) -> str:
        if self.action != "curtail":
            return f"{self.action} {self.target}"
        count = len(self.shares or ())
        return f"curtail load at {count} bus{'es' * (count > 1)}" if count else "end curtailment"


class OrderInProgress(NamedTuple):
    """A policy's switching order, with the steps still to be taken. Feeders go by number."""

    steps: tuple[Step, ...]
    made_for: frozenset[int]
    switched: frozenset[int]
    planned_h: float
    since_h: float
    """When the last step was taken, or else when it began."""
    waiting: frozenset[int] = frozenset()
    """Feeders that are to be planned again once it is through."""
    is_stale: bool = False
    """Whether news has overtaken it. It is kept only until the plan that replaces it."""
