"""What every track format shares: choosing one storm of many, and checking its fixes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from scenarios.readers.columns import bare
from twin.errors import InputError, did_you_mean, listing
from twin.hazard.track import KNOT_MS, Fix, Quadrants, Track

NAUTICAL_MILE_KM = 1.852
MOST_WIND_KT = 220
_TITLE = re.compile(r"^(hurricane|typhoon|cyclone|tropical storm) ", re.IGNORECASE)


@dataclass(frozen=True)
class ListedStorm:
    """An entry in a file's list of storms."""

    id: str
    name: str
    year: str
    other_ids: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name.title()} {self.year} ({self.id})".strip()


def choose(storms: Sequence[ListedStorm], wanted: str | None, name: str) -> ListedStorm:
    """The storm that `wind.storm` names by id, by name, or by name and year."""
    if not storms:
        raise InputError(f"{name}: it holds no storm. Get the file again.")
    key = bare(_TITLE.sub("", wanted or ""))
    matches = [
        storm
        for storm in storms
        if not key
        or key in map(bare, (storm.id, *storm.other_ids, storm.name))
        or key in (bare(storm.name + storm.year), bare(storm.year + storm.name))
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{name}: it holds {len(matches)} storms{f' named {wanted}' if key else ''}: "
            f"{listing([str(storm) for storm in reversed(matches)])}. "
            "Set wind.storm to an id, or to a name and a year."
        )
    alike = [s for s in storms if bare(s.name) == re.sub(r"\d", "", key)]
    alike = alike or [s for s in storms if s.year and s.year in key] or list(storms)
    hint = did_you_mean(wanted or "", (f"{s.name.title()} {s.year}" for s in storms))
    raise InputError(
        f"wind.storm: {name} has no storm '{wanted}'.{hint} "
        f"It has {listing([str(storm) for storm in reversed(alike)])}."
    )


def fix_in_marine_units(
    time: datetime,
    place: tuple[float, float],
    max_wind_kt: float,
    pressure_hpa: float | None,
    max_wind_radius_nm: float | None,
    radii_nm: Sequence[Sequence[float | None]],
) -> Fix:
    """A fix from knots and nautical miles. Codes for no value, 0 or negative, become `None`.

    `radii_nm` has four quadrants for each of 34, 50 and 64 kt. Raises `ValueError` for a place
    or a wind that cannot be.
    """
    lat, lon = place
    if not (abs(lat) < 90 and abs(lon) <= 360 and 0 <= max_wind_kt <= MOST_WIND_KT):
        raise ValueError(place, max_wind_kt)
    radius_nm = max_wind_radius_nm or 0
    return Fix(
        time,
        lat,
        round((lon + 180) % 360 - 180, 5),
        round(max_wind_kt * KNOT_MS, 3),
        pressure_hpa if pressure_hpa and 800 < pressure_hpa < 1100 else None,
        round(radius_nm * NAUTICAL_MILE_KM, 3) if 0 < radius_nm < 999 else None,
        *map(_quadrants_km, radii_nm),
    )


def _quadrants_km(radii_nm: Sequence[float | None]) -> Quadrants | None:
    if not any(radius and radius > 0 for radius in radii_nm):
        return None
    if any(radius is not None and radius < 0 for radius in radii_nm):
        return None
    ne, se, sw, nw = (round((radius or 0) * NAUTICAL_MILE_KM, 3) for radius in radii_nm)
    return ne, se, sw, nw


def track_of(
    storm: ListedStorm, fixes: Iterable[Fix | None], name: str, issued: datetime | None = None
) -> tuple[Track, list[str]]:
    """The fixes in order, one for each time, and a note of those without a wind (`None`)."""
    given = list(fixes)
    by_time = {fix.time: fix for fix in given if fix}
    if len(by_time) < 2:
        raise InputError(
            f"{name}: {storm} has fewer than two positions with a wind speed, which is too few "
            "for a track. Use another storm, forecast or file."
        )
    track = Track(storm.id, storm.name.title(), tuple(by_time[t] for t in sorted(by_time)), issued)
    skipped = sum(fix is None for fix in given)
    note = f"{name}: {skipped} of the storm's {len(given)} rows give no wind, and are skipped."
    return track, [note] if skipped else []


def degrees(cell: str, hemispheres: str, per_degree: int = 1) -> float:
    """`25.9N` or `817W` as signed degrees; `hemispheres` is `NS` or `EW`. Else `ValueError`."""
    sign = (1, -1)[hemispheres.index(cell[-1])]
    return sign * float(cell[:-1]) / per_degree
