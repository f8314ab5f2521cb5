"""What a control room knows at one instant. It is all that a policy is given."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.configuration import Configuration, Flow, configuration_of
from twin.grid.network import Network
from twin.grid.operating_model import Grid
from twin.grid.subgrid import Subgrid
from twin.record.faults_and_crews import Fault
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.settings import ColdLoad, Switching

_ALL = slice(None)
_SAME_H = 1e-6
"""More than the clock rounds an hour by."""
_SECOND_H = 1 / 3600
"""The least that cold load takes to come or go. An outage is timed after its instant's plan."""


@dataclass(frozen=True, eq=False)
class Situation:
    grid: Grid
    switching: Switching
    present: Configuration
    faults: tuple[Fault, ...]
    damaged: Flags
    """Lines that are known to be damaged. Both their ends must be dead, or they must be open."""
    barred: Flags
    """Buses that must be dead: in the zone of a fault that is not yet found, or under a tag."""
    operable: Flags
    """Lines that the plan may open or close."""
    needs_crew: Flags
    """Lines that cannot be operated from the control room."""
    available: Flags
    """Sources that can run."""
    load_scale: Floats
    """What each bus draws if it is live, over its stated load."""
    risk: Floats
    """Each line's chance of failing in the wind still to come."""
    is_rough: bool = False
    """Whether the plan is only for valuing a job. It is then quick, with no step solved."""
    ways_in: tuple[int, ...] = ()
    """Buses that a tie could feed from a live feeder outside this grid."""

    def solve(self, configuration: Configuration) -> Flow:
        return configuration.solve(self.available, self.load_scale)

    def after(self, steps: Iterable[Step]) -> Configuration:
        """The present configuration with these steps taken. Those outside this grid are skipped."""
        network, at = self.grid.network, self.present
        for step in steps:
            if step.action == "curtail":
                shed, index = np.zeros(len(at.shed)), network.bus_index
                for bus, share in (step.shares or {}).items():
                    if bus in index:
                        shed[index[bus]] = share
                at = at.with_shed(shed)
            elif step.line in network.line_index:
                at = at.with_line(network.line_index[step.target], step.action == "close")
            elif step.source in network.source_index:
                at = at.with_source(network.source_index[step.target], step.action == "start")
        return at

    @cached_property
    def hazardous(self) -> Flags:
        """The buses of zones that no switch can clear of their damage or their tag."""
        grid = self.grid
        is_bad = np.zeros(len(grid.zone), dtype=bool)
        is_bad[grid.zone[self.barred]] = True
        if self.switching.isolation == "zone":
            is_bad[grid.zone[grid.to_bus[self.damaged > grid.switched]]] = True
        return is_bad[grid.zone]


def situation_of(
    state: State,
    t_h: float,
    *,
    by_hand: bool = False,
    risk: Floats | None = None,
    part: Subgrid | None = None,
) -> Situation:
    """The known part of a state. With `by_hand`, manual switches count as operable.

    It is of the whole network, unless a `part` is given. `risk` is always for the whole.
    """
    grid: Grid = state.grid
    available, load_scale = state.available, state.load_scale
    if part is None:
        present, faults = state.configuration, list(state.faults.values())
        load_scale = load_scale_at(state, t_h)
    else:
        grid, now = part, state.topology
        buses, lines, sources = part.buses, part.lines, part.sources
        present = configuration_of(grid, now.closed[lines], now.forming[sources], now.shed[buses])
        within = grid.network.line_index
        faults = [
            f for f in state.faults_on(sorted(part.feeders)) if f.line in within or not f.line
        ]
        available, risk = available[sources], None if risk is None else risk[lines]
        is_stated = load_scale is state.grid.full_load and not _has_cold_load(state)
        load_scale = grid.full_load if is_stated else load_scale_at(state, t_h, buses)
    line_index, bus_index = grid.network.line_index, grid.network.bus_index

    def here(lines: Iterable[str]) -> list[int]:
        return [line_index[line] for line in lines if line in line_index]

    damaged, barred = known_hazards(state, grid.network, faults)
    operable, needs_crew = grid.remote.copy(), grid.manual
    if state.case.switching.isolation == "line":
        # In this ideal any damaged line opens from afar, and one without a switch closes so too.
        operable |= damaged | (~grid.switched & ~present.closed)
        needs_crew = grid.manual & ~damaged
    if state.unreachable:
        needs_crew, unreachable = needs_crew.copy(), here(state.unreachable)
        operable[unreachable], needs_crew[unreachable] = by_hand, True
    if by_hand:
        operable |= grid.manual
    for line in here(state.manned):
        operable[line] = True
    for line in here((*state.found_stuck, *(name for kind, name in state.tags if kind == "line"))):
        operable[line] = False
    if state.trips:  # A fault has one place in the state, but a plan keeps off all its suspects.
        barred[[bus_index[zone] for zone in state.suspected_zones if zone in bus_index]] = True
        for line in here(state.suspected_lines):
            damaged[line] |= not present.closed[line]  # A closed one is in a barred zone.
    return Situation(
        grid,
        state.case.switching,
        present,
        tuple(faults),
        damaged,
        barred,
        operable,
        needs_crew,
        available,
        load_scale,
        np.zeros(len(damaged)) if risk is None else risk,
    )


def known_hazards(state: State, network: Network, faults: Iterable[Fault]) -> tuple[Flags, Flags]:
    """A situation's `damaged` lines and `barred` buses. One bus stands for its whole zone."""
    damaged = np.zeros(len(network.lines), dtype=bool)
    barred = np.zeros(len(network.buses), dtype=bool)
    for fault in faults:
        if fault.line is None:
            barred[network.bus_index[fault.zone]] = True
        else:
            damaged[network.line_index[fault.line]] = True
    for kind, name in state.tags:
        if kind == "zone" and name in network.bus_index:
            barred[network.bus_index[name]] = True
    return damaged, barred


def next_cold_change_h(state: State, feeder: int, after_h: float) -> float:
    """When a dead load on a feeder next turns cold, or a live one warm. It may be infinite."""
    if not _has_cold_load(state):
        return math.inf
    changes_h = np.concatenate(_cold_spells_h(state, state.feeders.buses[feeder]))
    return float(changes_h[changes_h > after_h + _SAME_H].min(initial=math.inf))


def load_scale_at(state: State, t_h: float, buses: Ints | slice = _ALL) -> Floats:
    """What each bus draws if it is live, over its stated load: cold load included."""
    scale = state.load_scale if buses is _ALL else state.load_scale[buses]
    if (cold_load := state.case.switching.cold_load) is None or state.cold_load_waived:
        return scale
    from_h, until_h = _cold_spells_h(state, buses)
    is_cold = (from_h <= t_h + _SAME_H) | (until_h > t_h + _SAME_H)
    return np.where(is_cold, cold_load.factor, 1.0) * scale


def _has_cold_load(state: State) -> bool:
    return state.case.switching.cold_load is not None and not state.cold_load_waived


def _cold_spells_h(state: State, buses: Ints | slice) -> tuple[Floats, Floats]:
    """For each bus: when it turns cold if it stays dead, and when its last spell wears off."""
    history, cold_load = state.history, state.case.switching.cold_load or ColdLoad()
    after_h, lasts_h = max(cold_load.after_h, _SECOND_H), max(cold_load.lasts_h, _SECOND_H)
    was_cold = history.last_outage_h[buses] >= after_h - _SAME_H
    until_h = np.where(was_cold, history.back_at_h[buses] + lasts_h, -np.inf)
    return history.out_since_h[buses] + after_h, until_h
