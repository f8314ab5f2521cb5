"""How the crews' events change the state."""

from twin.record import events as ev
from twin.record.faults_and_crews import Crew
from twin.record.folds.registry import folds
from twin.record.state import State


@folds(ev.CrewsStoodDown)
@folds(ev.CrewsResumed)
def _wind_crossed_limit(state: State, event: ev.Event) -> None:
    if state.stood_down != isinstance(event, ev.CrewsStoodDown):
        state.stand_downs_h += (state.t_h,)


@folds(ev.CrewJoined)
def _crew_joined(state: State, event: ev.CrewJoined) -> None:
    state.crews[event.crew] = Crew(event.crew, event.bus, since_h=state.t_h)
    state.crews_gone.discard(event.crew)


@folds(ev.CrewLeft)
def _crew_left(state: State, event: ev.CrewLeft) -> None:
    del state.crews[event.crew]
    state.crews_gone.add(event.crew)


@folds(ev.CrewDispatched)
def _crew_dispatched(state: State, event: ev.CrewDispatched) -> None:
    crew = state.crews[event.crew]
    crew.begin("response", state.t_h, event.hours)
    crew.fault, state.faults[event.fault].crew = event.fault, crew.id


@folds(ev.CrewDeparted)
def _crew_departed(state: State, event: ev.CrewDeparted) -> None:
    crew = state.crews[event.crew]
    _book_time(state, crew, crew.hours)
    crew.begin("travel", state.t_h, event.hours)


@folds(ev.CrewArrived)
def _crew_arrived(state: State, event: ev.CrewArrived) -> None:
    crew, fault, network = state.crews[event.crew], state.faults[event.fault], state.case.network
    _book_time(state, crew, crew.hours)
    crew.begin("repair", state.t_h, event.hours)
    crew.bus = network.lines[network.line_index[event.line]].to_bus
    fault.line, fault.estimate_h = event.line, event.hours


@folds(ev.LineRepaired)
def _line_repaired(state: State, event: ev.LineRepaired) -> None:
    state.damage.pop(event.fault, None)
    fault = state.faults.pop(event.fault)
    if fault.crew is not None:
        state.crews[fault.crew].begin("idle", state.t_h)
    state.history.repairs.append((state.t_h, event))
    state.outdate_plan()


@folds(ev.CrewSentToSwitch)
def _crew_sent_to_switch(state: State, event: ev.CrewSentToSwitch) -> None:
    crew = state.crews[event.crew]
    crew.begin("switching", state.t_h, event.hours)
    crew.switches = event.lines


@folds(ev.SwitchesManned)
def _switches_manned(state: State, event: ev.SwitchesManned) -> None:
    crew, network = state.crews[event.crew], state.case.network
    crew.begin("idle", state.t_h)
    crew.bus = network.lines[network.line_index[event.lines[-1]]].to_bus
    state.manned |= set(event.lines)
    state.manned_in_vain.add(event.lines)
    state.needs_plan = True


@folds(ev.CrewRetimed)
def _crew_retimed(state: State, event: ev.CrewRetimed) -> None:
    crew = state.crews[event.crew]
    if crew.fault is not None:
        _book_time(state, crew, event.worked_h)
    crew.begin(crew.stage, state.t_h, crew.hours - event.worked_h)


@folds(ev.CrewRecalled)
def _crew_recalled(state: State, event: ev.CrewRecalled) -> None:
    crew = state.crews[event.crew]
    if crew.fault is not None:
        _book_time(state, crew, event.worked_h)
        state.faults[crew.fault].crew = None
    crew.begin("idle", state.t_h)


def _book_time(state: State, crew: Crew, hours: float) -> None:
    """Put the time of a crew's present stage down to its fault."""
    fault = state.faults[str(crew.fault)]
    if crew.stage == "response":
        fault.response_h += hours
    elif crew.stage == "travel":
        fault.arrival_h += hours
    else:
        fault.repair_h += hours
        fault.estimate_h -= hours
