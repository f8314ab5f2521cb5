"""The areas that advice is planned in: the feeders concerned, and the tie neighbours of use."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from policies.advice.recommendation import isolating_first
from policies.switching.objective import is_permitted
from policies.switching.search_policies import resilient_configuration
from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import NO_FEEDERS, FeederGroups, Group
from twin.control_room.ports import Plan, SwitchingPolicy
from twin.control_room.situation import Situation
from twin.control_room.switching_jobs import within_reach
from twin.grid.configuration import Flow
from twin.grid.operating_model import Grid
from twin.grid.subgrid import Subgrid
from twin.metrics.composite.percolation import USUAL_REALISATIONS
from twin.record.state import State
from twin.record.switching_steps import Step

_MOST_BUSES = 2500
"""An area grows beyond this only where it must. The search is good up to about a dozen feeders."""
_RINGS = 2
"""Neighbours of neighbours can make room. A third ring gained under 0.01% of the load."""
_CHEAP_BUSES = 300
"""Below this, further rings cost next to nothing."""
_WITH_LOSSES = 1.1
_EDGES_SCORED = 60_000
"""Realisations times edges, for the percolation threshold of each plan of a part."""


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
        score = found.switching.score
        if isinstance(found.grid, Subgrid) and score.realisations is None:
            realisations = min(
                max(_EDGES_SCORED // (len(found.damaged) + 1), 20), USUAL_REALISATIONS
            )
            score = replace(score, realisations=realisations)
            found = replace(found, switching=replace(found.switching, score=score))
        return self._capacity.shared(found, self._t_h)

    def widened(self, batch: Group) -> Group:
        """A batch with its tie neighbours where load is out, and theirs where limits keep it out.

        A rough search tells which, so that the full one is made only once.
        """
        members = self._whole(batch)
        for ring in count(1):
            is_cheap = self._size(members) < _CHEAP_BUSES
            if len(members) == len(self._state.feeders) or not (ring <= _RINGS or is_cheap):
                break
            wider = members
            for feeder in self._of_use(members):
                more = self._whole(wider | {feeder})
                if ring == 1 or self._size(more) <= _MOST_BUSES:
                    wider = more
            if wider == members:
                break
            members = wider
        return members

    def plan(self, feeders: Group, policy: SwitchingPolicy) -> Area:
        """A plan that works on a station bus takes in all that hangs from it."""
        area = self._planned(self._whole(feeders), policy)
        beyond = self.beyond(area.members, area.plan.steps, area.situation.grid)
        return self.plan(area.members | beyond, policy) if beyond else area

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

    def _of_use(self, members: Group) -> list[int]:
        """The feeders that could pick load up over a tie, or make room where a limit is met."""
        situation, ties = self.situation(members), self.groups.ties(members)
        at = resilient_configuration(replace(situation, is_rough=True))
        grid, supply = situation.grid, at.supply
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
            room_kw = grid.wiring.source["max_kw"] - situation.solve(at).source_kw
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
