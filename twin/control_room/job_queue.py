"""The one queue of jobs for the whole network. Only feeders that have changed are ranked again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.control_room.capacity import Capacity
from twin.control_room.feeder_groups import FeederGroups, Group
from twin.control_room.feeder_jobs import FeederJobs
from twin.control_room.ports import Policies, RankedJob
from twin.control_room.travel import drives_h, site_of
from twin.control_room.work_calendar import WorkCalendars
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Job, RepairJob, Trade
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.ticks import to_ticks

_EMPTY = -1


class _Offer(NamedTuple):
    turn: float
    feeder: int
    calendar: int
    job: Job


class JobQueue:
    """It follows one state. What it holds can all be worked out from that state again."""

    def __init__(self, capacity: Capacity, calendars: WorkCalendars, policies: Policies) -> None:
        groups = capacity.groups
        self._groups, self._state, self._calendars = groups, groups.state, calendars
        case = groups.state.case
        self._jobs = FeederJobs(capacity, policies)
        self._seen = np.full(len(case.feeders), _EMPTY)
        self._has_tree_crews = False
        self._resting_on: defaultdict[int, set[int]] = defaultdict(set)
        self._ranked: dict[int, list[RankedJob]] = {}
        self._rows_of: dict[int, list[int]] = {}
        # A group offers its best job for each trade and calendar, in a row of these.
        self._offers: dict[int, _Offer] = {}
        self._free = [0]
        self._kind = np.full(1, _EMPTY)
        self._figures = np.zeros((1, 4))

    def assign(self, t_h: float, idle: Sequence[Crew]) -> Iterator[tuple[Crew, Job]]:
        """Jobs for crews that may work now. Each must be folded in before the next is asked for.

        A job is worth its load over its hours and the drive to it. The crew that has waited longest
        picks the best, and the nearest crew goes.
        """
        now = to_ticks(t_h)
        is_open = [calendar.next_stretch(now)[0] == now for calendar in self._calendars.each]
        ready = [crew for crew in idle if is_open[self._calendars.number(crew.bus)]]
        ready.sort(key=lambda crew: (crew.since_h, len(crew.id), crew.id))
        for trade in ("line", "tree"):
            crews = [crew for crew in ready if crew.trade == trade]
            while crews and (row := self._best_row(t_h, crews[0], is_open)) is not None:
                yield crews.pop(self._nearest(crews, row)), self._offers[row].job

    def _best_row(self, t_h: float, crew: Crew, is_open: list[bool]) -> int | None:
        self._refresh(t_h)
        if len(self._offers) <= 1:
            row = next(iter(self._offers), None)
            kind = 0 if row is None else self._kind.item(row)
            return row if is_open[kind // 2] and kind % 2 == (crew.trade == "tree") else None
        may_take = np.zeros(2 * len(is_open) + 1, dtype=bool)
        may_take[int(crew.trade == "tree") : -1 : 2] = is_open
        rows = np.flatnonzero(may_take[self._kind])
        if len(rows) > 1:
            figures = self._figures[rows]
            drive_h = drives_h(self._state.case, self._place(crew.bus), figures[:, 2:])
            lost_h = drive_h
            if shift := self._state.case.crews.shift:
                # A job that outlasts the shift brings its load back only after the rest.
                left_h = shift.on_h - (t_h - shift.start_h) % (shift.on_h + shift.off_h)
                lost_h = drive_h + shift.off_h * (figures[:, 1] + drive_h > left_h)
            worth = figures[:, 0] / (1 + lost_h / figures[:, 1])
            rows = rows[worth == worth.max()]
        return min(rows.tolist(), key=lambda row: self._offers[row][:3], default=None)

    def _nearest(self, crews: list[Crew], row: int) -> int:
        if len(crews) == 1 or self._state.case.crews.speed_kmh is None:
            return 0
        index = self._state.case.network.bus_index
        places = self._state.grid.lat_lon[[index[crew.bus] for crew in crews]]
        return int(drives_h(self._state.case, self._figures[row, 2:], places).argmin())

    def _place(self, bus: str) -> Floats:
        return np.asarray(self._state.grid.lat_lon[self._state.case.network.bus_index[bus]])

    def _refresh(self, t_h: float) -> None:
        state, revision = self._state, self._state.topology.revision
        if state.case.crews.tree or self._has_tree_crews:
            has_tree_crews = any(crew.trade == "tree" for crew in reversed(state.crews.values()))
            if has_tree_crews != self._has_tree_crews:
                self._has_tree_crews, self._seen[:] = has_tree_crews, _EMPTY
                self._ranked.clear()
        changed = (revision != self._seen).nonzero()[0].tolist()
        self._seen[:] = revision
        stale = set(changed).union(*(self._resting_on.pop(feeder, ()) for feeder in changed))
        while stale:
            group = self._groups.group(stale.pop())
            stale -= group
            self._rank_again(group, t_h)

    def _rank_again(self, group: Group, t_h: float) -> None:
        ranked, rests_on = self._jobs.of(group, t_h)
        for feeder in rests_on:
            self._resting_on[feeder] |= group
        lead, offered = min(group), set[int]()
        if self._ranked.get(lead) is ranked:
            return
        for feeder in group:
            self._ranked.pop(feeder, None)
            for row in self._rows_of.pop(feeder, ()):
                del self._offers[row]
                self._kind[row] = _EMPTY
                self._free.append(row)
        self._ranked[lead] = ranked
        kinds = len(self._calendars.each) * (1 + self._has_tree_crews)
        for each in ranked:
            site, trade = self._site_and_trade(each.job)
            calendar = self._calendars.number(site)
            if trade and (kind := 2 * calendar + (trade == "tree")) not in offered:
                offered.add(kind)
                self._offer(lead, each, site, calendar, kind)
            if len(offered) == kinds:
                break

    def _site_and_trade(self, job: Job) -> tuple[str, Trade | None]:
        state = self._state
        if not isinstance(job, RepairJob):
            return site_of(state.case, job.lines[0]), "line"
        fault = state.faults[job.fault]
        if fault.crew is not None:
            return fault.zone, None
        return fault.zone, "tree" if fault.tree and self._has_tree_crews else "line"

    def _offer(self, lead: int, ranked: RankedJob, site: str, calendar: int, kind: int) -> None:
        if not self._free:
            self._free += range(len(self._kind), 2 * len(self._kind))
            self._kind = np.append(self._kind, np.full_like(self._kind, _EMPTY))
            self._figures = np.concatenate([self._figures, self._figures])
        job, row = ranked.job, self._free.pop()
        if isinstance(job, RepairJob) and (line := self._state.faults[job.fault].line):
            site = site_of(self._state.case, line)
        self._offers[row] = _Offer(ranked.turn, lead, calendar, job)
        self._rows_of.setdefault(lead, []).append(row)
        self._kind[row] = kind
        self._figures[row] = ranked.kw_per_h, max(job.hours, 1e-6), *self._place(site)


def assignments(
    state: State, t_h: float, idle: Sequence[Crew], policies: Policies
) -> list[tuple[Crew, Job]]:
    """What dispatch would give these crews now. The state is left as it is."""
    state, given = state.copy(), []
    queue = JobQueue(Capacity(FeederGroups(state)), WorkCalendars(state.case), policies)
    for crew, job in queue.assign(t_h, idle):
        given.append((crew, job))
        if isinstance(job, RepairJob):
            fold_in(state, t_h, ev.CrewDispatched(crew.id, job.fault, 0.0))
        else:
            fold_in(state, t_h, ev.CrewSentToSwitch(crew.id, job.lines, job.hours))
    return given
