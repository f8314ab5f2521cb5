"""What the engine needs from outside itself: policies and a second solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration, Flow
from twin.record.events import PlanChecked
from twin.record.faults_and_crews import Job
from twin.record.operations import Step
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


SwitchingPolicy: TypeAlias = Callable[[Situation], Plan]
DispatchPolicy: TypeAlias = Callable[[Situation, Sequence[Job]], list[Job]]
"""Puts the jobs in the order that crews should take them."""


@dataclass(frozen=True)
class Policies:
    """How the names in a scenario become policies."""

    switching: Callable[[Switching], SwitchingPolicy]
    dispatch: Callable[[Crews], DispatchPolicy]


PlanChecker: TypeAlias = Callable[[Flow], PlanChecked]
"""Solves a flow's configuration again, by other means."""
