"""Scenario files, and the analyses built on many runs. The names below are public."""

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
