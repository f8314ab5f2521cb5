"""The model: no files, sockets, threads or wall clock. The names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

_NAMES = {
    "case": "Case",
    "errors": "InputError StormtwinError",
    "grid.network": "Bus Line Network Source",
    "hazard.fragility": "Fragility Transmission",
    "hazard.wind": "Wind",
    "metrics.feeder_results": "AreaResult",
    "metrics.run_walk": "results_by_feeder results_by_substation",
    "metrics.summary": "Metrics",
    "record.advice": "Advice",
    "record.envelope": "Record",
    "record.events": "Event",
    "record.state": "State",
    "record.timeline": "Timeline",
    "settings": "Crews Limits ScriptedDamage SourceDamage Switching",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from twin.case import Case as Case
    from twin.errors import InputError as InputError
    from twin.errors import StormtwinError as StormtwinError
    from twin.grid.network import Bus as Bus
    from twin.grid.network import Line as Line
    from twin.grid.network import Network as Network
    from twin.grid.network import Source as Source
    from twin.hazard.fragility import Fragility as Fragility
    from twin.hazard.fragility import Transmission as Transmission
    from twin.hazard.wind import Wind as Wind
    from twin.metrics.feeder_results import AreaResult as AreaResult
    from twin.metrics.run_walk import results_by_feeder as results_by_feeder
    from twin.metrics.run_walk import results_by_substation as results_by_substation
    from twin.metrics.summary import Metrics as Metrics
    from twin.record.advice import Advice as Advice
    from twin.record.envelope import Record as Record
    from twin.record.events import Event as Event
    from twin.record.state import State as State
    from twin.record.timeline import Timeline as Timeline
    from twin.settings import Crews as Crews
    from twin.settings import Limits as Limits
    from twin.settings import ScriptedDamage as ScriptedDamage
    from twin.settings import SourceDamage as SourceDamage
    from twin.settings import Switching as Switching
else:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        # The engine takes a second to import, which `stormtwin --help` and the recorder are spared.
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'twin' has no attribute '{name}'")
        return getattr(import_module(f"twin.{_MODULE_OF[name]}"), name)
