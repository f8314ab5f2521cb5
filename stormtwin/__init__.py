"""Stormtwin's public API, as docs/python.md describes it. Each name is imported on first use."""

# ruff: noqa: F403
from importlib import import_module
from typing import TYPE_CHECKING

_NAMES = {
    "adapters": "advise run_storm run_study simulate_storm",
    "adapters.live": "Feed Session Simulation Site close_run follow",
    "adapters.mqtt": "stream",
    "adapters.scada": "PROTOCOLS Field Protocol open_feed simulate_field",
    "scenarios": "Scenario bundled_cases bundled_networks load_scenario override_settings "
    "write_scenario",
    "scenarios.calibration": "Comparison Fit PastStorm Storm calibrate fitted_files read_storms "
    "refuse_taken write_fitted",
    "scenarios.forecasts": "CrewsNeeded Ensemble Member Prediction Present Range crews_needed "
    "ensemble_from_run ensemble_of prediction_of",
    "scenarios.readers.points": "read_points",
    "storage": "RunSummary Store StoreError",
    "twin": "Advice AreaResult Bus Case Crews Event Fragility InputError Limits Line Metrics "
    "Network Record ScriptedDamage Source SourceDamage State StormtwinError Switching Timeline "
    "Transmission Wind results_by_feeder results_by_substation",
    "twin.telemetry": "Batch Link Reading Rejected",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from adapters import *
    from adapters.live import *
    from adapters.mqtt import stream as stream
    from adapters.scada import *
    from scenarios import *
    from scenarios.calibration import *
    from scenarios.forecasts import *
    from scenarios.readers.points import read_points as read_points
    from storage import RunSummary as RunSummary
    from storage import Store as Store
    from storage import StoreError as StoreError
    from twin import *
    from twin.telemetry import Batch as Batch
    from twin.telemetry import Link as Link
    from twin.telemetry import Reading as Reading
    from twin.telemetry import Rejected as Rejected
else:
    # Hidden from type checkers, which would otherwise accept a misspelt name.
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'stormtwin' has no attribute '{name}'")
        return getattr(import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return __all__
