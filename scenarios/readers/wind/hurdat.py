"""NOAA's HURDAT2 best tracks, with or without the radius of maximum wind added in 2022."""

import re
from datetime import UTC, datetime

from scenarios.readers.wind.fixed_records import cells_of, parse_rows
from scenarios.readers.wind.spec import WindSpec
from scenarios.readers.wind.storms import (
    ListedStorm,
    choose,
    degrees,
    fix_in_marine_units,
    track_of,
)
from twin.hazard.track import Fix, Track

HEADER = r'[ "]*[A-Z]{2}\d{6}[ "]*[,;\t][^,;\t\n]*[,;\t][ "]*\d+[ "]*(?:[,;\t]|$)'


def read_hurdat(text: str, name: str, spec: WindSpec) -> tuple[Track, list[str]]:
    """The storm that `wind.storm` names, and notes on how it was read."""
    lines_of: dict[ListedStorm, list[tuple[int, str]]] = {}
    promised: dict[ListedStorm, int] = {}
    lines: list[tuple[int, str]] = []
    for row, line in enumerate(text.split("\n"), 1):
        if re.match(HEADER, line, re.IGNORECASE):
            storm_id, storm_name, count = cells_of(line)[:3]
            storm = ListedStorm(storm_id, storm_name, storm_id[4:])
            lines, promised[storm] = lines_of.setdefault(storm, []), int(count)
        elif line.lstrip(' "')[:1].isdigit():
            lines.append((row, line))
    storm = choose(list(lines_of), spec.storm, name)
    fixes = parse_rows(lines_of[storm], _fix, name, "a HURDAT2 position")
    track, notes = track_of(storm, fixes, name)
    if len(fixes) < promised[storm]:
        notes.append(f"{name}: {storm} has only {len(fixes)} of its {promised[storm]} rows.")
    return track, notes


def _fix(row: int, line: str) -> Fix | None:
    date, clock, _, _, lat, lon, *rest = cells_of(line)
    time = datetime.strptime(date + clock.zfill(4), "%Y%m%d%H%M").replace(tzinfo=UTC)
    wind_kt, pressure_hpa, *radii_nm = (float(cell) if cell else None for cell in rest)
    if wind_kt is None or wind_kt < 0:
        return None
    radii_nm += [None] * 13
    place = degrees(lat, "NS"), degrees(lon, "EW")
    quadrants = radii_nm[0:4], radii_nm[4:8], radii_nm[8:12]
    return fix_in_marine_units(time, place, wind_kt, pressure_hpa, radii_nm[12], quadrants)
