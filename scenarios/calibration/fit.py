"""The calibration loop: each round simulates around the previous round's best parameters."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from scenarios.calibration.emulator import CORNERS, Emulator, Trials, trials_around
from scenarios.calibration.estimation import best_point, covariance_at
from scenarios.calibration.goodness_of_fit import Comparison, compare
from scenarios.calibration.prior import HIGHEST, LOWEST, Prior, prior_of
from scenarios.calibration.storms import Storm
from scenarios.files.scenario import Scenario
from scenarios.files.sections.forecast import Calibration, Parameter
from scenarios.forecasts.fitted_parameters import (
    PACE,
    PARAMETERS,
    RATE,
    point_of,
    values_at,
    with_values,
)
from scenarios.forecasts.ranges import Range
from twin.arrays import Floats
from twin.case import Case
from twin.errors import InputError
from twin.random_streams import uniform

_MOST_SEARCHES = 6
_SEARCH, _REFINEMENTS, _CHECK = 0.05, (0.22, 0.43), 0.15
"""The shares of the runs that go to each round."""
_SEARCH_REACH, _REFINE_REACH = 0.35, 0.25
"""How far apart the trials lie. Nearer ones give noisy slopes, and further ones a bent mean."""
_LEAST_SEEDS = 4
_Z90 = 1.2816
_NEAR_LIMIT = 0.01


@dataclass(frozen=True)
class Fit:
    case: Case
    """The scenario's own, with the fitted values."""
    values: dict[Parameter, float]
    ranges: dict[Parameter, Range]
    """Of those that were not held."""
    calibration: Calibration
    """The section that the fitted scenario carries."""
    comparisons: tuple[Comparison, ...]
    faults: tuple[str, ...]
    """Why the fit is poor; nothing if it is fair."""
    warnings: tuple[str, ...]


def calibrate(
    scenario: Scenario,
    storms: Sequence[Storm],
    *,
    samples: int | None = None,
    hold: Collection[Parameter] = (),
    seed: int = 1,
    watch: Callable[[float, str], None] = lambda share, stage: None,
) -> Fit:
    """Fit the mean of many runs to each storm's curve. `watch` is called with the progress."""
    asked, hold = scenario.document.calibration, {*hold, *scenario.document.calibration.hold}
    _require_something_to_fit(scenario.case, storms)
    storms = [replace(storm, case=_breakable(storm.case)) for storm in storms]
    runs = (samples or asked.samples) / len(storms)
    seeds = (int(2**53 * uniform(seed, "trial", str(number))) for number in count())
    prior = prior_of(storms, hold)

    point = _search(storms, prior, runs, seeds, watch)
    trials: list[list[Trials]] = [[] for _ in storms]
    for number, share in enumerate(_REFINEMENTS):
        watch(0.25 + 0.2 * number, "refining")
        for storm, own in zip(storms, trials, strict=True):
            lists = [_take(seeds, share * runs / CORNERS) for _ in range(CORNERS)]
            own.append(trials_around(storm, point, _REFINE_REACH, lists))
        emulators = [Emulator(storm, own) for storm, own in zip(storms, trials, strict=True)]
        point = best_point(emulators, prior, point)
    covariance = covariance_at(emulators, prior, point)

    watch(1 - _CHECK, "checking")
    values = _rounded(point, prior)
    checks = _CHECK * runs * len(storms) ** 0.5
    comparisons = tuple(
        compare(storm, with_values(storm.case, values), _take(seeds, checks)) for storm in storms
    )
    misses = [fault for each in comparisons for fault in each.faults]
    # One set of values cannot suit every place, so a miss in a few of many is only pointed out.
    is_poor = 2 * sum(bool(each.faults) for each in comparisons) >= len(comparisons)
    faults = (*(misses if is_poor else ()), *_at_limits(point, prior))
    case = with_values(_breakable(scenario.case), values)
    return Fit(
        case,
        values,
        _ranges(point_of(case), covariance, prior),
        _section(storms, covariance, prior, poor=bool(faults)),
        comparisons,
        faults,
        (*dict.fromkeys(_warnings(scenario.case, storms)), *(() if is_poor else misses)),
    )


def _search(
    storms: Sequence[Storm],
    prior: Prior,
    runs: float,
    seeds: Iterator[int],
    watch: Callable[[float, str], None],
) -> Floats:
    """Small rounds, until a step is short. The corners share their seeds, to get slopes right."""
    point = prior.centre
    for number in range(_MOST_SEARCHES):
        watch(0.25 * number / _MOST_SEARCHES, "searching")
        emulators = []
        for storm in storms:
            shared = [_take(seeds, _SEARCH * runs / CORNERS)] * CORNERS
            emulators.append(Emulator(storm, [trials_around(storm, point, _SEARCH_REACH, shared)]))
        before, point = point, best_point(emulators, prior, point)
        if number and np.abs(point - before)[[RATE, PACE]].max() < _SEARCH_REACH:
            break
    return point


def _take(seeds: Iterator[int], wanted: float) -> list[int]:
    return list(islice(seeds, max(round(wanted), _LEAST_SEEDS)))


def _require_something_to_fit(case: Case, storms: Sequence[Storm]) -> None:
    if not case.grid.customers.sum():
        raise InputError("The network has no customers. Give buses.csv a column 'customers'.")
    if not any(storm.shares.any() for storm in storms):
        raise InputError(
            f"{storms[0].name}: no customer is out during or after the wind, so there is nothing "
            "to fit. Check the dates, and the column customers_out."
        )


def _breakable(case: Case) -> Case:
    if case.fragility.model != "none":
        return case
    return replace(case, fragility=replace(case.fragility, model="timber"))


def _rounded(point: Floats, prior: Prior) -> dict[Parameter, float]:
    return {
        name: float(f"{value:.{3 if is_free else 12}g}")
        for (name, value), is_free in zip(values_at(point).items(), prior.free, strict=True)
    }


def _ranges(point: Floats, covariance: Floats, prior: Prior) -> dict[Parameter, Range]:
    reach = _Z90 * np.sqrt(covariance.diagonal().clip(0))
    low, middle, high = (values_at(point + side * reach) for side in (-1, 0, 1))
    names = (name for name, is_free in zip(PARAMETERS, prior.free, strict=True) if is_free)
    return {name: Range(low[name], middle[name], high[name]) for name in names}


def _section(storms: Sequence[Storm], covariance: Floats, prior: Prior, poor: bool) -> Calibration:
    free = np.flatnonzero(prior.free)
    part = covariance[np.ix_(free, free)]
    sd = np.sqrt(part.diagonal().clip(1e-12))
    correlation = ((part + part.T) / 2 / np.outer(sd, sd)).round(3).clip(-1, 1) + 0.0
    np.fill_diagonal(correlation, 1.0)
    # Even a poor fit's spread is capped, near that of the prior.
    spread = np.minimum(sd, 1.5 * prior.sd[free]).round(3).tolist()
    return Calibration(
        hold=tuple(name for i, name in enumerate(PARAMETERS) if not prior.free[i]),
        fitted_to=tuple(storm.name for storm in storms),
        peak_gust_ms=round(max(storm.case.wind.peak_gust_ms for storm in storms), 1),
        poor=poor,
        spread={PARAMETERS[i]: value for i, value in zip(free.tolist(), spread, strict=True)},
        correlation=tuple(map(tuple, correlation.tolist())),
    )


def _at_limits(point: Floats, prior: Prior) -> Iterator[str]:
    for i in (RATE, PACE):
        if prior.free[i] and not LOWEST[i] + _NEAR_LIMIT < point[i] < HIGHEST[i] - _NEAR_LIMIT:
            yield f"{PARAMETERS[i]} reached the limit of its range, {np.exp(point[i]):.3g}."


def _warnings(case: Case, storms: Sequence[Storm]) -> Iterator[str]:
    for storm in storms:
        yield from storm.warnings
    if case.fragility.model == "none":
        yield "Nothing breaks under fragility.model none, so the fit uses timber."
    if case.damage or case.source_damage:
        yield "The scenario's scripted damage is part of every storm in the fit."
    if not case.wind.t_h:
        yield "The fitted scenario has no wind, as its source has none. Give one to forecast with."
    if len(storms) == 1:
        yield (
            "A fit to one storm may not hold for stronger or weaker ones, or show how storms and "
            "places differ. Add others if you have them."
        )
