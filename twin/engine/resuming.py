"""Go on from stored events that cannot be simulated again, such as those of another version.

They may end anywhere. The processes take up from the state whatever had not begun, but a few
actions take several events, and only the last events tell that one of them is half done.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import TypeAlias

from twin.control_room.feeder_group_flisr import for_whole_network
from twin.control_room.ports import PlanChecker, Policies
from twin.control_room.switching_jobs import MOST_SWITCHES
from twin.engine.curve_meter import curve_point
from twin.engine.flisr import next_transfer
from twin.engine.simulation import Simulation
from twin.field.crews import open_at_site
from twin.field.injects import mend, strike
from twin.field.protection import trip_for_line
from twin.field.stored_energy import trip_overloaded_island
from twin.field.storm_damage import failures_to_come, report, report_source
from twin.field.switchgear import operate
from twin.hazard.damage import Failure
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.record.ticks import to_ticks
from twin.settings import SourceDamage

Past: TypeAlias = Sequence[tuple[float, ev.Event]]

OPERATIONS = (
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.LoadCurtailed,
)


def resume(
    past: Past,
    policies: Policies | None,
    sink: ev.EventSink | None = None,
    *,
    checker: PlanChecker | None = None,
) -> Simulation:
    """A simulation that finishes the last instant of `past`, and goes on. The past stays as it is.

    Under policies it emits `RunResumed`, after which every feeder is planned again.
    """
    state, transfer = _fold(past)
    instant = [event for t_h, event in past if t_h == state.t_h]
    run = Simulation(state, policies, sink, failures=_yet_to_fail(state, instant), checker=checker)
    world = run.world
    _finish_damage(world, instant)
    _finish_arrival(world, past)
    for step in transfer:
        if not operate(world, step):
            break
    if checker is not None and isinstance(plan := instant[-1], ev.SwitchingPlanned) and plan.steps:
        world.emit(_check(world, plan, checker))
    world.env.process(_take_over(run, instant, is_steered=policies is not None))
    return run


def _fold(past: Past) -> tuple[State, list[Step]]:
    """The state, and the steps that were to be taken together with the last one."""
    count = len(list(takewhile(lambda timed: isinstance(timed[1], OPERATIONS), reversed(past))))
    state, transfer = fold_events(past[: len(past) - count]), list[Step]()
    for t_h, event in past[len(past) - count :]:
        transfer = (transfer or _transfer_begun_by(state, event))[1:]
        fold_in(state, t_h, event)
    return state, transfer


def _transfer_begun_by(state: State, event: ev.Event) -> list[Step]:
    for order in state.switching.values():
        steps = [
            for_whole_network(state, step, order.switched) for step in next_transfer(order.steps)
        ]
        if not order.is_stale and ev.event_of(steps[0]) == event:
            return steps
    return []


def _yet_to_fail(state: State, instant: list[ev.Event]) -> list[Failure | SourceDamage]:
    """The failures after this instant, and those of it that are not stored."""
    now, index = to_ticks(state.t_h), state.case.network.line_index
    stored = Counter[int | str](index[e.line] for e in instant if isinstance(e, ev.LineFailed))
    stored.update(event.source for event in instant if isinstance(event, ev.SourceDamaged))
    failures = []
    for failure in failures_to_come(state.case, state.started.seed):
        place = failure.line if isinstance(failure, Failure) else failure.source
        if to_ticks(failure.at_h) == now and stored[place]:
            stored[place] -= 1
        elif to_ticks(failure.at_h) >= now:
            failures.append(failure)
    return failures


def _finish_damage(world: World, instant: list[ev.Event]) -> None:
    """Report what has failed, and let protection act."""
    state = world.state
    for damage in instant:
        if isinstance(damage, ev.LineFailed) and damage.fault in state.damage:
            if damage.fault not in state.faults:
                report(world, damage)
            trip_for_line(world, state.case.network.line_index[damage.line], "fault", damage.fault)
    match instant[-1]:
        case ev.SourceDamaged(source):
            before = sum(isinstance(e, ev.SourceDamaged) and e.source == source for e in instant)
            due = [
                each
                for each in failures_to_come(state.case, world.seed)
                if isinstance(each, SourceDamage)
                and (each.source, to_ticks(each.at_h)) == (source, world.now)
            ]
            report_source(world, due[before - 1])
        case ev.SourceLost(source):
            trip_overloaded_island(world, source)


def _finish_arrival(world: World, past: Past) -> None:
    """A crew that has just begun a repair opens the switches around it."""
    earlier = (event for _, event in reversed(past) if not isinstance(event, ev.SwitchOpened))
    arrived = next(earlier)
    if not isinstance(arrived, ev.CrewArrived):
        return
    if world.state.crews[arrived.crew].since_h == world.state.t_h:
        stage = next(
            event
            for event in earlier
            if isinstance(event, ev.CrewDeparted | ev.IsolationStarted)
            and event.crew == arrived.crew
        )
        isolating = stage.lines if isinstance(stage, ev.IsolationStarted) else ()
        open_at_site(world, world.state.crews[arrived.crew], *isolating, arrived.line)


def _check(world: World, plan: ev.SwitchingPlanned, checker: PlanChecker) -> ev.PlanChecked:
    feeders = world.state.feeders
    switched = frozenset(map(feeders.index.__getitem__, plan.switched or feeders.names))
    area = world.capacity.shared(world.groups.situation(switched, world.now_h), world.now_h)
    return checker(area.solve(area.after(plan.steps)))


def _take_over(run: Simulation, instant: list[ev.Event], *, is_steered: bool) -> Process:
    """What needs the crews' processes, or its own turn in the instant."""
    world, now = run.world, run.world.now
    # The meter takes this instant as read, unless it has never read any.
    is_read = any(isinstance(event, ev.CurvePoint) for event in instant)
    lacks_hourly_point = now % to_ticks(1) == 0 and bool(run.state.history.curve) and not is_read
    yield world.env.moment(now, Turn.STORM - 1)
    match next(e for e in reversed(instant) if not isinstance(e, ev.CrewRecalled)):
        case drill.TroubleBegan(_, inject):
            strike(world, run.crews, inject)
        case drill.TroubleEnded(_, inject):
            mend(world, run.crews, inject)
    if is_steered:
        world.emit(ev.RunResumed())
        _recall_from_long_jobs(run)
    yield world.env.moment(now, Turn.METER - 1)
    if lacks_hourly_point:
        world.emit(curve_point(world.state))


def _recall_from_long_jobs(run: Simulation) -> None:
    """An earlier version could send a crew to dozens of switches. One that is nearly done stays."""
    state = run.state
    for crew in state.crews.values():
        if crew.stage == "switching" and len(crew.switches) > MOST_SWITCHES:
            left_h = crew.hours - run.world.calendars.worked_h(crew, run.now_h)
            if left_h > state.expected_manual_h(crew.switches[:MOST_SWITCHES]):
                run.crews.recall(crew)
