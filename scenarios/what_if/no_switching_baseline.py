"""What switching saved: the same failures and repairs, at the same hours, with no tie or island.

Repairs are played back, not dispatched again, so that the difference is the switching's alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from policies import POLICIES
from scenarios.what_if.etr import with_stand_ins
from twin.control_room.interlocks import refusal
from twin.control_room.travel import depot_of
from twin.engine.simulation import Simulation
from twin.field.stored_energy import lose_source
from twin.field.storm_damage import fail
from twin.hazard.damage import Failure
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.metrics.curve import Curve
from twin.metrics.summary import curves
from twin.record import events as ev
from twin.record.folds import fold_events
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.record.ticks import to_ticks

_Timed = Sequence[tuple[float, ev.Event]]
_PLAYED_BACK = (ev.LineFailed, ev.CrewArrived, ev.LineRepaired, ev.SourceLost, ev.SourceReturned)


@dataclass(frozen=True)
class Losses:
    energy_not_served_kwh: float
    critical_energy_not_served_kwh: float
    customer_hours: float


@dataclass(frozen=True)
class Saving:
    actual: Losses
    baseline: Losses
    """The losses with no tie closed and no island formed."""
    customers: Curve
    """Those who would have had power."""
    ties: tuple[str, ...]
    islands: tuple[str, ...]
    """The ties that were closed, and the sources that formed an island."""

    @property
    def saved(self) -> Losses:
        """Negative where the run did worse, as a drill may."""
        return Losses(*(value - vars(self.actual)[k] for k, value in vars(self.baseline).items()))


def switching_saving(events: _Timed) -> Saving:
    """Compare a run with itself under policy `none`. One that is unfinished, as far as it goes."""
    actual, end_h = fold_events(events), events[-1][0]
    network, normal = actual.case.network, actual.grid.normal
    closed = {event.line for _, event in events if isinstance(event, ev.SwitchClosed)}
    formed = {event.source for _, event in events if isinstance(event, ev.SourceStarted)}
    ties = [network.lines[i].id for i in np.flatnonzero(~normal.closed)]
    standby = [network.sources[i].id for i in np.flatnonzero(~normal.forming)]
    used = tuple(t for t in ties if t in closed), tuple(s for s in standby if s in formed)
    baseline, until_h = actual, end_h
    if any(used):
        run = _play_back(with_stand_ins(events) if actual.started.mode == "live" else events)
        run.advance(end_h)
        while actual.finished and actual.is_restored and not run.is_over:
            run.step()
        baseline, until_h = run.state, max(end_h, run.now_h)
    customers = curves(baseline, until_h)[2]
    return Saving(_losses(actual, end_h), _losses(baseline, until_h), customers, *used)


def _losses(state: State, end_h: float) -> Losses:
    return Losses(*(float(curve.lost) for curve in curves(state, end_h)))


def _play_back(events: _Timed) -> Simulation:
    started = fold_events(events[:1]).started
    case = started.case
    case = replace(
        case,
        switching=replace(case.switching, policy="none"),
        # These crews are left with manual switches alone, for which there must be someone.
        crews=replace(case.crews, count=max(case.crews.count, 1), mutual_aid=()),
    )
    run = Simulation(State(replace(started, case=case)), POLICIES, failures=(), hourly=False)
    run.world.env.process(_same_damage(run.world, events))
    return run


def _same_damage(world: World, events: _Timed) -> Process:
    """Fail, find and mend each line at its recorded hour, each fault with a crew of its own."""
    state, wakeup = world.state, world.wakeup(Turn.STORM + 1)
    renamed: dict[str, str] = {}
    for t_h, event in events:
        if not isinstance(event, _PLAYED_BACK):
            continue
        yield wakeup.sleep(to_ticks(t_h))
        match event:
            case ev.LineFailed(fault, line, cause, poles, spans) if line not in state.damaged_lines:
                fail(world, Failure(state.case.network.line_index[line], t_h, poles, spans, cause))
                renamed[fault] = own = f"F{state.faults_reported}"
                world.emit(ev.CrewJoined(own, depot_of(state.case)))
                world.emit(ev.CrewDispatched(own, own, 0.0))
            case ev.CrewArrived(_, fault, line) if fault in renamed:
                world.emit(replace(event, crew=renamed[fault], fault=renamed[fault]))
                if refusal(state, Step("open", line), by_hand=True) is None:
                    world.emit(ev.SwitchOpened(line))
            case ev.LineRepaired(fault) if fault in renamed:
                world.emit(replace(event, fault=renamed.pop(fault)))
            case ev.SourceLost(_, "failed"):
                lose_source(world, event)
            case ev.SourceReturned():
                world.emit(event)
