"""Advice for a whole network, planned, checked and explained only where there is trouble."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from policies.advice.areas import Area, Areas
from policies.advice.recommendation import (
    USUAL_ALTERNATIVES,
    advice_for,
    checked,
    islands_of,
    made_safe,
    warnings_of,
)
from policies.advice.rehearsal import InterlockError, Rehearsal
from policies.advice.unserved_load import unserved_loads, worst_first
from policies.catalogue import POLICIES
from policies.switching.search_policies import none
from policies.switching.switching_order import plan_for
from twin.arrays import Floats, Table
from twin.control_room.feeder_groups import Group
from twin.control_room.ports import PlanChecker
from twin.control_room.situation import load_scale_at
from twin.errors import listing
from twin.grid.configuration import Flow
from twin.grid.operating_model import Grid
from twin.grid.subgrid import Subgrid
from twin.record.advice import Advice, Island, Proposal, SecondOpinion, UnservedLoad
from twin.record.events import PlanChecked
from twin.record.state import State

_Shown = TypeVar("_Shown", bound=Proposal)


def advise_network(
    state: State,
    t_h: float,
    *,
    alternatives: int = USUAL_ALTERNATIVES,
    checker: PlanChecker | None = None,
) -> Advice:
    """The advice of the state's own policy, with a crew at every manual switch.

    Totals, `closed_switches` and `vmin_pu` are those of the whole network. Where the damage takes
    several areas, the next-best plans differ in the last. Raises `StormtwinError` if a solver or
    an interlock rejects the plan. The state is left as it is.
    """
    order, flow = _Order(state, t_h), _flow_at_large(state, t_h)
    areas, policy = order.areas, POLICIES.switching(state.case.switching)
    *earlier, last = batches = areas.batches(flow)
    vm_pu = flow.vm_pu
    for batch in batches if earlier else ():
        order.make_safe(batch)
    for batch in earlier:
        area = order.planned(areas.plan(areas.widened(batch), policy))
        order.verdicts.append(checked(area.situation, area.plan, checker))
        order.rehearsal.take(area.plan.steps, area.members)
        vm_pu[_buses(area)] = area.plan.flow.vm_pu
    area = order.planned(areas.plan(areas.widened(last), policy))
    local = advice_for(area.situation, area.plan, alternatives=alternatives, checker=checker)
    return order.ending_with(area, local, vm_pu)


class _Order:
    """One switching order, as it is put together area by area."""

    def __init__(self, state: State, t_h: float) -> None:
        self.rehearsal = Rehearsal(state)
        self.areas = Areas(self.rehearsal.state, t_h)
        self.verdicts: list[PlanChecked | None] = []
        self._state = self.rehearsal.state
        self._planned: list[Group] = []
        self._gaps: list[float] = []
        self._warnings: list[str] = []
        self._is_sound_switch = state.grid.switched.copy()
        index = state.case.network.line_index
        self._is_sound_switch[[index[f.line] for f in state.faults.values() if f.line]] = False

    def make_safe(self, batch: Group) -> None:
        """Isolate damage and open loops, so that none is left when any load is restored."""
        members, situation, plan, _ = self.areas.plan(batch, none)
        self._warnings += warnings_of(situation)
        if halfway := made_safe(situation, plan.configuration):
            steps = plan_for(situation, halfway).steps
            if self.areas.beyond(members, steps, situation.grid):
                steps = plan.steps
            self.rehearsal.take(steps, members)

    def planned(self, area: Area) -> Area:
        self._planned.append(area.members)
        self._gaps += [] if area.plan.gap is None else [area.plan.gap]
        if area.is_from_afar:
            self._warnings.append("Manual switches are left as they are while crews stand down.")
        return area

    def ending_with(self, area: Area, local: Advice, vm_pu: Floats) -> Advice:
        """The last area's advice, after the steps so far and in figures for the whole network."""
        state, grid = self._state, area.situation.grid
        vm_pu[_buses(area)] = 0
        lowest_pu = float(vm_pu.min(where=vm_pu > 0, initial=np.inf))
        others = []
        for other in local.alternatives:
            if not self.areas.beyond(area.members, other.steps, grid):
                with suppress(InterlockError), self.rehearsal.trial():
                    others.append(self._in_full(other, area.members, lowest_pu))
        best = self._in_full(local, area.members, lowest_pu)
        islands, left_out = list[Island](), list(local.left_out)
        inside = grid.feeders if isinstance(grid, Subgrid) else frozenset(range(len(state.feeders)))
        for more_islands, more_out in self._elsewhere(inside):
            islands += more_islands
            left_out += more_out
        notes = local.score_notes
        if len(inside) < len(state.feeders):
            names = [state.feeders.names[feeder] for feeder in sorted(area.members)]
            notes += (f"The scores are for {listing(names)}, not for the whole network.",)
        whole = state.grid.normal.supply
        return replace(
            best,
            islands=(*islands, *best.islands),
            load_kw=whole.served_kw,
            critical_load_kw=whole.critical_served_kw,
            gap=max(self._gaps, default=None),
            left_out=worst_first(left_out),
            alternatives=tuple(replace(p, islands=(*islands, *p.islands)) for p in others),
            score_notes=notes,
            warnings=tuple(dict.fromkeys((*self._warnings, *local.warnings))),
        )

    def _in_full(self, local: _Shown, area: Group, lowest_pu: float) -> _Shown:
        """Take a plan's steps, and read the network's figures."""
        self.rehearsal.take(local.steps, area)
        now, buses = self._state.topology, self._state.case.network.buses
        closed = _line_ids(self._state.grid)[now.closed & self._is_sound_switch]
        lowest_pu = min(round(lowest_pu, 6), local.vmin_pu or np.inf)
        return replace(
            local,
            closed_switches=tuple(closed.tolist()),
            served_kw=now.totals[0],
            critical_served_kw=now.totals[1],
            customers_out=now.totals[2],
            vmin_pu=lowest_pu if lowest_pu < np.inf else None,
            steps=tuple(self.rehearsal.steps),
            curtailment={buses[b].id: share for b, share in sorted(now.curtailed.items())},
            check=local.check and _worst_of([local.check, *filter(None, self.verdicts)]),
        )

    def _elsewhere(self, done: Group) -> Iterator[tuple[list[Island], Sequence[UnservedLoad]]]:
        """The islands and unserved load of the earlier areas, as the whole order leaves them."""
        groups, index = self.areas.groups, self._state.case.network.source_index
        for members in self._planned[:-1]:
            if own := members - done:
                situation, done = self.areas.situation(self.areas.around(own)), done | own
                at, of_source = situation.present, self._state.feeders.of_source
                islands = [
                    i for i in islands_of(situation, at) if of_source[index[i.source]] in own
                ]
                yield islands, unserved_loads(situation, at, groups.buses_of(situation.grid, own))


def _flow_at_large(state: State, t_h: float) -> Flow:
    """It holds on the feeders that are in their normal state. Only other loads need a new one."""
    has_cold_load = state.case.switching.cold_load and not state.cold_load_waived
    if state.loads or has_cold_load:
        return state.configuration.solve(state.available, load_scale_at(state, t_h))
    return state.grid.normal_flow


def _buses(area: Area) -> Any:
    return grid.buses if isinstance(grid := area.situation.grid, Subgrid) else slice(None)


def _worst_of(checks: Sequence[SecondOpinion | PlanChecked]) -> SecondOpinion:
    lowest = [check.vmin_pu for check in checks if check.vmin_pu is not None]
    differences = [c.largest_difference_pu for c in checks if c.largest_difference_pu is not None]
    return SecondOpinion(
        checks[0].solver, min(lowest, default=None), max(differences, default=None)
    )


@lru_cache(maxsize=2)
def _line_ids(grid: Grid) -> Table:
    return np.array([line.id for line in grid.network.lines], dtype=object)
