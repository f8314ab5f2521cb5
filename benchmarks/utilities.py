"""The storm that the benchmarks of whole utilities share."""

from scenarios.synthetic import scripted_faults, synthetic_network
from tests.feeders import NO_FRAGILITY, wind
from twin.case import Case
from twin.settings import Crews, Limits, Shift


def utility_storm(feeders: int, seed: int = 1, faults: float = 10) -> Case:
    """So many faults a feeder in hours 2 to 10, wind until hour 12, and a crew for two feeders."""
    network = synthetic_network(feeders, seed)
    depots = tuple(source.bus for source in network.sources if source.kind == "substation")
    crews = Crews(max(feeders // 2, 1), depots=depots, speed_kmh=30, shift=Shift(16, 8, 12))
    blowing, damage = wind(5, 5, *[25] * 10, 5), scripted_faults(network, faults, seed)
    return Case("utility", network, blowing, NO_FRAGILITY, damage, crews, limits=Limits(0.95))
