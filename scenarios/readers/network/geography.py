"""Where a network is on the globe, and moving it to a storm's path."""

import math
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.grid.diagram_layout import EARTH_RADIUS_KM, geography, line_ends, positions
from twin.grid.network import Bus, Network


def centre_of(network: Network) -> tuple[float, float] | None:
    """The (lat, lon) at the centre of the buses that have geography, or None if none has."""
    known = [(b.lat, b.lon) for b in network.buses if b.lat is not None and b.lon is not None]
    return _centre(_directions(np.array(known))) if known else None


def placed_at(network: Network, lat: float, lon: float) -> Network:
    """The network with its centre at this place, and with geography for every bus.

    A network that has geography keeps its distances and its north. Any other is laid out as it
    is drawn, at the scale that makes its lines add up to their stated length.
    """
    lat_lon = geography(network)
    points = _drawn_on_globe(network) if lat_lon is None else _directions(lat_lon)
    moved = points @ _local_axes(*_centre(points)).T @ _local_axes(lat, lon)
    lats = np.degrees(np.arcsin(np.clip(moved[:, 2], -1, 1))).tolist()
    lons = np.degrees(np.arctan2(moved[:, 1], moved[:, 0])).tolist()
    buses = (replace(bus, lat=lats[i], lon=lons[i]) for i, bus in enumerate(network.buses))
    return replace(network, buses=tuple(buses))


def distance_km(start: Bus, end: Bus) -> float | None:
    """The great-circle distance between two buses, or None unless both have geography."""
    if start.lat is None or start.lon is None or end.lat is None or end.lon is None:
        return None
    lat_1, lat_2, east = map(math.radians, (start.lat, end.lat, end.lon - start.lon))
    haversine = (
        math.sin((lat_2 - lat_1) / 2) ** 2
        + math.cos(lat_1) * math.cos(lat_2) * math.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def with_geography_from_xy(network: Network) -> Network | None:
    """The network with `x` and `y` as longitude and latitude, if that fits its lines' lengths.

    Files use the same two fields for degrees, for map grids and for diagrams.
    """
    drawn = [(bus.x, bus.y) for bus in network.buses if bus.x is not None and bus.y is not None]
    if not drawn or not (np.abs(np.array(drawn)) <= (180, 90)).all():
        return None
    buses = tuple(replace(bus, lat=bus.y, lon=bus.x, x=None, y=None) for bus in network.buses)
    mapped_km = stated_km = 0.0
    for line, (start, end) in zip(network.lines, line_ends(network).tolist(), strict=True):
        if line.length_km and (apart_km := distance_km(buses[start], buses[end])) is not None:
            mapped_km += apart_km
            stated_km += line.length_km
    return replace(network, buses=buses) if stated_km / 3 < mapped_km < stated_km * 2 else None


def with_full_geography(network: Network) -> Network:
    """The network with each bus that lacks the geography of the others beside a neighbour."""
    lat_lon = geography(network)
    if lat_lon is None:
        return network
    places = zip(network.buses, lat_lon.tolist(), strict=True)
    buses = (replace(bus, lat=lat, lon=lon) for bus, (lat, lon) in places)
    return replace(network, buses=tuple(buses))


def _drawn_on_globe(network: Network) -> Floats:
    """The drawing at its true scale, about latitude 0 and longitude 0."""
    drawn = positions(network)
    ends = line_ends(network)
    drawn_length = np.linalg.norm(drawn[ends[:, 0]] - drawn[ends[:, 1]], axis=1)
    length_km = np.array([line.length_km for line in network.lines])
    # Ties are drawn across the whole diagram, so they say nothing of its scale.
    to_scale = (length_km > 0) & np.array([not line.normally_open for line in network.lines], bool)
    drawn_total = drawn_length[to_scale].sum()
    km_per_unit = length_km[to_scale].sum() / drawn_total if drawn_total else 0.0
    east_north_km = (drawn - drawn.mean(axis=0)) * km_per_unit
    return _directions(np.degrees(east_north_km[:, ::-1] / EARTH_RADIUS_KM))


def _directions(lat_lon: Floats) -> Floats:
    """Unit vectors from the centre of the Earth, which know nothing of the date line."""
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _centre(directions: Floats) -> tuple[float, float]:
    x, y, z = directions.mean(axis=0)
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def _local_axes(lat: float, lon: float) -> Floats:
    """Up, east and north at a place, as rows."""
    return _directions(np.array([[lat, lon], [0.0, lon + 90], [lat + 90, lon]]))
