"""Live mode: connects SCADA feeds, the wall clock and the adviser to `twin.modes.live`.

    with adapters.mqtt.stream(broker, db) as opened, follow(opened, Site("north", case)) as session:
        with session.entries("the operator's name") as entries:
            entries.confirm_damage("L2")

The names below are public.
"""

from adapters.live.session import Session
from adapters.live.site import Feed, SimulatedFeed, Site, close_run, follow

Simulation = SimulatedFeed

__all__ = ["Feed", "Session", "Simulation", "Site", "close_run", "follow"]
