"""A past storm: its wind, and its observed outage curve on the same time axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from policies import POLICIES
from scenarios.files.loader import scenario_of
from scenarios.files.scenario import Scenario, case_of
from scenarios.files.sections.forecast import PastStorm
from scenarios.files.validation import plain
from scenarios.files.yaml_text import OverridePlace, YamlTree
from scenarios.forecasts.outage_map_figures import (
    AreaFigures,
    area_figures,
    customers_on,
)
from scenarios.readers.outage_curve import Observed, read_observed
from scenarios.readers.table import Conventions
from scenarios.readers.wind.spec import stamp
from twin.arrays import Floats, Ints
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.errors import InputError
from twin.metrics.curve import TRIP_H
from twin.option_names import option
from twin.record.events import RunStarted

_STRETCHES = 48
_LEAST_ROWS = 4
_OVER_BELOW = 0.02
"""An outage is over once this share of its peak is left."""
_PEAK_WITHIN_H = 72.0
"""An outage that peaks later than this after the wind has some other cause."""
_NEAR_PEAK, _NEAR_RESTORED = 0.9, (0.05, 0.2)
"""As shares of the peak."""
_WHOLE_WEIGHT, _PEAK_WEIGHT, _RESTORED_WEIGHT = 0.3, 0.2, 0.5
_LONG_HOLE_H = 12.0


@dataclass(frozen=True, eq=False)
class Storm:
    """The share of customers out at each of `t_h`, in hours from the start of `case.wind`.

    A fit compares means over equal stretches of time, so that dense readings count for no more
    than sparse ones. A stretch without a reading is left out.
    """

    name: str
    case: Case
    t_h: Floats
    shares: Floats
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "case", case_of(self.case))

    @cached_property
    def figures(self) -> AreaFigures:
        return area_figures(self.t_h, self.shares)

    def by_stretch(self, values: Floats) -> Floats:
        """The mean in each stretch of what is known at each of `t_h`, along the last axis."""
        firsts, held_h = self._stretches
        means: Floats = np.add.reduceat(values * held_h, firsts, axis=-1)
        return means / np.add.reduceat(held_h, firsts)

    @cached_property
    def weights(self) -> Floats:
        """Of the stretches, adding up to 1. Those that give a forecast's two figures have more.

        The peak is brief. The tail is flat, so a few points there are days in the time to 90%.
        """
        observed = self.by_stretch(self.shares)
        peak, is_later = observed.max(), np.arange(len(observed)) > observed.argmax()
        low, high = (share * peak for share in _NEAR_RESTORED)
        parts = (
            (_WHOLE_WEIGHT, np.full(len(observed), True)),
            (_PEAK_WEIGHT, observed >= _NEAR_PEAK * peak),
            (_RESTORED_WEIGHT, is_later & (low < observed) & (observed <= high)),
        )
        weights: Floats = np.sum([w * part / part.sum() for w, part in parts if part.any()], axis=0)
        return weights / float(weights.sum())

    @cached_property
    def _stretches(self) -> tuple[Ints, Floats]:
        """Each stretch's first reading, and how long each reading stands for."""
        width_h = (self.t_h[-1] - self.t_h[0]) / _STRETCHES
        firsts = np.unique((self.t_h - self.t_h[0]) // width_h, return_index=True)[1]
        return firsts, np.diff(self.t_h, append=np.inf).clip(max=width_h)


def simulated_shares(case: Case, seed: int, t_h: Floats) -> Floats:
    """The share of customers out at each of `t_h`, in one run, with brief trips left out."""
    run = Simulation.start(RunStarted(case.name, seed, case), POLICIES, hourly=False)
    while not run.is_over and run.next_h <= t_h[-1] + TRIP_H:
        run.step()
    curve = customers_on(run).without_trips()
    on: Floats = np.array([curve.full, *curve.level])[np.searchsorted(curve.t_h, t_h, "right")]
    return 1 - on / curve.full


def read_storms(scenario: Scenario, given: Sequence[PastStorm] = ()) -> list[Storm]:
    """The storms `given`, with paths from the current folder, or else `calibration.storms`.

    Raises `InputError` with all that is wrong in any of them.
    """
    listed = given or scenario.document.calibration.storms
    if not listed:
        wanted = option("--observed FILE", "a `PastStorm`")
        raise InputError(f"Give {wanted}, or list the storms under calibration.storms.")
    argument = OverridePlace(option("--set wind", "PastStorm"))
    storms: list[Storm] = []
    problems: list[str] = []
    for position, past in enumerate(listed):
        key = ("calibration", "storms", position)
        file = Path(past.observed).expanduser() if given else scenario.path(*key, "observed")
        keys = (
            (option("--time-zone"), option("--date-order"))
            if given
            else ("time_zone", "date_order")
        )
        try:
            case = _past_case(scenario, past, argument if given else scenario.tree.place(key))
            conventions = Conventions((), past.time_zone, past.date_order, *keys)
            storms.append(storm_of(case, read_observed(file, past.area, conventions)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return storms


def _past_case(scenario: Scenario, past: PastStorm, place: str) -> Case:
    parts = {"wind": past.wind, "location": past.location}
    own = {key: plain(part, defaults=False) for key, part in parts.items() if part is not None}
    if not own:
        return scenario.case
    tree = scenario.tree
    places = {key: where for key, where in tree.places.items() if not own.keys() & key[:1]}
    places.update({(key,): place for key in own})
    return scenario_of(YamlTree(tree.value | own, tree.origin, places), scenario.file).case


def storm_of(case: Case, observed: Observed) -> Storm:
    """Raises `InputError` unless the readings can be compared with this case's wind."""
    wind, name = case.wind, observed.name
    if wind.gumbel or not wind.t_h:
        raise InputError(
            f"{name}: there is no recorded wind to compare it with. Give the wind of that storm, "
            f"with {option('--wind FILE', '`PastStorm.wind`')} or the scenario's wind.file or "
            "wind.track."
        )
    t_h = np.array([(time - wind.start) / timedelta(hours=1) for time in observed.times])
    shares = np.array(observed.shares)
    if not ((t_h >= 0) & (t_h <= wind.end_h)).any():
        raise InputError(
            f"{name}: the observations, from {stamp(observed.times[0])} to "
            f"{stamp(observed.times[-1])}, do not overlap the wind, from {stamp(wind.start)} to "
            f"{stamp(wind.time_at(wind.end_h))}. Check the dates and the time zone, or give the "
            "wind of that storm."
        )
    kept = (t_h >= 0) & (t_h <= _last_useful_h(t_h, shares, wind.end_h))
    if kept.sum() < _LEAST_ROWS:
        raise InputError(
            f"{name}: only {kept.sum()} of its readings fall in the storm and its restoration. "
            f"A fit needs {_LEAST_ROWS} or more."
        )
    storm = Storm(name, case, t_h[kept], shares[kept])
    inherited = (text for text in case.warnings if "'stormtwin calibrate'" not in text)
    return replace(storm, warnings=(*inherited, *observed.notes, *_gaps(storm)))


def _last_useful_h(t_h: Floats, shares: Floats, wind_end_h: float) -> float:
    """A little past the end of the outage, so that a long quiet tail does not swamp the storm."""
    in_reach = (t_h >= 0) & (t_h <= wind_end_h + _PEAK_WITHIN_H)
    peak = int(np.where(in_reach, shares, -1).argmax())
    is_low = shares <= _OVER_BELOW * shares[peak]
    # An outage map that is down shows zero for a while, so the next readings must be low too.
    stays_low = np.convolve(~is_low, np.ones(_LEAST_ROWS), "full")[_LEAST_ROWS - 1 :] == 0
    ends_h = t_h[stays_low & (t_h >= max(t_h[peak], wind_end_h))]
    return 1.2 * float(ends_h[0]) if len(ends_h) else float(t_h[-1])


def _gaps(storm: Storm) -> Iterator[str]:
    wind, t_h = storm.case.wind, storm.t_h
    peak_h = wind.t_h[int(np.argmax(wind.gust_ms))]
    if t_h[0] > peak_h or t_h[-1] < peak_h:
        yield (
            f"{storm.name}: the readings miss the strongest wind, at "
            f"{stamp(wind.time_at(peak_h))}, so they may miss the peak of the outage too."
        )
    if storm.figures.restored_90_h is None:
        yield f"{storm.name}: the readings end before 90% are back, so productivity is uncertain."
    gaps_h = np.diff(t_h)
    if gaps_h.max() > max(_LONG_HOLE_H, 3 * float(np.median(gaps_h))):
        since = stamp(wind.time_at(float(t_h[gaps_h.argmax()])))
        yield f"{storm.name}: no reading for {gaps_h.max():.0f} h from {since}. The fit skips it."
