"""Switching: ask the policy after each change, and take its steps one by one."""

from twin.control_room.ports import PlanChecker, SwitchingPolicy
from twin.control_room.situation import cold_load_changes_h, situation_of
from twin.field.switchgear import operate
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev
from twin.record.operations import Step
from twin.record.order_events import SwitchFoundStuck, SwitchFreed, TelemetryLost, TelemetryRestored
from twin.record.ticks import to_ticks

_NEWS = (
    ev.FaultReported,
    ev.ProtectionTripped,
    ev.LineRepaired,
    ev.SourceLost,
    ev.SourceReturned,
    ev.SwitchesManned,
    ev.TagPlaced,
    ev.TagLifted,
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    SwitchFoundStuck,
    SwitchFreed,
    TelemetryLost,
    TelemetryRestored,
)


def switching(world: World, policy: SwitchingPolicy, checker: PlanChecker | None) -> Process:
    state = world.state
    # Load turns cold as the meter finds it back, after this process has had its turn.
    readings = (ev.CurvePoint,) if state.case.switching.cold_load else ()
    wakeup = world.wakeup(Turn.SWITCHING, *_NEWS, *readings)
    yield wakeup.sleep(world.now)
    while True:
        change_at = _next_change_of_load(world)
        if state.needs_plan or (change_at is not None and change_at <= world.now):
            _plan(world, policy, checker)
        elif not state.order and change_at is None and _is_stuck_on_cold_load(world, policy):
            world.emit(ev.ColdLoadWaived())
        elif not state.order:
            yield wakeup.sleep(change_at)
        else:
            steps = _next_transfer(state.order)
            due = to_ticks(state.order_since_h) + sum(_ticks_for(world, step) for step in steps)
            if due > world.now:
                yield wakeup.sleep(due if change_at is None else min(due, change_at))
                continue
            for step in steps:
                if not operate(world, step):
                    break


def _plan(world: World, policy: SwitchingPolicy, checker: PlanChecker | None) -> None:
    state, now_h = world.state, world.now_h
    plan = policy(situation_of(state, now_h, risk=state.case.hazard.risk(now_h)))
    supply = plan.configuration.supply
    world.emit(
        ev.SwitchingPlanned(
            state.case.switching.policy,
            plan.steps,
            supply.served_kw,
            supply.critical_served_kw,
            plan.flow.vmin_pu and round(plan.flow.vmin_pu, 6),
        )
    )
    if plan.steps and checker is not None:
        world.emit(checker(plan.flow))


def _next_transfer(order: tuple[Step, ...]) -> tuple[Step, ...]:
    """The next step, and if it drops load, those that bring it back.

    They are made ready one by one and taken together, so that open-before-close costs the
    customers a blink and not the time of each operation.
    """
    balance_kw = 0.0
    for count, step in enumerate(order, start=1):
        balance_kw += step.restores_kw
        if balance_kw > -1e-6:
            return order[:count]
    return order


def _ticks_for(world: World, step: Step) -> int:
    """A manual step takes no more time: its crew has spent that in making it ready."""
    if step.needs_crew or step.action == "curtail":
        return 0
    return to_ticks(world.state.remote_h)


def _next_change_of_load(world: World) -> int | None:
    """When a load next turns cold or warm, since the last plan.

    The one may make the steps in hand unsafe, and the other may leave room for more load.
    """
    state = world.state
    if state.case.switching.cold_load is None:
        return None
    changes_h = cold_load_changes_h(state)
    ahead_h = changes_h[changes_h > state.planned_h + 1e-6]
    return to_ticks(ahead_h.min()) if len(ahead_h) else None


def _is_stuck_on_cold_load(world: World, policy: SwitchingPolicy) -> bool:
    """Whether no switch will ever bring the last load back while it counts as cold.

    A utility then picks it up in smaller pieces than the model has switches for.
    """
    state = world.state
    if (
        state.case.switching.cold_load is None
        or (state.cold_load_waived or state.faults or state.is_restored)
        or not state.history.has_marked(state.configuration.supply.live)
    ):
        return False
    # The fast search can miss, with a crew at the switches, the plan that it was sent for.
    if state.manned_in_vain and not any(crew.switches for crew in state.crews.values()):
        return True
    return not policy(situation_of(state, world.now_h, by_hand=True)).steps
