"""A wind written out as a table and a `wind` key, which read back as the same wind."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from scenarios.files.validation import plain
from scenarios.readers.table import guarded
from twin.hazard.track import KNOT_MS, Fix, Track
from twin.hazard.wind import GUST_FACTOR, TIMELESS_START, Wind

_NAUTICAL_MILE_KM = 1.852
_TRACK_COLUMNS = (
    *("id", "name", "time", "lat", "lon", "max_wind_kt", "pressure_hpa", "max_wind_radius_nm"),
    *(f"r{kt}_{quadrant}_nm" for kt in (34, 50, 64) for quadrant in ("ne", "se", "sw", "nw")),
)


def write_wind(wind: Wind, folder: Path, prefix: str) -> dict[str, Any]:
    """Write the table that a wind needs, if any, and return the `wind` key that names it."""
    start = {} if wind.start == TIMELESS_START else {"start": _stamp(wind.start)}
    if wind.gumbel is not None:
        return {"gumbel": plain(wind.gumbel), **start, "gust_factor": wind.gust_factor}
    if not wind.t_h:
        return start
    if wind.track is not None:
        return _write_track(wind, wind.track, folder / f"{prefix}track.csv")
    return _write_rows(wind, folder / f"{prefix}wind.csv")


def _write_track(wind: Wind, track: Track, file: Path) -> dict[str, Any]:
    names = [guarded(track.id), guarded(track.name)]
    _write(file, _TRACK_COLUMNS, ([*names, *_in_marine_units(fix)] for fix in track.fixes))
    step_h = wind.t_h[1] if wind.t_h[1:] else max(min(wind.end_h, 6.0), 0.1)
    return {
        "track": file.name,
        "start": _stamp(wind.start),
        "end": _stamp(wind.time_at(wind.end_h)),
        **({} if step_h == 1 else {"step_h": step_h}),
        "land_factor": wind.land_factor,
        "gust_factor": wind.gust_factor,
    }


def _write_rows(wind: Wind, file: Path) -> dict[str, Any]:
    rows = list(zip(wind.t_h, wind.sustained_ms, wind.gust_ms, strict=True))
    key: dict[str, Any] = {"file": file.name}
    # A file's last row holds for one more step. Any other end has to be spelt out.
    last_step_h = wind.t_h[-1] - wind.t_h[-2] if wind.t_h[1:] else 1.0
    if abs(wind.t_h[-1] + last_step_h - wind.end_h) > 1e-9:
        rows.append((wind.end_h, 0.0, 0.0))
    if len(rows) > len(wind.t_h) or wind.end_h > 24 * 30:
        key |= {"start": _stamp(wind.start), "end": _stamp(wind.time_at(wind.end_h))}
    if wind.gust_factor != GUST_FACTOR:
        key["gust_factor"] = wind.gust_factor
    stamped = ([_stamp(wind.time_at(t_h)), *speeds] for t_h, *speeds in rows)
    _write(file, ("time", "sustained_ms", "gust_ms"), stamped)
    return key


def _in_marine_units(fix: Fix) -> list[Any]:
    radii_km = (fix.radii_34kt_km, fix.radii_50kt_km, fix.radii_64kt_km)
    lengths_km = [fix.max_wind_radius_km, *(km for r in radii_km for km in r or [None] * 4)]
    return [
        *(_stamp(fix.time), fix.lat, fix.lon, _in_unit(fix.max_wind_ms, KNOT_MS), fix.pressure_hpa),
        *(None if km is None else _in_unit(km, _NAUTICAL_MILE_KM) for km in lengths_km),
    ]


def _in_unit(value: float, unit: float) -> float:
    """With the fewest decimals that the reader, which keeps three, turns back into `value`."""
    candidates = (round(value / unit, decimals) for decimals in range(6))
    return next((c for c in candidates if round(c * unit, 3) == value), value / unit)


def _stamp(time: datetime) -> str:
    whole_minute = not time.second and not time.microsecond
    return time.isoformat(timespec="minutes" if whole_minute else "auto").replace("+00:00", "Z")


def _write(file: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with file.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for row in rows:
            writer.writerow(repr(c).removesuffix(".0") if isinstance(c, float) else c for c in row)
