"""The scenario keys of drills."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le

from twin.record.orders_and_injects import Goal, Inject
from twin.settings import Hours, Section


@dataclass(frozen=True)
class Drill(Section):
    briefing: str = ""
    goals: tuple[Goal, ...] = ()
    injects: tuple[Inject, ...] = ()
    hours: Annotated[Hours, Gt(0)] | None = None
    """Its length. By default, a quarter longer than the twin's own policies need."""
    minutes_per_s: Annotated[float, Ge(0.01), Le(240)] = 10.0
    """The speed that it starts at: minutes of the storm for each second on the wall."""
    seed: Annotated[int, Ge(0), Le(2**53 - 1)] | None = None
    """Makes it the same storm each time."""

    def __post_init__(self) -> None:
        for number, goal in enumerate(self.goals, start=1):
            if goal.after is not None and goal.after >= number:
                raise ValueError(f"goal {number} can only come after an earlier one")
