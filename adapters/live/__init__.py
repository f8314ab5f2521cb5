"""Live mode's wiring: the feeds, the wall clock and the adviser around `twin.modes.live`.

    with stream(broker, db) as opened, follow(opened, Site("north", case)) as session:
        with session.entries("the operator's name") as entries:
            entries.confirm_damage("L2")

The names below are public.
"""

from adapters.live.session import Session
from adapters.live.site import Feed, SimulatedFeed, Site, close_run, follow

Simulation = SimulatedFeed

__all__ = ["Feed", "Session", "Simulation", "Site", "close_run", "follow"]
