"""What switching saved: the same failures and repairs, at the same hours, with no tie or island.

Repairs are played back, not dispatched again, so that the difference is the switching's alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from policies import POLICIES
from scenarios.what_if.etr import with_stand_ins
from twin.control_room.travel import depot_of
from twin.control_room.work_site_switching import switches_to_isolate
from twin.engine.simulation import Simulation
from twin.field.crews import open_at_site, replace_fuse, start_fusing
from twin.field.stored_energy import lose_source
from twin.field.storm_damage import fail
from twin.hazard.damage import Failure
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.metrics.curve import Curve
from twin.metrics.summary import curves
from twin.record import events as ev
from twin.record.faults_and_crews import Crew
from twin.record.folds import fold_events
from twin.record.state import State
from twin.record.ticks import to_ticks

_Timed = Sequence[tuple[float, ev.Event]]
_OF_SOURCES = (ev.SourceDamaged, ev.SourceLost, ev.SourceReturned)
_PLAYED_BACK = (ev.LineFailed, ev.CrewArrived, ev.LineRepaired, *_OF_SOURCES)
_PLACEHOLDER = "placeholder"
"""It holds each fault until the recorded crew arrives, so that dispatch sends no one to repair it.

It is a tree crew, because dispatch still has a fault isolated while only a tree crew has it.
"""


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


def switching_saving(events: _Timed, last: State | None = None) -> Saving:
    """Compare a run with itself under policy `none`. One that is unfinished, as far as it goes.

    Its `last` state saves folding the events.
    """
    actual, end_h = last or fold_events(events), events[-1][0]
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
        crews=replace(case.crews, count=max(case.crews.count, 1), tree=0),
    )
    run = Simulation(State(replace(started, case=case)), POLICIES, failures=(), hourly=False)
    run.world.env.process(_same_damage(run.world, events))
    return run


def _same_damage(world: World, events: _Timed) -> Process:
    """Fail, reach and mend each line at its recorded hour, each fault with a crew of its own."""
    state, wakeup = world.state, world.wakeup(Turn.STORM + 1)
    renamed: dict[str, str] = {}
    for t_h, event in events:
        if not isinstance(event, _PLAYED_BACK):
            continue
        yield wakeup.sleep(to_ticks(t_h))
        match event:
            case ev.LineFailed(fault, line, cause, poles, spans):
                fail(world, Failure(state.case.network.line_index[line], t_h, poles, spans, cause))
                renamed[fault] = f"F{state.faults_reported}"
                if _PLACEHOLDER not in state.crews:
                    world.emit(ev.CrewJoined(_PLACEHOLDER, depot_of(state.case), "tree"))
                world.emit(ev.CrewDispatched(_PLACEHOLDER, renamed[fault], 0.0))
            case ev.CrewArrived(_, fault, line) if fault in renamed:
                crew = _own_crew(world, renamed[fault])
                isolating = switches_to_isolate(state, state.faults[crew.id])
                world.emit(replace(event, crew=crew.id, fault=crew.id))
                open_at_site(world, crew, *isolating, line)
            case ev.LineRepaired(fault, line) if fault in renamed:
                crew = _own_crew(world, renamed.pop(fault))
                world.emit(replace(event, fault=crew.id))
                start_fusing(world, crew, line)
                if crew.stage == "idle":
                    world.emit(ev.CrewLeft(crew.id))
                else:
                    world.env.process(_fuse_and_leave(world, crew))
            case ev.SourceLost(_, "failed"):
                lose_source(world, event)
            case ev.SourceDamaged() | ev.SourceReturned():
                world.emit(event)


def _own_crew(world: World, fault: str) -> Crew:
    """The crew of this fault alone, which goes by the fault's id."""
    if fault not in world.state.crews:
        world.emit(ev.CrewJoined(fault, world.state.faults[fault].zone))
        world.emit(ev.CrewDispatched(fault, fault, 0.0))
    return world.state.crews[fault]


def _fuse_and_leave(world: World, crew: Crew) -> Process:
    yield world.wakeup(Turn.STORM + 2).sleep(world.calendars.stage_ends(crew))
    replace_fuse(world, crew)
    world.emit(ev.CrewLeft(crew.id))
