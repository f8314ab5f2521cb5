"""A switching step. Policies, trainees and scripts all give these, to the same interlocks."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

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
