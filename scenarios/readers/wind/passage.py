"""Select the hours of a storm track that affect the network's location."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from scenarios.readers.wind.spec import WindReading, WindSpec, stamp
from twin.errors import InputError
from twin.hazard.track import Track
from twin.hazard.wind import Wind
from twin.hazard.wind_field import closest_approach

_HOUR = timedelta(hours=1)
_BREEZE_MS = 8.0
"""Less than this breaks nothing and stops no crew."""
_STORMY_MS = 15.0
_MARGIN_H = 3
_MOST_DAYS = 92
_MOST_HOURS_BETWEEN_FIXES = 24


def wind_of_passage(
    track: Track, centre: tuple[float, float], spec: WindSpec, notes: Sequence[str]
) -> WindReading:
    """The track's wind at `centre`, from `start` to `end` or else over the hours that matter."""
    first, last = track.fixes[0].time, track.fixes[-1].time
    lasts = f"{track} runs from {stamp(first)} to {stamp(last)}"

    def wind_between(start: datetime, end: datetime) -> Wind:
        if (end - start).days > _MOST_DAYS:
            raise InputError(
                f"wind: {(end - start).days} days are too many for one storm. {lasts}: check its "
                "dates, and wind.start and wind.end."
            )
        return Wind.from_track(
            track,
            centre,
            start,
            (end - start) / _HOUR,
            step_h=spec.step_h,
            gust_factor=spec.gust_factor,
            land_factor=spec.land_factor,
        )

    start, end = spec.window()
    if (start and start >= last) or (end and end <= first):
        raise InputError(f"wind: {lasts}. Set wind.start and wind.end to times that overlap it.")
    whole = wind_between(first.replace(minute=0, second=0), last)
    nearest_km, nearest_time = closest_approach(track, centre)
    rises, falls = _hours_that_matter(whole, nearest_time)
    # A forecast starts when it was made, so that the time left to prepare shows.
    start = start or (track.issued or rises if not end or rises < end else first)
    end = end or (falls if falls > start else last)
    wind = wind_between(start, end)
    method = (
        f"The wind is modelled from the track of {track}, which passes {nearest_km:.0f} km from "
        f"the network at {stamp(nearest_time)}. Over land it is {spec.land_factor:g} of the wind "
        f"at sea (wind.land_factor), and gusts are {spec.gust_factor:g} times that "
        "(wind.gust_factor)."
    )
    assumptions = [*notes, method]
    if not any(fix.radii_34kt_km for fix in track.fixes):
        assumptions.append(
            f"The track of {track} has no wind radii, so the storm's size is estimated. The wind "
            "near its centre and on its weak side may be too strong by 5 m/s or more."
        )
    return WindReading(wind, tuple(assumptions), tuple(_warnings(track, wind, whole, nearest_km)))


def _hours_that_matter(whole: Wind, nearest_time: datetime) -> tuple[datetime, datetime]:
    spells = whole.spells_at_or_above(_BREEZE_MS)
    nearest_h = (nearest_time - whole.start) / _HOUR
    from_h, to_h = (spells[0][0], spells[-1][1]) if spells else (nearest_h - 9, nearest_h + 9)
    return (
        whole.time_at(max(math.floor(from_h) - _MARGIN_H, 0)),
        whole.time_at(min(math.ceil(to_h) + _MARGIN_H, math.ceil(whole.end_h))),
    )


def _warnings(track: Track, wind: Wind, whole: Wind, nearest_km: float) -> Iterator[str]:
    if whole.peak_sustained_ms < _BREEZE_MS:
        check = "wind.issued" if track.issued else "wind.storm"
        yield (
            f"{track} comes no nearer than {nearest_km:,.0f} km, and brings only "
            f"{whole.peak_sustained_ms:.1f} m/s. Check {check} and the network's location: "
            "longitudes west of Greenwich are negative."
        )
    elif wind.peak_sustained_ms < 0.9 * whole.peak_sustained_ms:
        peak_h = whole.t_h[whole.sustained_ms.index(whole.peak_sustained_ms)]
        yield (
            f"wind.start and wind.end leave out the peak of {track}: "
            f"{whole.peak_sustained_ms:.1f} m/s at {stamp(whole.time_at(peak_h))}."
        )
    if whole.sustained_ms[-1] >= _STORMY_MS:
        yield (
            f"The track of {track} ends at {stamp(track.fixes[-1].time)}, while the wind is still "
            f"{whole.sustained_ms[-1]:.1f} m/s. It is taken as calm from then on, so the rest of "
            "the storm is missing."
        )
    for fix, following in pairwise(track.fixes):
        hours = (following.time - fix.time) / _HOUR
        during = fix.time < wind.time_at(wind.end_h) and following.time > wind.start
        if during and hours > _MOST_HOURS_BETWEEN_FIXES:
            yield (
                f"GAP IN THE TRACK: {track} has no position for {hours:.0f} h from "
                f"{stamp(fix.time)}. It is taken to move in a straight line."
            )
