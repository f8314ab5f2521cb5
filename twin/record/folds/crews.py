"""How the crews' events change the state."""

from twin.grid.flat_tables import NONE
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Stage
from twin.record.folds.registry import folds
from twin.record.state import State


@folds(ev.CrewsStoodDown)
@folds(ev.CrewsResumed)
def _wind_crossed_limit(state: State, event: ev.Event) -> None:
    if state.stood_down != isinstance(event, ev.CrewsStoodDown):
        state.stand_downs_h += (state.t_h,)


@folds(ev.CrewJoined)
def _crew_joined(state: State, event: ev.CrewJoined) -> None:
    state.crews[event.crew] = Crew(event.crew, event.bus, since_h=state.t_h, trade=event.trade)
    state.crews_gone.discard(event.crew)


@folds(ev.CrewLeft)
def _crew_left(state: State, event: ev.CrewLeft) -> None:
    del state.crews[event.crew]
    state.crews_gone.add(event.crew)


@folds(ev.CrewDispatched)
def _crew_dispatched(state: State, event: ev.CrewDispatched) -> None:
    crew, fault = state.crews[event.crew], state.faults[event.fault]
    crew.begin("response", state.t_h, event.hours)
    crew.fault, crew.site, fault.crew = fault.id, fault.zone, crew.id
    state.touch([fault.feeder])


@folds(ev.CrewDeparted)
def _crew_departed(state: State, event: ev.CrewDeparted) -> None:
    _next_stage(state, event.crew, "travel", event.hours)


@folds(ev.ClearingStarted)
def _clearing_started(state: State, event: ev.ClearingStarted) -> None:
    _reach(state, _next_stage(state, event.crew, "clearing", event.hours), event.line)


@folds(ev.SiteCleared)
def _site_cleared(state: State, event: ev.SiteCleared) -> None:
    crew, fault = state.crews[event.crew], state.faults[event.fault]
    _book_time(state, crew, crew.hours)
    fault.tree, fault.crew = False, None
    fault.estimate_h *= 1 - state.case.crews.clearing_share
    free_crew(state, crew)


@folds(ev.IsolationStarted)
def _isolation_started(state: State, event: ev.IsolationStarted) -> None:
    _send_to(state, _next_stage(state, event.crew, "isolating", event.hours), event.lines)


@folds(ev.CrewArrived)
def _crew_arrived(state: State, event: ev.CrewArrived) -> None:
    crew = _next_stage(state, event.crew, "repair", event.hours)
    _send_to(state, crew, ())
    _reach(state, crew, event.line)
    state.faults[event.fault].estimate_h = event.hours


@folds(ev.LineRepaired)
def _line_repaired(state: State, event: ev.LineRepaired) -> None:
    state.damage.pop(event.fault, None)
    if (left := state.lines_down.pop(event.line, 0) - 1) > 0:
        state.lines_down[event.line] = left
        state.repeat_faults -= 1
    fault = state.close_fault(event.fault)
    if fault.crew is not None:
        free_crew(state, state.crews[fault.crew])
    state.history.repairs.append((state.t_h, event))
    fuse = state.feeders.lateral_fuse[state.case.network.bus_index[fault.zone]]
    is_behind_open_fuse = fuse != NONE and not state.topology.closed[fuse]
    if is_behind_open_fuse and not state.manned and state.case.switching.isolation == "zone":
        state.note_change(state.feeders_of(fault))
    else:
        state.outdate_plan(state.feeders_of(fault))


@folds(ev.FusingStarted)
def _fusing_started(state: State, event: ev.FusingStarted) -> None:
    crew = state.crews[event.crew]
    crew.begin("fusing", state.t_h, event.hours)
    _send_to(state, crew, (event.line,))


@folds(ev.CrewReleased)
def _crew_released(state: State, event: ev.CrewReleased) -> None:
    free_crew(state, state.crews[event.crew])


@folds(ev.CrewSentToSwitch)
def _crew_sent_to_switch(state: State, event: ev.CrewSentToSwitch) -> None:
    crew = state.crews[event.crew]
    crew.begin("switching", state.t_h, event.hours)
    crew.site = _site_of(state, event.lines[0])
    _send_to(state, crew, event.lines)


@folds(ev.SwitchesManned)
def _switches_manned(state: State, event: ev.SwitchesManned) -> None:
    crew, feeders = state.crews[event.crew], state.feeders_at(*event.lines)
    free_crew(state, crew)
    crew.bus = _site_of(state, event.lines[-1])
    state.manned |= set(event.lines)
    before = {feeder: state.manned_in_vain.get(feeder, frozenset()) for feeder in feeders}
    state.outdate_plan(feeders)
    state.manned_in_vain |= {feeder: jobs | {event.lines} for feeder, jobs in before.items()}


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
    free_crew(state, crew)


def free_crew(state: State, crew: Crew) -> None:
    if fault := state.faults.get(crew.fault or ""):
        state.touch([fault.feeder])
    _send_to(state, crew, ())
    crew.begin("idle", state.t_h)


def _send_to(state: State, crew: Crew, switches: tuple[str, ...]) -> None:
    """Make these the manual switches that a crew has in hand, in place of any others."""
    if switches or crew.switches:
        for line in crew.switches:
            if state.crews_at.get(line) == crew.id:
                del state.crews_at[line]
        state.crews_at |= dict.fromkeys(switches, crew.id)
        state.touch(state.feeders_at(*switches, *crew.switches))
        crew.switches = switches


def _next_stage(state: State, name: str, stage: Stage, hours: float) -> Crew:
    crew = state.crews[name]
    _book_time(state, crew, crew.hours)
    crew.begin(stage, state.t_h, hours)
    return crew


def _reach(state: State, crew: Crew, line: str) -> None:
    """A crew has found the damage of its fault."""
    fault = state.faults[str(crew.fault)]
    crew.bus, fault.line = _site_of(state, line), line


def _site_of(state: State, line: str) -> str:
    return state.case.network.lines[state.case.network.line_index[line]].to_bus


def _book_time(state: State, crew: Crew, hours: float) -> None:
    """Put the time of a crew's present stage down to its fault."""
    fault = state.faults[str(crew.fault)]
    if crew.stage == "response":
        fault.response_h += hours
    elif crew.stage in ("travel", "isolating"):
        fault.arrival_h += hours
    elif crew.stage == "clearing":
        fault.repair_h += hours
        fault.cleared_h += hours
    else:
        fault.repair_h += hours
        fault.estimate_h -= hours
