"""A forecast's starting point: what the control room knows, and samples of the unseen damage."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from policies import POLICIES
from scenarios.what_if.etr import as_estimated, simulable, suspect_lines
from twin.case import Case
from twin.control_room.crew_accounting import usual_repair_h
from twin.control_room.work_calendar import WorkCalendars
from twin.engine.simulation import Simulation
from twin.hazard.damage import Failure, Hazard
from twin.hazard.transmission import supply_failures
from twin.hazard.wind import Wind
from twin.random_streams import draw_h, mean_h, uniform
from twin.record import events as ev
from twin.record.faults_and_crews import Fault
from twin.record.folds import fold_in
from twin.record.state import State
from twin.settings import SourceDamage

_STORMS_FOR_SIZES = 40
_LEAST_RISK = 1e-12
_TRIES = 20


@dataclass(frozen=True)
class Present:
    """Make it with `of`, which leaves no true damage, script or seed in `state`."""

    state: State
    t_h: float

    @classmethod
    def of(cls, state: State, t_h: float) -> Self:
        """`state` must hold every event up to `t_h`. It is not changed."""
        known, t_h = simulable(state), max(t_h, state.t_h)
        calendars = WorkCalendars(known.case)
        # Work that is done is booked now, or a member's own wind would be applied to the past.
        for crew in list(known.crews.values()):
            if crew.stage != "idle":
                fold_in(known, t_h, ev.CrewRetimed(crew.id, calendars.worked_h(crew, t_h)))
        return cls(known, t_h)

    @property
    def after_h(self) -> float:
        """Wind rows later than this hour are still to do their damage."""
        return self.t_h if self.state.history.curve else -1.0

    @cached_property
    def fallen(self) -> frozenset[str]:
        """The lines that are known to have failed. In a storm, a line fails once."""
        down = {fault.line for fault in self.state.faults.values() if fault.line}
        return frozenset(down | {repair.line for _, repair in self.state.history.repairs})

    def take_up(self, case: Case, seed: int, suspects: "Suspects") -> Simulation:
        """One possible continuation under `case`, whose wind is on the run's clock."""
        state = simulable(self.state, lambda known, f: suspects.draw(known, f, seed), seed=seed)
        is_news = (case.crews, case.switching) != (state.case.crews, state.case.switching)
        state.case, state.started = case, replace(state.started, case=case)
        if is_news:
            state.outdate_plan()
        spent, lines = self.fallen.union(state.damaged_lines), case.network.lines
        of_lines = case.hazard.failures(seed, self.after_h)
        of_supply = supply_failures(case.network, case.wind, case.fragility, seed, self.after_h)
        to_come: list[Failure | SourceDamage] = [
            *(failure for failure in of_lines if lines[failure.line].id not in spent),
            *(failure for failure in of_supply if failure.source not in state.sources_back_h),
        ]
        self._vary_returns(state, seed)
        return Simulation(state, POLICIES, t_h=self.t_h, failures=to_come, hourly=False)

    def _vary_returns(self, state: State, seed: int) -> None:
        """A substation that the wind took out is back early or late, as such repairs vary."""
        curve, index = state.case.fragility.transmission, state.case.network.source_index
        for name, expected_h in state.sources_expected_h.items():
            if curve is None or not state.grid.substation[index[name]]:
                continue
            # It is still out, so a draw that would have it back by now is made again.
            draws_h = (
                draw_h(curve.repair_h, seed, f"source repair {n}", name) for n in range(_TRIES)
            )
            back_h = (expected_h + hours - mean_h(curve.repair_h) for hours in draws_h)
            state.sources_back_h[name] = next((h for h in back_h if h > self.t_h), self.t_h)


class Suspects:
    """Draws what is behind a fault that no crew has seen, from what the run's wind would break."""

    def __init__(self, present: Present, case: Case) -> None:
        own = present.state.case
        hazard = Hazard(own.network, own.wind, case.fragility)
        self._fallen, self._usual_h = present.fallen, usual_repair_h(own.crews)
        self._clearing_share = own.crews.clearing_share
        # Where the wind explains nothing, the longer line is the likelier.
        overhead_km = [0.0 if line.underground else line.length_km for line in own.network.lines]
        self._weights = hazard.risk_between(-1, present.t_h)
        self._weights += _LEAST_RISK * (np.array(overhead_km) + _LEAST_RISK)
        self._sizes: defaultdict[int, list[Failure]] = defaultdict(list)
        for seed in range(_STORMS_FOR_SIZES if present.state.faults else 0):
            for failure in hazard.failures(seed):
                self._sizes[failure.line].append(failure)

    def draw(self, state: State, fault: Fault, seed: int) -> ev.LineFailed:
        """A fault with a repair time of its own, from a crew or a script, keeps that time."""
        line = self._line(state, fault, seed)
        is_at_work = fault.crew is not None and state.crews[fault.crew].stage == "repair"
        was_cleared = fault.cleared_h > 0 and not fault.tree
        usual_h = self._usual_h * (1 - self._clearing_share * was_cleared)
        if is_at_work or not math.isclose(fault.estimate_h, usual_h, abs_tol=1e-9):
            return replace(as_estimated(state, fault), line=line)
        position = state.case.network.line_index[line]
        sizes = self._sizes.get(position) or [Failure(position, 0.0, 0, 1, "conductor")]
        like = sizes[int(uniform(seed, "size of damage", fault.id) * len(sizes))]
        broken, tree = (like.cause, like.poles, like.spans), fault.tree or was_cleared
        return ev.LineFailed(fault.id, line, *broken, 0.0, like.repair_h, tree)

    def _line(self, state: State, fault: Fault, seed: int) -> str:
        suspects, down = suspect_lines(state, fault), state.lines_down
        standing = [k for k in suspects if k not in self._fallen and k not in down] or suspects
        index = state.case.network.line_index
        reach = self._weights[[index[line] for line in standing]].cumsum()
        return standing[int(reach.searchsorted(uniform(seed, "suspect", fault.id) * reach[-1]))]


def on_clock(wind: Wind, start: datetime) -> Wind:
    """The same wind, with its hours counted from `start`. What blew before then is left out."""
    if wind.start == start:
        return wind
    shift_h = (wind.start - start) / timedelta(hours=1)
    ends_h = np.array((*wind.t_h, wind.end_h))[1:] + shift_h
    first = int(ends_h.searchsorted(0, "right"))
    t_h = tuple(max(hour + shift_h, 0.0) for hour in wind.t_h[first:])
    return replace(
        wind,
        start=start,
        t_h=t_h,
        sustained_ms=wind.sustained_ms[first:],
        gust_ms=wind.gust_ms[first:],
        end_h=wind.end_h + shift_h if t_h else 0.0,
    )
