"""The one set of rules that judges every operation, whoever orders it.

They go by what the control room knows. They guard people and topology; an order that only
overloads is not theirs to refuse.
"""

from collections.abc import Iterable

import numpy as np

from twin.arrays import Flags
from twin.errors import did_you_mean
from twin.grid.configuration import Configuration
from twin.grid.connectivity import label_parts
from twin.record.events import event_of
from twin.record.folds import fold_in
from twin.record.operations import Step
from twin.record.state import State


def refusal(state: State, step: Step, *, by_hand: bool = False) -> str | None:
    """Why the step may not be taken now, or `None`. `by_hand`: a crew is at the switch."""
    name = step.target
    match step.action:
        case "open":
            return _cannot_operate(state, name, False, by_hand)
        case "close":
            return _cannot_operate(state, name, True, by_hand) or _unsafe_to_close(state, name)
        case "start":
            return _cannot_run(state, name, True) or _unsafe_to_start(state, name)
        case "stop":
            return _cannot_run(state, name, False)
        case "curtail":
            return _cannot_curtail(state, step.shares or {})


def first_refusal(state: State, steps: Iterable[Step]) -> str | None:
    """Why a switching order could not be carried out from here, with crews where it needs them."""
    state = state.copy()
    for number, step in enumerate(steps, start=1):
        if reason := refusal(state, step, by_hand=True):
            return f"Step {number}, {step}, is refused. {reason}"
        fold_in(state, state.t_h, event_of(step))
    return None


def danger(state: State, step: Step) -> str | None:
    """Why the step is unsafe, as against impossible or needless. Its equipment must exist."""
    name = step.target
    match step.action:
        case "close" if _is_damaged(state, name):
            return _unsafe_to_close(state, name)
        case "open" | "close":
            is_closed = state.configuration.closed[state.case.network.line_index[name]]
            would_move = is_closed == (step.action == "open")
            is_tagged = would_move and ("line", name) in state.tags
            if is_tagged or not _cannot_operate(state, name, not is_closed, by_hand=True):
                return refusal(state, step, by_hand=True) if would_move else None
        case "start" if not _cannot_run(state, name, True):
            return _unsafe_to_start(state, name)
    return None


def needs_hands(state: State, step: Step) -> bool:
    """Whether it operates a switch that cannot be worked from the control room."""
    if (name := step.line) is None:
        return False
    is_manual = bool(state.grid.manual[state.case.network.line_index[name]])
    isolates_itself = _isolates_itself(state, name, step.action == "close")
    return name in state.unreachable or (is_manual and not isolates_itself)


def _isolates_itself(state: State, name: str, close: bool) -> bool:
    if state.case.switching.isolation != "line":
        return False
    if close:
        return not state.grid.switched[state.case.network.line_index[name]]
    return _is_damaged(state, name)


def _cannot_operate(state: State, name: str, close: bool, by_hand: bool) -> str | None:
    network = state.case.network
    if name not in network.line_index:
        return f"There is no line {name}.{did_you_mean(name, network.line_index)}"
    line = network.line_index[name]
    isolates_itself = _isolates_itself(state, name, close)
    if not (state.grid.switched[line] or isolates_itself):
        return f"{name} has no switch."
    if state.configuration.closed[line] == close:
        return f"{name} is already {'closed' if close else 'open'}."
    if ("line", name) in state.tags:
        return f"{name} is tagged. Lift the tag first."
    if name in state.found_stuck:
        return f"{name} is stuck."
    if by_hand or name in state.manned:
        return None
    if name in state.unreachable:
        return f"{name} has no telemetry, and no crew is there."
    if state.grid.manual[line] and not isolates_itself:
        return f"{name} is a {network.lines[line].switch} switch, and no crew is there."
    return None


def _is_damaged(state: State, line: str) -> bool:
    return any(fault.line == line for fault in state.faults.values())


def _unsafe_to_close(state: State, name: str) -> str | None:
    grid, present = state.grid, state.configuration
    line = grid.network.line_index[name]
    for fault in state.faults.values():
        if fault.line == name:
            at_work = fault.crew and state.crews[fault.crew].stage == "repair"
            return f"Crew {fault.crew} is working on {name}." if at_work else f"{name} is damaged."
    if name in state.suspected_lines:
        return f"The fault may be on {name}. Patrol it first."
    if any(present.closed[other] for other in grid.parallels(line)):
        return None
    a, b = grid.from_bus[line], grid.to_bus[line]
    fed_by, live = present.supply.fed_by, present.supply.live
    if live[a] and live[b] and fed_by[a] != fed_by[b]:
        one, other = (grid.network.sources[fed_by[end]].id for end in (a, b))
        return f"Closing {name} would join {one} to {other} in a loop. Open or stop one first."
    if live[a] == live[b]:
        part = label_parts(grid.wiring, present.closed)
        if part[a] == part[b]:
            return f"Closing {name} would make a loop. Open another switch in it first."
        return None
    return _unsafe_to_energise(state, present.with_line(line, True), f"Closing {name}")


def _cannot_run(state: State, name: str, start: bool) -> str | None:
    network = state.case.network
    if name not in network.source_index:
        return f"There is no source {name}.{did_you_mean(name, network.source_index)}"
    source = network.source_index[name]
    if state.configuration.forming[source] == start:
        return f"{name} {'already forms' if start else 'does not form'} a grid."
    if start and not state.grid.wiring.source["grid_forming"][source]:
        return f"{name} cannot form a grid of its own."
    if start and not state.available[source]:
        return f"{name} cannot run: it has failed, or has no energy left."
    return None


def _unsafe_to_start(state: State, name: str) -> str | None:
    network, present = state.case.network, state.configuration
    source = network.source_index[name]
    bus = network.bus_index[network.sources[source].bus]
    if present.supply.live[bus]:
        former = network.sources[present.supply.fed_by[bus]].id
        return f"Starting {name} would join it to {former} in a loop. Cut its part off first."
    return _unsafe_to_energise(state, present.with_source(source, True), f"Starting {name}")


def _unsafe_to_energise(state: State, after: Configuration, doing: str) -> str | None:
    network, grid = state.case.network, state.grid
    energised: Flags = after.supply.live & ~state.configuration.supply.live
    reason = None
    for fault in state.faults.values():
        if fault.line is None:
            touched, place = energised[network.bus_index[fault.zone]], f"in zone {fault.zone}"
        else:
            line = network.line_index[fault.line]
            touched, place = after.closed[line] and energised[grid.to_bus[line]], f"on {fault.line}"
        if touched and fault.crew and state.crews[fault.crew].stage == "repair":
            return f"{doing} would energise zone {fault.zone}, where crew {fault.crew} is working."
        if touched and not reason:
            reason = f"{doing} would energise the damage {place}. Isolate it first."
    for name in state.suspected_zones:
        if not reason and energised[network.bus_index[name]]:
            reason = f"{doing} would energise zone {name}, where the fault may be. Patrol it first."
    for kind, name in sorted(state.tags):
        if kind == "zone" and energised[network.bus_index[name]]:
            return f"{doing} would energise zone {name}, which is tagged. Lift the tag first."
    return reason


def _cannot_curtail(state: State, shares: dict[str, float]) -> str | None:
    network = state.case.network
    for name, share in shares.items():
        if name not in network.bus_index:
            return f"There is no bus {name}.{did_you_mean(name, network.bus_index)}"
        most = network.buses[network.bus_index[name]].curtailable
        if not (np.isfinite(share) and 0 <= share <= most + 1e-12):
            return f"Only {most:.0%} of the load at {name} can be curtailed."
    return None
