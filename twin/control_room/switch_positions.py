"""Switches and breakers follow their reported positions, whatever the interlocks would say."""

from collections.abc import Iterable, Mapping

from twin.control_room.field_reports import Emit
from twin.grid.tracing import far_end
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.live_events import PointKey
from twin.record.state import State


def follow_positions(
    state: State, emit: Emit, reported: Iterable[live.Point], points: Mapping[PointKey, live.Point]
) -> None:
    """Take the positions of one batch together: what opens, and then what closes."""
    network, at = state.case.network, state.configuration
    lines: dict[str, bool] = {}
    running: dict[str, bool] = {}
    available: dict[str, bool] = {}
    for point in reported:
        wanted = {"switch": lines, "running": running, "available": available}.get(point.quantity)
        if wanted is not None:
            wanted[point.id] = bool(point.value)
    lines = {k: closed for k, closed in lines.items() if at.closed[network.line_index[k]] != closed}
    running = {s: on for s, on in running.items() if at.forming[network.source_index[s]] != on}
    # Every trip is noted before any is shown, so that each knows what it was feeding.
    openings = [_opening(state, emit, line, points) for line, closed in lines.items() if not closed]
    openings += [
        _stopping(state, emit, source, available.get(source, True))
        for source, on in running.items()
        if not on
    ]
    for opening in openings:
        emit(opening)
    for source, can_run in available.items():
        if state.available[network.source_index[source]] != can_run:
            emit(ev.SourceReturned(source) if can_run else ev.SourceLost(source, "failed"))
    for line in (line for line, closed in lines.items() if closed):
        emit(ev.SwitchClosed(line))
    for source in (source for source, on in running.items() if on):
        s = network.source_index[source]
        # A generator that cannot form a grid only injects, and a lost source feeds nothing.
        if state.grid.wiring.source["grid_forming"][s] and available.get(source, True):
            if not state.available[s]:
                emit(ev.SourceReturned(source))
            emit(ev.SourceStarted(source))


def _opening(
    state: State, emit: Emit, line: str, points: Mapping[PointKey, live.Point]
) -> ev.Event:
    k = state.case.network.line_index[line]
    if far_end(state.configuration, k) is None:
        return ev.SwitchOpened(line)
    is_lockout = bool(state.grid.protective[k]) and not _was_advised(state, "open", line)
    emit(live.TripSeen(state.trips_seen + 1, line, None, is_lockout))
    indicator = points.get(("fault_indicator", line))
    saw_nothing = indicator and indicator.quality == "good" and not indicator.value
    if is_lockout and not saw_nothing:
        return ev.ProtectionTripped("fault", line=line)
    return ev.SwitchOpened(line)


def _stopping(state: State, emit: Emit, source: str, can_run: bool) -> ev.Event:
    is_substation = state.grid.substation[state.case.network.source_index[source]]
    is_lockout = bool(is_substation) and can_run and not _was_advised(state, "stop", source)
    emit(live.TripSeen(state.trips_seen + 1, None, source, is_lockout))
    return ev.ProtectionTripped("fault", source=source) if is_lockout else ev.SourceStopped(source)


def _was_advised(state: State, action: str, target: str) -> bool:
    """By the latest advice, which the first steps of its own order may have outdated."""
    advice = state.advice
    steps = advice.steps if advice else ()
    return any(step.action == action and target in (step.line, step.source) for step in steps)
