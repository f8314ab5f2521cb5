"""Which substations lose their supply to the wind, and when."""

import math
from bisect import bisect_right
from statistics import NormalDist

import numpy as np

from twin.grid.network import Network
from twin.hazard.fragility import Fragility
from twin.hazard.wind import Wind
from twin.random_streams import uniform
from twin.settings import SourceDamage


def supply_failures(
    network: Network, wind: Wind, fragility: Fragility, seed: int, after_h: float = -1.0
) -> list[SourceDamage]:
    """Each substation has one strength for the storm, and fails in the first row that passes it.

    With `after_h`, each is known to have borne the wind until then.
    """
    curve = fragility.transmission
    if curve is None or fragility.model == "none" or not wind.t_h:
        return []
    substations = [source for source in network.sources if source.kind == "substation"]
    gusts_ms = np.tile(wind.gust_ms, (len(substations), 1))
    if wind.track is not None and network.has_geography and substations:
        buses = [network.buses[network.bus_index[source.bus]] for source in substations]
        gusts_ms = wind.gusts_at(*np.array([(bus.lat, bus.lon) for bus in buses], float).T)
    failures, first = [], bisect_right(wind.t_h, after_h)
    for source, gust_ms in zip(substations, gusts_ms, strict=True):
        share, borne_ms = uniform(seed, "transmission", source.id), gust_ms[:first].max(initial=0)
        if borne_ms > 0 and curve.beta > 0:
            weaker = NormalDist().cdf(math.log(borne_ms / curve.median_ms) / curve.beta)
            share = min(weaker + share * (1 - weaker), 1 - 1e-15)
        strength_ms = curve.median_ms * math.exp(curve.beta * NormalDist().inv_cdf(share))
        beyond = np.flatnonzero((gust_ms >= strength_ms) & (gust_ms > borne_ms))
        if len(beyond):
            failures.append(SourceDamage(source.id, wind.t_h[beyond[0]], curve.repair_h))
    return failures
