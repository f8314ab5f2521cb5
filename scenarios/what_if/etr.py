"""Estimated times of repair and of restoration, from what a control room knows and no more."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from policies import POLICIES
from twin.arrays import Floats
from twin.control_room.situation import situation_of
from twin.control_room.travel import depot_of, drive_h, site_of
from twin.control_room.work_calendar import WorkCalendar
from twin.engine.simulation import Simulation
from twin.grid.flat_tables import NONE
from twin.grid.tracing import along_paths, parents
from twin.hazard.fragility import Fragility
from twin.random_streams import mean_h
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Fault, RepairJob
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks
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
    """`queued`: repairs in one order, and each bus back when its normal path is whole."""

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
    in_zone = grid.zone == grid.zone[network.bus_index[fault.zone]]
    within = in_zone[grid.to_bus] & ~grid.switched
    chosen = within if within.any() else in_zone[grid.to_bus] | in_zone[grid.from_bus]
    lines = [network.lines[i] for i in np.flatnonzero(chosen)]
    lines.sort(key=lambda line: (line.underground, -line.length_km, line.id))
    return [line.id for line in lines]


def as_estimated(state: State, fault: Fault) -> ev.LineFailed:
    """The stand-in that takes just the estimated time, on the likeliest line still standing."""
    suspects = suspect_lines(state, fault)
    taken = {*state.damaged_lines, *(f.line for f in state.faults.values())}
    line = next((line for line in suspects if line not in taken), suspects[0])
    repair_h = max(fault.repair_h + fault.estimate_h, 0.0)
    cost = state.case.crews.conductor_cost
    return ev.LineFailed(fault.id, line, "scripted", 0, 1, cost, repair_h)


def simulable(state: State, stand_in: StandIn = as_estimated, *, seed: int = 0) -> State:
    """A copy of what is known that the engine can go on from.

    The true damage, the script of failures and the seed are gone. Each open fault has the truth
    that `stand_in` gives it, and crews' times are drawn with `seed`.
    """
    known = state.copy()
    if known.case.damage:
        known.case = replace(known.case, damage=())
    known.started = replace(known.started, seed=seed, case=known.case)
    known.finished, known.damage = None, {}
    history = known.history
    history.failures = [timed for timed in history.failures if timed[1].fault not in known.faults]
    for fault in known.faults.values():
        known.damage[fault.id] = failure = stand_in(known, fault)
        history.failures.append((fault.reported_h, failure))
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
            script.append(ScriptedDamage(truth.line, t_h, event.estimate_h))
        told.append((t_h, event))
    case = replace(state.started.case, damage=tuple(script), fragility=Fragility(model="none"))
    return [(0.0, replace(state.started, case=case)), *told]


def estimate_etrs(state: State, t_h: float) -> Etrs:
    """What follows from `t_h` if nothing more fails and every job takes its mean time."""
    dead = np.flatnonzero(state.grid.normal.supply.live & ~state.configuration.supply.live)
    if not state.faults and not len(dead):
        return Etrs({}, {})
    known, t_h = _on_average(simulable(state)), max(t_h, state.t_h)
    is_small = len(state.faults) * len(state.grid.load_kw) <= _MOST_SIMULATED
    repaired_h, back_h = (_simulated if is_small else _queued)(known, t_h)
    buses = state.case.network.buses
    return Etrs(
        {fault: repaired_h.get(fault) for fault in state.faults},
        {buses[b].id: float(back_h[b]) if back_h[b] < math.inf else None for b in dead},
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
        case.switching, policy="none" if case.switching.policy == "none" else policy
    )
    known.case = replace(case, crews=crews, switching=switching, fragility=Fragility(model="none"))
    return known


def _simulated(known: State, t_h: float) -> tuple[dict[str, float], Floats]:
    history, before = known.history, len(known.history.repairs)
    run = Simulation(known, POLICIES, t_h=t_h, failures=(), hourly=False)
    while not run.is_over:
        run.step()
    repaired_h = {repair.fault: at_h for at_h, repair in history.repairs[before:]}
    live = known.configuration.supply.live
    return repaired_h, np.where(live, np.maximum(history.back_at_h, t_h), math.inf)


def _queued(known: State, t_h: float) -> tuple[dict[str, float], Floats]:
    """Crews finish what they have, then take the faults in the dispatch policy's present order."""
    case, now = known.case, to_ticks(t_h)
    calendar = WorkCalendar(
        case.wind.spells_at_or_above(case.crews.stand_down_ms), case.crews.shift
    )
    repaired_h, free = {}, [(tick, depot_of(case)) for tick in _arrivals(known, now)]
    for crew in known.crews.values():
        done = max(calendar.finish(to_ticks(crew.since_h), to_ticks(_left_h(known, crew))), now)
        if crew.fault is not None:
            repaired_h[crew.fault] = to_hours(done)
        free.append(
            (done, site_of(case, known.damage[crew.fault].line) if crew.fault else crew.bus)
        )
    heapq.heapify(free)
    lead_h = mean_h(case.crews.response_h) + mean_h(case.crews.travel_h)
    jobs = [RepairJob(f.id, lead_h + f.estimate_h) for f in known.faults.values() if not f.crew]
    rank = POLICIES.dispatch(case.crews)
    for job in rank(situation_of(known, t_h, by_hand=True), jobs) if jobs and free else ():
        if isinstance(job, RepairJob):
            (start, bus), fault = heapq.heappop(free), known.faults[job.fault]
            hours = mean_h(case.crews.response_h) + _travel_h(known, bus, fault) + fault.estimate_h
            done = calendar.finish(start, to_ticks(hours))
            repaired_h[fault.id] = to_hours(done)
            heapq.heappush(free, (done, site_of(case, known.damage[fault.id].line)))
    return repaired_h, _when_paths_are_whole(known, repaired_h, t_h)


def _arrivals(known: State, now: int) -> list[int]:
    """When each crew that has not signed on yet will."""
    crews = known.case.crews
    due_h = [0.0] * crews.count + sorted(a.at_h for a in crews.mutual_aid for _ in range(a.count))
    return [max(to_ticks(at_h), now) for at_h in due_h[len(known.crews) :]]


def _left_h(known: State, crew: Crew) -> float:
    """The working time from the start of a crew's present stage to the end of its job."""
    if crew.fault is None or crew.stage == "repair":
        return crew.hours
    fault = known.faults[crew.fault]
    travel_h = _travel_h(known, crew.bus, fault) if crew.stage == "response" else 0.0
    return crew.hours + travel_h + fault.estimate_h


def _travel_h(known: State, bus: str, fault: Fault) -> float:
    hours = drive_h(known.case, bus, site_of(known.case, known.damage[fault.id].line))
    return mean_h(known.case.crews.travel_h) if hours is None else hours


def _when_paths_are_whole(known: State, repaired_h: dict[str, float], t_h: float) -> Floats:
    """For each bus, the last repair on its normal path from the source, and one operation more."""
    grid, network, switching = known.grid, known.case.network, known.case.switching
    over, buses = grid.normal.supply.fed_over, np.arange(len(grid.load_kw))
    line_h, zone_h = np.full(len(network.lines), t_h), np.full(len(buses), t_h)
    for fault, damage in known.damage.items():
        line, at_h = network.line_index[damage.line], repaired_h.get(fault, math.inf)
        line_h[line] = max(line_h[line], at_h)
        if not grid.switched[line] and switching.isolation == "zone":
            zone = grid.zone[grid.to_bus[line]]
            zone_h[zone] = max(zone_h[zone], at_h)
    is_fed = over != NONE
    whole_h = np.maximum(zone_h[grid.zone], np.where(is_fed, line_h[over], t_h))
    latest_h, top = along_paths(parents(grid.normal), whole_h, np.maximum)
    return np.asarray(np.maximum(latest_h, whole_h[top]) + mean_h(switching.remote_h))
