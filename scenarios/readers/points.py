"""The SCADA points table, which maps each DNP3 or Modbus address to equipment."""

import csv
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal, TypeAlias

from scenarios.readers.table import Column, Table, guarded, read_table
from twin.errors import InputError, did_you_mean
from twin.grid.network import Network
from twin.telemetry import KINDS, Kind

PolledProtocol: TypeAlias = Literal["dnp3", "modbus"]

TYPES: dict[str, PolledProtocol] = {
    "binary": "dnp3",
    "double_bit": "dnp3",
    "analog": "dnp3",
    "coil": "modbus",
    "discrete_input": "modbus",
    "input_register": "modbus",
    "holding_register": "modbus",
}
FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
"""How a number lies in Modbus registers, as `struct` spells it."""
QUANTITIES: dict[Kind, tuple[str, ...]] = {
    "wind": ("sustained_ms", "gust_ms"),
    "load": ("bus_kw", "line_kw", "source_kw"),
    "source": ("running", "available", "kw", "stored_kwh"),
}
"""For the kinds that have more than one."""
LAST_ADDRESS = 65535

_TYPE_ALIASES = {
    "binary_input": "binary",
    "bi": "binary",
    "double_bit_input": "double_bit",
    "dbi": "double_bit",
    "analog_input": "analog",
    "ai": "analog",
    "discrete": "discrete_input",
    "holding": "holding_register",
}
_COLUMNS = [
    Column("address", ("index",), required=True),
    Column("type", ("point_type",), required=True),
    Column("kind", required=True),
    Column("equipment", ("id",), required=True),
    Column("quantity"),
    Column("scale", ("multiplier",)),
    Column("offset"),
    Column("invert", ("inverted", "inversion")),
    Column("format", ("data_type",)),
    Column("bit"),
]


@dataclass(frozen=True, slots=True)
class MappedPoint:
    """One row. A number is its raw value times `scale`, plus `offset`; a state may be inverted."""

    address: int
    """As on the wire, from 0."""
    type: str
    kind: Kind
    equipment: str
    quantity: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    invert: bool = False
    format: str | None = None
    bit: int | None = None
    """For a state that is one bit of a register; 0 is the lowest."""

    @property
    def is_state(self) -> bool:
        """Whether it is on or off, as against a number."""
        is_line_state = self.kind in ("switch", "fault_indicator", "damage")
        return is_line_state or self.quantity in ("running", "available")

    @property
    def is_register(self) -> bool:
        return self.type.endswith("_register")

    @property
    def width(self) -> int:
        """How many addresses it takes up."""
        return struct.calcsize(FORMATS[self.format]) // 2 if self.format else 1

    def __str__(self) -> str:
        return f"{self.type} {self.address} ({f'{self.kind} {self.equipment}'.strip()})"


def read_points(path: str | Path, network: Network) -> tuple[MappedPoint, ...]:
    """Read a points table, or raise one `InputError` with all that is wrong in it."""
    table = read_table(Path(path), _COLUMNS)
    if not len(table):
        raise InputError(f"{path}: it has no points. Add a row for each address to be read.")
    for heading in table.other_headings:
        # A column of notes is welcome; a misspelt 'invert' would show open switches as closed.
        if hint := did_you_mean(heading, [c.name for c in _COLUMNS if not table.has(c.name)]):
            table.reject_header(f"the column '{heading}' is not known.{hint} If not, rename it.")
    points = {}
    for index, point in _rows(table):
        point = _with_equipment(table, index, point, network)
        for column, problem in _misfits(point):
            table.reject(index, column, problem)
        points[index] = point
    _reject_clashes(table, points)
    table.raise_problems()
    return tuple(points.values())


def write_points(points: Sequence[MappedPoint], path: Path) -> None:
    """Write a table that reads back as the same points. It never replaces a file."""
    columns = fields(MappedPoint)
    rows = [
        ["" if (v := getattr(point, c.name)) == c.default else _cell(v) for c in columns]
        for point in points
    ]
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([[c.name for c in columns], *rows])
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another path.") from error


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return guarded(value)
    return "yes" if value is True else repr(value)


def _rows(table: Table) -> Iterator[tuple[int, MappedPoint]]:
    """The rows whose address, type and kind can be read. The others have been rejected."""
    addresses = _whole_numbers(table, "address", LAST_ADDRESS)
    names = {name: name for name in TYPES} | _TYPE_ALIASES
    types = table.choices("type", names, described_as=f"one of {', '.join(TYPES)}")
    kinds = table.choices("kind", {kind: kind for kind in KINDS})
    ids = table.texts("equipment")
    quantities = table.choices("quantity", {q: q for group in QUANTITIES.values() for q in group})
    scales, offsets = table.numbers("scale"), table.numbers("offset")
    inverts = table.flags("invert")
    for column, values, usual in (
        ("scale", scales, "1"),
        ("offset", offsets, "0"),
        ("invert", inverts, "no"),
    ):
        _reject_unknowns(table, column, values, usual)
    formats = table.choices("format", {name: name for name in FORMATS})
    bits = _whole_numbers(table, "bit", 15)
    for i, (address, type_, kind) in enumerate(zip(addresses, types, kinds, strict=True)):
        for column, value in (("address", address), ("type", type_), ("kind", kind)):
            if value is None:
                table.reject(i, column, "it is blank. Fill it in, or remove the row.")
        if scales[i] == 0:
            table.reject(i, "scale", "0 would hide every value. Leave it blank for 1.")
        if address is not None and type_ and kind:
            meaning = (kind, ids[i] or "", quantities[i])
            conversion = (scales[i] or 1.0, offsets[i] or 0.0, bool(inverts[i]))
            yield i, MappedPoint(address, type_, *meaning, *conversion, formats[i], bits[i])


def _reject_unknowns(table: Table, column: str, values: Sequence[object], usual: str) -> None:
    """`NaN` or `n/a` may be a value that is still to be filled in, so it is not taken as blank."""
    for index, (text, value) in enumerate(zip(table.texts(column), values, strict=True)):
        if text and value is None:
            problem = f"'{text[:40]}' gives no value. Write one, or leave it blank for {usual}."
            table.reject(index, column, problem)


def _whole_numbers(table: Table, column: str, at_most: int) -> list[int | None]:
    numbers = table.numbers(column, at_least=0, at_most=at_most)
    for index, number in enumerate(numbers):
        if number is not None and not number.is_integer():
            table.reject(index, column, f"{number:g} is not a whole number. Count from 0.")
    return [int(n) if n is not None and n.is_integer() else None for n in numbers]


def _with_equipment(table: Table, index: int, point: MappedPoint, network: Network) -> MappedPoint:
    """Check the id against the network, and settle where a load is measured."""
    name = point.equipment
    ids = {"bus": network.bus_index, "line": network.line_index, "source": network.source_index}
    if not name and point.kind != "wind":
        table.reject(index, "equipment", f"it is blank. Say which {point.kind} this is.")
    if point.kind in ("wind", "crew"):
        return point
    places = ["source" if point.kind == "source" else "line"]
    if point.kind == "load":
        places = [place for place in ids if point.quantity == f"{place}_kw"] or list(ids)
    found = [place for place in places if name in ids[place]]
    if not found:
        hint = did_you_mean(name, [known for place in places for known in ids[place]])
        problem = f"the network has no {' or '.join(places)} '{name}'."
        table.reject(index, "equipment", problem + (hint or " Use an id from its tables."))
    if point.kind != "load" or point.quantity not in (None, "kw"):
        return point
    if len(found) > 1:
        choice = " or ".join(f"{place}_kw" for place in found)
        table.reject(index, "quantity", f"'{name}' is a {' and a '.join(found)}. Write {choice}.")
    return replace(point, quantity=f"{(found or places)[0]}_kw")


def _misfits(point: MappedPoint) -> Iterator[tuple[str, str]]:
    """Each column that does not suit the rest of its row, and why."""
    quantities = QUANTITIES.get(point.kind, ())
    if point.quantity not in (quantities or (None,)):
        remedy = f"Write one of {', '.join(quantities)}." if quantities else "Leave it blank."
        yield "quantity", f"it does not suit the kind {point.kind}. {remedy}"
        return
    if point.is_state and (point.scale, point.offset) != (1, 0):
        yield (
            "scale" if point.scale != 1 else "offset",
            "a status point is only on or off. Leave it blank.",
        )
    if not point.is_state and point.invert:
        yield "invert", "only a state can be inverted. To change a sign, give a negative scale."
    if not point.is_state and not (point.is_register or point.type == "analog"):
        yield "type", "a number does not fit in a bit. Write analog, or a type of register."
    if point.format and not point.is_register:
        yield "format", "only a Modbus register has a format. Leave it blank."
    if point.is_register and not point.is_state and not point.format:
        yield "format", f"a register needs a format. Write one of {', '.join(FORMATS)}."
    if point.bit is not None and not (point.is_register and point.is_state and point.width == 1):
        yield "bit", "only a state in one 16-bit register can be a bit. Leave it blank."
    if point.address + point.width - 1 > LAST_ADDRESS:
        yield "address", f"a {point.format} needs two registers. Give a lower address."


def _reject_clashes(table: Table, points: dict[int, MappedPoint]) -> None:
    taken: dict[tuple[str, int], list[int]] = {}
    told: dict[tuple[str, str, str | None], int] = {}
    first = next(iter(points), 0)
    for index, point in points.items():
        if TYPES[point.type] != (protocol := TYPES[points[first].type]):
            problem = f"row {table.row_numbers[first]} is for {protocol}, and this one is not."
            table.reject(index, "type", f"{problem} Keep one table for each feed.")
        for address in range(point.address, point.address + point.width):
            sharers = taken.setdefault((point.type, address), [])
            for other in sharers[:16]:
                if None in (point.bit, points[other].bit) or point.bit == points[other].bit:
                    problem = f"row {table.row_numbers[other]} uses {point.type} {address} too."
                    table.reject(index, "address", f"{problem} Give each point its own.")
            sharers.append(index)
        if (other := told.setdefault((point.kind, point.equipment, point.quantity), index)) < index:
            problem = f"row {table.row_numbers[other]} maps the same quantity. Remove one of them."
            table.reject(index, "equipment", problem)
