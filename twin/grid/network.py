"""A distribution network as plain facts: buses, lines and sources.

The fields are the columns of the three tables that users edit. Equipment is named by its id
outside the model, and by its position in these tuples inside it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, get_args

from twin.errors import InputError, did_you_mean, listing

SwitchKind: TypeAlias = Literal["manual", "remote", "fuse", "recloser"]
EquipmentKind: TypeAlias = Literal["bus", "line", "source"]
SourceKind: TypeAlias = Literal["substation", "generator", "storage"]


@dataclass(frozen=True, slots=True)
class Bus:
    """A node. Loads are three-phase totals at constant power; `kv` is line to line."""

    id: str
    kv: float
    load_kw: float = 0.0
    load_kvar: float = 0.0
    customers: int = 0
    critical: bool = False
    curtailable: float = 0.0
    """The share of the load, 0 to 1, that can be shed without opening a switch."""
    shunt_kvar: float = 0.0
    """What capacitors give at 1 pu. A reactor is negative."""
    lat: float | None = None
    lon: float | None = None
    x: float | None = None
    y: float | None = None
    shunt_kw: float = 0.0
    """What is lost here at 1 pu, as in service transformers. It is drawn, but is no one's load."""
    name: str | None = None


@dataclass(frozen=True, slots=True)
class Line:
    """A branch: a line, a cable, a switch, a transformer or a regulator.

    An ideal transformer at `from_bus` multiplies the per-unit voltage by `ratio`, and the
    impedance follows it. So `r_ohm`, `x_ohm` and `max_a` are at the voltage of `to_bus`.
    A branch of no length has no poles, and wind cannot fail it.
    """

    id: str
    from_bus: str
    to_bus: str
    r_ohm: float
    x_ohm: float
    length_km: float = 0.0
    max_a: float | None = None
    switch: SwitchKind | None = None
    normally_open: bool = False
    underground: bool = False
    pole_age_years: float | None = None
    fragility_class: str | None = None
    ratio: float = 1.0
    name: str | None = None
    feeder: str | None = None
    """Names the feeder of this line's zone, and of all behind it that names no other."""


@dataclass(frozen=True, slots=True)
class Source:
    """A substation, a generator or a battery. A limit of `None` is no limit."""

    id: str
    bus: str
    kind: SourceKind
    max_kw: float | None = None
    max_kvar: float | None = None
    vm_pu: float = 1.0
    grid_forming: bool = False
    """Whether it can hold up an island. A substation always forms the grid."""
    output_kw: float | None = None
    """What it injects whenever its bus is live. Without it, it is on standby."""
    energy_kwh: float | None = None
    """Its charge or its fuel at hour 0."""
    name: str | None = None


@dataclass(frozen=True)
class Network:
    """Buses, lines and sources, with unique ids and no dangling reference."""

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    sources: tuple[Source, ...]

    def __hash__(self) -> int:
        # Cheap on purpose: caches look a network up for every storm of a study.
        return hash((len(self.buses), len(self.lines), self.sources))

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.id: i for i, bus in enumerate(self.buses)}

    @cached_property
    def line_index(self) -> dict[str, int]:
        return {line.id: i for i, line in enumerate(self.lines)}

    @cached_property
    def source_index(self) -> dict[str, int]:
        return {source.id: i for i, source in enumerate(self.sources)}

    @cached_property
    def has_geography(self) -> bool:
        """Whether every bus has a latitude and a longitude."""
        return all(bus.lat is not None and bus.lon is not None for bus in self.buses)

    def name_of(self, kind: EquipmentKind, known_as: str) -> str:
        """What people call the equipment with this id: its `name`, or else the id."""
        table = self.buses if kind == "bus" else self.lines if kind == "line" else self.sources
        position = self._index(kind).get(known_as)
        return (position is not None and table[position].name) or known_as

    def spelling(self, kind: EquipmentKind, name: str) -> str:
        """The one id that differs from a typed name only in letter case; else the name itself.

        The name may start with its kind, as OpenDSS writes it: `Line.L115` is `l115`.
        """
        if name in self._index(kind):
            return name
        for folded in (name.casefold(), name.casefold().removeprefix(f"{kind}.")):
            if alike := self._ids_by_folded.get((kind, folded)):
                return alike[0] if len(alike) == 1 else name
        return name

    def find(self, kind: EquipmentKind, name: str, where: str) -> int:
        """The position of the equipment that a user named at `where`, or an `InputError`."""
        index = self._index(kind)
        if name not in index:
            remedy = did_you_mean(name, index) or (
                f" Use an id from the network's {kind} table: {listing(list(index))}."
            )
            raise InputError(f"{where}: the network has no {kind} '{name}'.{remedy}")
        return index[name]

    @cached_property
    def _ids_by_folded(self) -> dict[tuple[EquipmentKind, str], list[str]]:
        found: dict[tuple[EquipmentKind, str], list[str]] = {}
        for kind in get_args(EquipmentKind):
            for known in self._index(kind):
                found.setdefault((kind, known.casefold()), []).append(known)
        return found

    def has(self, kind: EquipmentKind, name: str) -> bool:
        return name in self._index(kind)

    def _index(self, kind: EquipmentKind) -> dict[str, int]:
        return {"bus": self.bus_index, "line": self.line_index, "source": self.source_index}[kind]
