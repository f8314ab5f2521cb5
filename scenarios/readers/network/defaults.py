"""Assumed customers, lengths and switches, where an imported file gives none."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from scenarios.readers.network.geography import distance_km
from scenarios.readers.network.radial import lines_downstream
from scenarios.readers.network.reading import Notes
from twin.errors import counted, listing
from twin.grid.network import Network, SwitchKind

KW_PER_CUSTOMER = 5.0
OHM_PER_KM = 0.6
"""The impedance of a mid-sized overhead conductor, such as 4/0 ACSR or 95 mm2 aluminium."""
SHORTEST_KM = 0.045
"""One span."""
MOST_LINES_ALL_SWITCHED = 300
LOW_VOLTAGE_KV = 1.0


def is_cable(nf_per_km: float) -> bool:
    """Overhead lines have about 10 nF/km, and cables hundreds. Far more means a wrong unit."""
    return bool(60 < nf_per_km < 1500)


def with_customers(network: Network, bus_ids: Collection[str], notes: Notes) -> Network:
    """Give those of these buses that have load a number of customers in proportion to it."""
    counts = {
        bus.id: max(1, round(bus.load_kw / KW_PER_CUSTOMER))
        for bus in network.buses
        if bus.load_kw > 0 and bus.id in bus_ids
    }
    if not counts:
        return network
    notes.assumptions.append(
        f"Customers are not given for {counted(len(counts), 'bus')} with load: assumed one for "
        f"each {KW_PER_CUSTOMER:g} kW, {sum(counts.values()):,} in all."
    )
    buses = (replace(b, customers=counts[b.id]) if b.id in counts else b for b in network.buses)
    return replace(network, buses=tuple(buses))


def with_lengths(network: Network, line_ids: Collection[str], notes: Notes) -> Network:
    """Give these lines a length, by geography or else by impedance. None joins two voltages."""
    mapped: dict[str, float] = {}
    estimated: dict[str, float] = {}
    for line in network.lines:
        if line.id not in line_ids:
            continue
        start, end = (network.buses[network.bus_index[b]] for b in (line.from_bus, line.to_bus))
        if start.kv != end.kv:
            continue
        if (apart_km := distance_km(start, end)) is not None:
            mapped[line.id] = round(apart_km, 3)
        elif impedance_ohm := math.hypot(line.r_ohm, line.x_ohm):
            estimated[line.id] = round(max(SHORTEST_KM, impedance_ohm / OHM_PER_KM), 3)
    for lengths_km, rule in (
        (mapped, "the straight distance between their buses"),
        (estimated, f"their impedance over {OHM_PER_KM:g} ohm/km"),
    ):
        if lengths_km:
            notes.assumptions.append(
                f"Lengths are not given for {counted(len(lengths_km), 'line')}: assumed {rule}, "
                f"{sum(lengths_km.values()):,.1f} km in all. Wind damage grows with length."
            )
    if not (found_km := mapped | estimated):
        return network
    lines = (
        replace(line, length_km=found_km[line.id]) if line.id in found_km else line
        for line in network.lines
    )
    return replace(network, lines=tuple(lines))


def with_switches(network: Network, notes: Notes) -> Network:
    """Give switches to a network that has no closed one."""
    if any(line.switch and not line.normally_open for line in network.lines):
        return network
    kind: SwitchKind
    if len(network.lines) <= MOST_LINES_ALL_SWITCHED:
        chosen = {line.id for line in network.lines if line.length_km and not line.switch}
        kind, places = "remote", "every line, as studies of reconfiguration do"
    else:
        steps = [
            (near, lines) for near, _, lines in lines_downstream(network) if lines[0].length_km
        ]
        leaving = Counter(near for near, _ in steps)
        chosen = {line.id for near, lines in steps if leaving[near] > 1 for line in lines}
        kind, places = "manual", f"each of the {len(chosen):,} lines that leave a junction"
    if chosen:
        notes.assumptions.append(
            f"The file has no closed switches: assumed a {kind} switch on {places}."
        )
    return _with_switch(network, chosen, kind)


def with_feeder_reclosers(network: Network, notes: Notes) -> Network:
    """Protect the first line of each feeder, so that its faults do not trip the substation."""
    kv = {bus.id: bus.kv for bus in network.buses}
    protected: set[str] = set()
    heads: list[str] = []
    for near, far, lines in lines_downstream(network):
        if kv[near] > kv[far] > LOW_VOLTAGE_KV:
            continue  # new feeders start below each substation transformer
        if near in protected or all(line.switch in ("recloser", "fuse") for line in lines):
            protected.add(far)
        elif any(line.length_km for line in lines):
            heads += (line.id for line in lines)
            protected.add(far)
    if heads:
        notes.assumptions.append(
            f"No protection is given at the head of {listing(heads)}: assumed a recloser."
        )
    return _with_switch(network, set(heads), "recloser")


def _with_switch(network: Network, line_ids: Collection[str], kind: SwitchKind) -> Network:
    lines = (replace(line, switch=kind) if line.id in line_ids else line for line in network.lines)
    return replace(network, lines=tuple(lines))
