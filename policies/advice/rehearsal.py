"""A switching order tried out on a copy of the switch positions, under the interlocks."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy

from twin.control_room.feeder_group_flisr import for_whole_network
from twin.control_room.feeder_groups import Group
from twin.control_room.interlocks import refusal
from twin.errors import StormtwinError
from twin.record.state import State
from twin.record.switching_steps import Action, Step

_OPPOSITE: dict[Action, Action] = {
    "open": "close",
    "close": "open",
    "start": "stop",
    "stop": "start",
    "curtail": "curtail",
}


class InterlockError(StormtwinError):
    """A step of an order would be refused."""


class Rehearsal:
    """Only the topology of `state` is its own. All the rest is the given state's, to be read."""

    def __init__(self, state: State) -> None:
        self.state = copy(state)
        self.state.topology = state.topology.copy()
        self.steps: list[Step] = []

    def take(self, steps: Iterable[Step], area: Group) -> None:
        """Add an area's steps to the order, or raise `InterlockError`."""
        for local in steps:
            step = for_whole_network(self.state, local, area)
            if reason := refusal(self.state, step, by_hand=True):
                raise InterlockError(
                    "No safe plan was found: an interlock blocks it. "
                    f"Step {len(self.steps) + 1}, {step}, is refused. {reason}"
                )
            self._operate(step.action, step)
            self.steps.append(step)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Steps taken within are taken back, which is quicker than a copy of a large network."""
        count, curtailed = len(self.steps), self.state.topology.curtailed
        try:
            yield
        finally:
            while len(self.steps) > count:
                step = self.steps.pop()
                self._operate(_OPPOSITE[step.action], step)
            self.state.topology.set_shed(curtailed)

    def _operate(self, action: Action, step: Step) -> None:
        topology, network = self.state.topology, self.state.case.network
        if step.line is not None:
            topology.set_line(network.line_index[step.line], action == "close")
        elif step.source is not None:
            topology.set_source(network.source_index[step.source], action == "start")
        else:
            topology.set_shed({network.bus_index[b]: x for b, x in (step.shares or {}).items()})
