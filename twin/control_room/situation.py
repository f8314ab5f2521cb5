"""What a control room knows at one instant. It is all that a policy is given."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Floats
from twin.grid.configuration import Configuration, Flow
from twin.grid.grid import Grid
from twin.record.faults_and_crews import Fault
from twin.record.outage_history import History
from twin.record.state import State
from twin.settings import ColdLoad, Switching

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

    def solve(self, configuration: Configuration) -> Flow:
        return configuration.solve(self.available, self.load_scale)


def situation_of(
    state: State, t_h: float, *, by_hand: bool = False, risk: Floats | None = None
) -> Situation:
    """The known part of a state. With `by_hand`, manual switches count as operable."""
    grid, network = state.grid, state.case.network
    damaged, barred = known_hazards(state)
    if state.trips:  # A fault has one place in the state, but a plan keeps off all its suspects.
        barred[[network.bus_index[zone] for zone in state.suspected_zones]] = True
    operable, needs_crew = grid.remote.copy(), grid.manual
    if state.case.switching.isolation == "line":
        # In this ideal any damaged line opens from afar, and one without a switch closes so too.
        operable |= damaged | (~grid.switched & ~state.configuration.closed)
        needs_crew = grid.manual & ~damaged
    if state.unreachable:
        needs_crew = needs_crew.copy()
        for line in map(network.line_index.__getitem__, state.unreachable):
            operable[line], needs_crew[line] = by_hand, True
    if by_hand:
        operable |= grid.manual
    for name in state.manned:
        operable[network.line_index[name]] = True
    for name in state.found_stuck:
        operable[network.line_index[name]] = False
    for kind, name in state.tags:
        if kind == "line":
            operable[network.line_index[name]] = False
    for line in map(network.line_index.__getitem__, state.suspected_lines):
        damaged[line] |= not state.configuration.closed[line]  # A closed one is in a barred zone.
    return Situation(
        grid,
        state.case.switching,
        state.configuration,
        tuple(state.faults.values()),
        damaged,
        barred,
        operable,
        needs_crew,
        state.available,
        load_scale_at(state, t_h),
        np.zeros(len(damaged)) if risk is None else risk,
    )


def known_hazards(state: State) -> tuple[Flags, Flags]:
    """A situation's `damaged` lines and `barred` buses. One bus stands for its whole zone."""
    network = state.case.network
    damaged = np.zeros(len(network.lines), dtype=bool)
    barred = np.zeros(len(network.buses), dtype=bool)
    for fault in state.faults.values():
        if fault.line is None:
            barred[network.bus_index[fault.zone]] = True
        else:
            damaged[network.line_index[fault.line]] = True
    for kind, name in state.tags:
        if kind == "zone":
            barred[network.bus_index[name]] = True
    return damaged, barred


def cold_load_changes_h(state: State) -> Floats:
    """The hours, past and to come, at which a dead load turns cold or a live one warm."""
    cold_load = state.case.switching.cold_load
    if cold_load is None or state.cold_load_waived:
        return np.empty(0)
    changes_h = np.concatenate(_cold_spells_h(state.history, cold_load))
    return changes_h[np.isfinite(changes_h)]


def load_scale_at(state: State, t_h: float) -> Floats:
    """What each bus draws if it is live, over its stated load: cold load included."""
    cold_load = state.case.switching.cold_load
    if cold_load is None or state.cold_load_waived:
        return state.load_scale
    from_h, until_h = _cold_spells_h(state.history, cold_load)
    is_cold = (from_h <= t_h + _SAME_H) | (until_h > t_h + _SAME_H)
    return np.where(is_cold, cold_load.factor, 1.0) * state.load_scale


def _cold_spells_h(history: History, cold_load: ColdLoad) -> tuple[Floats, Floats]:
    """For each bus: when it turns cold if it stays dead, and when its last spell wears off."""
    after_h, lasts_h = max(cold_load.after_h, _SECOND_H), max(cold_load.lasts_h, _SECOND_H)
    was_cold = history.last_outage_h >= after_h - _SAME_H
    return history.out_since_h + after_h, np.where(was_cold, history.back_at_h + lasts_h, -np.inf)
