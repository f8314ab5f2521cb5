"""ATCF decks: the best track of a b-deck, or one official forecast of an a-deck."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from scenarios.readers.wind.fixed_records import cells_of, parse_rows
from scenarios.readers.wind.spec import WindSpec, stamp
from scenarios.readers.wind.storms import (
    ListedStorm,
    choose,
    degrees,
    fix_in_marine_units,
    track_of,
)
from twin.errors import InputError
from twin.hazard.track import Fix, Track

RECORD = r'[ "]*[A-Z]{2}[ "]*[,;\t][ "]*\d\d?[ "]*[,;\t][ "]*\d{10}[ "]*[,;\t]'

_BEST, _ANALYSIS, _OFFICIAL = "BEST", "CARQ", ("OFCL", "JTWC")
_WANTED = re.compile(rf"\b({'|'.join((_BEST, _ANALYSIS, *_OFFICIAL))})\b", re.IGNORECASE)
_ALIGNED = re.compile(r"[A-Z]{2},[A-Z]*,\d*,[A-Z]*(,(-\d+|\d{0,3})){4}")
_THRESHOLDS = {"34": 0, "35": 0, "50": 1, "64": 2, "65": 2}
_SEASON_GAP = timedelta(days=90)


@dataclass(frozen=True)
class _Row:
    """One row, which has the radii of one wind threshold. Several rows make up a fix."""

    number: str
    name: str
    technique: str
    cycle: datetime
    fix: Fix | None


def read_atcf(text: str, name: str, spec: WindSpec) -> tuple[Track, list[str]]:
    """The best track if the deck has one and no forecast is asked for, else a forecast."""
    lines = [
        (row, line)
        for row, line in enumerate(text.split("\n"), 1)
        if _WANTED.search(line) and not line.startswith("#")
    ]
    rows = parse_rows(lines, _row, name, "an ATCF record")
    if not any(row.technique != _ANALYSIS for row in rows):
        raise InputError(
            f"{name}: it has no best track (BEST) and no official forecast (OFCL or JTWC). "
            "Use the storm's b-deck, or an a-deck from after its first advisory."
        )
    rows_of = _by_storm(rows)
    storm = choose(list(rows_of), spec.storm, name)
    best = [row for row in rows_of[storm] if row.technique == _BEST]
    if best and spec.issued is None:
        return track_of(storm, _merged(best), name)
    return _forecast(storm, rows_of[storm], name, spec)


def _forecast(
    storm: ListedStorm, rows: Sequence[_Row], name: str, spec: WindSpec
) -> tuple[Track, list[str]]:
    cycles = sorted({row.cycle for row in rows if row.technique in _OFFICIAL})
    if not cycles:
        raise InputError(f"{name}: it has no official forecast of {storm}. Remove wind.issued.")
    held = f"{len(cycles)}, from {stamp(cycles[0])} to {stamp(cycles[-1])}"
    by = spec.moment("issued") or max(spec.moment("start") or cycles[-1], cycles[0])
    if by < cycles[0]:
        raise InputError(f"wind.issued: {name} has no forecast by {stamp(by)}. It has {held}.")
    cycle = max(cycle for cycle in cycles if cycle <= by)
    fixes = _merged([row for row in rows if row.technique in _OFFICIAL and row.cycle == cycle])
    track, notes = track_of(storm, fixes, name, cycle)

    # The forecast has no radius of maximum wind; the analysis that it starts from has.
    first, *later = track.fixes
    for row in rows:
        if row.technique == _ANALYSIS and row.fix and row.fix.time == row.cycle == first.time:
            radius_km = first.max_wind_radius_km or row.fix.max_wind_radius_km
            first = replace(first, max_wind_radius_km=radius_km)
    note = f"{name}: the forecast of {stamp(cycle)} is used, of {held}. wind.issued picks another."
    return replace(track, fixes=(first, *later)), [note, *notes]


def _row(row: int, line: str) -> _Row:
    cells = cells_of(line)
    basin, number, date, minutes, technique, lead, lat, lon, wind_kt = cells[:9]
    cells += [""] * 28
    # A cell too few or too many would otherwise turn a pressure into a wind radius.
    if not _ALIGNED.fullmatch(",".join([basin, *cells[10:17]])):
        raise ValueError(line)
    cycle = datetime.strptime(date, "%Y%m%d%H").replace(tzinfo=UTC)
    # The column that numbers a forecast's technique holds a best track's minutes.
    time = cycle + timedelta(
        hours=int(lead), minutes=int(minutes or 0) if technique == _BEST else 0
    )
    radii_nm = [[0.0] * 4] * 3
    if cells[11] in _THRESHOLDS and cells[12] in ("NEQ", "AAA"):
        given = cells[13:17] if cells[12] == "NEQ" else [cells[13]] * 4
        radii_nm[_THRESHOLDS[cells[11]]] = [float(cell or 0) for cell in given]
    fix = None
    if float(wind_kt or 0) > 0 and (lat.strip("0NS") or lon.strip("0EW")):
        place = degrees(lat, "NS", 10), degrees(lon, "EW", 10)
        # Pressure is not forecast: later rows only repeat the first.
        pressure_hpa = float(cells[9] or 0) if int(lead) == 0 else None
        radius_nm = float(cells[19] or 0)
        fix = fix_in_marine_units(time, place, float(wind_kt), pressure_hpa, radius_nm, radii_nm)
    return _Row(f"{basin}{int(number):02}", cells[27], technique, cycle, fix)


def _by_storm(rows: Sequence[_Row]) -> dict[ListedStorm, list[_Row]]:
    """Numbers start again each season, but a storm may live through the new year."""
    groups: list[list[_Row]] = []
    for row in sorted(rows, key=lambda row: (row.number, row.cycle)):
        last = groups[-1][-1] if groups else None
        if last is None or last.number != row.number or row.cycle - last.cycle > _SEASON_GAP:
            groups.append([])
        groups[-1].append(row)
    storms = {}
    for group in groups:
        names = [row.name for row in group if row.name not in ("", "INVEST")]
        year = str(group[0].cycle.year)
        storms[ListedStorm(group[0].number + year, names[-1] if names else "", year)] = group
    return storms


def _merged(rows: Sequence[_Row]) -> list[Fix | None]:
    fixes: dict[datetime, Fix] = {}
    for fix in (row.fix for row in rows if row.fix):
        known = fixes.get(fix.time, fix)
        fixes[fix.time] = replace(
            known,
            radii_34kt_km=known.radii_34kt_km or fix.radii_34kt_km,
            radii_50kt_km=known.radii_50kt_km or fix.radii_50kt_km,
            radii_64kt_km=known.radii_64kt_km or fix.radii_64kt_km,
        )
    return [*fixes.values(), *(None for row in rows if row.fix is None)]
