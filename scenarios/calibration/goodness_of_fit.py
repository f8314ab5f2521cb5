"""Goodness of fit: new runs of the fitted model compared with an observed storm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.calibration.storms import Storm, simulated_shares
from scenarios.forecasts.outage_map_figures import AreaFigures, area_figures
from twin.arrays import Floats
from twin.case import Case

_POINTS = 400
_WORST_RMS, _WORST_PEAK, _WORST_TIME = 0.2, 0.25, 0.33
"""As shares of what was observed: its peak, its peak, and its time from peak to 90% restored."""
_ALWAYS_FAIR, _ALWAYS_FAIR_H = 0.02, 12.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """The model's share out at each of `t_h`: the mean of its runs, and their P10 and P90."""

    storm: Storm
    t_h: Floats
    mean: Floats
    p10: Floats
    p90: Floats
    rms_error: float
    """Of the mean against the observed share, over the stretches of time that have readings."""
    figures: AreaFigures

    @property
    def faults(self) -> tuple[str, ...]:
        """Why the fit is poor; nothing if it is fair."""
        return tuple(f"{self.storm.name}: {fault}" for fault in self._faults())

    def _faults(self) -> Iterator[str]:
        seen, fitted = self.storm.figures, self.figures
        peak = seen.peak_out_fraction
        if self.rms_error > max(_WORST_RMS * peak, _ALWAYS_FAIR):
            yield (
                f"the fitted curve is off by {100 * self.rms_error:.0f} points (RMS), where the "
                f"outage peaked at {peak:.0%}."
            )
        if abs(fitted.peak_out_fraction - peak) > max(_WORST_PEAK * peak, _ALWAYS_FAIR):
            yield f"the fitted peak is {fitted.peak_out_fraction:.0%}, and {peak:.0%} was seen."
        seen_h, fitted_h = seen.restored_90_h, fitted.restored_90_h
        if not seen_h:
            return
        took_h = seen_h - float(self.storm.t_h[self.storm.shares.argmax()])
        if fitted_h is None:
            yield f"90% were back by hour {seen_h:.0f}, but the fitted model takes far longer."
        elif abs(fitted_h - seen_h) > max(_WORST_TIME * took_h, _ALWAYS_FAIR_H):
            yield f"90% were back by hour {seen_h:.0f}, and in the fit by hour {fitted_h:.0f}."


def compare(storm: Storm, case: Case, seeds: Sequence[int]) -> Comparison:
    """The runs go on past the last reading, so that a slow model's time to 90% is found."""
    t_h = np.linspace(0, 1.5 * storm.t_h[-1], _POINTS)
    hours, places = np.unique(np.concatenate([t_h, storm.t_h]), return_inverse=True)
    runs = np.array([simulated_shares(case, seed, hours) for seed in seeds])
    curves, at_readings = runs[:, places[:_POINTS]], runs.mean(axis=0)[places[_POINTS:]]
    errors, mean = storm.by_stretch(at_readings - storm.shares), curves.mean(axis=0)
    p10, p90 = np.percentile(curves, (10, 90), axis=0)
    rms_error = float(np.sqrt((errors**2).mean()))
    return Comparison(storm, t_h, mean, p10, p90, rms_error, area_figures(t_h, mean))
