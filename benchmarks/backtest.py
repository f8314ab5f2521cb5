"""Irma in five Florida counties: fit on four, predict the fifth, for each in turn.

python -m benchmarks.backtest FILE [--samples 1000] [--members 200]

FILE has Florida Power & Light's customers out by county. The feeder of irma-69 stands in for each
county's network, and the wind comes from Irma's track.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from scenarios import load_scenario
from scenarios.calibration import PastStorm, Storm, calibrate, read_storms, write_fitted
from scenarios.files.sections.forecast import Place
from scenarios.forecasts import Prediction, ensemble_of, prediction_of
from scenarios.forecasts.outage_map_figures import AreaFigures

COUNTIES = {
    "Brevard": Place(28.26, -80.73),
    "Manatee": Place(27.48, -82.39),
    "Sarasota": Place(27.18, -82.37),
    "Seminole": Place(28.72, -81.24),
    "Volusia": Place(29.06, -81.14),
}
"""About the middle of each."""
_PEAK_POINTS, _RESTORED_DAYS = 15.0, 1.5
_FITTED = "Fitted, mean curve"
_AS_PUBLISHED = ("fragility.median_scale=1", "fragility.trees=off")


def predicted(scenario: str, place: Place, members: int, *overrides: str) -> Prediction:
    moved = load_scenario(scenario, [f"location=[{place.lat}, {place.lon}]", *overrides])
    ensemble = ensemble_of(moved, members)
    return prediction_of(ensemble, list(ensemble.members()))


def others_mean(held: Storm, others: list[Storm]) -> AreaFigures:
    """Each county's hours count from its own wind's start, so times are averaged on the clock."""
    start = held.case.wind.start
    hours = [
        (storm.case.wind.time_at(storm.figures.restored_90_h) - start).total_seconds() / 3600
        for storm in others
        if storm.figures.restored_90_h is not None
    ]
    return AreaFigures(fmean(storm.figures.peak_out_fraction for storm in others), fmean(hours))


def guesses(
    county: str, storms: dict[str, Storm], samples: int, members: int
) -> dict[str, AreaFigures]:
    """Every method's answer for one county. None of them sees that county's outages."""
    scenario, others = load_scenario("irma-69"), [s for n, s in storms.items() if n != county]
    fit, place = calibrate(scenario, others, samples=samples), COUNTIES[county]
    print(f"Without {county}: {fit.values}{', a poor fit' if fit.faults else ''}")
    with tempfile.TemporaryDirectory() as folder:
        write_fitted(scenario, fit, file := Path(folder, "fitted.yaml"))
        fitted = predicted(str(file), place, members)
    return {
        _FITTED: fitted.mean_curve,
        "Fitted, P50 of a feeder": AreaFigures(
            fitted.peak_out_fraction.p50 or 0.0, fitted.restored_90_h.p50
        ),
        "Uncalibrated irma-69": predicted("irma-69", place, members).mean_curve,
        "Published curves alone": predicted("irma-69", place, 20, *_AS_PUBLISHED).mean_curve,
        "Mean of the other four": others_mean(storms[county], others),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--members", type=int, default=200)
    asked = parser.parse_args()
    past = [PastStorm(asked.file, name, location=place) for name, place in COUNTIES.items()]
    storms = dict(zip(COUNTIES, read_storms(load_scenario("irma-69"), past), strict=True))

    errors: dict[str, list[tuple[float, float]]] = {}
    for county, storm in storms.items():
        seen, answers = storm.figures, guesses(county, storms, asked.samples, asked.members)
        assert seen.restored_90_h is not None
        print(f"  Peak gust {storm.case.wind.peak_gust_ms:.1f} m/s")
        for method, figures in {"Observed": seen, **answers}.items():
            days = (float("inf") if figures.restored_90_h is None else figures.restored_90_h) / 24
            print(f"  {method:<26}{figures.peak_out_fraction:5.0%} {days:6.1f} days", flush=True)
            points = 100 * abs(figures.peak_out_fraction - seen.peak_out_fraction)
            errors.setdefault(method, []).append((points, abs(days - seen.restored_90_h / 24)))

    print(f"Mean error (targets: {_PEAK_POINTS:g} points of peak, {_RESTORED_DAYS:g} days to 90%)")
    means = {name: [fmean(e) for e in zip(*pairs, strict=True)] for name, pairs in errors.items()}
    for method, (points, days) in list(means.items())[1:]:
        print(f"  {method:<26}{points:5.1f} points {days:6.2f} days")
    return 0 if means[_FITTED][0] < _PEAK_POINTS and means[_FITTED][1] < _RESTORED_DAYS else 1


if __name__ == "__main__":
    sys.exit(main())
