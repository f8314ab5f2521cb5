"""A network's equipment as arrays: its loads, its kinds of switch, its zones and its limits."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Flags, Floats, Ints, Table
from twin.grid.connectivity import label_parts
from twin.grid.flat_tables import SUBSTATION, Wiring
from twin.grid.network import Network
from twin.grid.power_flow import blank

_BUSES_REMEMBERED = 1_000_000
_SWITCHES = {
    "remote": ("remote", "recloser"),
    "manual": ("manual", "fuse"),
    "protective": ("recloser", "fuse"),
}
_TRAITS = np.dtype([("kva_per_a", "f8"), *((trait, "?") for trait in _SWITCHES)], align=True)


class Equipment:
    """Arrays follow the order of the network's buses, lines and sources. They are read-only."""

    def __init__(self, network: Network, wiring: Wiring, traits: Table) -> None:
        """`traits` come from `line_traits`."""
        self.network, self.wiring, self.traits = network, wiring, traits
        bus, line, source, _ = wiring
        self.load_kw: Floats = bus["load"].real.copy()
        self.critical: Flags = bus["critical"].copy()
        self.from_bus: Ints = line["from_bus"].copy()
        self.to_bus: Ints = line["to_bus"].copy()
        self.kva_per_a: Floats = traits["kva_per_a"]
        self.remote: Flags = traits["remote"].copy()
        self.manual: Flags = traits["manual"].copy()
        self.protective: Flags = traits["protective"].copy()
        self.switched: Flags = self.remote | self.manual
        self.substation: Flags = source["kind"] == SUBSTATION
        self.every_source: Flags = np.ones(len(source), dtype=bool)
        self.every_line: Flags = np.ones(len(line), dtype=bool)
        self.full_load: Floats = np.ones(len(bus))
        self.zone: Ints = label_parts(wiring, ~self.switched)
        """For each bus, the first bus of its zone: the buses joined by lines without a switch."""
        self.forget()

    def forget(self) -> None:
        """Drop all that has been worked out about configurations."""
        self.latest_solution = blank(self.wiring)
        """What the next power flow starts from."""
        self.seen: dict[bytes, Any] = {}
        """The configurations seen lately, by their keys."""
        self.orders: dict[Hashable, Any] = {}
        """Plans and switching orders between those configurations."""

    def remember(self, question: Hashable, answer: object) -> None:
        """Keep something in `orders`, which does not grow without end."""
        if len(self.orders) * len(self.load_kw) > _BUSES_REMEMBERED:
            self.orders = {}
        self.orders[question] = answer

    @cached_property
    def customers(self) -> Ints:
        return np.array([bus.customers for bus in self.network.buses], dtype=np.int64)

    @cached_property
    def lat_lon(self) -> Floats:
        """Each bus's place; NaN where it has none."""
        return np.array([(bus.lat, bus.lon) for bus in self.network.buses], dtype=float)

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


def line_traits(network: Network, wiring: Wiring) -> Table:
    """What compiled code does not need to know of each line."""
    traits = np.zeros(len(network.lines), _TRAITS)
    kv = np.array([bus.kv for bus in network.buses])
    traits["kva_per_a"] = math.sqrt(3) * kv[wiring.line["to_bus"]]
    for trait, kinds in _SWITCHES.items():
        traits[trait] = [line.switch in kinds for line in network.lines]
    return traits
