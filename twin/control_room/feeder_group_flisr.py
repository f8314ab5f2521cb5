"""FLISR for one group of feeders: the plan that the policy makes with its tie neighbours."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import NO_FEEDERS, FeederGroups, Group
from twin.control_room.ports import Plan, Policies, SwitchingPolicy
from twin.control_room.situation import Situation
from twin.control_room.switching_jobs import (
    isolates,
    ready_steps,
    within_reach,
    without_sound_fuses,
)
from twin.grid.configuration import Configuration, Flow
from twin.grid.feeders import Tie
from twin.grid.subgrid import Subgrid
from twin.record.events import SwitchingPlanned, event_of
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.switching_steps import Step

_NO_KW = 1e-4
_WITH_LOSSES = 1.1


@dataclass(frozen=True, eq=False)
class LocalPlan:
    made_for: Group
    situation: Situation
    steps: tuple[Step, ...]
    flow: Flow
    """Of the area once the steps are taken."""
    switched: Group = NO_FEEDERS
    waits_for: Group = NO_FEEDERS
    is_whole: bool = False
    """Whether it is known that no limit keeps any load out."""


def plan_group(
    capacity: Capacity, group: Group, t_h: float, policies: Policies, *, has_news: bool
) -> LocalPlan:
    """What can be done now, from afar and at switches where a crew stands.

    A group without damage goes back to normal by itself, as far as it can. Without news, only a
    gain is reason to move, or neighbours could undo each other's work for ever.
    """
    groups, state = capacity.groups, capacity.groups.state
    policy = policies.switching(state.case.switching)
    is_alone, is_sound = len(state.feeders) == 1, groups.is_sound(group)
    is_tidying = is_sound and not group.isdisjoint(state.topology.off_normal)
    if is_tidying and (state.manned or not is_alone):
        members = groups.to_normalise(group)
        situation = without_sound_fuses(groups.situation(members, t_h, by_hand=members))
        situation, plan = capacity.plan(situation, t_h, policy)
        steps = ready_steps(plan.steps, state.manned)
        if steps and plan.configuration.same_as(situation.grid.normal):
            switched = groups.changed_by(steps, situation.grid)
            if busy := frozenset(f for f in members if _is_busy(state, frozenset([f]), group)):
                return LocalPlan(
                    group, situation, (), situation.solve(situation.present), waits_for=busy
                )
            if switched <= members:
                flow = situation.solve(situation.after(steps))
                return LocalPlan(group, situation, steps, flow, switched)
    risk = state.case.hazard.risk(t_h)
    is_calm = not is_alone and (is_sound or groups.is_past_danger(group, t_h))
    found = _widened(capacity, group, t_h, policy, NO_FEEDERS, None if is_calm else risk)
    situation, steps = found.situation, found.steps
    if steps and not (has_news or _gains(situation, found.flow.configuration)):
        steps = ()
    elif state.manned:
        opened = _isolations(state, situation, found.flow.configuration)
        steps += tuple(step for step in opened if state.feeders_at(step.target) <= group)
    if is_calm and not steps and len(group) > 1:
        back = policies.transfer_back(situation)
        if back and capacity.fits(back.flow, t_h) and groups.changed_by(back.steps) <= group:
            steps = back.steps
    if steps == found.steps:
        return found
    flow, switched = (
        situation.solve(situation.after(steps)),
        groups.changed_by(steps, situation.grid),
    )
    return replace(found, steps=steps, flow=flow, switched=switched)


def plan_all(
    state: State,
    t_h: float,
    policy: SwitchingPolicy,
    *,
    by_hand: Collection[int] = (),
    risk: Floats | None = None,
) -> tuple[Step, ...]:
    """One order for all the feeders that are damaged or off normal, planned group by group.

    Manual switches count as operable on the feeders `by_hand`. The state is left as it is.
    """
    state = state.copy()
    state.switching.clear()
    capacity, steps = Capacity(FeederGroups(state)), list[Step]()
    state.needs_plan = dict.fromkeys(state.topology.off_normal, True)
    state.needs_plan |= dict.fromkeys((fault.feeder for fault in state.faults.values()), True)
    while state.needs_plan:
        group = capacity.groups.group(min(state.needs_plan))
        hands = NO_FEEDERS if group.isdisjoint(by_hand) else group
        plan = _widened(capacity, group, t_h, policy, hands, risk)
        has_news = any([state.needs_plan.pop(feeder, False) for feeder in group])  # noqa: C419
        if has_news or _gains(plan.situation, plan.flow.configuration):
            left = state.needs_plan.copy()
            for step in plan.steps:
                steps.append(for_whole_network(state, step, plan.switched))
                fold_in(state, t_h, event_of(steps[-1]))
            state.needs_plan = dict.fromkeys(plan.switched - group, False) | left
    return tuple(steps)


def _widened(
    capacity: Capacity,
    group: Group,
    t_h: float,
    policy: SwitchingPolicy,
    by_hand: Group,
    risk: Floats | None,
) -> LocalPlan:
    """The plan for a group, with each neighbour that turns out to be of use."""
    groups, state = capacity.groups, capacity.groups.state
    ties = [tie for tie in groups.ties(group) if by_hand or _is_at_hand(state, tie.line)]
    joining = [
        groups.group(tie.other)
        for tie in ties
        if groups.is_small or _may_carry(groups, tie, near_is_fed=groups.is_on_grid(tie.near))
    ]
    if any(map(state.feeders.is_station.__getitem__, group)):
        joining += groups.neighbours(group)
    members, waits_for = group, NO_FEEDERS
    while True:
        busy = [each for each in joining if _is_busy(state, each, group)]
        members = members.union(*(each for each in joining if each not in busy))
        waits_for = waits_for.union(*busy)
        situation = groups.situation(members, t_h, by_hand=by_hand, risk=risk)
        situation = without_sound_fuses(situation) if by_hand else situation
        if len(state.feeders) > 1 and not joining and _has_no_choice(state, situation):
            return LocalPlan(
                group, situation, (), situation.solve(situation.present), is_whole=True
            )
        situation, plan = capacity.plan(situation, t_h, policy)
        if len(state.feeders) == 1:
            return LocalPlan(group, situation, plan.steps, plan.flow, group)
        switched = groups.changed_by(plan.steps, situation.grid)
        # A plan that would work on a station bus has to take in all that hangs from it.
        beyond = [groups.group(f) for f in sorted(switched - members) if not groups.is_supply(f)]
        ties = [tie for tie in ties if tie.other not in members]
        useful = [groups.group(tie.other) for tie in _useful(groups, ties, situation, plan)]
        joining = [each for each in dict.fromkeys(beyond + useful) if not each <= waits_for]
        if not joining:
            break
    if beyond or _is_busy(state, switched, group):
        waits_for |= switched
        plan, switched = Plan(situation.solve(situation.present), ()), NO_FEEDERS
    waits_for = frozenset(f for f in waits_for if _is_busy(state, frozenset([f]), group))
    return LocalPlan(group, situation, plan.steps, plan.flow, switched, waits_for)


def _has_no_choice(state: State, situation: Situation) -> bool:
    """Most news leaves a policy nothing to do: all is safe, and no switch leads to sound load."""
    grid, at = situation.grid, situation.present
    if state.topology.curtailed or state.case.switching.cold_load or state.loads:
        return False
    if not (at.forming.all() and grid.substation.all()):
        return False
    live, hazardous = at.supply.live, situation.hazardous
    for line in np.flatnonzero(situation.operable & (situation.damaged == at.closed)).tolist():
        a, b = grid.from_bus[line], grid.to_bus[line]
        if at.closed[line] or ((live[a] or live[b]) and not (hazardous[a] or hazardous[b])):
            return False
    return not (live & hazardous).any() and situation.solve(at).is_safe


def _is_at_hand(state: State, line: int) -> bool:
    return bool(state.grid.remote[line]) or state.case.network.lines[line].id in state.manned


def _may_carry(groups: FeederGroups, tie: Tie, *, near_is_fed: bool) -> bool:
    """Whether a tie has the grid at one end, and at the other a sound zone without it."""
    return near_is_fed != groups.is_on_grid(tie.far) and not groups.is_damaged(
        tie.far if near_is_fed else tie.near
    )


def _useful(groups: FeederGroups, ties: list[Tie], situation: Situation, plan: Plan) -> list[Tie]:
    """The ties that could pick load up after a plan, or take some off where it meets a limit."""
    grid, supply = situation.grid, plan.configuration.supply
    if not (ties and isinstance(grid, Subgrid)):
        return []
    near = grid.buses.searchsorted([tie.near for tie in ties])
    is_fed = (supply.live[near] & grid.substation[supply.fed_by[near]]).tolist()
    needs_room = plan.configuration.shed.any() or within_reach(situation, plan.configuration).any()
    return [
        tie
        for tie, near_is_fed in zip(ties, is_fed, strict=True)
        if _may_carry(groups, tie, near_is_fed=near_is_fed)
        or (needs_room and near_is_fed and groups.is_on_grid(tie.far))
    ]


def for_whole_network(state: State, step: Step, switched: Group) -> Step:
    """A plan curtails only the feeders that it switches. All others stay as they are."""
    if step.action != "curtail":
        return step
    network = state.case.network
    own = {network.bus_index[bus]: share for bus, share in (step.shares or {}).items()}
    shares = {
        bus: share
        for given, is_own in ((state.topology.curtailed, False), (own, True))
        for bus, share in given.items()
        if (state.feeders.of_bus[bus] in switched) == is_own
    }
    return replace(step, shares={network.buses[bus].id: shares[bus] for bus in sorted(shares)})


def announce(capacity: Capacity, plan: LocalPlan, t_h: float) -> SwitchingPlanned:
    """A plan's event. Its loads are those of the whole network."""
    state, flow = capacity.groups.state, plan.flow
    policy, after = state.case.switching.policy, flow.configuration.supply
    vmin_pu = (lowest := flow.vmin_pu) and round(lowest, 6)
    if len(state.feeders) == 1:
        return SwitchingPlanned(
            policy, plan.steps, after.served_kw, after.critical_served_kw, vmin_pu
        )
    served_kw, critical_kw, _ = state.topology.totals
    served_kw = round(served_kw + sum(step.restores_kw for step in plan.steps), 6)
    critical_kw = round(critical_kw + sum(step.restores_critical_kw for step in plan.steps), 6)
    names = (
        tuple(state.feeders.names[feeder] for feeder in sorted(feeders))
        for feeders in (
            plan.made_for,
            plan.switched,
            plan.waits_for,
            _short_of(capacity, plan, t_h),
        )
    )
    return SwitchingPlanned(policy, plan.steps, served_kw, critical_kw, vmin_pu, *names)


def _is_busy(state: State, feeders: Group, own: Group) -> bool:
    orders = filter(None, map(state.switching.get, feeders))
    return any(not order.is_stale and own.isdisjoint(order.switched) for order in orders)


def _isolations(state: State, situation: Situation, target: Configuration) -> tuple[Step, ...]:
    """A crew at a dead switch beside damage opens it, though nothing comes back by that yet."""
    grid, live = situation.grid, target.supply.live
    return tuple(
        Step("open", name, needs_crew=True)
        for name in sorted(state.manned)
        if (line := grid.network.line_index.get(name)) is not None
        if situation.operable[line] and target.closed[line] and situation.present.closed[line]
        if not live[grid.to_bus[line]] and isolates(situation, line)
    )


def _gains(situation: Situation, target: Configuration) -> bool:
    def figures(at: Configuration) -> tuple[float, float, float]:
        supply, grid = at.supply, situation.grid
        on_grid_kw = float(grid.load_kw @ (supply.live & grid.substation[supply.fed_by]))
        return supply.critical_served_kw, supply.served_kw, on_grid_kw

    pairs = zip(figures(target), figures(situation.present), strict=True)
    return next((new > old for new, old in pairs if abs(new - old) > _NO_KW), False)


def _short_of(capacity: Capacity, plan: LocalPlan, t_h: float) -> list[int]:
    """The station buses that may be what keeps load out, though a switch could pick it up."""
    situation, at, groups = plan.situation, plan.flow.configuration, capacity.groups
    if groups.is_sound(group := plan.made_for) and not plan.steps:
        # What stops it from returning to normal is likely to be another feeder's order or load.
        is_normal = group.isdisjoint(groups.state.topology.off_normal)
        return [] if is_normal else list(groups.supplies(group))
    if plan.is_whole or not (at.shed.any() or within_reach(situation, at).any()):
        return []
    share = np.where(at.supply.live, at.shed, 1.0) * ~situation.hazardous * situation.load_scale
    wanted_kva = _WITH_LOSSES * complex(situation.grid.wiring.bus["load"] @ share)
    sagging = [each for each in groups.supplies(plan.made_for) if groups.state.feeders.sags[each]]
    return [*{*capacity.short_of(plan.flow, t_h, wanted_kva), *sagging}]
