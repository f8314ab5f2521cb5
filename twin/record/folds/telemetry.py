"""How a live run's own events change the state."""

from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.grid.flat_tables import NONE
from twin.grid.tracing import nearest_above
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import Trip
from twin.record.folds.crews import free_crew
from twin.record.folds.registry import folds
from twin.record.state import State


def scaled(state: State, factors: live.LoadsScaled) -> Floats:
    """The state's load scale with these factors. A dead bus keeps the factor that it had."""
    at, network, scale = state.configuration, state.case.network, state.load_scale.copy()
    for source, factor in factors.sources.items():
        scale[at.supply.fed_by == network.source_index[source]] = factor
    if by_line := {network.line_index[line]: factor for line, factor in factors.lines.items()}:
        of_line = np.ones(len(network.lines))
        of_line[list(by_line)] = list(by_line.values())
        meter = nearest_above(at, by_line)
        scale = np.where(meter == NONE, scale, of_line[meter])
    scale[[network.bus_index[bus] for bus in factors.buses]] = list(factors.buses.values())
    return scale


def whereabouts(state: State, suspicion: live.TripAssessed) -> tuple[str, str | None]:
    """The one zone of a suspected fault; and once every zone is ruled out, its line."""
    if suspicion.zones:
        return suspicion.zones[0], None
    grid, line = state.grid, suspicion.lines[0]
    return grid.zone_of(grid.to_bus[grid.network.line_index[line]]), line


@folds(live.ReadingsTaken)
def _readings_taken(state: State, event: live.ReadingsTaken) -> None:
    state.points.update(((point.quantity, point.id), point) for point in event.points)
    state.readings = event


@folds(live.FeedChanged)
def _feed_changed(state: State, event: live.FeedChanged) -> None:
    state.feeds[event.feed] = event
    if event.status == "dropped":
        del state.feeds[event.feed]


@folds(live.LoadsScaled)
def _loads_scaled(state: State, event: live.LoadsScaled) -> None:
    state.load_scale, state.loads = scaled(state, event), event
    state.outdate_plan()


@folds(live.AlarmRaised)
def _alarm_raised(state: State, event: live.AlarmRaised) -> None:
    state.alarms[event.alarm] = event


@folds(live.AlarmCleared)
def _alarm_cleared(state: State, event: live.AlarmCleared) -> None:
    state.alarms.pop(event.alarm, None)


@folds(live.TripSeen)
def _trip_seen(state: State, event: live.TripSeen) -> None:
    unassessed = live.TripAssessed(event.trip)
    state.trips[event.trip] = Trip(event, state.t_h, state.configuration, unassessed)
    state.trips_seen = event.trip


@folds(live.TripAssessed)
def _trip_assessed(state: State, event: live.TripAssessed) -> None:
    state.trips[event.trip] = replace(state.trips[event.trip], assessed=event)
    if fault := state.faults.get(event.fault or ""):
        fault.zone, fault.line = whereabouts(state, event)
        state.file_fault(fault)
    state.outdate_plan()


@folds(live.TripClosed)
def _trip_closed(state: State, event: live.TripClosed) -> None:
    state.trips.pop(event.trip, None)


@folds(live.DamageConfirmed)
def _damage_confirmed(state: State, event: live.DamageConfirmed) -> None:
    fault, grid = state.faults[event.fault], state.grid
    fault.line = event.line
    fault.zone = grid.zone_of(grid.to_bus[grid.network.line_index[event.line]])
    state.file_fault(fault)
    _end_suspicion(state, fault.id)
    # Telemetry does not say what broke, so it counts as scripted damage does: one span.
    cost, repair_h = state.case.crews.conductor_cost, fault.repair_h + fault.estimate_h
    failure = ev.LineFailed(fault.id, event.line, "scripted", 0, 1, cost, repair_h)
    state.damage[fault.id] = failure
    state.history.failures.append((fault.reported_h, failure))


@folds(live.FaultWithdrawn)
def _fault_withdrawn(state: State, event: live.FaultWithdrawn) -> None:
    if (crew := state.close_fault(event.fault).crew) is not None:
        free_crew(state, state.crews[crew])
    _end_suspicion(state, event.fault)


def _end_suspicion(state: State, fault: str) -> None:
    """Part a fault from its trip, and from any truth that a branch has made up for it."""
    state.damage.pop(fault, None)
    state.history.failures = [each for each in state.history.failures if each[1].fault != fault]
    for number, trip in state.trips.items():
        if trip.assessed.fault == fault:
            parted = replace(trip.assessed, fault=None, zones=(), lines=())
            state.trips[number] = replace(trip, assessed=parted)
    state.outdate_plan()


@folds(live.CrewReported)
def _crew_reported(state: State, event: live.CrewReported) -> None:
    state.duties[event.crew] = event.status
    crew = state.crews.get(event.crew)
    if crew is not None and crew.stage == "switching":
        free_crew(state, crew)
    elif crew is not None and crew.stage != "idle":
        crew.hours = state.t_h - crew.since_h


@folds(live.EntryMade)
def _entry_made(state: State, event: live.EntryMade) -> None:
    if event.switch is not None:
        state.entered.add(event.switch)


@folds(live.LiveAdvice)
def _advice(state: State, event: live.LiveAdvice) -> None:
    state.advice, state.advised_h = event, state.t_h
    state.answer = state.withdrawn = state.withheld = None


@folds(live.AdviceWithdrawn)
def _advice_withdrawn(state: State, event: live.AdviceWithdrawn) -> None:
    state.withdrawn = event


@folds(live.AdviceWithheld)
def _advice_withheld(state: State, event: live.AdviceWithheld) -> None:
    state.withheld = event


@folds(live.AdviceAnswered)
def _advice_answered(state: State, event: live.AdviceAnswered) -> None:
    state.answer = event


@folds(live.RestorationEstimated)
def _restoration_estimated(state: State, event: live.RestorationEstimated) -> None:
    state.outages = event.outages
