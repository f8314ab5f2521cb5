"""How the events of the run, the storm, switching and sources change the state."""

from collections.abc import Set
from dataclasses import replace

from twin.record import events as ev
from twin.record.faults_and_crews import Fault
from twin.record.folds.registry import folds
from twin.record.folds.switching_orders import operated
from twin.record.state import State


def _at_source(state: State, source: str) -> set[int]:
    return {int(state.feeders.of_source[state.case.network.source_index[source]])}


def _set_line(state: State, line: str, closed: bool) -> Set[int]:
    """Returns the feeders that it is on; and so `_set_source`."""
    index = state.case.network.line_index[line]
    state.topology.set_line(index, closed)
    return state.feeders.at_ends(index)


def _set_source(state: State, source: str, forming: bool) -> set[int]:
    state.topology.set_source(state.case.network.source_index[source], forming)
    return _at_source(state, source)


def _set_available(state: State, source: str, available: bool) -> None:
    state.available = state.available.copy()
    state.available[state.case.network.source_index[source]] = available
    state.outdate_plan(_at_source(state, source))


def _at_tag(state: State, kind: str, name: str) -> set[int]:
    if kind == "line":
        return state.feeders_at(name)
    return {int(state.feeders.of_bus[state.case.network.bus_index[name]])}


@folds(ev.RunResumed)
def _run_resumed(state: State, event: ev.RunResumed) -> None:
    state.outdate_plan()


@folds(ev.SettingsChanged)
def _settings_changed(state: State, event: ev.SettingsChanged) -> None:
    if event.switching != state.case.switching:
        state.outdate_plan()
    state.case = replace(state.case, crews=event.crews, switching=event.switching)


@folds(ev.CurvePoint)
def _curve_point(state: State, event: ev.CurvePoint) -> None:
    if state.case.switching.cold_load:  # Only now is it known when these loads turn cold or warm.
        for buses in state.topology.unmarked:
            state.touch(set(state.feeders.of_bus[buses].tolist()))
    state.history.mark(state.t_h, event, state.topology)


@folds(ev.RunFinished)
def _run_finished(state: State, event: ev.RunFinished) -> None:
    state.finished = event


@folds(ev.WindChanged)
def _wind_changed(state: State, event: ev.WindChanged) -> None:
    state.wind = event


@folds(ev.LineFailed)
def _line_failed(state: State, event: ev.LineFailed) -> None:
    state.damage[event.fault] = event
    state.repeat_faults += event.line in state.lines_down
    state.lines_down[event.line] = state.lines_down.get(event.line, 0) + 1
    state.history.failures.append((state.t_h, event))


@folds(ev.FaultReported)
def _fault_reported(state: State, event: ev.FaultReported) -> None:
    fault = Fault(event.fault, event.zone, event.line, state.t_h, event.estimate_h, tree=event.tree)
    state.file_fault(fault)
    state.faults_reported += 1
    is_dead = not state.topology.is_live(state.case.network.bus_index[fault.zone])
    if is_dead and fault.line is None and not state.cold_load_waived:
        state.note_change({fault.feeder})
    else:
        state.outdate_plan(None if state.cold_load_waived else state.feeders_of(fault))
    state.cold_load_waived = False


@folds(ev.ProtectionTripped)
def _protection_tripped(state: State, event: ev.ProtectionTripped) -> None:
    if event.line is not None:
        state.outdate_plan(_set_line(state, event.line, closed=False))
    if event.source is not None:
        state.outdate_plan(_set_source(state, event.source, forming=False))


@folds(ev.SwitchOpened)
def _switch_opened(state: State, event: ev.SwitchOpened) -> None:
    operated(state, _set_line(state, event.line, closed=False), "open", event.line)


@folds(ev.SwitchClosed)
def _switch_closed(state: State, event: ev.SwitchClosed) -> None:
    feeders = _set_line(state, event.line, closed=True)
    if event.crew is None:
        operated(state, feeders, "close", event.line)
    else:  # A crew replaces a fuse only within the limits.
        state.history.operations += 1
        state.note_change(feeders)


@folds(ev.LoadCurtailed)
def _load_curtailed(state: State, event: ev.LoadCurtailed) -> None:
    index = state.case.network.bus_index
    changed = state.topology.set_shed({index[bus]: share for bus, share in event.shares.items()})
    operated(state, set(state.feeders.of_bus[changed].tolist()), "curtail", "")


@folds(ev.ColdLoadWaived)
def _cold_load_waived(state: State, event: ev.ColdLoadWaived) -> None:
    state.cold_load_waived = True
    state.outdate_plan()


@folds(ev.TagPlaced)
def _tag_placed(state: State, event: ev.TagPlaced) -> None:
    state.tags.add((event.kind, event.id))
    state.outdate_plan(_at_tag(state, event.kind, event.id))


@folds(ev.TagLifted)
def _tag_lifted(state: State, event: ev.TagLifted) -> None:
    state.tags.discard((event.kind, event.id))
    if event.kind == "line":
        state.holds.pop(event.id, None)
    state.outdate_plan(_at_tag(state, event.kind, event.id))


@folds(ev.SourceStarted)
def _source_started(state: State, event: ev.SourceStarted) -> None:
    operated(state, _set_source(state, event.source, forming=True), "start", event.source)


@folds(ev.SourceStopped)
def _source_stopped(state: State, event: ev.SourceStopped) -> None:
    operated(state, _set_source(state, event.source, forming=False), "stop", event.source)


@folds(ev.SourceDamaged)
def _source_damaged(state: State, event: ev.SourceDamaged) -> None:
    state.sources_back_h[event.source] = event.until_h


@folds(ev.SourceOutputChanged)
def _source_output_changed(state: State, event: ev.SourceOutputChanged) -> None:
    state.reserves[event.source] = (state.t_h, event.stored_kwh, event.output_kw)


@folds(ev.SourceLost)
def _source_lost(state: State, event: ev.SourceLost) -> None:
    _set_source(state, event.source, forming=False)
    _set_available(state, event.source, available=False)
    if event.expected_h is not None:
        state.sources_expected_h[event.source] = event.expected_h
    if event.source in state.reserves:
        left_kwh = 0.0 if event.cause == "exhausted" else state.stored_kwh(event.source, state.t_h)
        state.reserves[event.source] = (state.t_h, left_kwh, 0.0)


@folds(ev.SourceReturned)
def _source_returned(state: State, event: ev.SourceReturned) -> None:
    _set_available(state, event.source, available=True)
    state.sources_back_h.pop(event.source, None)
    state.sources_expected_h.pop(event.source, None)
