"""A Monte Carlo ensemble: the same network and crews under many possible storms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from statistics import NormalDist

import numpy as np

from policies import POLICIES
from scenarios.files.scenario import case_of
from scenarios.files.sections.forecast import Calibration
from scenarios.forecasts.fitted_parameters import PARAMETERS, case_at, point_of, root_of
from scenarios.forecasts.initial_conditions import Present, Suspects, on_clock
from scenarios.forecasts.outage_map_figures import customers_on
from scenarios.forecasts.track_errors import wind_with_errors
from scenarios.readers.network.geography import centre_of
from twin.arrays import Floats, Ints
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.metrics.curve import Curve
from twin.metrics.reliability import outages_by_bus
from twin.random_streams import uniform
from twin.record.events import RunStarted

_SETTINGS = 128
"""A setting's wind field costs a third of a storm, so beyond this many, members share them."""
_MEMBERS_A_SETTING = 4
_TRACK_DRAWS = 3


@dataclass(frozen=True, eq=False)
class Member:
    """One way that it may go. Hours count from the start of the run."""

    customers: Curve
    """Those that have power, from hour 0 on, with brief trips left out."""
    peak_with_trips: float
    """The most that are out at once, if only for a minute."""
    critical_back_h: Floats
    """For each critical bus: its final restoration; infinite if never, NaN if it stays on."""
    line_risk: Floats
    """Each line's chance of failing from now on, in this member's wind."""
    lines_down: int
    """How many fail from now on."""
    peak_gust_ms: float


@dataclass(frozen=True)
class Ensemble:
    """Members differ in damage and repair times, and in their setting: parameters and wind.

    Without a `present` they begin at hour 0. With one, `case.wind` is set on the run's clock.
    """

    case: Case
    samples: int
    seed: int = 1
    present: Present | None = None
    calibration: Calibration = field(default_factory=Calibration)
    error_scale: float = 1.0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "case", case_of(self.case))

    @property
    def now_h(self) -> float:
        return self.present.t_h if self.present else 0.0

    @property
    def start(self) -> datetime:
        """The time of hour 0."""
        return (self.present.state.case if self.present else self.case).wind.start

    def time_at(self, t_h: float) -> datetime:
        return self.start + timedelta(hours=t_h)

    @property
    def varies_track(self) -> bool:
        track = self.case.wind.track
        return bool(track and track.issued and self.error_scale)

    @cached_property
    def critical(self) -> Ints:
        """The positions of the critical buses that normally have power."""
        grid = self.case.grid
        return np.flatnonzero(grid.critical & grid.normal.supply.live)

    def members(self, between_steps: Callable[[], None] = lambda: None) -> Iterator[Member]:
        """Simulate the members one by one. `between_steps` may sleep, or raise to cancel."""
        for case, seeds in self.settings():
            risk = case.hazard.risk(self.present.after_h if self.present else -1.0)
            for seed in seeds:
                run, own_risk = self.begin(case, seed), risk.copy()
                # Behind each unseen fault this member has put a line, which cannot fail again.
                own_risk[[case.network.line_index[line] for line in run.state.damaged_lines]] = 0
                while not run.is_over:
                    run.step()
                    between_steps()
                yield self._member(run, own_risk)

    def settings(self) -> Iterator[tuple[Case, list[int]]]:
        """Each setting as a case, with its members' seeds. The first few are a fair sample."""
        count = min(self.samples, max(_SETTINGS, self.samples // _MEMBERS_A_SETTING))
        if self.case.wind.gumbel:
            count = self.samples
        is_fixed = not (self.calibration.spread or self.varies_track or self.case.wind.gumbel)
        case = None
        for first, draws in enumerate(_stratified(self.seed, count)):
            # Hashed, so that no member has the seed of a run, and with it that run's future.
            seeds = [
                int(2**53 * uniform(self.seed, "member", str(number)))
                for number in range(first, self.samples, count)
            ]
            if case is None or not is_fixed:
                case = self._setting(draws, seeds[0])
            yield case, seeds

    def begin(self, case: Case, seed: int) -> Simulation:
        """One member, ready to run."""
        if self.present is None:
            return Simulation.start(RunStarted(case.name, seed, case), POLICIES, hourly=False)
        return self.present.take_up(case, seed, self._suspects)

    @cached_property
    def _suspects(self) -> Suspects:
        assert self.present is not None
        return Suspects(self.present, self.case)

    def _setting(self, draws: Floats, seed: int) -> Case:
        case, wind = self.case, self.case.wind.for_seed(seed)
        if self.calibration.spread:
            step = root_of(self.calibration) @ draws[_TRACK_DRAWS:]
            case = case_at(case, point_of(case) + step)
        if self.varies_track and (place := centre_of(case.network)):
            wind = wind_with_errors(wind, place, self.error_scale * draws[:_TRACK_DRAWS])
        return replace(case, wind=on_clock(wind, self.start))

    def _member(self, run: Simulation, line_risk: Floats) -> Member:
        history = run.state.history
        outages, failures = outages_by_bus(history, run.now_h)[1], len(history.failures)
        if self.present:
            outages = outages - self.present.state.history.outages
            failures -= len(self.present.state.history.failures)
        is_dead = history.out_since_h < math.inf
        back_h = np.where(is_dead, math.inf, np.where(outages > 0, history.back_at_h, math.nan))
        customers = customers_on(run)
        return Member(
            customers.without_trips(),
            customers.full - customers.lowest,
            back_h[self.critical],
            line_risk,
            failures,
            run.state.case.wind.peak_gust_ms,
        )


def _stratified(seed: int, count: int) -> Floats:
    """Standard normal draws in a Latin hypercube, so that few settings cover each range evenly."""
    levels = [NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)]
    columns = np.tile(levels, (_TRACK_DRAWS + len(PARAMETERS), 1))
    return np.random.default_rng(seed).permuted(columns, axis=1).T
