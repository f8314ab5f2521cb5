"""What the engine needs from outside itself: policies and a second solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration, Flow
from twin.record.events import PlanChecked
from twin.record.faults_and_crews import Job
from twin.record.switching_steps import Step
from twin.settings import Crews, Switching


@dataclass(frozen=True, eq=False)
class Plan:
    """A safe configuration, solved, and the steps that reach it from the present one."""

    flow: Flow
    steps: tuple[Step, ...]
    gap: float | None = None
    """For a solver that proves bounds: how much better the best plan might be, as a share."""

    @property
    def configuration(self) -> Configuration:
        return self.flow.configuration


class RankedJob(NamedTuple):
    """Among all areas, the most `kw_per_h` goes first, and of equals the least `turn`."""

    job: Job
    kw_per_h: float
    """Weighted load restored for each crew-hour, before the drive to it is counted."""
    turn: float = 0.0


SwitchingPolicy: TypeAlias = Callable[[Situation], Plan]
DispatchPolicy: TypeAlias = Callable[[Situation, Sequence[Job]], list[RankedJob]]
"""Puts an area's jobs in the order that crews should take them."""


@dataclass(frozen=True)
class Policies:
    """How the names in a scenario become policies."""

    switching: Callable[[Switching], SwitchingPolicy]
    dispatch: Callable[[Crews], DispatchPolicy]
    transfer_back: Callable[[Situation], Plan | None]
    """Returns load that is fed over a tie to its own feeder, under any switching policy."""


PlanChecker: TypeAlias = Callable[[Flow], PlanChecked]
"""Solves a flow's configuration again, by other means."""
