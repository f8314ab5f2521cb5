"""Read-only SCADA telemetry, and a field simulator to test it with.

    points = scenarios.readers.points.read_points(path, network)  # DNP3 and Modbus need them
    with open_feed(url, site="north", points=points, deliver=inbox.put) as name:
        ...  # `deliver` gets each `twin.telemetry.Batch`; `name` is the URL without secrets

    with simulate_field(case, "dnp3", seed=1, site="north", speed=600) as field:
        with open_feed(field.url, site="north", points=field.points, deliver=inbox.put):
            ...  # without `speed`, call `field.step()`; `field.moment.energised` is the truth

The names below are public.
"""

from adapters.scada.feed import open_feed
from adapters.scada.simulator import PROTOCOLS, Field, Protocol, simulate_field

__all__ = ["PROTOCOLS", "Field", "Protocol", "open_feed", "simulate_field"]
