"""NOAA's Local Climatological Data, which states neither its time zone nor its units.

Its times are local standard time, and its speeds are in mph or, in newer files, in m/s. The
airport reports that it quotes are in UTC and knots, and so they settle both.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from statistics import median, mode

from scenarios.readers.numerals import has_two_readings, parse_number
from scenarios.readers.table import Column, Table, parse_table
from scenarios.readers.timestamps import parse_zone
from scenarios.readers.wind.observations import Observations, readings_of
from scenarios.readers.wind.spec import WindSpec
from scenarios.readers.wind.units import IN_MS, SHOWN_AS
from twin.errors import InputError

_COLUMNS = (
    Column("DATE", required=True),
    Column("HourlyWindSpeed", required=True),
    Column("HourlyWindGustSpeed"),
    Column("REM"),
    Column("station"),
)
_REPORT_TIME = re.compile(r"\b(\d\d)(\d\d)(\d\d)Z\b")
_REPORT_KNOTS = re.compile(r"\b(?:\d{3}|VRB)(\d{2,3})(?:G\d{2,3})?KT\b")


def read_lcd(text: str, name: str, spec: WindSpec) -> Observations:
    """Read the hourly wind of an LCD file."""
    as_written = parse_table(text, name, _COLUMNS, spec.conventions("UTC"))
    zone = _standard_zone(as_written, spec)
    table = parse_table(text, name, _COLUMNS, spec.conventions(zone))
    sustained = list(_speeds(table, "HourlyWindSpeed"))
    gusts = list(_speeds(table, "HourlyWindGustSpeed"))
    readings = readings_of(table, spec, table.required_times("DATE"), sustained, gusts)
    unit = _unit(table, sustained, spec)
    note = f"{name}: times are local standard time, UTC{zone}, and speeds are in {SHOWN_AS[unit]}."
    return Observations(name, "NOAA LCD", readings, unit, unit, [note])


def _speeds(table: Table, column: str) -> Iterator[float | None]:
    for index, cell in enumerate(table.texts(column)):
        # A trailing `s` marks a value as suspect, as storm winds often are; `*` withholds it.
        digits = (cell or "").rstrip("sS*M")
        speed = parse_number(digits) if digits and not has_two_readings(digits) else None
        if digits and speed is None:
            table.reject(index, column, f"'{digits[:40]}' is not a speed. Fix or empty the cell.")
        yield speed


def _standard_zone(table: Table, spec: WindSpec) -> str:
    """The offset of the file's times from UTC, such as `-05:00`."""
    times = table.required_times("DATE")
    table.raise_problems()
    offsets = [
        offset
        for time, remarks in zip(times, table.texts("REM"), strict=True)
        if (offset := _offset_from_report(time, remarks or "")) is not None
    ]
    if offsets:
        minutes = mode(offsets)
    elif spec.time_zone or not times:
        local = (times or [datetime.min])[0].replace(tzinfo=parse_zone(spec.time_zone or "UTC"))
        standard = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
        minutes = standard // timedelta(minutes=1)
    else:
        raise InputError(
            f"{table.name}: LCD times are local standard time, and the file does not say where. "
            "Set wind.time_zone, such as America/New_York or -05:00."
        )
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _offset_from_report(local: datetime, remarks: str) -> int | None:
    """Minutes ahead of UTC, to the quarter hour, by the report's day and time of day."""
    if report := _REPORT_TIME.search(remarks):
        day, hour, minute = map(int, report.groups())
        for days_ahead in (-1, 0, 1):
            if (local - timedelta(days=days_ahead)).day == day:
                minutes = (24 * days_ahead + local.hour - hour) * 60 + local.minute - minute
                return 15 * round(minutes / 15)
    return None


def _unit(table: Table, speeds: list[float | None], spec: WindSpec) -> str:
    reports = (_REPORT_KNOTS.search(remarks or "") for remarks in table.texts("REM"))
    sizes_ms = [
        int(report[1]) * IN_MS["kt"] / speed
        for report, speed in zip(reports, speeds, strict=True)
        if report and speed
    ]
    if sizes_ms:
        size_ms = median(sizes_ms)
        return min(IN_MS, key=lambda unit: abs(IN_MS[unit] - size_ms))
    if given := spec.unit_of("sustained") or spec.unit_of("gust"):
        return given
    if not any(speeds):
        return "ms"
    raise InputError(
        f"{table.name}: LCD speeds come in mph or in m/s, and no report in its REM column "
        "says which. Set wind.units to mph or ms."
    )
