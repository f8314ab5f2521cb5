"""The storm: it moves the wind on, stands crews down, and brings lines down."""

from twin.case import Case
from twin.control_room.crew_accounting import usual_repair_h
from twin.field.protection import trip_for_line
from twin.hazard.damage import Failure
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.random_streams import mean_h
from twin.record.events import CrewsResumed, CrewsStoodDown, FaultReported, LineFailed, WindChanged
from twin.record.ticks import to_hours, to_ticks
from twin.settings import ScriptedDamage


def failures_to_come(case: Case, seed: int, after_h: float = -1.0) -> list[Failure]:
    """The scripted and the drawn failures of a whole storm that lie after `after_h`."""
    scripted = [scripted_failure(case, damage) for damage in case.damage]
    after = to_ticks(after_h)
    return [f for f in scripted + case.hazard.failures(seed) if to_ticks(f.at_h) > after]


def scripted_failure(case: Case, damage: ScriptedDamage) -> Failure:
    """Scripted damage is one broken span, unless it gives its own repair time and cost."""
    line = case.network.line_index[damage.line]
    return Failure(line, damage.at_h, 0, 1, "scripted", damage.repair_h, damage.cost)


def storm(world: World, failures: list[Failure]) -> Process:
    state, wind = world.state, world.state.case.wind
    wakeup = world.wakeup(Turn.STORM)
    due: dict[int, list[Failure]] = {world.now: [], to_ticks(wind.end_h): []}
    if world.hourly:
        due.update((to_ticks(t_h), []) for t_h in wind.t_h)
    due.update((tick, []) for spell in world.calendar.windy for tick in spell)
    for failure in failures:
        due.setdefault(max(to_ticks(failure.at_h), world.now), []).append(failure)

    for tick in sorted(tick for tick in due if tick >= world.now):
        yield wakeup.sleep(tick)
        if world.hourly:
            # Half a tick on, since a row's own hour may have been rounded down to this one.
            blowing = WindChanged(*wind.at(to_hours(tick + 0.5)))
            if blowing != state.wind:
                world.emit(blowing)
        too_windy = world.calendar.windy_time(tick, tick + 1) > 0
        if too_windy != state.stood_down:
            world.emit(CrewsStoodDown() if too_windy else CrewsResumed())
        for failure in sorted(due[tick], key=lambda f: state.case.network.lines[f.line].id):
            fail(world, failure)


def fail(world: World, failure: Failure) -> None:
    """Bring a line down, tell the control room its part of that, and let protection act."""
    state, crews = world.state, world.state.case.crews
    line = state.case.network.lines[failure.line]
    if any(damage.line == line.id for damage in state.damage.values()):
        return
    fault = f"F{state.faults_reported + 1}"
    cost = failure.cost
    if cost is None:
        cost = failure.poles * crews.pole_cost + failure.spans * crews.conductor_cost
    world.emit(
        LineFailed(
            fault, line.id, failure.cause, failure.poles, failure.spans, cost, failure.repair_h
        )
    )
    is_found = line.switch is not None or state.case.switching.isolation == "line"
    if failure.repair_h is not None and failure.cause == "scripted":
        estimate_h = mean_h(failure.repair_h)
    elif failure.repair_h is not None and is_found:
        estimate_h = mean_h(failure.repair_h) / crews.productivity
    else:
        estimate_h = usual_repair_h(crews)
    zone = state.grid.zone_of(state.grid.to_bus[failure.line])
    world.emit(FaultReported(fault, zone, line.id if is_found else None, estimate_h))
    trip_for_line(world, failure.line, "fault", fault)
