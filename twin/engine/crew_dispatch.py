"""Dispatch: whenever a crew is free and may work, give it the job that the policy puts first."""

from dataclasses import replace

from twin.control_room.ports import DispatchPolicy, SwitchingPolicy
from twin.control_room.situation import situation_of
from twin.control_room.travel import drive_h, site_of
from twin.field.crews import CrewPool
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.random_streams import mean_h
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Fault, Job, RepairJob, SwitchingJob
from twin.record.operations import Step
from twin.record.state import State
from twin.settings import weighted_kw

_NEWS = (ev.SwitchingPlanned, ev.CrewJoined, ev.CrewRecalled)


def dispatch(world: World, pool: CrewPool, rank: DispatchPolicy, plan: SwitchingPolicy) -> Process:
    state = world.state
    wakeup = world.wakeup(Turn.DISPATCH, *_NEWS, awaited="until_restored")
    yield wakeup.sleep(world.now)
    while True:
        idle = [crew for crew in state.crews.values() if crew.stage == "idle"]
        may_start, _ = world.calendar.next_stretch(world.now)
        if idle and may_start == world.now:
            for crew, job in assignments(state, world.now_h, idle, rank, plan):
                pool.send(crew, job)
        must_wait = idle and may_start > world.now and not state.is_restored
        yield wakeup.sleep(may_start if must_wait else None)


def assignments(
    state: State, t_h: float, idle: list[Crew], rank: DispatchPolicy, plan: SwitchingPolicy
) -> list[tuple[Crew, Job]]:
    """The next job for each idle crew, as far as there are jobs. The nearest crew takes each."""
    idle = sorted(idle, key=lambda crew: (len(crew.id), crew.id))
    jobs: list[Job] = [
        RepairJob(fault.id, _expected_h(state, fault, idle))
        for fault in state.faults.values()
        if fault.crew is None
    ]
    situation = situation_of(state, t_h, by_hand=True)
    if _may_gain_by_hand(state):
        by_hand = plan(situation)
        jobs += _switching_jobs(state, by_hand.steps)
        if by_hand.steps and len(jobs) > 1:
            # Repairs are judged by what would still be out after the switching.
            situation = replace(situation, present=by_hand.configuration)
    given = []
    for job in rank(situation, jobs)[: len(idle)] if len(jobs) > 1 else jobs:
        crew = idle[0]
        if isinstance(job, RepairJob):
            crew = min(idle, key=lambda crew: _drive_h(state, crew, state.faults[job.fault]))
        idle.remove(crew)
        given.append((crew, job))
    return given


def _may_gain_by_hand(state: State) -> bool:
    """While the grid carries all load, manual switching waits until the repairs are done."""
    grid, present = state.grid, state.configuration
    if not (grid.has_manual and state.faults):
        return grid.has_manual and not state.is_restored
    is_whole = present.supply.served_kw >= grid.normal.supply.served_kw
    return not is_whole or bool((present.forming > grid.normal.forming).any())


def _expected_h(state: State, fault: Fault, idle: list[Crew]) -> float:
    travel_h = min(_drive_h(state, crew, fault) for crew in idle)
    return mean_h(state.case.crews.response_h) + travel_h + fault.estimate_h


def _drive_h(state: State, crew: Crew, fault: Fault) -> float:
    case = state.case
    if case.crews.speed_kmh is None:
        return mean_h(case.crews.travel_h)
    return drive_h(case, crew.bus, site_of(case, fault.line) if fault.line else fault.zone) or 0.0


def _switching_jobs(state: State, steps: tuple[Step, ...]) -> list[SwitchingJob]:
    """Cut an order into jobs, each as few manual switches as will bring some load back."""
    taken = state.manned.union(*(crew.switches for crew in state.crews.values()))
    jobs = []
    lines: tuple[str, ...] = ()
    gain_kw = 0.0
    for number, step in enumerate(steps, start=1):
        if step.needs_crew and step.line is not None and step.line not in taken:
            lines += (step.line,)
        gain_kw += weighted_kw(step.restores_kw, step.restores_critical_kw)
        if (gain_kw > 1e-6 or number == len(steps)) and lines not in state.manned_in_vain:
            if lines:
                hours = state.expected_manual_h(lines)
                jobs.append(SwitchingJob(lines, hours, max(gain_kw, 0.0)))
            lines, gain_kw = (), 0.0
    return jobs
