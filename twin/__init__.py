"""The model: no files, sockets, threads or wall clock. The names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.case import Case
    from twin.errors import InputError, StormtwinError
    from twin.grid.network import Bus, Line, Network, Source
    from twin.hazard import Fragility, Wind
    from twin.metrics.summary import Metrics
    from twin.record.advice import Advice
    from twin.record.envelope import Record
    from twin.record.events import Event
    from twin.record.state import State
    from twin.record.timeline import Timeline
    from twin.settings import Crews, Limits, ScriptedDamage, Switching

__all__ = [
    "Advice",
    "Bus",
    "Case",
    "Crews",
    "Event",
    "Fragility",
    "InputError",
    "Limits",
    "Line",
    "Metrics",
    "Network",
    "Record",
    "ScriptedDamage",
    "Source",
    "State",
    "StormtwinError",
    "Switching",
    "Timeline",
    "Wind",
]
_HOMES = (
    "errors",
    "record.envelope",
    "case",
    "record.advice",
    "record.events",
    "grid.network",
    "hazard",
    "metrics.summary",
    "settings",
    "record.state",
    "record.timeline",
)


def __getattr__(name: str) -> Any:
    # The engine takes a second to import, which `stormtwin --help` and the recorder are spared.
    if name not in __all__:
        raise AttributeError(f"module 'twin' has no attribute '{name}'")
    homes = (import_module(f"twin.{home}") for home in _HOMES)
    return next(getattr(home, name) for home in homes if hasattr(home, name))
