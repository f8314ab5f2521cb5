"""A network from its three tables, with every check that a row can fail."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias, TypeVar, get_args

from scenarios.readers.columns import bare
from scenarios.readers.network.defaults import with_customers, with_lengths
from scenarios.readers.network.reading import MAX_BUSES, NetworkReading, Notes
from scenarios.readers.network.warnings import note_oddities
from scenarios.readers.table import Column, Table, read_table
from scenarios.readers.table_cells import MAX_ROWS, TooManyRowsError
from twin.errors import InputError, did_you_mean, listing
from twin.grid.network import Bus, Line, Network, Source, SourceKind, SwitchKind

TableOpener: TypeAlias = Callable[[str, Sequence[Column]], Table]
"""Gives the table called `buses`, `lines` or `sources`, or raises `InputError`."""

_SWITCHES: dict[str, SwitchKind | None] = {kind: kind for kind in get_args(SwitchKind)}
_SWITCHES |= {"breaker": "recloser", "no": None}
_SOURCES: dict[str, SourceKind] = {kind: kind for kind in get_args(SourceKind)}
_SOURCES |= {"battery": "storage"}
_ALIASES = {
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "from_bus": ("from",),
    "to_bus": ("to",),
    "r_ohm": ("r_ohms",),
    "x_ohm": ("x_ohms",),
    "kind": ("type",),
}
_UNITS_OF_OTHERS = {
    "load_kw": ("load", "kw", "loadmw", "pmw", "pkw", "loadkva"),
    "load_kvar": ("kvar", "qmvar", "qkvar"),
    "length_km": ("length", "lengthft", "lengthkft", "lengthmiles"),
}
RANGES = {
    "customers": (0, 1e8),
    "lon": (-180, 360),
    "kv": (0.1, 800),
    "load_kw": (0, 1e8),
    "load_kvar": (-1e8, 1e8),
    "shunt_kw": (0, 1e8),
    "shunt_kvar": (-1e8, 1e8),
    "lat": (-90, 90),
    "x": (-1e12, 1e12),
    "y": (-1e12, 1e12),
    "r_ohm": (0, 1e6),
    "x_ohm": (0, 1e6),
    "length_km": (0, 1000),
    "max_a": (0, math.inf),
    "pole_age_years": (0, 150),
    "ratio": (0.5, 2),
    "output_kw": (0, 1e8),
    "max_kw": (0, math.inf),
    "max_kvar": (0, math.inf),
    "vm_pu": (0.8, 1.2),
    "energy_kwh": (0, math.inf),
}
"""The least and the most that each column of numbers may hold."""
_LABELS = ("name", "feeder")
"""A column that is only called something like these, such as `feeder_id`, is no error."""
_GAPS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
_MOST_HINTS = 20
_Value = TypeVar("_Value")


def _columns(record: type[Bus | Line | Source], *required: str) -> tuple[Column, ...]:
    names = [field.name for field in fields(record)]
    return tuple(Column(name, _ALIASES.get(name, ()), name in required) for name in names)


COLUMNS = {
    "buses": _columns(Bus, "id", "kv"),
    "lines": _columns(Line, "id", "from_bus", "to_bus", "r_ohm", "x_ohm"),
    "sources": _columns(Source, "id", "bus", "kind"),
}
MOST_ROWS = {"buses": MAX_BUSES, "lines": MAX_ROWS, "sources": MAX_ROWS}


def read_folder(folder: Path) -> NetworkReading:
    """Read `buses.csv`, `lines.csv` and `sources.csv`, in any letter case."""
    files = {path.name.casefold(): path for path in sorted(folder.iterdir())}

    def open_table(name: str, columns: Sequence[Column]) -> Table:
        spellings = (f"{name}{suffix}" for suffix in (".csv", ".tsv", ".txt", ".csv.gz"))
        found = (files[spelling] for spelling in spellings if spelling in files)
        return read_table(next(found, folder / f"{name}.csv"), columns, max_rows=MOST_ROWS[name])

    return read_tables(open_table)


def read_tables(open_table: TableOpener) -> NetworkReading:
    """Build the network, or raise one `InputError` with the problems of all three tables."""
    notes = Notes()
    tables: dict[str, Table] = {}
    problems: list[str] = []
    for name, columns in COLUMNS.items():
        try:
            tables[name] = open_table(name, columns)
            _note_other_columns(tables[name], columns, notes)
        except TooManyRowsError:
            raise
        except InputError as error:
            problems += error.problems

    buses = _buses(tables["buses"]) if "buses" in tables else ()
    bus_ids = {bus.id for bus in buses}
    lines = _lines(tables["lines"], bus_ids) if "lines" in tables else ()
    sources = _sources(tables["sources"], bus_ids, notes) if "sources" in tables else ()
    if "buses" in tables and not buses:
        problems.append(f"{tables['buses'].name}: it needs 1 to {MAX_BUSES:,} rows of buses.")
    if "sources" in tables and not sources:
        problems.append(f"{tables['sources'].name}: there is no source. Add a substation.")
    problems += (problem for table in tables.values() for problem in table.problems)
    if problems:
        raise InputError(*problems)

    network = Network(buses, lines, sources)
    network = with_customers(network, _ids_without(tables["buses"], "customers"), notes)
    regulators = {line.id for line in lines if line.ratio != 1}
    network = with_lengths(network, _ids_without(tables["lines"], "length_km") - regulators, notes)
    note_oddities(network, notes)
    return notes.about(network)


def _buses(table: Table) -> tuple[Bus, ...]:
    customers = _or(_numbers(table, "customers"), 0.0)
    for index, count in enumerate(customers):
        if not count.is_integer():
            table.reject(index, "customers", f"{count:g} is not a whole number. Round it.")
    for pair in (("lat", "lon"), ("x", "y")):
        if not any(map(table.has, pair)):
            continue
        for index, cells in enumerate(zip(*map(table.texts, pair), strict=True)):
            if cells.count(None) == 1:
                blank = pair[cells.index(None)]
                table.reject(index, blank, f"give both {pair[0]} and {pair[1]}, or neither.")
    lons = _numbers(table, "lon")
    return tuple(
        map(
            Bus,
            _unique_ids(table),
            _required_numbers(table, "kv"),
            _or(_numbers(table, "load_kw"), 0.0),
            _or(_numbers(table, "load_kvar"), 0.0),
            map(int, customers),
            _or(table.flags("critical"), False),
            _or(table.shares("curtailable"), 0.0),
            _or(_numbers(table, "shunt_kvar"), 0.0),
            _numbers(table, "lat"),
            [lon - 360 if lon is not None and lon > 180 else lon for lon in lons],
            _numbers(table, "x"),
            _numbers(table, "y"),
            _or(_numbers(table, "shunt_kw"), 0.0),
            _labels(table, "name"),
        )
    )


def _lines(table: Table, bus_ids: Collection[str]) -> tuple[Line, ...]:
    lines = tuple(
        map(
            Line,
            _unique_ids(table),
            _bus_references(table, "from_bus", bus_ids),
            _bus_references(table, "to_bus", bus_ids),
            _required_numbers(table, "r_ohm"),
            _required_numbers(table, "x_ohm"),
            _or(_numbers(table, "length_km"), 0.0),
            _numbers(table, "max_a"),
            table.choices("switch", _SWITCHES),
            _or(table.flags("normally_open", open=True, closed=False), False),
            _or(table.flags("underground", ug=True, oh=False, overhead=False), False),
            _numbers(table, "pole_age_years"),
            table.texts("fragility_class"),
            _or(_numbers(table, "ratio"), 1.0),
            _labels(table, "name"),
            _labels(table, "feeder"),
        )
    )
    for index, line in enumerate(lines):
        if line.from_bus and line.from_bus == line.to_bus:
            table.reject(index, "to_bus", f"both ends are at '{line.to_bus}'. Correct one end.")
        if line.normally_open and line.switch is None:
            table.reject(
                index, "switch", "a normally open line needs a switch. Write manual or remote."
            )
        if line.max_a == 0:
            table.reject(index, "max_a", "0 would allow no current. Leave it blank for no limit.")
    return lines


def _sources(table: Table, bus_ids: Collection[str], notes: Notes) -> tuple[Source, ...]:
    kinds = table.required_choices("kind", _SOURCES)
    outputs_kw = _numbers(table, "output_kw")
    forming = table.flags("grid_forming")
    unstated = [i for i, kind in enumerate(kinds) if forming[i] is None and kind != "substation"]
    sources = tuple(
        map(
            Source,
            _unique_ids(table),
            _bus_references(table, "bus", bus_ids),
            kinds,
            _numbers(table, "max_kw"),
            _numbers(table, "max_kvar"),
            _or(_numbers(table, "vm_pu"), 1.0),
            [outputs_kw[i] is None if flag is None else flag for i, flag in enumerate(forming)],
            outputs_kw,
            _numbers(table, "energy_kwh"),
            _labels(table, "name"),
        )
    )
    for index, source in enumerate(sources):
        if fault := _source_fault(source):
            table.reject(index, *fault)
    if assumed := [sources[i].id for i in unstated if sources[i].grid_forming]:
        notes.assumptions.append(
            f"grid_forming is not given for {listing(assumed)}: assumed able to form an island."
        )
    return sources


def _source_fault(source: Source) -> tuple[str, str] | None:
    """The column at fault and the problem."""
    if source.kind == "generator" and source.max_kw is None:
        return "max_kw", "a generator needs its rating. Fill it in."
    if source.kind == "storage" and source.energy_kwh is None:
        return "energy_kwh", "storage needs its charge at hour 0. Fill it in."
    if source.kind == "substation" and source.output_kw is not None:
        return "output_kw", "a substation's output follows the load. Leave it blank."
    if source.kind == "substation" and not source.grid_forming:
        return "grid_forming", "a substation always forms the grid. Leave it blank."
    if source.max_kw is not None and (source.output_kw or 0) > source.max_kw:
        return "output_kw", f"it is above max_kw, {source.max_kw:g}. Lower it."
    return None


def _unique_ids(table: Table) -> list[str]:
    ids = table.required_texts("id")
    if len(set(ids)) == len(ids) and "\n" not in "".join(ids):
        return ids
    first_row: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name and name in first_row:
            table.reject(index, "id", f"'{name}' is also in row {first_row[name]}. Rename one.")
        elif "\n" in name:
            table.reject(index, "id", "it runs over several rows. Check its quotation marks.")
        first_row.setdefault(name, table.row_numbers[index])
    return ids


def _bus_references(table: Table, column: str, bus_ids: Collection[str]) -> list[str]:
    names = table.required_texts(column)
    if all(map(bus_ids.__contains__, names)):
        return names
    uses = Counter(bus.casefold() for bus in bus_ids)
    by_case = {bus.casefold(): bus for bus in bus_ids if uses[bus.casefold()] == 1}
    names = [by_case.get(name.casefold(), name) for name in names]
    # With no buses to go by, that table's own problem is the one to report.
    unknown = [i for i, name in enumerate(names) if name and bus_ids and name not in bus_ids]
    hints_left = _MOST_HINTS if len(bus_ids) < 10_000 else 2
    for count, index in enumerate(unknown):
        hint = did_you_mean(names[index], bus_ids) if count < hints_left else ""
        remedy = hint or " Add it to the buses, or correct it."
        table.reject(index, column, f"there is no bus '{names[index]}'.{remedy}")
    return names


def _labels(table: Table, column: str) -> list[str | None]:
    """Each on one line, however a spreadsheet's cell was wrapped, and safe for a terminal."""
    return [text and (_GAPS.sub(" ", text).strip() or None) for text in table.texts(column)]


def _numbers(table: Table, column: str) -> list[float | None]:
    return table.numbers(column, at_least=RANGES[column][0], at_most=RANGES[column][1])


def _required_numbers(table: Table, column: str) -> list[float]:
    return table.required_numbers(column, at_least=RANGES[column][0], at_most=RANGES[column][1])


def _or(values: Sequence[_Value | None], default: _Value) -> list[_Value]:
    return [default if value is None else value for value in values]


def _ids_without(table: Table, column: str) -> set[str]:
    cells = zip(table.required_texts("id"), table.numbers(column), strict=True)
    return {name for name, number in cells if number is None}


def _note_other_columns(table: Table, columns: Sequence[Column], notes: Notes) -> None:
    """Tell a misspelt column, which would silently take its default, from an unrelated one."""
    names = (column.name for column in columns if column.name not in _LABELS)
    absent = {bare(name): name for name in names if not table.has(name)}
    foreign = []
    for heading in table.other_headings:
        if meant := _column_meant(bare(heading), absent):
            table.reject_header(
                f"the column '{heading}' is not known. If it means '{meant}', rename it, and "
                "check its unit. If not, give it a clearly different name."
            )
        else:
            foreign.append(heading)
    notes.drop(f"Columns of {table.name} that Stormtwin does not use", foreign)


def _column_meant(heading: str, absent: Mapping[str, str]) -> str | None:
    for name in absent.values():
        if heading in _UNITS_OF_OTHERS.get(name, ()):
            return name
    nearest = get_close_matches(heading, absent, n=1, cutoff=0.82)
    return absent[nearest[0]] if nearest else None
