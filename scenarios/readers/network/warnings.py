"""Warnings about network tables that are valid but show signs of a common mistake."""

from dataclasses import replace
from statistics import median_low

from scenarios.readers.network.geography import distance_km
from scenarios.readers.network.reading import Notes
from twin.errors import counted, listing
from twin.grid.network import Network

_STRAY_KM = 500
"""No utility's feeders reach this far from their middle."""
_LONGEST_KM, _DISTRIBUTION_KV = 100, 40
"""No single line of a distribution feeder is this long."""


def note_oddities(network: Network, notes: Notes) -> None:
    """Add to `notes` whatever in a network's tables deserves a second look."""
    if network.lines and not any(line.switch for line in network.lines):
        notes.assumptions.append(
            "No line has a switch, so any damage keeps the whole feeder dead until it is repaired."
        )
    unplaced = [bus.id for bus in network.buses if bus.lat is None]
    if 0 < len(unplaced) < len(network.buses):
        notes.warnings.append(
            f"lat and lon are missing for {counted(len(unplaced), 'bus')}: {listing(unplaced)}."
        )
    kv = {bus.id: bus.kv for bus in network.buses}
    stepped = [e.id for e in network.lines if e.length_km and kv[e.from_bus] != kv[e.to_bus]]
    if stepped:
        notes.warnings.append(
            "These lines have a length but join buses of different kv, so each is also taken to "
            f"be a transformer: {listing(stepped)}. Check the buses' kv."
        )
    if not any(bus.load_kw for bus in network.buses):
        notes.warnings.append("No bus has any load. Give it in the buses' column load_kw.")
    if long := [
        f"{line.id} ({line.length_km:,.0f} km)"
        for line in network.lines
        if line.length_km > _LONGEST_KM and kv[line.to_bus] < _DISTRIBUTION_KV
    ]:
        notes.warnings.append(
            f"These lines are very long for their voltage: {listing(long)}. Wind damage grows "
            "with length: check that length_km is not in metres or feet."
        )
    if strays := _strays(network):
        notes.warnings.append(
            f"These buses lie over {_STRAY_KM} km from the rest: {listing(strays)}. They move the "
            "place at which a track's wind is taken: check their lat and lon, and the signs."
        )


def _strays(network: Network) -> list[str]:
    placed = [(b, b.lat, b.lon) for b in network.buses if b.lat is not None and b.lon is not None]
    if not placed:
        return []
    buses, lats, lons = zip(*placed, strict=True)
    # A median that is one of the values lies on the network, even across the date line.
    middle_lat, middle_lon = median_low(lats), median_low(lons)
    middle = replace(buses[0], lat=middle_lat, lon=middle_lon)
    return [
        f"{bus.id} ({bus.lat:g}, {bus.lon:g})"
        for bus, lat, lon in placed
        # No degree is longer than 112 km, so most buses need no great circle worked out.
        if 112 * (abs(lat - middle_lat) + abs(lon - middle_lon)) > _STRAY_KM
        and (distance_km(middle, bus) or 0) > _STRAY_KM
    ]
