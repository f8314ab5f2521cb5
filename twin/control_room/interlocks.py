"""The one set of rules that judges every operation, whoever orders it.

They go by what the control room knows. They guard people and topology; an order that only
overloads is not theirs to refuse.
"""

from collections.abc import Iterable

import numpy as np

from twin.errors import did_you_mean
from twin.record.events import event_of
from twin.record.faults_and_crews import Fault
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.switching_steps import Step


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
            is_closed = state.topology.closed[state.case.network.line_index[name]]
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
    if state.topology.closed[line] == close:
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


def _faults_at(state: State, name: str) -> list[Fault]:
    return [fault for fault in state.faults_on(state.feeders_at(name)) if fault.line == name]


def _is_damaged(state: State, line: str) -> bool:
    return bool(_faults_at(state, line))


def _crew_on_site(state: State, fault: Fault) -> bool:
    return fault.crew is not None and state.crews[fault.crew].is_on_site


def _unsafe_to_close(state: State, name: str) -> str | None:
    grid, now = state.grid, state.topology
    line = grid.network.line_index[name]
    if faults := _faults_at(state, name):
        crew = next((fault.crew for fault in faults if _crew_on_site(state, fault)), None)
        return f"Crew {crew} is working on {name}." if crew else f"{name} is damaged."
    if name in state.suspected_lines:
        return f"The fault may be on {name}. Patrol it first."
    if any(now.closed[other] for other in grid.parallels(line)):
        return None
    a, b = grid.from_bus[line], grid.to_bus[line]
    if now.is_live(a) != now.is_live(b):
        return hazard_behind(state, b if now.is_live(a) else a, f"Closing {name}")
    if now.fed_by[a] != now.fed_by[b]:
        one, other = (grid.network.sources[now.fed_by[end]].id for end in (a, b))
        return f"Closing {name} would join {one} to {other} in a loop. Open or stop one first."
    if now.is_live(a) or b in now.joined_to(a):
        return f"Closing {name} would make a loop. Open another switch in it first."
    return None


def _cannot_run(state: State, name: str, start: bool) -> str | None:
    network = state.case.network
    if name not in network.source_index:
        return f"There is no source {name}.{did_you_mean(name, network.source_index)}"
    source = network.source_index[name]
    if state.topology.forming[source] == start:
        return f"{name} {'already forms' if start else 'does not form'} a grid."
    if start and not state.grid.wiring.source["grid_forming"][source]:
        return f"{name} cannot form a grid of its own."
    if start and not state.available[source]:
        return f"{name} cannot run: it has failed, or has no energy left."
    return None


def _unsafe_to_start(state: State, name: str) -> str | None:
    network = state.case.network
    bus = network.bus_index[network.sources[network.source_index[name]].bus]
    if state.topology.is_live(bus):
        former = network.sources[state.topology.fed_by[bus]].id
        return f"Starting {name} would join it to {former} in a loop. Cut its part off first."
    return hazard_behind(state, bus, f"Starting {name}")


def hazard_behind(state: State, bus: int, doing: str) -> str | None:
    """Why a dead bus, with all that is joined to it, may not be energised by `doing` something."""
    network, joined = state.case.network, state.topology.joined_to(bus)
    energised, index = set(joined.tolist()), network.bus_index
    reason = None
    for fault in state.faults_on(sorted(set(state.feeders.of_bus[joined].tolist()))):
        if fault.line is None:
            touched, place = index[fault.zone] in energised, f"in zone {fault.zone}"
        else:
            line, place = network.line_index[fault.line], f"on {fault.line}"
            touched = bool(state.topology.closed[line]) and state.grid.to_bus[line] in energised
        if touched and _crew_on_site(state, fault):
            return f"{doing} would energise zone {fault.zone}, where crew {fault.crew} is working."
        if touched and not reason:
            reason = f"{doing} would energise the damage {place}. Isolate it first."
    for name in state.suspected_zones:
        if not reason and index[name] in energised:
            reason = f"{doing} would energise zone {name}, where the fault may be. Patrol it first."
    for kind, name in sorted(state.tags):
        if kind == "zone" and index[name] in energised:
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
