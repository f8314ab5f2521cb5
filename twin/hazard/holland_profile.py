"""The shape of a storm at each fix: a Holland profile in each quadrant, bent to its wind radii.

In Holland's profile the wind at a distance r is the eyewall's times sqrt(y * exp(1 - y)), and
ln y falls in a straight line, of slope -B, with ln(r / R). Here that line is bent so that it
passes through each published radius. See docs/methods/hazard.md.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.hazard.track import DEGREE_KM, KNOT_MS, Track

QUADRANT_BEARINGS = np.radians([45.0, 135.0, 225.0, 315.0])
RING_STEP = 0.1
RINGS = np.arange(-1, 50) * RING_STEP
"""The values of ln(r / R) at which a profile is kept. Beyond the ends it runs straight on."""

_AIR_KG_M3 = 1.15
_AMBIENT_HPA = 1010.0
_USUAL_B = 1.3
_DRIFT_SHARE = 0.55
"""The share of the forward motion that the wind at the surface feels."""
_INFLOW = np.radians(20.0)
_MEAN_OVER_FURTHEST = 0.85
"""A published radius is the furthest that a wind reaches in its quadrant, not the mean."""
_EYEWALL_WITHIN = 0.6
"""An estimated radius of maximum wind is at most this share of the innermost wind radius."""
_MEASURED_RADIUS_FADES_H = 24.0
_THRESHOLDS_MS = np.array([64.0, 50.0, 34.0])[:, None, None] * KNOT_MS

# Outside the eyewall, y * exp(1 - y) is inverted by looking it up.
_LOG_Y = np.linspace(-12.0, 0.0, 600)
_LOG_PROFILE = _LOG_Y + 1 - np.exp(_LOG_Y)


@dataclass(frozen=True)
class Vortex:
    """A storm at a series of instants, which run down the first axis."""

    lat: Floats
    lon: Floats
    """Unwrapped: it runs on past 180 degrees."""
    radius_km: Floats
    drift_ms: Floats
    """East and north."""
    swirl_ms: Floats
    """The wind at the eyewall without the drift, in each quadrant."""
    log_y: Floats
    """In each quadrant, at each of `RINGS`."""


def vortex_at_fixes(track: Track, fix_h: Floats) -> Vortex:
    """The storm at its fixes, whose hours are `fix_h`."""
    lat, lon, max_wind_ms, pressure_hpa, measured_km = np.array(
        [(f.lat, f.lon, f.max_wind_ms, f.pressure_hpa, f.max_wind_radius_km) for f in track.fixes],
        dtype=np.float64,
    ).T
    lon = np.unwrap(lon, period=360)
    absent = (0.0,) * 4
    reach_km = np.array(
        [
            (
                *(f.radii_64kt_km or absent),
                *(f.radii_50kt_km or absent),
                *(f.radii_34kt_km or absent),
            )
            for f in track.fixes
        ]
    )
    reach_km = _MEAN_OVER_FURTHEST * reach_km.reshape(-1, 3, 4).transpose(1, 0, 2)
    radius_km = _eyewall_radius_km(fix_h, lat, max_wind_ms, measured_km, reach_km)

    # The track's wind includes the forward motion, so it is taken out before it is put back.
    drift_ms = _drift_ms(fix_h, lat, lon, max_wind_ms)
    swirl_ms = max_wind_ms - np.hypot(*drift_ms.T)
    deficit_pa = np.maximum(_AMBIENT_HPA - pressure_hpa, 1.0) * 100
    holland_b = np.clip(_AIR_KG_M3 * np.e * swirl_ms**2 / deficit_pa, 1.0, 2.5)
    holland_b = np.where(np.isnan(holland_b), _USUAL_B, holland_b)

    # A wind that has a radius in other quadrants and none in this one does not blow in it.
    unreached = (reach_km == 0) & reach_km.any(axis=2, keepdims=True)
    ceiling_ms = np.where(unreached, _THRESHOLDS_MS, np.inf).min(axis=0)
    around = (drift_ms[:, :1], drift_ms[:, 1:], lat[:, None], QUADRANT_BEARINGS)
    excess_ms = np.maximum(eyewall_ms(swirl_ms[:, None], *around) - ceiling_ms, 0)
    swirl_ms = np.maximum(swirl_ms[:, None] - excess_ms, 0)

    log_y = _profiles(eyewall_ms(swirl_ms, *around), radius_km, reach_km, holland_b)
    return Vortex(lat, lon, radius_km, drift_ms, swirl_ms, log_y)


def eyewall_ms(
    swirl_ms: Floats, east_ms: Floats, north_ms: Floats, lat: Floats, bearing: Floats
) -> Floats:
    """The wind at the eyewall on a bearing: the swirl, which spirals inward, plus the drift."""
    turn = np.where(lat < 0, -1, 1) * (np.pi / 2 + _INFLOW)
    onward_ms = np.hypot(east_ms, north_ms)
    across = bearing - (turn + np.arctan2(east_ms, north_ms))
    squared: Floats = swirl_ms**2 + onward_ms**2 + 2 * swirl_ms * onward_ms * np.cos(across)
    return np.sqrt(np.abs(squared))


def _drift_ms(fix_h: Floats, lat: Floats, lon: Floats, max_wind_ms: Floats) -> Floats:
    # Positions are rounded to 0.1 degree, so motion is taken over hours and not between fixes.
    early_h, late_h = np.maximum(fix_h - 3, fix_h[0]), np.minimum(fix_h + 3, fix_h[-1])
    east, north = (np.interp(late_h, fix_h, x) - np.interp(early_h, fix_h, x) for x in (lon, lat))
    drift_ms = np.array([east * np.cos(np.radians(lat)), north])
    drift_ms *= _DRIFT_SHARE * DEGREE_KM / 3.6 / (late_h - early_h)
    drift_ms *= np.minimum(1.0, max_wind_ms / 2 / np.maximum(np.hypot(*drift_ms), 1e-9))
    return drift_ms.T


def _eyewall_radius_km(
    fix_h: Floats, lat: Floats, max_wind_ms: Floats, measured_km: Floats, reach_km: Floats
) -> Floats:
    """As measured; else by eq. 7a of Willoughby, Darling and Rahn (2006), kept plausible."""
    radius_km: Floats = 46.4 * np.exp(-0.0155 * max_wind_ms + 0.0169 * np.abs(lat))
    furthest_km = reach_km.max(axis=2)
    innermost_km = np.where(furthest_km > 0, furthest_km, np.inf).min(axis=0)
    radius_km = np.minimum(radius_km, _EYEWALL_WITHIN * innermost_km)
    if not (known := measured_km > 0).any():
        return radius_km
    # An eye does not jump in size between a fix that has a radius and one that has none.
    error = np.interp(fix_h, fix_h[known], np.log((measured_km / radius_km)[known]))
    apart_h = np.abs(fix_h[:, None] - fix_h[known]).min(axis=1)
    radius_km *= np.exp(error * np.exp(-apart_h / _MEASURED_RADIUS_FADES_H))
    return radius_km


def _profiles(peak_ms: Floats, radius_km: Floats, reach_km: Floats, holland_b: Floats) -> Floats:
    """ln y by fix, quadrant and ring: through each radius that can be met, then on at slope -B."""
    profile = (_THRESHOLDS_MS / np.maximum(peak_ms, 1e-9)) ** 2
    knots_y = np.interp(np.log(profile), _LOG_PROFILE, _LOG_Y)[..., None]
    knots_x = np.log(np.maximum(reach_km / radius_km[:, None], 1e-9))[..., None]

    x, y = np.zeros((2, *peak_ms.shape, 1))
    log_y = np.zeros((*peak_ms.shape, len(RINGS)))
    for knot_x, knot_y in zip(knots_x, knots_y, strict=True):
        usable = (knot_x > x) & (knot_y < y)
        width, fall = np.where(usable, knot_x - x, 0), np.where(usable, knot_y - y, 0)
        log_y += fall * np.clip((RINGS - x) / np.maximum(width, 1e-9), 0, 1)
        x, y = x + width, y + fall
    log_y -= holland_b[:, None, None] * (np.maximum(RINGS - x, 0) + np.minimum(RINGS, 0))
    return log_y
