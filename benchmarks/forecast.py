"""Forecasts on irma-69: their speed, and how well a fit predicts storms of known parameters.

python -m benchmarks.forecast [speed] [coverage]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from scenarios import load_scenario
from scenarios.calibration import PastStorm, calibrate, read_storms, write_fitted
from scenarios.calibration.storms import simulated_shares
from scenarios.forecasts import Ensemble, Member, ensemble_of
from scenarios.forecasts.outage_map_figures import RESTORED
from twin.arrays import Floats
from twin.case import Case
from twin.hazard.wind import LAND_FACTOR

_FORECAST_S, _CALIBRATION_S = 10.0, 45.0
_TRUTH = (
    "fragility.trees={rate_per_km_h: 0.012, exponent: 5}",
    "fragility.median_scale=1.6",
    "crews.productivity=0.6",
)
_FEEDERS, _OUTCOMES = 200, 200
_HELD = (0.7, 0.9)
_MOST_BIAS = 3.0
"""In standard errors."""
_WINDS, _FITS = (0.85, 1.0, 1.15), ((1.0,), (0.85, 1.15))
"""Shares of Irma's wind: those that are forecast, and those of the storms of each fit."""


def write_observed(truth: Case, file: Path) -> None:
    """A county of many such feeders, read at uneven times and with a hole of a day."""
    t_h = np.cumsum(np.random.default_rng(1).uniform(0.5, 3.5, 110))
    t_h = t_h[(t_h < 70) | (t_h > 94)]
    served = _FEEDERS * int(truth.grid.customers.sum())
    shares = np.mean([simulated_shares(truth, seed, t_h) for seed in range(_FEEDERS)], axis=0)
    rows = (
        f"{truth.wind.time_at(hour):%Y-%m-%dT%H:%M:%SZ},{round(share * served)},{served}\n"
        for hour, share in zip(t_h, shares, strict=True)
    )
    file.write_text("time,customers_out,customers_served\n" + "".join(rows))


def speed(folder: Path) -> bool:
    """The whole commands, in CPU time, with the wall time beside it."""
    write_observed(_truth(1.0), folder / "observed.csv")
    commands = {
        "forecast irma-69 --samples 500 --json": _FORECAST_S,
        "calibrate irma-69 --observed observed.csv --out timed.yaml --json": _CALIBRATION_S,
    }
    holds = True
    for command, target_s in commands.items():
        before, began_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        arguments = [sys.executable, "-m", "adapters.cli", *command.split()]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
        wall_s = time.monotonic() - began_s
        print(f"{command}: {cpu_s:.1f} s of CPU, {wall_s:.1f} s in all (target {target_s:g})")
        holds &= cpu_s < target_s
    return holds


def coverage(folder: Path) -> bool:
    """Fit to storms of known parameters, then forecast fresh ones against the true model."""
    scenario, holds = load_scenario("irma-69"), True
    print(f"True: {', '.join(_TRUTH)}")
    outcomes = {
        share: _figures(Ensemble(_truth(share), _OUTCOMES, seed=2).members()) for share in _WINDS
    }
    for shares in _FITS:
        storms = []
        for share in shares:
            write_observed(_truth(share), file := folder / "storm.csv")
            storms += read_storms(load_scenario("irma-69", [_wind(share)]), [PastStorm(str(file))])
        fit = calibrate(scenario, storms)
        write_fitted(scenario, fit, file := folder / "fitted.yaml", overwrite=True)
        print(f"Fitted to {' and '.join(f'{s:.0%}' for s in shares)} of the wind: {fit.values}")
        for share in _WINDS:
            forecast = _figures(ensemble_of(load_scenario(file, [_wind(share)]), 400).members())
            # Beyond the fitted winds the mean rests on the assumed exponent, and the range on both.
            is_within = min(shares) <= share <= max(shares)
            for figure, true in outcomes[share].items():
                print(f"  {share:4.0%} {figure:<18}", end="")
                holds &= _judge(forecast[figure], true, judge_bias=is_within)
    return holds


def _judge(forecast: Floats, true: Floats, *, judge_bias: bool) -> bool:
    p10, p90 = np.percentile(forecast, (10, 90))
    held = float(((true >= p10) & (true <= p90)).mean())
    error = np.sqrt(true.var() / len(true) + forecast.var() / len(forecast))
    bias = float((forecast.mean() - true.mean()) / error)
    print(
        f"P10-P90 holds {held:.1%} (target {_HELD[0]:.0%} to {_HELD[1]:.0%}). Mean "
        f"{forecast.mean():.3g} against {true.mean():.3g}: {bias:+.1f} standard errors "
        f"({f'target {_MOST_BIAS:g}' if judge_bias else 'beyond the fitted winds'})",
        flush=True,
    )
    return _HELD[0] <= held <= _HELD[1] and not (judge_bias and abs(bias) > _MOST_BIAS)


def _wind(share: float) -> str:
    return f"wind.land_factor={share * LAND_FACTOR:g}"


def _truth(share: float) -> Case:
    return load_scenario("irma-69", [*_TRUTH, _wind(share)]).case


def _figures(members: Iterable[Member]) -> dict[str, Floats]:
    curves = [member.customers for member in members]
    return {
        "peak_out_fraction": np.array([(c.full - c.lowest) / c.full for c in curves]),
        "restored_90_h": np.array([c.recovered_h(RESTORED) for c in curves], dtype=np.float64),
    }


def main() -> int:
    parts = {"speed": speed, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        held = [parts[name](Path(scratch)) for name in chosen]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
