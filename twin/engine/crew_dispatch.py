"""Dispatch: whenever a crew is free and may work, give it the best job in the queue."""

from twin.control_room.job_queue import JobQueue
from twin.control_room.ports import Policies
from twin.field.crews import CrewPool
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev

_NEWS = (
    ev.SwitchingPlanned,
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.LoadCurtailed,
    ev.CommandRefused,
    ev.CrewJoined,
    ev.CrewLeft,
    ev.CrewRecalled,
    ev.CrewReleased,
    ev.CrewArrived,
    ev.SiteCleared,
    ev.LineRepaired,
    ev.SwitchesManned,
    ev.FaultReported,
)


def dispatch(world: World, pool: CrewPool, policies: Policies) -> Process:
    state, queue = world.state, JobQueue(world.capacity, world.calendars, policies)
    readings = (ev.CurvePoint,) if state.case.switching.cold_load else ()
    wakeup = world.wakeup(Turn.DISPATCH, *_NEWS, *readings, awaited="until_restored")
    yield wakeup.sleep(world.now)
    while True:
        now, next_start = world.now, None
        idle = [crew for crew in state.crews.values() if crew.stage == "idle"]
        if idle and not state.is_restored:
            for crew, job in queue.assign(world.now_h, idle):
                pool.send(crew, job)
            starts = (calendar.next_stretch(now)[0] for calendar in world.calendars.each)
            next_start = min((start for start in starts if start > now), default=None)
        yield wakeup.sleep(next_start)
