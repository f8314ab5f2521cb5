"""What to simulate, and the work over many runs. The names below are public."""

from scenarios.files.bundled import bundled_cases, bundled_networks
from scenarios.files.loader import load_scenario
from scenarios.files.overrides import override_settings
from scenarios.files.scenario import Scenario
from scenarios.files.writing import write_scenario

__all__ = [
    "Scenario",
    "bundled_cases",
    "bundled_networks",
    "load_scenario",
    "override_settings",
    "write_scenario",
]
