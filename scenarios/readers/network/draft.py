"""A partly imported network, and the steps that complete it."""

import math
from collections import Counter
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from scenarios.readers.network import defaults, geography, radial
from scenarios.readers.network.reading import MAX_BUSES, NetworkReading, Notes
from scenarios.readers.network.tables import RANGES
from scenarios.readers.table_cells import MAX_PROBLEMS_SHOWN
from twin.errors import InputError, counted, listing
from twin.grid.network import Bus, Line, Network, Source


@dataclass
class Draft:
    """What an importer has found so far. `finish` gives a network that the tables can hold."""

    path: Path
    buses: dict[str, Bus] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    without_length: set[str] = field(default_factory=set)
    """The ids of the lines whose length the file does not give."""
    notes: Notes = field(default_factory=Notes)

    def add_to_bus(
        self,
        bus_id: str,
        *,
        kw: float = 0,
        kvar: float = 0,
        shunt_kw: float = 0,
        shunt_kvar: float = 0,
    ) -> None:
        bus = self.buses[bus_id]
        self.buses[bus_id] = replace(
            bus,
            load_kw=bus.load_kw + kw,
            load_kvar=bus.load_kvar + kvar,
            shunt_kw=bus.shunt_kw + shunt_kw,
            shunt_kvar=bus.shunt_kvar + shunt_kvar,
        )

    def finish(self) -> NetworkReading:
        """Make the network radial, give it the stated defaults, and check every value."""
        if len(self.buses) > MAX_BUSES:
            raise InputError(
                f"{self.path}: it has more than the limit of {MAX_BUSES:,} buses. "
                "Import one substation's feeders at a time."
            )
        if not any(source.kind == "substation" for source in self.sources):
            raise InputError(f"{self.path}: nothing supplies this network. Add its source to it.")
        self._turn_negative_loads_into_generators()
        network = Network(
            tuple(_tidied(bus) for bus in self.buses.values()),
            tuple(_with_unique_ids([_tidied(line) for line in self._passive_lines()])),
            tuple(_with_unique_ids([_tidied(source) for source in self.sources])),
        )
        self._refuse_impossible_values(network)
        network = radial.without_stranded_parts(network, self.notes)
        network = self._with_geography(network)
        network = defaults.with_lengths(network, self.without_length, self.notes)
        uncounted = {bus.id for bus in network.buses if not bus.customers}
        network = defaults.with_customers(network, uncounted, self.notes)
        network = defaults.with_switches(network, self.notes)
        network = radial.with_loops_opened(network, self.notes)
        network = defaults.with_feeder_reclosers(network, self.notes)
        self.notes.assumptions.append("The imported file cannot mark a load as critical.")
        if not any(line.length_km and not line.underground for line in network.lines):
            self.notes.warnings.append("No line is overhead, so wind cannot damage this network.")
        return self.notes.about(network)

    def _turn_negative_loads_into_generators(self) -> None:
        exporting = [bus for bus in self.buses.values() if bus.load_kw < 0]
        for bus in exporting:
            kw = -bus.load_kw
            self.sources.append(Source(f"export {bus.id}", bus.id, "generator", kw, output_kw=kw))
            self.add_to_bus(bus.id, kw=kw)
        if exporting:
            self.notes.assumptions.append(
                f"The negative load at bus {listing([bus.id for bus in exporting])} is taken to "
                "be a generator that cannot form an island."
            )

    def _passive_lines(self) -> list[Line]:
        self.notes.drop(
            "Branches with both ends at one bus",
            [line.id for line in self.lines if line.from_bus == line.to_bus],
        )
        lines = [line for line in self.lines if line.from_bus != line.to_bus]
        if series_capacitors := [line.id for line in lines if line.x_ohm < 0]:
            self.notes.warnings.append(
                f"The negative reactance of {listing(series_capacitors)} is taken as zero."
            )
        return [replace(line, x_ohm=0.0) if line.x_ohm < 0 else line for line in lines]

    def _refuse_impossible_values(self, network: Network) -> None:
        problems = []
        for kind, rows in ((Bus, network.buses), (Line, network.lines), (Source, network.sources)):
            for column in (f.name for f in fields(kind) if f.name in RANGES):
                least, most = RANGES[column]
                problems += [
                    f"{self.path}: {kind.__name__.lower()} '{row.id}' comes to a {column} of "
                    f"{value:g}, outside {least:g} to {most:g}. Check its values and their units."
                    for row in rows
                    if (value := getattr(row, column)) is not None
                    and not (math.isfinite(value) and least <= value <= most)
                ]
        if problems:
            raise InputError(*problems[:MAX_PROBLEMS_SHOWN])

    def _with_geography(self, network: Network) -> Network:
        if mapped := geography.with_geography_from_xy(network):
            self.notes.assumptions.append(
                "The coordinates are taken as longitude and latitude, since that fits the lengths."
            )
            network = mapped
        unplaced = [bus.id for bus in network.buses if bus.lat is None]
        network = geography.with_full_geography(network)
        if unplaced and network.has_geography:
            self.notes.assumptions.append(
                f"Coordinates are not given for {counted(len(unplaced), 'bus')}: placed beside a "
                f"neighbour ({listing(unplaced)})."
            )
        return network


_Record = TypeVar("_Record", Bus, Line, Source)


def _tidied(record: _Record) -> _Record:
    """Ten digits, so that tables show 100 and not 99.99999999999999."""
    values = ((f.name, getattr(record, f.name)) for f in fields(record))
    rounded: dict[str, Any] = {k: float(f"{v:.10g}") for k, v in values if isinstance(v, float)}
    return replace(record, **rounded)


def _with_unique_ids(records: list[_Record]) -> list[_Record]:
    taken: set[str] = set()
    uses: Counter[str] = Counter()
    unique = []
    for record in records:
        name = record.id
        while name in taken:
            uses[record.id] += 1
            name = f"{record.id} ({uses[record.id] + 1})"
        taken.add(name)
        unique.append(replace(record, id=name) if name != record.id else record)
    return unique
