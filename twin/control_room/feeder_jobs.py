"""The jobs that wait on one group of feeders, repairs and switching alike, with their ranks."""

from dataclasses import replace
from typing import NamedTuple

from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import NO_FEEDERS, Group
from twin.control_room.ports import Plan, Policies, RankedJob
from twin.control_room.situation import Situation
from twin.control_room.switching_jobs import (
    next_job,
    ready_steps,
    within_reach,
    without_sound_fuses,
)
from twin.control_room.work_site_switching import switches_to_isolate
from twin.grid.configuration import Flow
from twin.grid.feeders import Tie
from twin.grid.subgrid import Subgrid
from twin.random_streams import mean_h
from twin.record.faults_and_crews import Fault, Job, RepairJob, SwitchingJob
from twin.record.switching_steps import Step

_ON_A_TIE = 0.1


class _ByHand(NamedTuple):
    job: SwitchingJob | None = None
    ahead: tuple[Step, ...] = ()
    """The steps that the crews who are out already will bring about."""
    flow: Flow | None = None


class FeederJobs:
    """It follows one state, and works out again only what a change there has touched."""

    def __init__(self, capacity: Capacity, policies: Policies) -> None:
        self._capacity, self._groups, self._state = capacity, capacity.groups, capacity.groups.state
        self._rank = policies.dispatch(self._state.case.crews)
        self._plan = policies.switching(self._state.case.switching)
        self._transfer_back = policies.transfer_back
        self._back: dict[int, tuple[object, _ByHand]] = {}
        self._alone: dict[int, tuple[object, Situation, bool]] = {}
        self._by_hand: dict[tuple[int, bool], tuple[object, _ByHand]] = {}
        self._ranked: dict[int, tuple[object, list[RankedJob]]] = {}

    def of(self, group: Group, t_h: float) -> tuple[list[RankedJob], Group]:
        """The jobs, best first, and the feeders whose change may change them."""
        groups, state, lead = self._groups, self._state, min(group)
        faults = state.faults_on(sorted(group))
        waiting = [fault for fault in faults if self._is_waiting(fault)]
        if not waiting and group.isdisjoint(state.topology.off_normal):
            for known in (self._alone, self._ranked):
                known.pop(lead, None)
            return [], group
        # Only a tie whose near end lacks the grid can matter to the work here.
        ties = [tie for tie in groups.ties(group) if not groups.is_on_grid(tie.near)]
        around = self._around(group)
        rests_on = around.union(tie.other for tie in ties)
        ties = [tie for tie in ties if groups.is_on_grid(tie.far)]
        own = around, groups.version(around)
        if self._alone.get(lead, (None,))[0] != own:
            situation = self._situation(group, group, t_h)
            self._alone[lead] = own, situation, self._may_gain_by_hand(group, situation)
        _, situation, may_gain = self._alone[lead]
        sound_ties = [tie for tie in ties if not groups.is_damaged(tie.near)]
        by_hand, more = _ByHand(), NO_FEEDERS
        if may_gain or sound_ties:
            by_hand, more = self._switching(group, situation, sound_ties, t_h)
        if by_hand.job is None and not by_hand.ahead and len(group) > 1:
            if self._back.get(lead, (None,))[0] != own:
                self._back[lead] = own, self._way_back(group, situation)
            if (flow := self._back[lead][1].flow) is not None:
                more |= self._capacity.beside(situation.grid)
                by_hand = self._back[lead][1] if self._capacity.fits(flow, t_h) else by_hand
        key = own, ties, by_hand[:2]
        if self._ranked.get(lead, (None,))[0] != key:
            self._ranked[lead] = key, self._in_order(situation, waiting, ties, by_hand)
        return self._ranked[lead][1], rests_on | more

    def _around(self, members: Group) -> Group:
        """With their station buses, and the feeders whose voltage moves with theirs."""
        feeders = self._state.feeders
        stations = [station for feeder in members for station in feeders.stations[feeder]]
        sagging = [o for s in stations if feeders.sags[s] for _, o in feeders.borders[s]]
        return members.union(stations, self._groups.group(*sagging) if sagging else ())

    def _version(self, members: Group) -> object:
        return (around := self._around(members)), self._groups.version(around)

    def _is_waiting(self, fault: Fault) -> bool:
        """For a line crew."""
        return fault.crew is None or self._state.crews[fault.crew].trade == "tree"

    def _situation(self, members: Group, hands: Group, t_h: float) -> Situation:
        """As it will be once the orders in progress are through."""
        situation = self._groups.situation(members, t_h, by_hand=hands)
        crews, lines = self._state.crews, situation.grid.network.line_index
        fusing = [
            lines[line]
            for line, crew in self._state.crews_at.items()
            if line in lines and crews[crew].stage == "fusing"
        ]
        for line in fusing:
            situation.operable[line] = False  # That is in hand, and needs no plan.
        orders = {id(o): o for o in map(self._state.switching.get, sorted(members)) if o}
        steps = [step for order in orders.values() for step in order.steps]
        return replace(situation, present=situation.after(steps)) if steps else situation

    def _switching(
        self, group: Group, alone: Situation, ties: list[Tie], t_h: float
    ) -> tuple[_ByHand, Group]:
        groups, state, capacity = self._groups, self._state, self._capacity
        if is_tidy := groups.is_sound(group):
            members = groups.to_normalise(group)
        elif groups.is_small:
            members = group.union(*groups.neighbours(group))
        else:
            members = group | groups.group(*(tie.other for tie in ties))
        rests_on, hands = self._around(members), members if is_tidy else group
        if is_tidy:
            rests_on |= groups.group(*groups.siblings(members))

        def planned(key: object, *, shares: bool) -> _ByHand:
            if self._by_hand.get((min(group), shares), (None,))[0] != key:
                situation = alone if members == group else self._situation(members, hands, t_h)
                situation = capacity.shared(situation, t_h) if shares else situation
                is_rough = len(state.feeders) > 1 and not (groups.is_small or is_tidy)
                situation = without_sound_fuses(situation)
                situation = replace(situation, is_rough=True) if is_rough else situation
                found = self._job_of(group, situation, self._plan(situation))
                self._by_hand[min(group), shares] = key, found
            return self._by_hand[min(group), shares][1]

        found = planned((group, self._version(members)), shares=False)
        if found.flow is not None:
            beside = capacity.beside(found.flow.configuration.grid)
            rests_on |= beside
            if not capacity.fits(found.flow, t_h):
                found = planned((group, self._version(members | beside)), shares=True)
        return found, rests_on

    def _way_back(self, group: Group, situation: Situation) -> _ByHand:
        """Load on a tie counts for a share of itself, and in full the load that it may keep out."""
        if (plan := self._transfer_back(situation)) is None:
            return _ByHand()
        found, grid, at = self._job_of(group, situation, plan), situation.grid, situation.present
        if found.job is None:
            return found
        moved_kw = -sum(min(step.restores_kw, 0.0) for step in plan.steps)
        kept_out_kw = float(grid.load_kw @ within_reach(situation, at))
        gain_kw = found.job.gain_kw + _ON_A_TIE * moved_kw + kept_out_kw
        return found._replace(job=replace(found.job, gain_kw=gain_kw))

    def _may_gain_by_hand(self, group: Group, situation: Situation) -> bool:
        """While the grid carries all the load that it can, tidying up waits for the repairs."""
        grid, at = situation.grid, situation.present
        if not (situation.operable & situation.needs_crew).any():
            return False
        if self._groups.is_sound(group):
            return not at.same_as(grid.normal)
        source = grid.wiring.source
        is_idle = ~at.supply.live[source["bus"]] & ~situation.hazardous[source["bus"]]
        return bool(
            within_reach(situation, at).any()
            or (is_idle & source["grid_forming"] & situation.available).any()
            or (at.forming > grid.normal.forming).any()
            or at.shed.any()
        )

    def _job_of(self, group: Group, situation: Situation, plan: Plan) -> _ByHand:
        state, steps = self._state, plan.steps
        if not any(step.needs_crew for step in steps):
            return _ByHand(flow=plan.flow if steps else None)
        taken = {step.target for step in steps if step.line in state.crews_at} | state.manned
        for fault in situation.faults:
            if not self._is_waiting(fault):
                taken.update(switches_to_isolate(state, fault), [fault.line or ""])
        job = next_job(state, situation, steps, taken, tidies=self._groups.is_sound(group))
        return _ByHand(job, ready_steps(steps, taken), plan.flow)

    def _in_order(
        self, situation: Situation, waiting: list[Fault], ties: list[Tie], by_hand: _ByHand
    ) -> list[RankedJob]:
        grid, state = situation.grid, self._state
        if not (waiting or by_hand.job):
            return []
        within = {fault.id for fault in situation.faults}
        jobs: list[Job] = [self._repair_job(fault) for fault in waiting if fault.id in within]
        jobs += [by_hand.job] if by_hand.job else []
        # Damage on an open tie lies outside the group.
        last = [
            RankedJob(self._repair_job(fault), 0.0, fault.reported_h)
            for fault in waiting
            if fault.id not in within
        ]
        if not jobs or (len(jobs) == 1 and len(state.feeders) == 1):
            return [RankedJob(job, 0.0) for job in jobs] + last
        ways_in = [tie.near for tie in ties]
        if ways_in and isinstance(grid, Subgrid):
            ways_in = grid.buses.searchsorted(ways_in).tolist()
        if ways_in or by_hand.ahead:  # Load that switching in hand brings back is no repair's gain.
            present = situation.after(by_hand.ahead)
            situation = replace(situation, present=present, ways_in=tuple(ways_in))
        return self._rank(situation, jobs) + last

    def _repair_job(self, fault: Fault) -> RepairJob:
        state, crews = self._state, self._state.case.crews
        hours = mean_h(crews.response_h) + fault.estimate_h
        if crews.speed_kmh is None:
            hours += mean_h(crews.travel_h)
        return RepairJob(
            fault.id, hours + state.expected_manual_h(switches_to_isolate(state, fault))
        )
