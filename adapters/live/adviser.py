"""The slow part of live mode: from a state to its advice, and to its restoration times."""

from collections.abc import Callable, Iterator
from copy import copy
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from adapters.checks.pandapower_flow import PandapowerChecker
from policies import POLICIES
from policies.advice.network_advice import advise_network
from scenarios.what_if.etr import estimate_etrs
from twin.case import Case
from twin.control_room.advice_lifecycle import AdviceRequest
from twin.control_room.field_reports import confirm_damage, confirmed
from twin.control_room.job_queue import assignments
from twin.errors import StormtwinError
from twin.grid.configuration import Flow
from twin.grid.connectivity import label_parts
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import RepairJob
from twin.record.folds import fold_in
from twin.record.state import State


class Adviser:
    """Each plan that it gives has been checked by pandapower. One thread may use it."""

    def __init__(self, alternatives: int) -> None:
        self._alternatives, self._checker = alternatives, PandapowerChecker()

    def warm_up(self, case: Case) -> None:
        """Advise on made-up damage, so that the first real fault waits for no import."""
        state = State(ev.RunStarted(case.name, 0, case))
        fold_in(state, 0.0, ev.CrewJoined("C1", case.network.sources[0].bus))
        for line in case.network.lines[-2:]:
            confirm_damage(state, lambda event: fold_in(state, 0.0, event), line.id)
        self.advise(AdviceRequest(state, 0.0, (), 0))

    def advise(
        self, question: AdviceRequest, is_outdated: Callable[[], bool] = lambda: False
    ) -> live.LiveAdvice | live.AdviceWithheld:
        """Gives up between two checks, which take most of the time, once it `is_outdated`."""

        def check(flow: Flow) -> ev.PlanChecked:
            if is_outdated():
                raise StormtwinError("The state has moved on.")
            return self._checker(flow)

        state, t_h = question.state, question.t_h
        try:
            advice = advise_network(
                _without_spent_sources(state, t_h),
                t_h,
                alternatives=self._alternatives,
                checker=check,
            )
        except StormtwinError as error:
            return live.AdviceWithheld(str(error))
        fields: dict[str, Any] = vars(advice) | {"warnings": question.warnings + advice.warnings}
        return live.LiveAdvice(
            **fields,
            number=0,
            jobs=() if state.stood_down else tuple(_jobs(state, question.t_h)),
            rests_on=_basis(question, [step.line for step in advice.steps if step.line]),
        )


def estimate(question: AdviceRequest) -> live.RestorationEstimated:
    """When each outage should end, the worst first."""
    state, grid = question.state, question.state.grid
    _tag_suspects(state)
    part = label_parts(grid.wiring, state.topology.closed)
    together: dict[tuple[int, datetime | None], list[int]] = {}
    wind = state.case.wind
    for bus, at_h in estimate_etrs(state, question.t_h).restored_h.items():
        b = grid.network.bus_index[bus]
        time = None if at_h is None else _next_minute(wind.time_at(at_h))
        together.setdefault((int(part[b]), time), []).append(b)
    outages = [
        live.Outage(
            tuple(grid.network.buses[b].id for b in buses),
            int(grid.customers[buses].sum()),
            round(float(grid.load_kw[buses] @ grid.critical[buses]), 3),
            None if time is None else (time - wind.start) / timedelta(hours=1),
            time,
        )
        for (_, time), buses in together.items()
        if grid.customers[buses].any() or grid.load_kw[buses].any()
    ]
    outages.sort(key=lambda outage: (-outage.critical_kw, -outage.customers))
    return live.RestorationEstimated(tuple(outages))


def _tag_suspects(state: State) -> None:
    """In a copy that the engine goes on from, tags keep the suspects dead until all repairs end."""
    closed, index = state.topology.closed, state.case.network.line_index
    state.tags |= {("line", line) for line in state.suspected_lines if not closed[index[line]]}
    in_hand = {fault.zone for fault in state.faults.values()}
    state.tags |= {("zone", zone) for zone in state.suspected_zones if zone not in in_hand}
    state.trips = {}


def _next_minute(time: datetime) -> datetime:
    """Rounded up, so that no estimate lies in the past."""
    return time.replace(second=0, microsecond=0) + timedelta(minutes=1)


def _without_spent_sources(state: State, t_h: float) -> State:
    index, seen = state.case.network.source_index, copy(state)
    seen.available = state.available.copy()
    for source in state.reserves:
        seen.available[index[source]] &= state.stored_kwh(source, t_h) > 0
    return seen


def _jobs(state: State, t_h: float) -> Iterator[live.NextJob]:
    duties = state.duties
    free = [
        crew
        for crew in state.crews.values()
        if crew.stage == "idle" and duties.get(crew.id, "available") == "available"
    ]
    if not free:
        return
    for crew, job in assignments(state, t_h, free, POLICIES):
        if isinstance(job, RepairJob):
            fault = state.faults[job.fault]
            yield live.NextJob(crew.id, round(job.hours, 3), fault.id, fault.line, fault.zone)
        else:
            yield live.NextJob(crew.id, round(job.hours, 3), switches=job.lines)


def _basis(question: AdviceRequest, operated: list[str]) -> live.Basis:
    state = question.state
    network, closed, normal = state.case.network, state.topology.closed, state.grid.normal
    reported = {
        name for (kind, name), p in state.points.items() if kind == "switch" and p.value is not None
    }
    reported |= state.entered
    return live.Basis(
        damaged_lines=tuple(confirmed(state)),
        suspected_zones=state.suspected_zones,
        suspected_lines=state.suspected_lines,
        opened=tuple(network.lines[k].id for k in np.flatnonzero(normal.closed & ~closed)),
        closed=tuple(network.lines[k].id for k in np.flatnonzero(closed & ~normal.closed)),
        lost_sources=tuple(network.sources[s].id for s in np.flatnonzero(~state.available)),
        tags=tuple(f"{kind} {name}" for kind, name in sorted(state.tags)),
        loads="measured" if state.loads else "stated",
        unreported=tuple(dict.fromkeys(k for k in operated if k not in reported)),
        doubts=question.warnings,
    )
