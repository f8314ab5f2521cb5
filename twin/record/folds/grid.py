"""How the events of the run, the storm, switching and sources change the state."""

from dataclasses import replace

import numpy as np

from twin.record import events as ev
from twin.record.faults_and_crews import Fault
from twin.record.folds.registry import folds
from twin.record.operations import Step
from twin.record.state import State


def _set_line(state: State, line: str, closed: bool) -> None:
    index = state.case.network.line_index[line]
    state.configuration = state.configuration.with_line(index, closed)


def _set_source(state: State, source: str, forming: bool) -> None:
    index = state.case.network.source_index[source]
    state.configuration = state.configuration.with_source(index, forming)


def _set_available(state: State, source: str, available: bool) -> None:
    state.available = state.available.copy()
    state.available[state.case.network.source_index[source]] = available
    state.outdate_plan()


def _operated(state: State, action: str, target: str | None) -> None:
    """Strike the step off the order. An operation that is not the next step outdates the order."""
    state.history.operations += action != "curtail"
    state.manned_in_vain.clear()
    step = state.order[0] if state.order else None
    if step and step.action == action and (step.line or step.source) == target:
        _set_order(state, state.order[1:], state.t_h)
    else:
        state.needs_plan = True


def _is_same(step: Step, other: Step) -> bool:
    return (step.action, step.target, step.shares) == (other.action, other.target, other.shares)


def _set_order(state: State, steps: tuple[Step, ...], since_h: float) -> None:
    state.order, state.order_since_h = steps, since_h
    if not steps:
        state.manned = frozenset()


@folds(ev.SettingsChanged)
def _settings_changed(state: State, event: ev.SettingsChanged) -> None:
    if event.switching != state.case.switching:
        state.outdate_plan()
    state.case = replace(state.case, crews=event.crews, switching=event.switching)


@folds(ev.CurvePoint)
def _curve_point(state: State, event: ev.CurvePoint) -> None:
    state.history.mark(state.t_h, event, state.configuration.supply.live)


@folds(ev.RunFinished)
def _run_finished(state: State, event: ev.RunFinished) -> None:
    state.finished = event


@folds(ev.WindChanged)
def _wind_changed(state: State, event: ev.WindChanged) -> None:
    state.wind = event


@folds(ev.LineFailed)
def _line_failed(state: State, event: ev.LineFailed) -> None:
    state.damage[event.fault] = event
    state.history.failures.append((state.t_h, event))


@folds(ev.FaultReported)
def _fault_reported(state: State, event: ev.FaultReported) -> None:
    state.faults[event.fault] = Fault(
        event.fault, event.zone, event.line, state.t_h, event.estimate_h
    )
    state.faults_reported += 1
    state.cold_load_waived = False
    state.outdate_plan()


@folds(ev.ProtectionTripped)
def _protection_tripped(state: State, event: ev.ProtectionTripped) -> None:
    if event.line is not None:
        _set_line(state, event.line, closed=False)
    if event.source is not None:
        _set_source(state, event.source, forming=False)
    state.outdate_plan()


@folds(ev.SwitchingPlanned)
def _switching_planned(state: State, event: ev.SwitchingPlanned) -> None:
    goes_on = state.order and event.steps and _is_same(state.order[0], event.steps[0])
    _set_order(state, event.steps, state.order_since_h if goes_on else state.t_h)
    state.needs_plan, state.planned_h = False, state.t_h


@folds(ev.SwitchOpened)
def _switch_opened(state: State, event: ev.SwitchOpened) -> None:
    _set_line(state, event.line, closed=False)
    _operated(state, "open", event.line)


@folds(ev.SwitchClosed)
def _switch_closed(state: State, event: ev.SwitchClosed) -> None:
    _set_line(state, event.line, closed=True)
    _operated(state, "close", event.line)


@folds(ev.LoadCurtailed)
def _load_curtailed(state: State, event: ev.LoadCurtailed) -> None:
    shed = np.zeros(len(state.grid.load_kw))
    for bus, share in event.shares.items():
        shed[state.case.network.bus_index[bus]] = share
    state.configuration = state.configuration.with_shed(shed)
    _operated(state, "curtail", None)


@folds(ev.ColdLoadWaived)
def _cold_load_waived(state: State, event: ev.ColdLoadWaived) -> None:
    state.cold_load_waived = True
    state.outdate_plan()


@folds(ev.CommandRefused)
def _command_refused(state: State, event: ev.CommandRefused) -> None:
    if state.order and str(state.order[0]) == event.command:
        _set_order(state, (), state.t_h)


@folds(ev.TagPlaced)
def _tag_placed(state: State, event: ev.TagPlaced) -> None:
    state.tags.add((event.kind, event.id))
    state.outdate_plan()


@folds(ev.TagLifted)
def _tag_lifted(state: State, event: ev.TagLifted) -> None:
    state.tags.discard((event.kind, event.id))
    if event.kind == "line":
        state.holds.pop(event.id, None)
    state.outdate_plan()


@folds(ev.SourceStarted)
def _source_started(state: State, event: ev.SourceStarted) -> None:
    _set_source(state, event.source, forming=True)
    _operated(state, "start", event.source)


@folds(ev.SourceStopped)
def _source_stopped(state: State, event: ev.SourceStopped) -> None:
    _set_source(state, event.source, forming=False)
    _operated(state, "stop", event.source)


@folds(ev.SourceOutputChanged)
def _source_output_changed(state: State, event: ev.SourceOutputChanged) -> None:
    state.reserves[event.source] = (state.t_h, event.stored_kwh, event.output_kw)


@folds(ev.SourceLost)
def _source_lost(state: State, event: ev.SourceLost) -> None:
    _set_source(state, event.source, forming=False)
    _set_available(state, event.source, available=False)
    if event.source in state.reserves:
        left_kwh = 0.0 if event.cause == "exhausted" else state.stored_kwh(event.source, state.t_h)
        state.reserves[event.source] = (state.t_h, left_kwh, 0.0)


@folds(ev.SourceReturned)
def _source_returned(state: State, event: ev.SourceReturned) -> None:
    _set_available(state, event.source, available=True)
