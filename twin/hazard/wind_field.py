"""The wind that a track brings to any place at any hour.

The method, its sources and its errors against stations are in docs/methods/hazard.md.
"""

from datetime import datetime, timedelta

import numpy as np

from twin.arrays import Floats
from twin.hazard.holland_profile import (
    QUADRANT_BEARINGS,
    RING_STEP,
    RINGS,
    Vortex,
    eyewall_ms,
    vortex_at_fixes,
)
from twin.hazard.track import EARTH_RADIUS_KM, Track

_FADE_KM = (600.0, 1000.0)
"""Between these distances from the centre the storm's wind fades to nothing."""


def marine_wind_ms(track: Track, start: datetime, t_h: Floats, lat: Floats, lon: Floats) -> Floats:
    """The one-minute wind over open water: a row for each place, a column for each hour.

    `t_h` counts from `start`. Before the first fix and after the last it is calm.
    """
    fix_h = _hours_of_fixes(track, start)
    storm = _interpolated(vortex_at_fixes(track, fix_h), fix_h, t_h)
    distance_km, bearing = _seen_from(storm.lat, storm.lon, lat[:, None], lon[:, None])

    quadrant = (bearing - QUADRANT_BEARINGS[0]) / (np.pi / 2) + 4
    ring = (np.log(np.maximum(distance_km / storm.radius_km, 0.01)) - RINGS[0]) / RING_STEP
    before, inner = quadrant.astype(np.int64), np.clip(ring, 0, len(RINGS) - 2).astype(np.int64)
    clockwise, outward = quadrant - before, ring - inner
    first = 4 * np.arange(len(t_h))
    swirl_ms, log_y = np.zeros((2, *distance_km.shape))
    for side, weight in (
        (first + (before & 3), 1 - clockwise),
        (first + ((before + 1) & 3), clockwise),
    ):
        swirl_ms += weight * storm.swirl_ms.take(side)
        at = side * len(RINGS) + inner
        log_y += weight * (
            (1 - outward) * storm.log_y.take(at) + outward * storm.log_y.take(at + 1)
        )

    peak_ms = eyewall_ms(swirl_ms, storm.drift_ms[:, 0], storm.drift_ms[:, 1], storm.lat, bearing)
    reach = np.interp(distance_km, _FADE_KM, (1.0, 0.0)) * ((t_h >= fix_h[0]) & (t_h <= fix_h[-1]))
    felt_ms: Floats = peak_ms * np.exp((log_y + 1 - np.exp(log_y)) / 2) * reach
    return felt_ms


def closest_approach(track: Track, place: tuple[float, float]) -> tuple[float, datetime]:
    """How near the centre comes to a (latitude, longitude), in km, and when, to ten minutes."""
    start = track.fixes[0].time
    fix_h = _hours_of_fixes(track, start)
    t_h = np.arange(0, fix_h[-1] + 1e-9, 1 / 6)
    lat = np.interp(t_h, fix_h, [fix.lat for fix in track.fixes])
    lon = np.interp(t_h, fix_h, np.unwrap([fix.lon for fix in track.fixes], period=360))
    distance_km, _ = _seen_from(lat, lon, np.array(place[0]), np.array(place[1]))
    nearest = int(distance_km.argmin())
    return float(distance_km[nearest]), start + timedelta(minutes=10 * nearest)


def _hours_of_fixes(track: Track, start: datetime) -> Floats:
    return np.array([(fix.time - start).total_seconds() / 3600 for fix in track.fixes])


def _interpolated(storm: Vortex, fix_h: Floats, t_h: Floats) -> Vortex:
    position = np.interp(t_h, fix_h, np.arange(len(fix_h)))
    earlier = np.minimum(position.astype(np.int64), len(fix_h) - 2)

    def at_hours(values: Floats) -> Floats:
        onward = (position - earlier).reshape(-1, *[1] * (values.ndim - 1))
        between: Floats = values[earlier] * (1 - onward) + values[earlier + 1] * onward
        return between

    return Vortex(**{name: at_hours(values) for name, values in vars(storm).items()})


def _seen_from(lat: Floats, lon: Floats, to_lat: Floats, to_lon: Floats) -> tuple[Floats, Floats]:
    """The great-circle distance in km, and the bearing in radians clockwise from north."""
    here, there = np.radians(lat), np.radians(to_lat)
    across = np.radians(to_lon - lon)
    east, level = np.cos(there) * np.sin(across), np.cos(there) * np.cos(across)
    north = np.cos(here) * np.sin(there) - np.sin(here) * level
    along = np.sin(here) * np.sin(there) + np.cos(here) * level
    return EARTH_RADIUS_KM * np.arccos(np.clip(along, -1, 1)), np.arctan2(east, north)
