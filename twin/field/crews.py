"""Crews: who is on the roster, and each one's day."""

from twin.control_room.crew_accounting import roster, split_delay
from twin.control_room.interlocks import refusal
from twin.control_room.travel import depot_of, drive_h, site_of
from twin.field.switchgear import operate
from twin.kernel.clock import Turn, Wakeup
from twin.kernel.world import Process, World
from twin.random_streams import draw_h
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Job, RepairJob
from twin.record.operations import Step
from twin.record.ticks import to_hours, to_ticks


class CrewPool:
    """Runs one process for each crew, and takes the control room's orders to them."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._wakeups: dict[str, Wakeup] = {}
        self._roster = roster(world.state.case.crews)

    def keep_roster(self) -> Process:
        """Sign crews on as they arrive. One who is not on the roster leaves once it is idle."""
        world, state = self._world, self._world.state
        wakeup = world.wakeup(
            Turn.ROSTER, ev.LineRepaired, ev.SwitchesManned, awaited="until_restored"
        )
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
            hours, at = 0.0, crew.bus
            for line in job.lines:
                hours += draw_h(state.case.switching.manual_h, world.seed, "manual switching", line)
                hours += drive_h(state.case, at, at := site_of(state.case, line)) or 0.0
            world.emit(ev.CrewSentToSwitch(crew.id, job.lines, _whole_ticks(hours)))
        self._wakeups[crew.id].ring()

    def recall(self, crew: Crew) -> None:
        world = self._world
        worked_h = to_hours(world.calendar.working_time(to_ticks(crew.since_h), world.now))
        world.emit(ev.CrewRecalled(crew.id, min(worked_h, crew.hours)))
        self._wakeups[crew.id].ring()

    def sign_on(self, name: str) -> None:
        self._world.emit(ev.CrewJoined(name, depot_of(self._world.state.case)))
        self._start(name)

    def release(self, crew: Crew) -> None:
        """Take a crew away, whatever it is doing, until it signs on again."""
        if crew.stage != "idle":
            self.recall(crew)
        self._world.emit(ev.CrewLeft(crew.id))

    def _start(self, name: str) -> None:
        names = list(self._roster)
        turn = Turn.CREWS + (
            names.index(name) if name in names else len(names) + len(self._wakeups)
        )
        self._wakeups[name] = self._world.wakeup(turn, ev.SwitchesManned, ev.CrewRecalled)
        self._world.env.process(
            _day(self._world, self._world.state.crews[name], self._wakeups[name])
        )


def _day(world: World, crew: Crew, wakeup: Wakeup) -> Process:
    yield wakeup.sleep(world.now)
    while True:
        if crew.stage == "idle":
            yield wakeup.sleep()
        elif (done := stage_ends(world, crew)) > world.now:
            yield wakeup.sleep(done)
        elif crew.stage == "response":
            _set_out(world, crew)
        elif crew.stage == "travel":
            _arrive(world, crew)
        elif crew.stage == "repair":
            _finish_repair(world, crew)
        elif _another_switches_first(world, crew):
            yield wakeup.sleep()
        elif (calm := world.calendar.next_stretch(world.now)[0]) > world.now:
            yield wakeup.sleep(calm)
        else:
            world.emit(ev.SwitchesManned(crew.id, crew.switches))


def stage_ends(world: World, crew: Crew) -> int:
    """When the crew's present stage is done, with the time that wind and rest will take from it."""
    return world.calendar.finish(to_ticks(crew.since_h), to_ticks(crew.hours))


def _set_out(world: World, crew: Crew) -> None:
    case, line = world.state.case, world.state.damage[str(crew.fault)].line
    hours = drive_h(case, crew.bus, site_of(case, line))
    if hours is None:
        hours = draw_h(case.crews.travel_h, world.seed, "travel", line)
    world.emit(ev.CrewDeparted(crew.id, _whole_ticks(hours)))


def _arrive(world: World, crew: Crew) -> None:
    state = world.state
    damage = state.damage[str(crew.fault)]
    hours = _repair_h(world, damage) - state.faults[damage.fault].repair_h
    world.emit(
        ev.CrewArrived(
            crew.id, damage.fault, damage.line, damage.poles, damage.spans, _whole_ticks(hours)
        )
    )
    # No one climbs to a line that is still closed, if it has a switch to open.
    if refusal(state, Step("open", damage.line), by_hand=True) is None:
        operate(world, Step("open", damage.line), by_hand=True)


def _repair_h(world: World, damage: ev.LineFailed) -> float:
    crews, seed = world.state.case.crews, world.seed
    if damage.repair_h is None:
        hours = damage.poles * draw_h(crews.pole_repair_h, seed, "pole repair", damage.line)
        hours += damage.spans * draw_h(crews.conductor_repair_h, seed, "span repair", damage.line)
        return hours / crews.productivity
    hours = draw_h(damage.repair_h, seed, "line repair", damage.line)
    return hours if damage.cause == "scripted" else hours / crews.productivity


def _finish_repair(world: World, crew: Crew) -> None:
    fault = world.state.faults[str(crew.fault)]
    damage, failed = world.state.damage[fault.id], to_ticks(fault.reported_h)
    working_h = (fault.response_h, fault.arrival_h, fault.repair_h + crew.hours)
    waiting, queued = split_delay(
        world.now - failed,
        sum(map(to_ticks, working_h)),
        world.calendar.windy_time(failed, world.now),
    )
    world.emit(
        ev.LineRepaired(
            fault.id,
            damage.line,
            crew.id,
            fault.reported_h,
            to_hours(waiting),
            to_hours(queued),
            *working_h,
            damage.cost,
        )
    )


def _another_switches_first(world: World, crew: Crew) -> bool:
    """Switching jobs are stages of one order, so they take effect in the order they were given."""
    mine = (crew.since_h, len(crew.id), crew.id)
    return any(
        other.stage == "switching" and (other.since_h, len(other.id), other.id) < mine
        for other in world.state.crews.values()
    )


def _whole_ticks(hours: float) -> float:
    return to_hours(to_ticks(max(hours, 0.0)))
