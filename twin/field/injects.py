"""Injects: each begins at its hour and may end later, whoever has the desk."""

from typing import cast

import numpy as np

from twin.case import Case
from twin.control_room.crew_accounting import roster
from twin.errors import did_you_mean, listing
from twin.field.crews import CrewPool
from twin.field.stored_energy import lose_source
from twin.field.storm_damage import fail, scripted_failure
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.orders_and_injects import Inject, InjectKind, PendingInject
from twin.record.state import State
from twin.record.ticks import to_ticks
from twin.settings import ScriptedDamage

_TARGETS: dict[InjectKind, str] = {
    "fault": "line",
    "stuck_switch": "switch",
    "lost_crew": "crew",
    "failed_generator": "source",
    "lost_telemetry": "remote switch",
}


def targets_of(case: Case, kind: InjectKind) -> list[str]:
    """The ids that one kind of inject can strike."""
    if kind == "lost_crew":
        return list(roster(case.crews))
    if kind == "failed_generator":
        return [source.id for source in case.network.sources]
    grid = case.grid
    able = {"fault": grid.every_line, "stuck_switch": grid.switched}.get(kind, grid.remote)
    return [case.network.lines[line].id for line in np.flatnonzero(able)]


def target_problem(case: Case, inject: Inject) -> str | None:
    """What is wrong with an inject's target, and the remedy."""
    known = targets_of(case, inject.kind)
    if inject.target is None or inject.target in known:
        return None
    choices = f" Choose from: {listing(known)}." if known else " Leave this inject out."
    remedy = did_you_mean(inject.target, known) or choices
    return f"there is no {_TARGETS[inject.kind]} '{inject.target}'.{remedy}"


def run_injects(world: World, pool: CrewPool) -> Process:
    """It has its turn after the crews and before any order, as an instructor's click does."""
    state = world.state
    wakeup = world.wakeup(Turn.ORDERS - 1, drill.TroublePlanned)
    yield wakeup.sleep(world.now)
    while True:
        coming = [(due, n) for n, t in state.injects.items() if (due := _due(t)) is not None]
        due, number = min(coming, default=(None, 0))
        if due is None or due > world.now:
            yield wakeup.sleep(due)
            continue
        trouble = state.injects[number]
        if trouble.has_begun:
            world.emit(drill.TroubleEnded(number, trouble.inject))
            mend(world, pool, trouble.inject)
        else:
            world.emit(drill.TroubleBegan(number, trouble.inject))
            strike(world, pool, trouble.inject)


def _due(trouble: PendingInject) -> int | None:
    inject = trouble.inject
    if not trouble.has_begun or inject.kind == "fault":
        return to_ticks(inject.at_h)
    return None if inject.for_h is None else to_ticks(inject.at_h + inject.for_h)


def strike(world: World, pool: CrewPool, inject: Inject) -> None:
    """A stuck switch shows nothing until it is tried."""
    state, target = world.state, cast(str, inject.target)
    match inject.kind:
        case "fault":
            damage = ScriptedDamage(target, inject.at_h, inject.repair_h)
            fail(world, scripted_failure(state.case, damage))
        case "lost_crew" if target in state.crews:
            pool.release(state.crews[target])
        case "failed_generator" if _can_run(state, target):
            lose_source(world, ev.SourceLost(target, "failed"))
        case "lost_telemetry":
            lines = [line for line in _lines(state, inject) if line not in state.unreachable]
            if lines:
                world.emit(drill.TelemetryLost(tuple(lines)))


def mend(world: World, pool: CrewPool, inject: Inject) -> None:
    """Where two injects overlap, the later end counts."""
    state, target = world.state, cast(str, inject.target)
    if inject.kind == "lost_telemetry":
        lines = [
            line
            for line in _lines(state, inject)
            if line in state.unreachable and not state.suffers("lost_telemetry", line)
        ]
        if lines:
            world.emit(drill.TelemetryRestored(tuple(lines)))
    elif state.suffers(inject.kind, target):
        return
    elif inject.kind == "stuck_switch" and target in state.found_stuck:
        world.emit(drill.SwitchFreed(target))
    elif inject.kind == "lost_crew" and target in state.crews_gone:
        pool.sign_on(target)
    elif inject.kind == "failed_generator" and not _can_run(state, target):
        world.emit(ev.SourceReturned(target))


def _can_run(state: State, source: str) -> bool:
    return bool(state.available[state.case.network.source_index[source]])


def _lines(state: State, inject: Inject) -> list[str]:
    return [inject.target] if inject.target else targets_of(state.case, inject.kind)
