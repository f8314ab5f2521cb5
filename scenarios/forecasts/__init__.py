"""Outage forecasts from a Monte Carlo ensemble of storms. The names below are public.

ensemble = ensemble_of(load_scenario("irma-69"), samples=200, seed=1)
prediction = prediction_of(ensemble, list(ensemble.members()))
"""

from scenarios.forecasts.crews import CrewsNeeded, crews_needed
from scenarios.forecasts.ensemble import Ensemble, Member
from scenarios.forecasts.ensemble_setup import ensemble_from_run, ensemble_of
from scenarios.forecasts.ensemble_summary import Prediction, prediction_of
from scenarios.forecasts.initial_conditions import Present
from scenarios.forecasts.ranges import Range

__all__ = [
    "CrewsNeeded",
    "Ensemble",
    "Member",
    "Prediction",
    "Present",
    "Range",
    "crews_needed",
    "ensemble_from_run",
    "ensemble_of",
    "prediction_of",
]
