"""FLISR (fault location, isolation and service restoration), as the control room's process.

After each change it asks the policy for the feeders concerned, and takes each order's steps one
by one. Orders on different feeders go on at the same time.
"""

import math

import numpy as np

from twin.control_room.feeder_group_flisr import announce, for_whole_network, plan_group
from twin.control_room.ports import PlanChecker, Policies
from twin.control_room.situation import next_cold_change_h
from twin.control_room.switching_jobs import without_sound_fuses
from twin.field.switchgear import operate
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev
from twin.record.drill_events import SwitchFoundStuck, SwitchFreed, TelemetryLost, TelemetryRestored
from twin.record.switching_steps import OrderInProgress, Step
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
    ev.LoadCurtailed,
    SwitchFoundStuck,
    SwitchFreed,
    TelemetryLost,
    TelemetryRestored,
)


class Flisr:
    def __init__(self, world: World, policies: Policies, checker: PlanChecker | None) -> None:
        self._world, self._state, self._checker = world, world.state, checker
        self._policies, self._policy = policies, policies.switching(world.state.case.switching)
        self._remote = to_ticks(world.state.remote_h)
        self._due: dict[int, tuple[OrderInProgress, int]] = {}
        self._cold_h = np.full(len(world.state.feeders), math.inf)
        self._cold_seen = np.full(len(world.state.feeders), -1)

    def work(self) -> Process:
        world, state = self._world, self._state
        # Load turns cold as the meter finds it back, after this process has had its turn.
        readings = (ev.CurvePoint,) if state.case.switching.cold_load else ()
        wakeup = world.wakeup(Turn.SWITCHING, *_NEWS, *readings)
        yield wakeup.sleep(world.now)
        while True:
            change_at, changing = self._next_change_of_load()
            due, order = self._next_order()
            if change_at <= world.now:
                self._plan(changing, has_news=True)
            elif order is not None and due <= world.now:
                self._take_steps(order)
            elif (feeder := self._next_to_plan()) is not None:
                self._plan(feeder, has_news=False)
            elif (wake_at := min(due, change_at)) < math.inf:
                yield wakeup.sleep(int(wake_at))
            elif self._is_stuck_on_cold_load():
                world.emit(ev.ColdLoadWaived())
            else:
                yield wakeup.sleep()

    def _next_to_plan(self) -> int | None:
        orders = self._state.switching
        free = (f for f in self._state.needs_plan if f not in orders or orders[f].is_stale)
        return min(free, default=None)

    def _next_order(self) -> tuple[float, OrderInProgress | None]:
        soonest: tuple[float, int] = math.inf, 0
        for feeder, order in self._state.switching.items():
            if (known := self._due.get(feeder)) is None or known[0] is not order:
                # A manual step takes no more time: its crew has spent that in making it ready.
                steps = next_transfer(order.steps)
                timed = sum(not (step.needs_crew or step.action == "curtail") for step in steps)
                known = self._due[feeder] = order, to_ticks(order.since_h) + timed * self._remote
            if known[1] <= soonest[0] and not order.is_stale:
                soonest = min(soonest, (known[1], feeder))
        return soonest[0], self._state.switching[soonest[1]] if soonest[0] < math.inf else None

    def _plan(self, feeder: int, *, has_news: bool) -> None:
        world, groups = self._world, self._world.groups
        group = groups.group(feeder)
        has_news = has_news or any(map(self._state.needs_plan.get, group))
        plan = plan_group(world.capacity, group, world.now_h, self._policies, has_news=has_news)
        world.emit(announce(world.capacity, plan, world.now_h))
        if plan.steps and self._checker is not None:
            changed = world.capacity.shared(
                groups.situation(plan.switched, world.now_h), world.now_h
            )
            world.emit(self._checker(changed.solve(changed.after(plan.steps))))

    def _take_steps(self, order: OrderInProgress) -> None:
        world, groups = self._world, self._world.groups
        steps = next_transfer(order.steps)
        # Since it was planned, other feeders may have taken the capacity that it counted on.
        if (
            order.planned_h < world.now_h
            and any(step.action != "open" for step in steps)
            and groups.supplies(order.switched)
            and world.capacity.would_overload(order.switched, steps, world.now_h)
        ):
            self._plan(min(order.switched), has_news=True)
            return
        for step in steps:
            if not operate(world, for_whole_network(self._state, step, order.switched)):
                break

    def _next_change_of_load(self) -> tuple[float, int]:
        """When a load next turns cold or warm since its feeder's last plan, and that feeder.

        The one may make the steps in hand unsafe, and the other may leave room for more load.
        """
        state, revision = self._state, self._state.topology.revision
        if state.case.switching.cold_load is None:
            return math.inf, 0
        for feeder in np.flatnonzero(revision != self._cold_seen).tolist():
            self._cold_h[feeder] = next_cold_change_h(state, feeder, state.planned_h[feeder])
            self._cold_seen[feeder] = revision[feeder]
        first_h = self._cold_h[feeder := int(self._cold_h.argmin())]
        return to_ticks(first_h) if first_h < math.inf else math.inf, feeder

    def _is_stuck_on_cold_load(self) -> bool:
        """Whether no switch will ever bring the last load back while it counts as cold.

        A utility then picks it up in smaller pieces than the model has switches for.
        """
        state, groups, t_h = self._state, self._world.groups, self._world.now_h
        if (
            state.case.switching.cold_load is None
            or (state.cold_load_waived or state.faults or state.is_restored or state.sources_back_h)
            or not state.history.has_marked(state.topology)
            or state.crews_at
        ):
            return False
        for group in {groups.group(feeder) for feeder in state.topology.off_normal}:
            situation = without_sound_fuses(groups.situation(group, t_h, by_hand=group))
            # The fast search can miss, with a crew at the switches, the plan that it was sent for.
            was_in_vain = not group.isdisjoint(state.manned_in_vain)
            if not was_in_vain and self._world.capacity.plan(situation, t_h, self._policy)[1].steps:
                return False
        return True


def next_transfer(order: tuple[Step, ...]) -> tuple[Step, ...]:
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
