"""The capacity of a substation, which the feeders of an area share with its other feeders."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from twin.control_room.feeder_groups import FeederGroups, Group
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation, situation_of
from twin.grid.configuration import Flow, configuration_of
from twin.grid.equipment import Equipment
from twin.grid.subgrid import Subgrid
from twin.record.switching_steps import Step

_ROUNDING_KVA = 1e-3
_SPARE = 1.01
"""For losses, which can rise a little when a capacitor is cut off."""


class Capacity:
    """It follows one state, and remembers what each group draws until that group changes."""

    def __init__(self, groups: FeederGroups) -> None:
        self.groups, self._state, self._feeders = groups, groups.state, groups.state.feeders
        self._draws: dict[Group, tuple[tuple[int, float], dict[int, complex]]] = {}

    def plan(
        self, situation: Situation, t_h: float, policy: Callable[[Situation], Plan]
    ) -> tuple[Situation, Plan]:
        """A plan that leaves room for the other feeders, and the situation that it was made in."""
        plan = policy(situation)
        if not self.fits(plan.flow, t_h):
            plan = policy(situation := self.shared(situation, t_h))
        elif len(plan.steps) > 1 and any(step.restores_kw < 0 for step in plan.steps):
            # Where load changes sides, a substation can carry more halfway than at the end.
            at = situation.present
            for step in plan.steps:
                at = replace(situation, present=at).after([step])
                if step.action != "open" and not self.fits(situation.solve(at), t_h):
                    return (situation := self.shared(situation, t_h)), policy(situation)
        return situation, plan

    def fits(self, flow: Flow, t_h: float) -> bool:
        """Whether an area's flow is within what the other feeders leave of each substation."""
        return not self.short_of(flow, t_h)

    def short_of(self, flow: Flow, t_h: float, more_kva: complex = 0) -> list[int]:
        """The station buses that could not carry so much more than they do in an area's flow."""
        grid, limits = flow.configuration.grid, self._state.grid.wiring.source
        short = []
        for station, at, others in self._shared_by(grid):
            limit, kva = limits[self._feeders.supplied_by[station]], flow.output[at] + more_kva
            most_kw, most_kvar = limit["max_kw"] + _ROUNDING_KVA, limit["max_kvar"] + _ROUNDING_KVA
            if most_kvar == math.inf and kva.real + self._most_kw(station, others, t_h) <= most_kw:
                continue
            taken = self._taken_kva(station, others, t_h)
            if kva.real + taken.real > most_kw or abs(kva.imag) + abs(taken.imag) > most_kvar:
                short.append(station)
        return short

    def shared(self, situation: Situation, t_h: float) -> Situation:
        """The situation with each substation's limits lowered by what its other feeders draw."""
        if not isinstance(grid := situation.grid, Subgrid):
            return situation
        taken = {at: self._taken_kva(s, others, t_h) for s, at, others in self._shared_by(grid)}
        grid, now = grid.with_capacity_taken(taken), situation.present
        present = configuration_of(grid, now.closed, now.forming, now.shed)
        return replace(situation, grid=grid, present=present)

    def beside(self, grid: Equipment) -> Group:
        """The feeders outside a grid that draw on its substations' capacity."""
        return self.groups.group(*(f for _, _, others in self._shared_by(grid) for f in others))

    def would_overload(self, members: Group, steps: Iterable[Step], t_h: float) -> bool:
        """Whether these steps would break a limit, or go further beyond one than the grid is."""
        situation, steps = self.groups.situation(members, t_h), tuple(steps)
        after = situation.solve(situation.after(steps))
        if after.is_safe and self.fits(after, t_h):
            return False
        situation = self.shared(situation, t_h)
        before = situation.solve(situation.present)
        return is_worse(situation.solve(situation.after(steps)), before.excess)

    def _shared_by(self, grid: Equipment) -> Iterator[tuple[int, int, list[int]]]:
        """Each station bus with a limit, its source's place in `grid`, and its feeders outside."""
        if not isinstance(grid, Subgrid):
            return
        feeders, closed = self._feeders, self._state.topology.closed
        for station in filter(self.groups.is_supply, sorted(grid.feeders)):
            source = feeders.supplied_by[station]
            limit = self._state.grid.wiring.source[source]
            fed = {o for k, o in feeders.borders[station] if closed[k] and o not in grid.feeders}
            if fed and min(limit["max_kw"], limit["max_kvar"]) < math.inf:
                yield station, int(grid.sources.searchsorted(source)), sorted(fed)

    def _most_kw(self, station: int, others: list[int], t_h: float) -> float:
        """A quick bound: without closed ties or generators, a feeder draws most when normal."""
        state, feeders = self._state, self._feeders
        if state.case.switching.cold_load or state.loads:
            return math.inf
        plain = [
            f for f in others if len(self.groups.group(f)) == 1 and not len(feeders.sources[f])
        ]
        for feeder in plain:
            if feeder not in feeders.normal_kva:
                grid = feeders.subgrid({feeder} | self.groups.supplies([feeder]))
                feeders.normal_kva[feeder] = complex(grid.normal.solve().output.sum())
        rest = self._taken_kva(station, [f for f in others if f not in plain], t_h)
        return rest.real + _SPARE * sum(feeders.normal_kva[feeder].real for feeder in plain)

    def _taken_kva(self, station: int, others: list[int], t_h: float) -> complex:
        source, groups = self._feeders.supplied_by[station], map(self.groups.group, others)
        own = self._drawn_kva(frozenset([station]), t_h)[source] if others else 0
        return sum((self._drawn_kva(g, t_h)[source] - own for g in dict.fromkeys(groups)), 0j)

    def _drawn_kva(self, group: Group, t_h: float) -> dict[int, complex]:
        """What each source gives, where a group is all that hangs from its station buses."""
        state, inside = self._state, group | self.groups.supplies(group)
        version = self.groups.version(inside), t_h if state.case.switching.cold_load else 0
        if (known := self._draws.get(group)) is None or known[0] != version:
            grid = self._feeders.subgrid(inside).with_capacity_taken({})
            alone = situation_of(state, t_h, part=grid)
            output = alone.solve(alone.present).output.tolist()
            known = self._draws[group] = (
                version,
                dict(zip(grid.sources.tolist(), output, strict=True)),
            )
        return known[1]


def is_worse(flow: Flow, excess: float) -> bool:
    """Whether a flow breaks a limit, and by more than the `excess` that there was before."""
    return not flow.is_safe and flow.excess > excess + 1e-9
