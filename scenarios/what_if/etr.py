"""Estimated times of repair and of restoration, from what a control room knows and no more."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from policies import POLICIES
from scenarios.what_if.repair_schedule import RepairSchedule
from scenarios.what_if.restoration_paths import restored_h
from twin.arrays import Floats
from twin.engine.simulation import Simulation
from twin.grid.flat_tables import NONE
from twin.hazard.fragility import Fragility
from twin.random_streams import mean_h
from twin.record import events as ev
from twin.record.faults_and_crews import Fault
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.settings import ScriptedDamage

StandIn: TypeAlias = Callable[[State, Fault], ev.LineFailed]
"""Chooses a truth for a known fault. The state's `damage` holds those chosen so far."""

_MOST_SIMULATED = 200_000
"""Open faults times buses. The engine plans anew after each repair, so its cost goes by this."""


@dataclass(frozen=True)
class Etrs:
    """Hours from the start of the run; `None` where no end is in sight, as without crews."""

    repaired_h: dict[str, float | None]
    """For each open fault."""
    restored_h: dict[str, float | None]
    """For each dead bus that is normally live: when it is back for good."""
    method: Literal["simulated", "queued"] = "simulated"
    """`queued`: from the present ranking of the repairs, and the paths that they make whole."""

    @property
    def all_restored_h(self) -> float | None:
        """When the last dead bus is back; `None` if none is dead, or one has no estimate."""
        known = [t_h for t_h in self.restored_h.values() if t_h is not None]
        return max(known) if known and len(known) == len(self.restored_h) else None


def suspect_lines(state: State, fault: Fault) -> list[str]:
    """The lines that a fault may be on, the longest overhead one first. There is always one."""
    if fault.line is not None:
        return [fault.line]
    grid, network = state.grid, state.case.network
    feeders, bus = state.feeders, network.bus_index[fault.zone]
    feeder, zone = feeders.of_bus[bus], grid.zone[bus]
    near = np.array([*feeders.lines[feeder], *(line for line, _ in feeders.borders[feeder])])
    ends_in, starts_in = (grid.zone[end[near]] == zone for end in (grid.to_bus, grid.from_bus))
    within = ends_in & ~grid.switched[near]
    lines = [network.lines[i] for i in near[within if within.any() else ends_in | starts_in]]
    lines.sort(key=lambda line: (line.underground, -line.length_km, line.id))
    return [line.id for line in lines]


def as_estimated(state: State, fault: Fault) -> ev.LineFailed:
    """The stand-in that takes just the estimated time, on the likeliest line still standing."""
    suspects = suspect_lines(state, fault)
    taken = {other.line for other in state.faults_on([fault.feeder])}
    line = next((k for k in suspects if k not in taken and k not in state.lines_down), suspects[0])
    repair_h = max(fault.repair_h - fault.cleared_h + fault.estimate_h, 0.0)
    cost = state.case.crews.conductor_cost
    return ev.LineFailed(fault.id, line, "scripted", 0, 1, cost, repair_h, fault.tree)


def simulable(state: State, stand_in: StandIn = as_estimated, *, seed: int = 0) -> State:
    """A copy of what is known that the engine can go on from.

    The true damage, the scripts of failures and injects, and the seed are gone. Each open fault has
    the truth that `stand_in` gives it, a lost source is back when it is expected, and crews' times
    are drawn with `seed`.
    """
    known = state.copy()
    if known.case.damage or known.case.source_damage:
        known.case = replace(known.case, damage=(), source_damage=())
    known.started = replace(known.started, seed=seed, case=known.case)
    known.finished, known.damage, known.injects = None, {}, {}
    known.lines_down, known.sources_back_h = {}, known.sources_expected_h.copy()
    history = known.history
    history.failures = [timed for timed in history.failures if timed[1].fault not in known.faults]
    for fault in known.faults.values():
        known.damage[fault.id] = failure = stand_in(known, fault)
        known.lines_down[failure.line] = known.lines_down.get(failure.line, 0) + 1
        history.failures.append((fault.reported_h, failure))
    known.repeat_faults = len(known.damage) - len(known.lines_down)
    if known.started.mode != "run":
        known.outdate_plan()
    return known


def with_stand_ins(events: Sequence[tuple[float, ev.Event]]) -> list[tuple[float, ev.Event]]:
    """A live run's events with a truth before each fault, and those faults as the case's script.

    Nobody drew a live storm, so "the same storm" is the faults that were reported in it.
    """
    found = {
        event.fault: event.line
        for _, event in events
        if isinstance(event, ev.CrewArrived | ev.LineRepaired)
    }
    state, script = fold_events(events[:1]), []
    told: list[tuple[float, ev.Event]] = []
    for t_h, event in events[1:]:
        fold_in(state, t_h, event)
        if isinstance(event, ev.FaultReported):
            truth = state.damage.get(event.fault)
            if truth is None:
                truth = as_estimated(state, state.faults[event.fault])
                truth = replace(truth, line=found.get(event.fault, truth.line))
                fold_in(state, t_h, truth)
                told.append((t_h, truth))
            script.append(ScriptedDamage(truth.line, t_h, event.estimate_h, tree=event.tree))
        told.append((t_h, event))
    case = replace(state.started.case, damage=tuple(script), fragility=Fragility(model="none"))
    return [(0.0, replace(state.started, case=case)), *told]


def estimate_etrs(state: State, t_h: float) -> Etrs:
    """What follows from `t_h` if nothing more fails and every job takes its mean time."""
    dead = np.flatnonzero(state.grid.normal.supply.live & (state.topology.fed_by == NONE))
    if not state.faults and not len(dead):
        return Etrs({}, {})
    t_h = max(t_h, state.t_h)
    is_small = (len(state.faults) + len(state.sources_expected_h)) * len(
        state.grid.load_kw
    ) <= _MOST_SIMULATED
    repaired_h, back_h = (_simulated if is_small else _queued)(state, t_h)
    buses = state.case.network.buses
    return Etrs(
        {fault: repaired_h.get(fault) for fault in state.faults},
        {
            buses[b].id: at_h if at_h < math.inf else None
            for b, at_h in zip(dead.tolist(), back_h[dead].tolist(), strict=True)
        },
        "simulated" if is_small else "queued",
    )


def _on_average(known: State) -> State:
    case = known.case
    crews = replace(
        case.crews, response_h=mean_h(case.crews.response_h), travel_h=mean_h(case.crews.travel_h)
    )
    # The slow policies serve next to the same load as the quick one.
    policy: Literal["none", "resilient"] = "resilient"
    switching = replace(
        case.switching,
        policy="none" if case.switching.policy == "none" else policy,
        remote_h=mean_h(case.switching.remote_h),
        manual_h=mean_h(case.switching.manual_h),
    )
    known.case = replace(case, crews=crews, switching=switching, fragility=Fragility(model="none"))
    return known


def _simulated(state: State, t_h: float) -> tuple[dict[str, float], Floats]:
    known = _on_average(simulable(state))
    history, before = known.history, len(known.history.repairs)
    run = Simulation(known, POLICIES, t_h=t_h, failures=(), hourly=False)
    while not run.is_over:
        run.step()
    repaired_h = {repair.fault: at_h for at_h, repair in history.repairs[before:]}
    live = known.topology.fed_by != NONE
    return repaired_h, np.where(live, np.maximum(history.back_at_h, t_h), math.inf)


def _queued(state: State, t_h: float) -> tuple[dict[str, float], Floats]:
    schedule = RepairSchedule(state, t_h)
    repaired_h = {fault: times.repaired_h for fault, times in schedule.times.items()}
    return repaired_h, restored_h(state, t_h, schedule)
