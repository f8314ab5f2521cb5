"""Build a forecast ensemble from a scenario, or from a run in progress."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from scenarios.files.overrides import Overrides, override_settings_only
from scenarios.files.scenario import Scenario
from scenarios.forecasts.ensemble import Ensemble
from scenarios.forecasts.initial_conditions import Present
from scenarios.readers.wind.spec import stamp
from twin.errors import InputError, listing
from twin.hazard.wind import Wind
from twin.metrics.outage_log_metrics import is_outage_log
from twin.option_names import option
from twin.record.timeline import Timeline

_FURTHEST_AHEAD = timedelta(days=14)
_FAR_STRONGER = 1.15


def ensemble_of(scenario: Scenario, samples: int | None = None, seed: int = 1) -> Ensemble:
    """The ensemble that begins at the scenario's hour 0."""
    asked, case = scenario.document.forecast, scenario.case
    if asked.issued is not None:
        case = replace(case, wind=_as_forecast(scenario, asked.issued))
    return Ensemble(
        case,
        samples or asked.samples,
        seed,
        calibration=scenario.document.calibration,
        error_scale=asked.error_scale,
        warnings=(*case.warnings, *_warnings(scenario)),
    )


def ensemble_from_run(
    scenario: Scenario,
    run: Timeline,
    at_h: float | None = None,
    samples: int | None = None,
    seed: int = 1,
    overrides: Overrides = (),
) -> Ensemble:
    """The ensemble that goes on from an hour of a run, or from its latest.

    The wind to come, the fragility and the crews' productivity are the scenario's. All else is
    the run's, but for those of the scenario's `overrides` that name crews or switching.
    """
    if is_outage_log(run.started):
        raise InputError(
            f"Run {run.run} is an imported outage log. It has no network, wind or crews to "
            "simulate, so it cannot be forecast. 'stormtwin review' and 'replay' work on it."
        )
    now_h = run.end_h if at_h is None else run.instant(at_h)
    present = Present.of(run.state_at(now_h), now_h)
    fresh, own = ensemble_of(scenario, samples, seed), present.state.case
    if differing := own.network.line_index.keys() ^ fresh.case.network.line_index.keys():
        raise InputError(
            f"Run {run.run} is on another network than {scenario.tree.origin}: only one of them "
            f"has the lines {listing(sorted(differing))}. Name the run's own scenario."
        )
    # A run has drawn its Gumbel storm, and the control room sees that one coming.
    wind = own.wind if fresh.case.wind.gumbel else fresh.case.wind
    warnings = [*fresh.warnings, *_about_wind(wind, run, now_h)]
    if wind.track and not own.network.has_geography:
        wind = replace(wind, track=None)
    if run.is_finished and at_h is None:
        warnings.append(
            f"Run {run.run} is over. Give {option('--at-h')} to forecast from an hour in it."
        )

    crews = replace(own.crews, productivity=fresh.case.crews.productivity)
    case = override_settings_only(
        replace(own, wind=wind, fragility=fresh.case.fragility, crews=crews), overrides
    )
    if case.switching.isolation != own.switching.isolation:
        raise InputError(
            f"{option('--set', 'override')} switching.isolation: the run's past depends on it. "
            "Leave it out."
        )
    return replace(fresh, case=case, present=present, warnings=tuple(warnings))


def _as_forecast(scenario: Scenario, issued: datetime) -> Wind:
    wind, issued = scenario.case.wind, issued.replace(tzinfo=issued.tzinfo or UTC)
    if wind.track is None:
        problem = "only a track can be a forecast. Give wind.track, or remove this key."
    elif not (first := wind.track.fixes[0].time) <= issued <= (last := wind.track.fixes[-1].time):
        problem = f"{wind.track} runs from {stamp(first)} to {stamp(last)}. Give a time between."
    else:
        return replace(wind, track=replace(wind.track, issued=issued))
    raise InputError(scenario.tree.problem(("forecast", "issued"), problem))


def _warnings(scenario: Scenario) -> Iterator[str]:
    calibration, case = scenario.document.calibration, scenario.case
    if calibration.poor:
        yield "This scenario comes from a POOR FIT to its past storms. Treat the figures as rough."
    elif not calibration.fitted_to and case.wind.t_h and case.fragility.model != "none":
        yield (
            "The model is not fitted to any past storm, so the ranges omit its own "
            "error. 'stormtwin calibrate' fits it."
        )
    if not case.wind.t_h and case.fragility.model != "none":
        yield (
            "The scenario has no wind, so this forecast has no wind damage. Give the storm, as "
            f"in {option('--set', 'the override')} wind.file=forecast.csv or "
            "wind.track=forecast.dat."
        )
    fitted_ms = calibration.peak_gust_ms
    if fitted_ms and case.wind.peak_gust_ms > _FAR_STRONGER * fitted_ms:
        yield (
            f"Gusts reach {case.wind.peak_gust_ms:.0f} m/s, and the model is fitted to none above "
            f"{fitted_ms:.0f}. What breaks beyond that is assumed, and the times hold only if no "
            "more crews come than the scenario has."
        )


def _about_wind(wind: Wind, run: Timeline, now_h: float) -> Iterator[str]:
    """Raises `InputError` for another storm's wind. A live run may outlast its wind."""
    start, is_live = run.started.case.wind.start, run.started.mode == "live"
    now, end = start + timedelta(hours=now_h), wind.time_at(wind.end_h)
    if not wind.t_h:
        return
    if (end <= start and not is_live) or wind.start > now + _FURTHEST_AHEAD:
        raise InputError(
            f"The scenario's wind runs from {stamp(wind.start)} to {stamp(end)}, and does not "
            f"reach the present of run {run.run}, which is {stamp(now)}. Give the wind that is "
            f"expected from then on, as in {option('--set', 'override')} wind.file=forecast.csv."
        )
    elif end <= now:
        yield (
            f"The scenario's wind ends at {stamp(end)}, and does not reach the present, "
            f"{stamp(now)}. It is taken as calm from now on: if more is coming, give a newer wind."
        )
    elif wind.start > now:
        yield (
            f"The scenario's wind begins at {stamp(wind.start)}, after the present, {stamp(now)}. "
            "It is taken as calm until then."
        )
