"""Crews: who is on the roster, and each one's day."""

from collections.abc import Callable
from itertools import pairwise

from twin.control_room.crew_accounting import roster, signing_on, split_delay
from twin.control_room.interlocks import refusal
from twin.control_room.travel import drive_h, site_of
from twin.control_room.work_site_switching import may_replace, open_fuse_above, switches_to_isolate
from twin.field.overload_trips import would_overload
from twin.field.switchgear import operate
from twin.kernel.clock import Turn, Wakeup
from twin.kernel.world import Process, World
from twin.random_streams import draw_h
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Job, RepairJob, Stage
from twin.record.switching_steps import Step
from twin.record.ticks import to_hours, to_ticks

_JOB_ENDS = (ev.LineRepaired, ev.SwitchesManned, ev.SiteCleared, ev.CrewReleased)


class CrewPool:
    """Runs one process for each crew, and takes the control room's orders to them."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._wakeups: dict[str, Wakeup] = {}
        self._roster = roster(world.state.case.crews)
        self._turns = {name: turn for turn, name in enumerate(self._roster)}

    def keep_roster(self) -> Process:
        """Sign crews on as they arrive. One who is not on the roster leaves once it is idle."""
        world, state = self._world, self._world.state
        has_others = not state.crews.keys() <= self._roster.keys()
        news = _JOB_ENDS if has_others else ()
        wakeup = world.wakeup(Turn.ROSTER, *news, awaited="until_restored")
        for name in state.crews:
            self._start(name)
        while True:
            for name, tick in self._roster.items():
                if tick <= world.now and name not in state.crews and name not in state.crews_gone:
                    self.sign_on(name)
            for crew in list(state.crews.values()):
                if crew.id not in self._roster and crew.stage == "idle":
                    world.emit(ev.CrewLeft(crew.id))
            yield wakeup.sleep(
                min((t for t in self._roster.values() if t > world.now), default=None)
            )

    def send(self, crew: Crew, job: Job) -> None:
        world, state = self._world, self._world.state
        if isinstance(job, RepairJob):
            line = state.damage[job.fault].line
            hours = draw_h(state.case.crews.response_h, world.seed, "response", line)
            world.emit(ev.CrewDispatched(crew.id, job.fault, _whole_ticks(hours)))
        else:
            sites = [crew.bus, *(site_of(state.case, line) for line in job.lines)]
            hours = sum(drive_h(state.case, a, b) or 0.0 for a, b in pairwise(sites))
            hours += _manual_h(world, *job.lines)
            world.emit(ev.CrewSentToSwitch(crew.id, job.lines, _whole_ticks(hours)))
        self._wakeups[crew.id].ring()

    def recall(self, crew: Crew) -> None:
        world = self._world
        world.emit(ev.CrewRecalled(crew.id, world.calendars.worked_h(crew, world.now_h)))
        self._wakeups[crew.id].ring()

    def sign_on(self, name: str) -> None:
        self._world.emit(signing_on(self._world.state.case, name))
        self._start(name)

    def release(self, crew: Crew) -> None:
        """Take a crew away, whatever it is doing, until it signs on again."""
        if crew.stage != "idle":
            self.recall(crew)
        self._world.emit(ev.CrewLeft(crew.id))

    def _start(self, name: str) -> None:
        world, turn = self._world, self._turns.setdefault(name, len(self._turns))
        self._wakeups[name] = world.wakeup(Turn.CREWS + turn)
        world.env.process(_day(world, world.state.crews[name], self._wakeups[name]))


def _day(world: World, crew: Crew, wakeup: Wakeup) -> Process:
    yield wakeup.sleep(world.now)
    while True:
        if crew.stage == "idle":
            yield wakeup.sleep()
        elif (done := world.calendars.stage_ends(crew)) > world.now:
            yield wakeup.sleep(done)
        elif crew.stage != "switching":
            _AFTER[crew.stage](world, crew)
        elif (calm := world.calendars.at(crew.place).next_stretch(world.now)[0]) > world.now:
            yield wakeup.sleep(calm)
        else:
            world.emit(ev.SwitchesManned(crew.id, crew.switches))


def _set_out(world: World, crew: Crew) -> None:
    case, line = world.state.case, world.state.damage[str(crew.fault)].line
    hours = drive_h(case, crew.bus, site_of(case, line))
    if hours is None:
        hours = draw_h(case.crews.travel_h, world.seed, "travel", line)
    world.emit(ev.CrewDeparted(crew.id, _whole_ticks(hours)))


def _arrive(world: World, crew: Crew) -> None:
    state, crews = world.state, world.state.case.crews
    fault, damage = state.faults[str(crew.fault)], state.damage[str(crew.fault)]
    if crew.trade == "tree":
        hours = _repair_h(world, damage) * crews.clearing_share / crews.tree_productivity
        hours = _whole_ticks(hours - fault.cleared_h)
        world.emit(ev.ClearingStarted(crew.id, fault.id, damage.line, hours))
    elif lines := tuple(k for k in switches_to_isolate(state, fault) if _may_open(world, k)):
        world.emit(ev.IsolationStarted(crew.id, lines, _whole_ticks(_manual_h(world, *lines))))
    else:
        _start_repair(world, crew)


def _start_repair(world: World, crew: Crew) -> None:
    state, isolating = world.state, crew.switches
    fault, damage = state.faults[str(crew.fault)], state.damage[str(crew.fault)]
    hours = _repair_h(world, damage)
    if damage.tree and not fault.tree:
        hours *= 1 - state.case.crews.clearing_share
    hours = _whole_ticks(hours - (fault.repair_h - fault.cleared_h))
    world.emit(ev.CrewArrived(crew.id, fault.id, damage.line, damage.poles, damage.spans, hours))
    # No one climbs to a line that is still closed, if it has a switch to open.
    open_at_site(world, crew, *isolating, damage.line)


def open_at_site(world: World, crew: Crew, *lines: str) -> None:
    for line in lines:
        if _may_open(world, line):
            operate(world, Step("open", line), crew=crew.id)


def _may_open(world: World, line: str) -> bool:
    return refusal(world.state, Step("open", line), by_hand=True) is None


def _finish_clearing(world: World, crew: Crew) -> None:
    world.emit(ev.SiteCleared(crew.id, str(crew.fault)))


def _repair_h(world: World, damage: ev.LineFailed) -> float:
    crews, seed = world.state.case.crews, world.seed
    if damage.repair_h is None:
        hours = damage.poles * draw_h(crews.pole_repair_h, seed, "pole repair", damage.line)
        hours += damage.spans * draw_h(crews.conductor_repair_h, seed, "span repair", damage.line)
        return hours / crews.productivity
    hours = draw_h(damage.repair_h, seed, "line repair", damage.line)
    return hours if damage.cause == "scripted" else hours / crews.productivity


def _finish_repair(world: World, crew: Crew) -> None:
    state = world.state
    fault = state.faults[str(crew.fault)]
    damage, failed = state.damage[fault.id], to_ticks(fault.reported_h)
    working_h = (fault.response_h, fault.arrival_h, fault.repair_h + crew.hours)
    windy = world.calendars.at(fault.zone).windy_time(failed, world.now)
    delays = split_delay(world.now - failed, sum(map(to_ticks, working_h)), windy)
    waiting_h, queued_h = map(to_hours, delays)
    times_h = fault.reported_h, waiting_h, queued_h, *working_h
    world.emit(ev.LineRepaired(fault.id, damage.line, crew.id, *times_h, damage.cost))
    start_fusing(world, crew, damage.line)


def start_fusing(world: World, crew: Crew, repaired: str) -> None:
    """Keep a crew for the fuse above the line that it has repaired, if that may be replaced."""
    state = world.state
    fuse = open_fuse_above(state, repaired)
    if fuse is not None and may_replace(state, fuse):
        name = state.case.network.lines[fuse].id
        if name not in state.crews_at and name not in state.manned:
            world.emit(ev.FusingStarted(crew.id, name, _whole_ticks(_manual_h(world, name))))


def replace_fuse(world: World, crew: Crew) -> None:
    """Where the lateral is too much for its supply now, the fuse is left for the policy."""
    step = Step("close", crew.switches[0])
    fuse = world.state.case.network.line_index[step.target]
    if may_replace(world.state, fuse) and not would_overload(world, step):
        operate(world, step, crew=crew.id)
    world.emit(ev.CrewReleased(crew.id))


def _manual_h(world: World, *lines: str) -> float:
    manual_h = world.state.case.switching.manual_h
    return sum(draw_h(manual_h, world.seed, "manual switching", line) for line in lines)


def _whole_ticks(hours: float) -> float:
    return to_hours(to_ticks(max(hours, 0.0)))


_AFTER: dict[Stage, Callable[[World, Crew], None]] = {
    "response": _set_out,
    "travel": _arrive,
    "clearing": _finish_clearing,
    "isolating": _start_repair,
    "repair": _finish_repair,
    "fusing": replace_fuse,
}
