"""Weather stations' files, told apart by their content: LCD, ISD, ISD-lite, Mesonet and NDBC."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import TypeAlias

from scenarios.readers.numerals import parse_number
from scenarios.readers.table import Column, Table, parse_table
from scenarios.readers.wind.fixed_records import HEAD_CHARS, parse_rows
from scenarios.readers.wind.lcd import read_lcd
from scenarios.readers.wind.observations import Observations, WindObservation, readings_of
from scenarios.readers.wind.spec import WindSpec
from twin.errors import listing

StationReader: TypeAlias = Callable[[str, str, WindSpec], Observations]

_ISD_ERRONEOUS = ("3", "7")
_ISD_RECORD = r"\d{4}\w{6}\d{5}(\d{12}).[+-]\d{5}[+-]\d{6}"
_NDBC_HEADER = r"\W*YY(?:YY)?\W+MM\W+DD\W+hh\b.*\bW?SPD\b"


def station_reader(text: str) -> StationReader | None:
    """The reader for a station's file, or `None` if the text is in no station's format."""
    signs: dict[str, StationReader] = {
        r".*hourly[ _]?wind[ _]?speed": read_lcd,
        r"(?=.*\bWND\b).*\bDATE\b": _read_isd_table,
        _ISD_RECORD: _read_isd_records,
        r"(?=.*\bvalid\b).*\b(sknt|sped)\b": _read_mesonet,
        _NDBC_HEADER: _read_ndbc,
        r" *\d{4}([ \t]+\d\d?){3}([ \t]+-?\d+){8}[ \t]*$": _read_isd_lite,
    }
    for sign, reader in signs.items():
        if re.search(f"^{sign}", text[:HEAD_CHARS], re.IGNORECASE | re.MULTILINE):
            return reader
    return None


def _read_mesonet(text: str, name: str, spec: WindSpec) -> Observations:
    columns = [
        Column("valid", ("valid_utc",), required=True),
        Column("sknt", ("sped",), required=True),
        Column("gust", ("gust_mph",)),
        Column("station"),
    ]
    table = parse_table(text, name, columns, spec.conventions(None, "M"))
    times = table.required_times("valid")
    readings = readings_of(table, spec, times, table.numbers("sknt"), table.numbers("gust"))
    units = ["kt" if table.heading(key).casefold() == key else "mph" for key in ("sknt", "gust")]
    return Observations(name, "Iowa Mesonet", readings, units[0], units[1], table.notes)


def _read_isd_table(text: str, name: str, spec: WindSpec) -> Observations:
    columns = [Column("DATE", required=True), Column("WND", required=True)]
    table = parse_table(
        text, name, [*columns, Column("OC1"), Column("station")], spec.conventions("UTC")
    )
    flagged: list[int] = []
    sustained = list(_isd_speeds(table, "WND", "150,1,N,0041,1", flagged))
    gusts = list(_isd_speeds(table, "OC1", "0103,1", flagged))
    readings = readings_of(table, spec, table.required_times("DATE"), sustained, gusts)
    return _isd_observations(name, readings, flagged)


def _isd_speeds(
    table: Table, column: str, example: str, flagged: list[int]
) -> Iterator[float | None]:
    for index, cell in enumerate(table.texts(column)):
        parts = (cell or "").split(",")
        if len(parts) == example.count(",") + 1 and parts[-2].isdecimal():
            calm = parts[-3:-1] == ["C", "9999"]
            yield (
                0.0 if calm else _isd_speed(parts[-2], parts[-1], table.row_numbers[index], flagged)
            )
            continue
        if cell:
            table.reject(index, column, f"'{cell[:40]}' is not in ISD's form, such as {example}.")
        yield None


def _isd_speed(tenths: str, quality: str, row: int, flagged: list[int]) -> float | None:
    if quality in _ISD_ERRONEOUS:
        flagged.append(row)
        return None
    return None if tenths == "9999" else int(tenths) / 10


def _read_isd_records(text: str, name: str, spec: WindSpec) -> Observations:
    flagged: list[int] = []

    def reading(row: int, line: str) -> WindObservation:
        time = datetime.strptime(line[15:27], "%Y%m%d%H%M").replace(tzinfo=UTC)
        speed = 0.0 if line[64:69] == "C9999" else _isd_speed(line[65:69], line[69], row, flagged)
        gust = re.search(r"OC1(\d{4})(\w)", line[105:].partition("REM")[0])
        return WindObservation(
            row, time, speed, _isd_speed(gust[1], gust[2], row, flagged) if gust else None
        )

    readings = parse_rows(_data_lines(text), reading, name, "an ISD record")
    return _isd_observations(name, readings, flagged)


def _isd_observations(
    name: str, readings: Sequence[WindObservation], flagged: list[int]
) -> Observations:
    rows = [str(row) for row in sorted(set(flagged))]
    warning = f"{name}: speeds that NOAA marks as wrong are left out, in row {listing(rows)}."
    return Observations(name, "NOAA ISD", readings, warnings=[warning] if rows else [])


def _read_isd_lite(text: str, name: str, spec: WindSpec) -> Observations:
    def reading(row: int, line: str) -> WindObservation:
        year, month, day, hour, _, _, _, _, tenths, _, _, _ = map(int, line.split())
        time = datetime(year, month, day, hour, tzinfo=UTC)
        return WindObservation(row, time, None if tenths == -9999 else tenths / 10, None)

    readings = parse_rows(_data_lines(text), reading, name, "ISD-lite's twelve whole numbers")
    return Observations(name, "NOAA ISD-lite", readings)


def _read_ndbc(text: str, name: str, spec: WindSpec) -> Observations:
    found = re.search(f"^{_NDBC_HEADER}.*", text, re.IGNORECASE | re.MULTILINE)
    assert found is not None
    header = re.findall(r"\w+", found[0].upper())
    separator = next((mark for mark in ",;" if mark in found[0]), None)
    # Before 2005 there is no column of minutes, whose heading is also that of the month.
    time_parts = 5 if header[4] == "MM" else 4

    def reading(row: int, line: str) -> WindObservation:
        cells = line.split(separator)
        year, month, day, hour, minute = (*map(int, cells[:time_parts]), 0)[:5]
        time = datetime(year + 1900 * (year < 100), month, day, hour, minute, tzinfo=UTC)
        speeds = [
            _ndbc_speed(cells[header.index(heading)].strip())
            for heading in ("WSPD", "SPD", "GST")
            if heading in header
        ]
        return WindObservation(row, time, speeds[0], speeds[1] if "GST" in header else None)

    readings = parse_rows(_data_lines(text), reading, name, "an NDBC row like those above it")
    return Observations(name, "NOAA NDBC", readings)


def _ndbc_speed(cell: str) -> float | None:
    speed = 99.0 if cell.upper() == "MM" else parse_number(cell)
    if speed is None:
        raise ValueError(cell)
    return None if speed in (99.0, 999.0) else speed


def _data_lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that begin with a digit, which headers, titles and comments do not."""
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.lstrip()[:1].isdigit()]
