"""When each repair should be done: the dispatch policy's ranking, laid on the crews' calendars."""

import heapq
import math
from bisect import insort
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from policies import POLICIES
from twin.control_room.crew_accounting import roster, signing_on
from twin.control_room.feeder_groups import FeederGroups, Group
from twin.control_room.ports import RankedJob
from twin.control_room.situation import situation_of
from twin.control_room.travel import drive_h, drives_h, site_of
from twin.control_room.work_calendar import WorkCalendars
from twin.control_room.work_site_switching import switches_to_isolate
from twin.grid.feeders import Feeders
from twin.random_streams import mean_h
from twin.record.faults_and_crews import Crew, Fault, RepairJob, Trade
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks

_SHORTLIST = 24
"""A crew weighs the drive to this many of the best jobs."""
_RANKED: WeakKeyDictionary[Feeders, dict[int, tuple[object, list[RankedJob]]]] = WeakKeyDictionary()
"""Each group's latest ranking, with the facts that it rests on. All copies of a state share it."""


class Times(NamedTuple):
    repaired_h: float
    cleared_h: float
    """When the switches around it are closed again."""


class _Job(NamedTuple):
    minus_kw_per_h: float
    turn: float
    fault: str
    site: str
    hours: float
    """On site."""


_Free = list[tuple[int, str, str]]
"""A heap of crews: the tick at which each is free, its name, and where it then is."""


class RepairSchedule:
    """It reads only what a control room knows. A fault that no crew can take has no `times`."""

    def __init__(self, state: State, t_h: float) -> None:
        self.times: dict[str, Times] = {}
        self.calendars = WorkCalendars(state.case)
        self._state, self._crews, self._now = state, state.case.crews, to_ticks(t_h)
        self._clear_at: dict[str, int] = {}
        free = self._after_present_jobs()
        self.first_free_h = to_hours(free["line"][0][0]) if free["line"] else math.inf
        ranked = list(_ranked(state, t_h))
        trees = [each for each in ranked if free["tree"] and state.faults[each[0]].tree]
        to_clear = [each for each in trees if each[0] not in self._clear_at]
        self._work(free["tree"], to_clear, "tree")
        self._work(free["line"], ranked, "line")

    def _after_present_jobs(self) -> dict[Trade, _Free]:
        state = self._state
        free: dict[Trade, _Free] = {"line": [], "tree": []}
        for name, tick in roster(self._crews).items():
            if name not in state.crews and name not in state.crews_gone:
                joined = signing_on(state.case, name)
                heapq.heappush(free[joined.trade], (max(tick, self._now), name, joined.bus))
        for crew in state.crews.values():
            done, bus = max(self.calendars.stage_ends(crew), self._now), crew.place
            if fault := state.faults.get(crew.fault or ""):
                bus = _site(state, fault)
                done = self._finish(fault, crew.trade, done, self._after_stage_h(crew, fault))
            heapq.heappush(free[crew.trade], (done, crew.id, bus))
        return free

    def _after_stage_h(self, crew: Crew, fault: Fault) -> float:
        if crew.stage in ("clearing", "repair"):
            return 0.0
        if crew.stage == "isolating":
            return fault.estimate_h
        on_site_h = self._on_site_h(fault, crew.trade)
        is_at_base = crew.stage == "response"
        return on_site_h + is_at_base * self._travel_h(crew.bus, _site(self._state, fault))

    def _on_site_h(self, fault: Fault, trade: Trade) -> float:
        state, share = self._state, self._crews.clearing_share
        if trade == "tree":
            return fault.estimate_h * share / self._crews.tree_productivity
        repair_h = max(fault.estimate_h, 0.0) * (1 - share * (fault.id in self._clear_at))
        return repair_h + state.expected_manual_h(switches_to_isolate(state, fault))

    def _travel_h(self, bus: str, site: str) -> float:
        hours = drive_h(self._state.case, bus, site)
        return mean_h(self._crews.travel_h) if hours is None else hours

    def _finish(self, fault: Fault, trade: Trade, start: int, hours: float) -> int:
        """Book a job's end, and return when its crew is free."""
        calendar = self.calendars.at(fault.zone)
        done = calendar.finish(start, to_ticks(hours))
        if trade == "tree":
            self._clear_at[fault.id] = done
            return done
        closed = calendar.finish(done, to_ticks(_closing_h(self._state, fault)))
        self.times[fault.id] = Times(to_hours(done), to_hours(closed))
        return closed

    def _work(self, free: _Free, ranked: list[tuple[str, float, float]], trade: Trade) -> None:
        """Each crew that comes free takes the job that is worth most, with the drive to it."""
        state, ready, later = self._state, list[_Job](), list[tuple[int, _Job]]()
        for name, kw_per_h, turn in ranked:
            fault = state.faults[name]
            job = _Job(-kw_per_h, turn, name, _site(state, fault), self._on_site_h(fault, trade))
            clear_at = self._clear_at.get(name, self._now)
            # Until its substation is back, a repair is worth only the time of an idle crew.
            supplied_h = min(source_back_h(state, state.feeders.supplied_by[fault.feeder]), 1e6)
            if (supplied := to_ticks(supplied_h)) > clear_at and kw_per_h:
                later.append((clear_at, job._replace(minus_kw_per_h=0.0)))
            later.append((max(clear_at, supplied if kw_per_h else 0), job))
        later.sort(reverse=True)
        taken = set[str]()
        while free and len(taken) < len(ranked):
            tick, name, bus = heapq.heappop(free)
            tick = self.calendars.at(bus).next_stretch(tick)[0]
            while later and later[-1][0] <= tick:
                insort(ready, later.pop()[1])
            if not ready:
                heapq.heappush(free, (later[-1][0], name, bus))
                continue
            job = ready.pop(self._best(ready[:_SHORTLIST], bus))
            if job.fault not in taken:
                taken.add(job.fault)
                hours = mean_h(self._crews.response_h) + self._travel_h(bus, job.site) + job.hours
                tick, bus = self._finish(state.faults[job.fault], trade, tick, hours), job.site
            heapq.heappush(free, (tick, name, bus))

    def _best(self, jobs: list[_Job], bus: str) -> int:
        case = self._state.case
        if case.crews.speed_kmh is None:
            return 0
        index, places = case.network.bus_index, self._state.grid.lat_lon
        drive = drives_h(case, places[index[bus]], places[[index[job.site] for job in jobs]])
        minus_kw_per_h, hours = np.array([(job[0], job.hours + 1e-6) for job in jobs]).T
        return int((minus_kw_per_h / (1 + drive / hours)).argmin())


def source_back_h(state: State, source: int) -> float:
    """When a source is expected to be able to run: 0 if it can, infinite if nobody has said."""
    if state.available[source]:
        return 0.0
    return state.sources_expected_h.get(state.case.network.sources[source].id, math.inf)


def _site(state: State, fault: Fault) -> str:
    return site_of(state.case, fault.line) if fault.line else fault.zone


def _closing_h(state: State, fault: Fault) -> float:
    """The work at manual switches and fuses that brings a repaired place back."""
    grid, network = state.grid, state.case.network
    if fault.line is not None:
        line = network.line_index[fault.line]
        if grid.switched[line] or state.case.switching.isolation == "line":
            is_by_hand = grid.manual[line] and grid.normal.closed[line]
            return state.expected_manual_h((fault.line,) * bool(is_by_hand))
    around = state.feeders.isolating_switches.get(int(grid.zone[network.bus_index[fault.zone]]), ())
    return state.expected_manual_h(
        tuple(network.lines[k].id for k in around if grid.normal.closed[k])
    )


def _ranked(state: State, t_h: float) -> Iterator[tuple[str, float, float]]:
    """Each fault that waits for a line crew, with its weighted kW per hour and its turn."""
    groups, known = FeederGroups(state), _RANKED.setdefault(state.feeders, {})
    for group in dict.fromkeys(groups.group(fault.feeder) for fault in state.faults.values()):
        faults = state.faults_on(sorted(group))
        waiting = [f for f in faults if f.crew is None or state.crews[f.crew].trade == "tree"]
        ways_in = [tie.near for tie in groups.ties(group) if groups.is_on_grid(tie.far)]
        facts = _facts(state, group, faults), [fault.id for fault in waiting], ways_in
        if (found := known.get(min(group))) is None or found[0] != facts:
            found = known[min(group)] = facts, _rank(groups, group, t_h, waiting, ways_in)
        for job, kw_per_h, turn in found[1]:
            assert isinstance(job, RepairJob)
            yield job.fault, kw_per_h, turn


def _facts(state: State, group: Group, faults: list[Fault]) -> object:
    feeders, now = state.feeders, state.topology
    return (
        state.case.crews,
        state.case.switching,
        [(f.id, f.zone, f.line, f.reported_h, f.estimate_h) for f in faults],
        [
            (
                feeder,
                now.closed[feeders.lines[feeder]].tobytes(),
                now.closed[[line for line, _ in feeders.borders[feeder]]].tobytes(),
                now.fed_by[feeders.buses[feeder]].tobytes(),
                now.shed[feeders.buses[feeder]].tobytes(),
            )
            for feeder in sorted(group)
        ],
    )


def _rank(
    groups: FeederGroups, group: Group, t_h: float, waiting: list[Fault], ways_in: list[int]
) -> list[RankedJob]:
    if not waiting:
        return []
    state, crews = groups.state, groups.state.case.crews
    # The ranking is kept, so it may rest on nothing that `_facts` leaves out.
    bare, feeders = copy(state), state.feeders
    bare.tags, bare.found_stuck, bare.trips = set(), {}, {}
    homes = {int(feeders.of_source[feeders.supplied_by[feeder]]) for feeder in group}
    grid = feeders.subgrid(group | homes | groups.supplies(group)).with_capacity_taken({})
    situation = situation_of(bare, t_h, by_hand=True, part=grid)
    within = {fault.id for fault in situation.faults}
    ways_in = grid.buses.searchsorted(ways_in).tolist()
    lead_h = mean_h(crews.response_h) + mean_h(crews.travel_h) * (crews.speed_kmh is None)
    jobs = [
        RepairJob(
            f.id, lead_h + f.estimate_h + state.expected_manual_h(switches_to_isolate(state, f))
        )
        for f in waiting
    ]
    supplied = replace(situation, available=grid.every_source, ways_in=tuple(ways_in))
    inside = [job for job in jobs if job.fault in within]
    # Damage on an open tie lies outside the group.
    last = [RankedJob(j, 0.0, state.faults[j.fault].reported_h) for j in jobs if j not in inside]
    return (POLICIES.dispatch(crews)(supplied, inside) if inside else []) + last
