"""Damage, repairs and crews as they are reported, by a feed or by an operator, in events."""

from collections.abc import Callable
from typing import TypeAlias

from twin.control_room.crew_accounting import signing_on, split_delay, usual_repair_h
from twin.control_room.order_parsing import fault_at
from twin.random_streams import mean_h
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import Crew, Fault
from twin.record.state import State
from twin.telemetry import Duty

Emit: TypeAlias = Callable[[ev.Event], None]
"""Applies an event to the state, and passes it on."""


def confirmed(state: State) -> dict[str, Fault]:
    """The faults that somebody has seen, by their lines."""
    suspected = {trip.assessed.fault for trip in state.trips.values()}
    return {f.line: f for f in state.faults.values() if f.line and f.id not in suspected}


def fault_on(state: State, line: str) -> Fault | None:
    return confirmed(state).get(line)


def suspicion_of(state: State, line: str) -> Fault | None:
    """The suspected fault that damage on this line would account for."""
    grid, k = state.grid, state.case.network.line_index[line]
    zone = None if grid.switched[k] else grid.zone_of(grid.to_bus[k])
    for trip in state.trips.values():
        if line in trip.assessed.lines or zone in trip.assessed.zones:
            return state.faults.get(str(trip.assessed.fault))
    return None


def confirm_damage(state: State, emit: Emit, line: str) -> Fault:
    if fault := fault_on(state, line):
        return fault
    if suspected := suspicion_of(state, line):
        emit(live.DamageConfirmed(suspected.id, line, located=True))
        if suspected.crew and state.duties.get(suspected.crew) == "on_site":
            report_crew(state, emit, suspected.crew, "on_site", None)
        return suspected
    grid, name = state.grid, f"F{state.faults_reported + 1}"
    zone = grid.zone_of(grid.to_bus[grid.network.line_index[line]])
    emit(ev.FaultReported(name, zone, line, usual_repair_h(state.case.crews)))
    emit(live.DamageConfirmed(name, line, located=False))
    return state.faults[name]


def report_repair(state: State, emit: Emit, line: str, t_h: float) -> None:
    """Time that no crew reported as work counts as waiting for the wind, or else as queued."""
    if (fault := fault_on(state, line)) is None:
        return
    worked_h = {"response": fault.response_h, "travel": fault.arrival_h, "repair": fault.repair_h}
    if crew := state.crews.get(fault.crew or ""):
        worked_h["repair" if crew.is_on_site else crew.stage] += t_h - crew.since_h
        emit(live.CrewReported(crew.id, "available"))
    turns_h = [max(at_h, fault.reported_h) for at_h in (*state.stand_downs_h, t_h)]
    windy_h = sum(end - start for start, end in zip(turns_h[::2], turns_h[1::2], strict=False))
    waiting_h, queued_h = split_delay(t_h - fault.reported_h, sum(worked_h.values()), windy_h)
    emit(
        ev.LineRepaired(
            fault.id,
            line,
            fault.crew,
            fault.reported_h,
            waiting_h,
            queued_h,
            worked_h["response"],
            worked_h["travel"],
            worked_h["repair"],
            state.case.crews.conductor_cost,
        )
    )


def report_crew(state: State, emit: Emit, name: str, status: Duty, target: str | None) -> None:
    """Follow a crew's word. `target` is a fault or a line; without it, the job that it has.

    A crew that is busy with no job that the twin knows of is only given no other.
    """
    if name not in state.crews:
        if status == "off_duty":
            return
        emit(signing_on(state.case, name))
    crew = state.crews[name]
    fault = _job(state, emit, crew, status, target) if status in ("en_route", "on_site") else None
    job = fault.id if fault and fault.crew in (None, name) else None
    is_on_it = job is not None and crew.fault == job
    is_known = state.duties.get(name, "available") == status and crew.fault == job
    line = fault.line if fault and not state.suspicion(fault.id) else None
    if is_known and not (status == "on_site" and line and crew.stage == "travel"):
        return
    emit(live.CrewReported(name, status))
    if crew.fault and not (is_on_it and (status == "on_site" or not crew.is_on_site)):
        has_cleared = crew.stage == "clearing"
        emit(ev.SiteCleared(name, crew.fault) if has_cleared else ev.CrewRecalled(name, crew.hours))
    if status == "off_duty":
        emit(ev.CrewLeft(name))
    elif status == "switching" and (lines := _switches(state, name, target)):
        emit(ev.CrewSentToSwitch(name, lines, state.expected_manual_h(lines)))
    elif fault and job:
        if crew.stage == "idle":
            emit(ev.CrewDispatched(name, job, 0.0))
            drive_h = mean_h(state.case.crews.travel_h) if status == "en_route" else 0.0
            emit(ev.CrewDeparted(name, drive_h))
        if status == "on_site" and line and not crew.is_on_site:
            emit(_arrival(state, crew, fault, line))


def _arrival(state: State, crew: Crew, fault: Fault, line: str) -> ev.Event:
    crews, hours = state.case.crews, max(fault.estimate_h, 0.0)
    if crew.trade == "line":
        return ev.CrewArrived(crew.id, fault.id, line, 0, 0, hours)
    hours *= crews.clearing_share / crews.tree_productivity
    return ev.ClearingStarted(crew.id, fault.id, line, hours)


def _job(state: State, emit: Emit, crew: Crew, status: Duty, target: str | None) -> Fault | None:
    if target is None:
        advised = _advised(state, crew.id)
        return state.faults.get(crew.fault or (advised and advised.fault) or "")
    if target not in state.case.network.line_index:
        return state.faults.get(target)
    if status == "on_site" and suspicion_of(state, target):
        return confirm_damage(state, emit, target)
    return fault_on(state, target) or suspicion_of(state, target) or fault_at(state, target)


def _switches(state: State, crew: str, target: str | None) -> tuple[str, ...]:
    if target in state.case.network.line_index:
        return (str(target),)
    advised = _advised(state, crew)
    return advised.switches if advised else ()


def _advised(state: State, crew: str) -> live.NextJob | None:
    advice = state.advice
    return next((job for job in advice.jobs if job.crew == crew), None) if advice else None
