"""Which substations lose their supply to the wind, and when."""

import math
from statistics import NormalDist

import numpy as np

from twin.grid.network import Network
from twin.hazard.fragility import Fragility
from twin.hazard.wind import Wind
from twin.random_streams import uniform
from twin.settings import SourceDamage


def supply_failures(
    network: Network, wind: Wind, fragility: Fragility, seed: int
) -> list[SourceDamage]:
    """Each substation has one strength for the storm, and fails in the first row that passes it."""
    curve = fragility.transmission
    if curve is None or fragility.model == "none" or not wind.t_h:
        return []
    substations = [source for source in network.sources if source.kind == "substation"]
    gusts_ms = np.tile(wind.gust_ms, (len(substations), 1))
    if wind.track is not None and network.has_geography and substations:
        buses = [network.buses[network.bus_index[source.bus]] for source in substations]
        gusts_ms = wind.gusts_at(*np.array([(bus.lat, bus.lon) for bus in buses], float).T)
    failures = []
    for source, gust_ms in zip(substations, gusts_ms, strict=True):
        deviate = NormalDist().inv_cdf(uniform(seed, "transmission", source.id))
        beyond = np.flatnonzero(gust_ms >= curve.median_ms * math.exp(curve.beta * deviate))
        if len(beyond):
            failures.append(SourceDamage(source.id, wind.t_h[beyond[0]], curve.repair_h))
    return failures
