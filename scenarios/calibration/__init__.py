"""Fitting the model to past storms. The names below are public.

scenario = load_scenario("irma-69")
fit = calibrate(scenario, read_storms(scenario, [PastStorm("outages.csv")]))
write_fitted(scenario, fit, Path("fitted.yaml"))
"""

from scenarios.calibration.fit import Fit, calibrate
from scenarios.calibration.goodness_of_fit import Comparison
from scenarios.calibration.storms import Storm, read_storms
from scenarios.calibration.writing import fitted_files, refuse_taken, write_fitted
from scenarios.files.sections.forecast import PastStorm

__all__ = [
    "Comparison",
    "Fit",
    "PastStorm",
    "Storm",
    "calibrate",
    "fitted_files",
    "read_storms",
    "refuse_taken",
    "write_fitted",
]
