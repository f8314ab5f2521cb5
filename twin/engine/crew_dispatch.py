"""Dispatch: whenever a crew is free and may work, give it the best job in the queue."""

from twin.control_room.job_queue import JobQueue
from twin.control_room.ports import Policies
from twin.field.crews import CrewPool
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev

_CREW_IS_FREE = (
    ev.CrewJoined,
    ev.CrewRecalled,
    ev.CrewReleased,
    ev.SiteCleared,
    ev.LineRepaired,
    ev.SwitchesManned,
)
_JOBS_MAY_CHANGE = (
    ev.SwitchingPlanned,
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.LoadCurtailed,
    ev.CommandRefused,
    ev.CrewLeft,
    ev.FaultReported,
)


def dispatch(world: World, pool: CrewPool, policies: Policies) -> Process:
    state, queue = world.state, JobQueue(world.capacity, world.calendars, policies)
    wakeup = world.wakeup(Turn.DISPATCH, *_CREW_IS_FREE, awaited="until_restored")
    readings = (ev.CurvePoint,) if state.case.switching.cold_load else ()
    world.listen(wakeup, *_JOBS_MAY_CHANGE, *readings)
    yield wakeup.sleep(world.now)
    while True:
        now, next_start = world.now, None
        idle = [crew for crew in state.crews.values() if crew.stage == "idle"]
        wakeup.is_alert = bool(idle)
        if idle and not state.is_restored:
            starts = [calendar.next_stretch(now)[0] for calendar in world.calendars.each]
            next_start = min((start for start in starts if start > now), default=None)
            for crew, job in queue.assign(world.now_h, idle) if now in starts else ():
                pool.send(crew, job)
            wakeup.is_alert = now in starts and any(crew.stage == "idle" for crew in idle)
        yield wakeup.sleep(next_start)
