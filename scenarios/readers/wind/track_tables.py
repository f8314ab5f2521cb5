"""Tracks in tables with a header: NOAA's IBTrACS, and Stormtwin's own."""

from collections.abc import Sequence

from scenarios.readers.table import Column, Table, parse_table
from scenarios.readers.wind.spec import WindSpec
from scenarios.readers.wind.storms import (
    MOST_WIND_KT,
    ListedStorm,
    choose,
    fix_in_marine_units,
    track_of,
)
from twin.hazard.track import Fix, Track

IBTRACS_HEADER = r"(?=.*\bSID\b).*\bISO.?TIME\b"
OWN_HEADER = r"(?=.*\blat).*\bmax.?wind\W*_?kt"

_RADII = [[f"r{kt}_{quadrant}" for quadrant in ("ne", "se", "sw", "nw")] for kt in (34, 50, 64)]
_COLUMNS = (
    Column("time", ("iso_time",), required=True),
    Column("lat", ("latitude",), required=True),
    Column("lon", ("longitude",), required=True),
    Column("max_wind_kt", ("usa_wind",)),
    Column("pressure_hpa", ("usa_pres", "wmo_pres")),
    Column("max_wind_radius_nm", ("usa_rmw",)),
    *(Column(radius, (f"{radius}_nm", f"usa_{radius}")) for radii in _RADII for radius in radii),
    Column("wmo_wind"),
    Column("wmo_agency"),
)
_STORM_COLUMNS = (Column("sid", required=True), *map(Column, ("season", "name", "usa_atcf_id")))
_ONE_MINUTE_AGENCIES = ("hurdat_atl", "hurdat_epa", "atcf", "cphc", "newdelhi")
"""New Delhi's wind is over three minutes, which is nearer to one than to ten."""
_TEN_OVER_ONE_MINUTE = 0.93


def read_own_table(text: str, name: str, spec: WindSpec) -> tuple[Track, list[str]]:
    """One storm, in the layout of the bundled tracks."""
    columns = (*_COLUMNS, Column("id"), Column("name"))
    table = parse_table(text, name, columns, spec.conventions(None, "-99", "-999"))
    fixes = _fixes(table, table.numbers("max_wind_kt", at_least=0, at_most=MOST_WIND_KT))
    storm_id, storm_name = (next(filter(None, table.texts(key)), "") for key in ("id", "name"))
    year = next((str(fix.time.year) for fix in fixes if fix), "")
    storm = choose([ListedStorm(storm_id or name, storm_name, year)], spec.storm, name)
    track, notes = track_of(storm, fixes, name)
    return track, [*table.notes, *notes]


def read_ibtracs(text: str, name: str, spec: WindSpec) -> tuple[Track, list[str]]:
    """One storm, by the US agencies' one-minute wind, else by the WMO agency's."""
    storm, its_text = _only_storm(text, name, spec)
    table = parse_table(its_text, name, _COLUMNS, spec.conventions("UTC", "-1", "-999", "-9999"))
    winds_kt = table.numbers("max_wind_kt", at_least=0, at_most=MOST_WIND_KT)
    wmo_winds_kt = table.numbers(
        "wmo_wind", at_least=0, at_most=MOST_WIND_KT * _TEN_OVER_ONE_MINUTE
    )
    converted = 0
    for index, agency in enumerate(table.texts("wmo_agency")):
        if winds_kt[index] is None and (wmo_kt := wmo_winds_kt[index]) is not None:
            ten_minutes = (agency or "").casefold() not in _ONE_MINUTE_AGENCIES
            winds_kt[index] = wmo_kt / _TEN_OVER_ONE_MINUTE if ten_minutes else wmo_kt
            converted += ten_minutes
    track, notes = track_of(storm, _fixes(table, winds_kt), name)
    if converted:
        notes.append(
            f"{name}: {converted} rows have only a ten-minute wind, which is divided by "
            f"{_TEN_OVER_ONE_MINUTE} to give the one-minute wind."
        )
    return track, notes


def _only_storm(text: str, name: str, spec: WindSpec) -> tuple[ListedStorm, str]:
    """The chosen storm, and the text with all other rows emptied.

    The whole archive has 700,000 rows, and only a hundred need their figures read.
    """
    table = parse_table(text, name, _STORM_COLUMNS)
    indices_of: dict[str, list[int]] = {}
    for index, sid in enumerate(table.texts("sid")):
        # The row of units, under the header, has no id.
        if sid:
            indices_of.setdefault(sid, []).append(index)
    names, seasons, atcf_ids = map(table.texts, ("name", "season", "usa_atcf_id"))
    storms = [
        ListedStorm(
            sid,
            names[indices[0]] or "",
            seasons[indices[0]] or sid[:4],
            tuple(filter(None, {atcf_ids[index] for index in indices})),
        )
        for sid, indices in indices_of.items()
    ]
    storm = choose(storms, spec.storm, name)
    kept = {table.row_numbers[index] for index in indices_of[storm.id]}
    lines = enumerate(text.split("\n"), 1)
    first = table.row_numbers[0]
    return storm, "\n".join(line if row < first or row in kept else "" for row, line in lines)


def _fixes(table: Table, winds_kt: Sequence[float | None]) -> list[Fix | None]:
    times = table.required_times("time")
    lats = table.required_numbers("lat", at_least=-89, at_most=89)
    lons = table.required_numbers("lon", at_least=-360, at_most=360)
    pressures_hpa, radii_nm = table.numbers("pressure_hpa"), table.numbers("max_wind_radius_nm")
    reach_nm = [[table.numbers(radius) for radius in radii] for radii in _RADII]
    table.raise_problems()
    return [
        None
        if wind_kt is None
        else fix_in_marine_units(
            times[i],
            (lats[i], lons[i]),
            wind_kt,
            pressures_hpa[i],
            radii_nm[i],
            [[quadrant[i] for quadrant in threshold] for threshold in reach_nm],
        )
        for i, wind_kt in enumerate(winds_kt)
    ]
