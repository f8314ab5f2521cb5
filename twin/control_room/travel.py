"""How long a crew is on the road."""

import math

import numpy as np

from twin.arrays import Floats
from twin.case import Case

_EARTH_RADIUS_KM = 6371.0
_DETOUR = 1.3
"""Roads are about this much longer than the straight line."""


def drive_h(case: Case, from_bus: str, to_bus: str) -> float | None:
    """The drive between two buses, or `None` where travel does not go by distance."""
    if case.crews.speed_kmh is None:
        return None
    a, b = (case.network.buses[case.network.bus_index[name]] for name in (from_bus, to_bus))
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return None
    north = math.radians(b.lat - a.lat)
    east = math.radians((b.lon - a.lon + 180) % 360 - 180) * math.cos(math.radians(a.lat))
    return _DETOUR * _EARTH_RADIUS_KM * math.hypot(north, east) / case.crews.speed_kmh


def site_of(case: Case, line: str) -> str:
    """The bus that a crew drives to, for a line."""
    return case.network.lines[case.network.line_index[line]].to_bus


def depot_of(case: Case) -> str:
    """The first depot. Without any, crews start from the first substation."""
    named = case.crews.depot or next(iter(case.crews.depots), None)
    return named or min((s.kind != "substation", s.id, s.bus) for s in case.network.sources)[2]


def drives_h(case: Case, from_lat_lon: Floats, to_lat_lon: Floats) -> Floats:
    """As `drive_h`, from one place to many. It is 0 where travel does not go by distance."""
    if case.crews.speed_kmh is None:
        return np.zeros(len(to_lat_lon))
    north = to_lat_lon[:, 0] - from_lat_lon[0]
    east = to_lat_lon[:, 1] - from_lat_lon[1]
    east = (east - 360 * np.rint(east / 360)) * math.cos(math.radians(from_lat_lon[0]))
    hours_per_degree = _DETOUR * math.radians(_EARTH_RADIUS_KM) / case.crews.speed_kmh
    return np.asarray(np.sqrt(north * north + east * east) * hours_per_degree)
