"""The storm: it moves the wind on, stands crews down, and brings lines and substations down."""

from twin.case import Case
from twin.control_room.crew_accounting import usual_repair_h
from twin.field.protection import trip_for_line
from twin.field.stored_energy import lose_source
from twin.hazard.damage import Failure
from twin.hazard.transmission import supply_failures
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.random_streams import draw_h, mean_h
from twin.record.events import (
    CrewsResumed,
    CrewsStoodDown,
    FaultReported,
    LineFailed,
    SourceDamaged,
    SourceLost,
    SourceReturned,
    WindChanged,
)
from twin.record.ticks import to_hours, to_ticks
from twin.settings import ScriptedDamage, SourceDamage


def failures_to_come(case: Case, seed: int, after_h: float = -1.0) -> list[Failure | SourceDamage]:
    """The scripted and the drawn failures of a whole storm that lie after `after_h`."""
    failures: list[Failure | SourceDamage] = [
        *(scripted_failure(case, damage) for damage in case.damage),
        *case.hazard.failures(seed),
        *case.source_damage,
        *supply_failures(case.network, case.wind, case.fragility, seed),
    ]
    after = to_ticks(after_h)
    return [failure for failure in failures if to_ticks(failure.at_h) > after]


def scripted_failure(case: Case, damage: ScriptedDamage) -> Failure:
    """Scripted damage is one broken span, unless it gives its own repair time and cost."""
    line = case.network.line_index[damage.line]
    return Failure(line, damage.at_h, 0, 1, "scripted", damage.repair_h, damage.cost, damage.tree)


def storm(world: World, failures: list[Failure | SourceDamage]) -> Process:
    state, wind, lines = world.state, world.state.case.wind, world.state.case.network.lines
    wakeup, calendars = world.wakeup(Turn.STORM), world.calendars.each
    due: dict[int, list[Failure | SourceDamage]] = {world.now: [], to_ticks(wind.end_h): []}
    if world.hourly:
        due.update((to_ticks(t_h), []) for t_h in wind.t_h)
    turns = {tick for calendar in calendars for spell in calendar.windy for tick in spell}
    due.update((tick, []) for tick in turns)
    for failure in failures:
        due.setdefault(max(to_ticks(failure.at_h), world.now), []).append(failure)
    turns.add(world.now)
    for tick in sorted(tick for tick in due if tick >= world.now):
        yield wakeup.sleep(tick)
        if world.hourly:
            # Half a tick on, since a row's own hour may have been rounded down to this one.
            blowing = WindChanged(*wind.at(to_hours(tick + 0.5)))
            if blowing != state.wind:
                world.emit(blowing)
        if tick in turns:
            too_windy = any(calendar.windy_time(tick, tick + 1) for calendar in calendars)
            if too_windy != state.stood_down:
                world.emit(CrewsStoodDown() if too_windy else CrewsResumed())
        of_lines = [failure for failure in due[tick] if isinstance(failure, Failure)]
        for failure in sorted(of_lines, key=lambda failure: lines[failure.line].id):
            fail(world, failure)
        of_sources = [failure for failure in due[tick] if isinstance(failure, SourceDamage)]
        for damage in sorted(of_sources, key=lambda damage: damage.source):
            fail_source(world, damage)


def fail_source(world: World, damage: SourceDamage) -> None:
    """Take a source out until its own hour. Damage to one that is out already adds to the time."""
    state, name, now_h = world.state, damage.source, world.now_h
    hours = draw_h(damage.repair_h, world.seed, "source repair", name)
    until_h = to_hours(to_ticks(state.sources_back_h.get(name, now_h) + hours))
    world.emit(SourceDamaged(name, until_h))
    report_source(world, damage)


def report_source(world: World, damage: SourceDamage) -> None:
    """Tell the control room that a source is lost, and when to expect it back."""
    state, name, now_h = world.state, damage.source, world.now_h
    expected_h = max(state.sources_expected_h.get(name, now_h), now_h) + mean_h(damage.repair_h)
    lose_source(world, SourceLost(name, "failed", expected_h))


def return_sources(world: World) -> Process:
    back_h, wakeup = world.state.sources_back_h, world.wakeup(Turn.STORM + 2, SourceDamaged)
    yield wakeup.sleep(world.now)
    while True:
        for name in sorted(back_h):
            if to_ticks(back_h[name]) <= world.now:
                world.emit(SourceReturned(name))
        yield wakeup.sleep(min(map(to_ticks, back_h.values()), default=None))


def fail(world: World, failure: Failure) -> None:
    """Bring a line down, tell the control room its part of that, and let protection act.

    A line that is down already gains a fault, and is whole only when all of them are repaired.
    """
    state, crews = world.state, world.state.case.crews
    line = state.case.network.lines[failure.line]
    fault = f"F{state.faults_reported + 1}"
    cost = failure.cost
    if cost is None:
        cost = failure.poles * crews.pole_cost + failure.spans * crews.conductor_cost
    broken = failure.cause, failure.poles, failure.spans
    tree = failure.tree or failure.cause == "tree"
    world.emit(damage := LineFailed(fault, line.id, *broken, cost, failure.repair_h, tree))
    report(world, damage)
    trip_for_line(world, failure.line, "fault", fault)


def report(world: World, damage: LineFailed) -> None:
    """Tell the control room the zone of some damage, and its line if that isolates itself."""
    state, crews = world.state, world.state.case.crews
    line = state.case.network.line_index[damage.line]
    is_found = state.grid.switched[line] or state.case.switching.isolation == "line"
    if damage.repair_h is not None and damage.cause == "scripted":
        estimate_h = mean_h(damage.repair_h)
    elif damage.repair_h is not None and is_found:
        estimate_h = mean_h(damage.repair_h) / crews.productivity
    else:
        estimate_h = usual_repair_h(crews)
    zone, found = state.grid.zone_of(state.grid.to_bus[line]), damage.line if is_found else None
    world.emit(FaultReported(damage.fault, zone, found, estimate_h, damage.tree))
