"""A network's equipment as arrays: its loads, its kinds of switch, its zones and its limits."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.connectivity import label_parts
from twin.grid.flat_tables import SUBSTATION, wire
from twin.grid.network import Network
from twin.grid.power_flow import blank


class Equipment:
    """Arrays follow the order of the network's buses, lines and sources. They are read-only."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.wiring = wire(network)
        bus, line, source, _ = self.wiring

        self.load_kw: Floats = bus["load"].real.copy()
        self.critical: Flags = bus["critical"].copy()
        self.customers: Ints = np.array([b.customers for b in network.buses], dtype=np.int64)
        self.from_bus: Ints = line["from_bus"].copy()
        self.to_bus: Ints = line["to_bus"].copy()
        self.kva_per_a: Floats = math.sqrt(3) * np.array([b.kv for b in network.buses])[self.to_bus]
        self.remote = self._with_switch("remote", "recloser")
        self.manual = self._with_switch("manual", "fuse")
        self.has_manual = bool(self.manual.any())
        self.protective = self._with_switch("recloser", "fuse")
        self.switched: Flags = self.remote | self.manual
        self.substation: Flags = source["kind"] == SUBSTATION
        self.every_source: Flags = np.ones(len(source), dtype=bool)
        self.every_line: Flags = np.ones(len(line), dtype=bool)
        self.full_load: Floats = np.ones(len(bus))
        self.zone: Ints = label_parts(self.wiring, ~self.switched)
        """For each bus, the first bus of its zone: the buses joined by lines without a switch."""

        self.latest_solution = blank(self.wiring)
        """What the next power flow starts from."""
        self.seen: dict[bytes, Any] = {}
        """The configurations seen lately, by their keys."""
        self.orders: dict[tuple[bytes, ...], Any] = {}
        """Switching orders between those configurations. The two are forgotten together."""

    @property
    def floor_pu(self) -> Floats:
        return self.wiring.bus["floor"]

    @property
    def ceiling_pu(self) -> Floats:
        return self.wiring.bus["ceiling"]

    @property
    def rating_a(self) -> Floats:
        return np.asarray(self.wiring.line["rating"] / self.kva_per_a)

    @cached_property
    def zone_names(self) -> dict[int, str]:
        """A zone goes by the least id among its buses, which no order of rows can change."""
        names: dict[int, str] = {}
        for zone, bus in zip(self.zone.tolist(), self.network.buses, strict=True):
            names[zone] = min(names.get(zone, bus.id), bus.id, key=lambda id: (len(id), id))
        return names

    def zone_of(self, bus: int) -> str:
        return self.zone_names[self.zone[bus]]

    def parallels(self, line: int) -> list[int]:
        """The lines between the same two buses as `line`, itself first."""
        following = self.wiring.line["next_parallel"]
        ring = [line]
        while (other := int(following[ring[-1]])) != line:
            ring.append(other)
        return ring

    def _with_switch(self, *kinds: str) -> Flags:
        return np.array([line.switch in kinds for line in self.network.lines], dtype=bool)
