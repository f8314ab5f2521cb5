"""The areas that advice is planned in: the feeders concerned, and the tie neighbours of use."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from policies.advice.recommendation import isolating_first
from policies.switching.objective import is_permitted
from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import NO_FEEDERS, FeederGroups, Group
from twin.control_room.ports import Plan, SwitchingPolicy
from twin.control_room.situation import Situation
from twin.control_room.switching_jobs import within_reach
from twin.grid.configuration import Flow
from twin.grid.operating_model import Grid
from twin.record.state import State
from twin.record.switching_steps import Step

_MOST_BUSES = 2500
"""An area grows beyond this only where it must. The search is good up to about a dozen feeders."""
_WITH_LOSSES = 1.1


class Area(NamedTuple):
    members: Group
    situation: Situation
    plan: Plan
    is_from_afar: bool
    """Whether the plan does without manual switches, because crews stand down."""


class Areas:
    """It follows one state, in which each area's plan is carried out before the next is made."""

    def __init__(self, state: State, t_h: float) -> None:
        self.groups = FeederGroups(state)
        self._state, self._t_h, self._risk = state, t_h, state.case.hazard.risk(t_h)
        self._capacity = Capacity(self.groups)

    def batches(self, flow: Flow) -> list[Group]:
        """The feeders concerned, in lots to plan together. `flow` shows any overloaded ones."""
        state, groups, feeders = self._state, self.groups, self._state.feeders
        if groups.is_small or len(feeders) == 1:
            return [frozenset(range(len(feeders)))]
        waiting = {*_with_news(state), *_beyond_limits(state, flow)}
        waiting.update(
            o for f in [*waiting] if feeders.is_station[f] for _, o in feeders.borders[f]
        )
        batches, batch, reach, queue = [], NO_FEEDERS, NO_FEEDERS, list[int]()
        while waiting:
            if (feeder := queue.pop(0) if queue else min(waiting)) not in waiting:
                continue
            group = self._whole(frozenset([feeder]))
            around = self.around(group)
            if batch and self._size(reach | around) > _MOST_BUSES:
                batches.append(batch)
                batch, reach, queue = NO_FEEDERS, NO_FEEDERS, []
            batch, reach, waiting = batch | group, reach | around, waiting - group
            queue += sorted(around & waiting)
        return [*batches, batch or frozenset([feeders.is_station.index(False)])]

    def around(self, feeders: Group) -> Group:
        """With all their tie neighbours."""
        group = self.groups.group(*feeders)
        return self._whole(group.union(*self.groups.neighbours(group)))

    def situation(self, members: Group) -> Situation:
        """With a crew at every manual switch, and under what other feeders leave of each supply."""
        found = self.groups.situation(members, self._t_h, by_hand=members, risk=self._risk)
        return self._capacity.shared(found, self._t_h)

    def plan(self, batch: Group, policy: SwitchingPolicy, *, alone: bool = False) -> Area:
        """The plan for a batch, in an area that is widened for as long as that may serve more."""
        members, best, widened = self._whole(batch), None, 0
        while True:
            area = self._planned(members, policy)
            # A plan that works on a station bus has to take in all that hangs from it.
            if beyond := self.beyond(members, area.plan.steps, area.situation.grid):
                members = self._whole(members | beyond)
                continue
            if best and widened > 1 and _served(area) <= _served(best):
                return best
            best, wider = area, members
            for feeder in () if alone else self._of_use(area):
                more = self._whole(wider | {feeder})
                if not widened or self._size(more) <= _MOST_BUSES:
                    wider = more
            if wider == members:
                return area
            members, widened = wider, widened + 1

    def beyond(self, members: Group, steps: Iterable[Step], grid: Grid) -> Group:
        """The feeders outside an area whose supply these steps would change."""
        changed = self.groups.changed_by(steps, grid) - members
        return frozenset(f for f in changed if not self.groups.is_supply(f))

    def _planned(self, members: Group, policy: SwitchingPolicy) -> Area:
        situation = self.situation(members)
        plan, is_from_afar = policy(situation), False
        if self._state.stood_down and any(step.needs_crew for step in plan.steps):
            from_afar = replace(situation, operable=situation.operable & ~situation.needs_crew)
            remote = policy(from_afar)
            if is_from_afar := is_permitted(from_afar, remote.configuration):
                situation, plan = from_afar, remote
        return Area(members, situation, isolating_first(situation, plan), is_from_afar)

    def _of_use(self, area: Area) -> list[int]:
        """The feeders that could pick load up over a tie, or make room where a limit is met."""
        groups, situation, at = self.groups, area.situation, area.plan.configuration
        grid, supply = situation.grid, at.supply
        if not (ties := groups.ties(area.members)) and not self._capacity.beside(grid):
            return []
        on_grid = supply.live & grid.substation[supply.fed_by]
        buses, index = self._state.case.network.buses, grid.network.bus_index
        near = [index[buses[tie.near].id] for tie in ties]
        found = [
            tie.other
            for tie, bus in zip(ties, near, strict=True)
            if not (on_grid[bus] or situation.hazardous[bus])
        ]
        if at.shed.any() or within_reach(situation, at).any():
            out_kw = grid.load_kw * np.where(supply.live, at.shed, ~situation.hazardous)
            found += [tie.other for tie in ties]
            room_kw = grid.wiring.source["max_kw"] - area.plan.flow.source_kw
            if (room_kw[at.forming & grid.substation] < _WITH_LOSSES * out_kw.sum()).any():
                found += sorted(self._capacity.beside(grid))
        return found

    def _whole(self, feeders: Group) -> Group:
        """With all that closed ties join to them, and all whose voltage moves with theirs."""
        groups, table = self.groups, self._state.feeders
        while True:
            stations = groups.supplies(feeders := groups.group(*feeders))
            sharing = {other for s in stations if table.sags[s] for _, other in table.borders[s]}
            if sharing <= feeders:
                return feeders
            feeders |= sharing

    def _size(self, feeders: Group) -> int:
        return sum(len(self._state.feeders.buses[feeder]) for feeder in feeders)


def _served(area: Area) -> tuple[float, float]:
    """The critical load and all load that its plan gains."""
    steps = area.plan.steps
    critical_kw = sum(step.restores_critical_kw for step in steps)
    return round(critical_kw, 3), round(sum(step.restores_kw for step in steps), 3)


def _with_news(state: State) -> Iterator[int]:
    feeders, index = state.feeders, state.case.network.bus_index
    yield from state.topology.off_normal
    yield from feeders.of_source[~state.available].tolist()
    for fault in state.faults.values():
        yield from state.feeders_of(fault)
    yield from state.feeders_at(*state.suspected_lines)
    for zone in (*state.suspected_zones, *(name for kind, name in state.tags if kind == "zone")):
        yield int(feeders.of_bus[index[zone]])


def _beyond_limits(state: State, flow: Flow) -> Iterator[int]:
    if flow.is_safe:
        return
    grid, feeders, vm_pu = state.grid, state.feeders, flow.vm_pu
    is_off = (vm_pu < grid.floor_pu) | (vm_pu > grid.ceiling_pu)
    yield from np.unique(feeders.of_bus[is_off & flow.configuration.supply.live]).tolist()
    yield from feeders.of_line[flow.line_a > grid.rating_a].tolist()
    most = grid.wiring.source
    is_over = (flow.source_kw > most["max_kw"]) | (np.abs(flow.source_kvar) > most["max_kvar"])
    yield from feeders.of_source[is_over].tolist()
