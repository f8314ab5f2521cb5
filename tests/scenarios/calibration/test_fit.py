"""Fits to storms of known parameters, on two-feeders, whose runs are quick."""

from itertools import pairwise

import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.calibration import calibrate, write_fitted
from scenarios.calibration.storms import simulated_shares, storm_of
from scenarios.forecasts import Ensemble, ensemble_of, prediction_of
from scenarios.readers.outage_curve import Observed
from twin.errors import InputError

BASE = ("damage=[]", "location={lat: 28.43, lon: -81.32}", "wind={track: irma-2017}")
TRUTH = (
    "fragility={model: timber, median_scale: 2, trees: {rate_per_km_h: 0.015, exponent: 5}}",
    "crews.productivity=0.4",
)
HOURS = np.concatenate([np.arange(0.5, 50, 1.5), np.arange(62, 130, 4.0)])


def scenario(*overrides):
    return load_scenario("two-feeders", [*BASE, "fragility={model: timber}", *overrides])


def observed(case, shares):
    return Observed("county", tuple(map(case.wind.time_at, HOURS)), tuple(shares))


def county(*overrides, seeds=range(300)):
    """A storm whose curve is the mean of many feeders, on a model that knows nothing of it."""
    truth = scenario(*TRUTH, *overrides).case
    shares = np.mean([simulated_shares(truth, seed, HOURS) for seed in seeds], axis=0)
    own = scenario(*(key for key in overrides if key.startswith("wind"))).case
    return storm_of(own, observed(truth, shares))


@pytest.fixture(scope="module")
def fit():
    return calibrate(scenario(), [county()], samples=1000)


@pytest.fixture(scope="module")
def fitted(fit, tmp_path_factory):
    file = tmp_path_factory.mktemp("fit") / "fitted.yaml"
    write_fitted(scenario(), fit, file)
    return file


def test_a_fit_finds_the_known_parameters(fit):
    assert not fit.faults
    assert fit.values["rate_per_km_h"] == pytest.approx(0.015, rel=0.25)
    assert fit.values["productivity"] == pytest.approx(0.4, rel=0.25)


def test_the_fitted_model_predicts_fresh_storms_without_bias(fitted):
    ensemble = ensemble_of(load_scenario(fitted), 800)
    members = list(ensemble.members())
    outcomes = list(Ensemble(scenario(*TRUTH).case, 800, seed=2).members())
    forecast, true = (np.array([m.customers.lost for m in some]) for some in (members, outcomes))
    assert abs(forecast.mean() - true.mean()) < 3 * true.std() * (2 / 800) ** 0.5
    # Four loads have few levels of peak, and many storms no outage: only the top is continuous.
    p90_h = prediction_of(ensemble, members).restored_90_h.p90
    assert 0.04 <= np.mean([m.customers.recovered_h(0.9) > p90_h for m in outcomes]) <= 0.16


def test_the_fitted_model_responds_smoothly_to_the_wind(fitted):
    cases = [load_scenario(fitted, [f"wind.land_factor={f}"]).case for f in (0.56, 0.68, 0.8, 0.92)]
    down = [case.hazard.risk(-1).sum() for case in cases]
    assert all(1.1 < stronger / weaker < 5 for weaker, stronger in pairwise(down))


def test_the_fitted_scenario_keeps_the_uncertainty_and_no_dates(fit, fitted, real_data):
    again = load_scenario(fitted)
    assert again.document.calibration == fit.calibration
    assert fit.calibration.peak_gust_ms == pytest.approx(again.case.wind.peak_gust_ms, abs=0.05)
    assert (again.case.fragility, again.case.wind.t_h) == (fit.case.fragility, fit.case.wind.t_h)
    deck = real_data / "tracks" / "aal032004_charley_OFCL_CARQ.dat"
    charley = load_scenario(fitted, [f"wind.track={deck}", "wind.issued=2004-08-13T12:00Z"])
    assert charley.case.wind.start.year == 2004


def test_one_feeders_curve_leaves_more_doubt_than_a_countys(fit):
    storms = (county(seeds=[seed]) for seed in range(50))
    ragged = next(storm for storm in storms if 0.2 < storm.shares.max() < 0.8)
    spread = calibrate(scenario(), [ragged], samples=300).calibration.spread
    assert spread["productivity"] > 1.5 * fit.calibration.spread["productivity"]


def test_storms_that_disagree_widen_the_uncertainty():
    """The logs of 0.2 and 0.8 have a standard deviation of 0.98."""
    storms = [county(f"crews.productivity={pace}", seeds=range(100)) for pace in (0.2, 0.8)]
    fit = calibrate(scenario(), storms, samples=2000)
    assert 0.2 < fit.values["productivity"] < 0.8
    assert fit.calibration.spread["productivity"] > 0.5


def test_places_of_nearly_one_wind_do_not_flatten_the_exponent():
    """The place with 6% more wind has a third of the trees. Alone, that implies a slope of -13."""
    places = [(0.78, 0.03), (0.83, 0.01)]
    storms = [
        county(f"wind.land_factor={wind}", f"fragility.trees={rate}", seeds=range(100))
        for wind, rate in places
    ]
    assert calibrate(scenario(), storms, samples=500).values["exponent"] > 4.5


def test_readings_on_the_hour_do_not_catch_the_trips():
    """The fault trips the only recloser, and all but its own 2% are back within minutes."""
    case = load_scenario("feeder-33", ["damage={line: 17-18, at_h: 2}"]).case
    assert simulated_shares(case, 1, np.array([2.0])) < 0.03


def test_an_outage_that_the_wind_cannot_explain_is_a_poor_fit():
    case = scenario().case
    late = storm_of(case, observed(case, np.where((HOURS > 90) & (HOURS < 110), 0.6, 0.0)))
    fit = calibrate(scenario(), [late], samples=100, hold=["exponent"])
    assert fit.faults
    assert fit.calibration.poor
    assert fit.values["exponent"] == 6
    assert "exponent" not in fit.calibration.spread


def test_dense_readings_count_for_no_more_than_sparse_ones():
    case = scenario().case
    t_h = np.concatenate([np.arange(0, 24, 0.05), np.arange(24, 96.1, 2)])
    times = tuple(map(case.wind.time_at, t_h))
    storm = storm_of(case, Observed("x", times, tuple(np.where(t_h < 24, 1.0, 0.2))))
    assert storm.by_stretch(storm.shares).mean() == pytest.approx(0.25 + 0.75 * 0.2, abs=0.01)


def test_no_outage_at_all_is_refused():
    case = scenario().case
    with pytest.raises(InputError, match="no customer is out"):
        calibrate(scenario(), [storm_of(case, observed(case, 0 * HOURS))])
