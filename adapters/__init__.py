"""Interfaces: command line, MQTT, SCADA, console and reports. The names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adapters.app.python_api import advise, run_storm, run_study, simulate_storm

__all__ = ["advise", "run_storm", "run_study", "simulate_storm"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `stormtwin --help` and the recorder do not load the engine.
    if name not in __all__:
        raise AttributeError(f"module 'adapters' has no attribute '{name}'")
    return getattr(import_module("adapters.app.python_api"), name)
