"""Errors of an official track forecast: cross-track, along-track and intensity.

The figures are the US National Hurricane Center's mean absolute errors for 2015-2019, as adjusted
for its storm surge ensemble and tabulated in NOAA's EnsemblePerturbation package.
"""

import math
from datetime import timedelta

import numpy as np

from twin.arrays import Floats
from twin.hazard.track import KNOT_MS, Track
from twin.hazard.wind import Wind

_LEAD_H = (0, 12, 24, 36, 48, 72, 96, 120)
_WEAK = (
    (4.98, 16.16, 23.10, 28.95, 38.03, 56.88, 92.95, 119.67),
    (6.33, 17.77, 26.66, 37.75, 51.07, 69.22, 108.59, 125.01),
    (1.45, 4.01, 6.17, 8.42, 10.46, 14.28, 18.26, 19.91),
)
"""Under 50 kt when the forecast is made. Across and along in nautical miles, and then knots."""
_MIDDLING = (
    (2.89, 11.58, 16.83, 21.10, 27.76, 47.51, 68.61, 103.45),
    (3.68, 12.74, 19.43, 27.51, 37.28, 57.82, 80.15, 108.07),
    (2.26, 5.75, 8.54, 9.97, 11.28, 13.11, 13.46, 12.62),
)
_MAJOR = (
    (1.85, 7.79, 12.68, 17.92, 25.01, 40.48, 60.69, 79.98),
    (2.35, 8.57, 14.64, 23.36, 33.59, 49.26, 70.90, 83.55),
    (2.80, 7.94, 11.53, 13.27, 12.66, 13.41, 13.46, 13.55),
)
"""Over 95 kt."""
_NAUTICAL_MILE_KM = 1.852
_SD_OVER_MEAN_ERROR = math.sqrt(math.pi / 2)
_HOUR = timedelta(hours=1)


def track_with_errors(track: Track, draws: Floats) -> Track:
    """The forecast off by three standard normal draws: to the right, ahead, and stronger.

    Each draw holds for the whole track, and its error grows with the lead from `track.issued`.
    """
    assert track.issued is not None
    lead_h = np.array([(fix.time - track.issued) / _HOUR for fix in track.fixes])
    lat, lon, wind_ms = np.array([(f.lat, f.lon, f.max_wind_ms) for f in track.fixes]).T
    issued_kt = round(float(np.interp(0, lead_h, wind_ms)) / KNOT_MS)
    table = _WEAK if issued_kt < 50 else _MIDDLING if issued_kt <= 95 else _MAJOR
    right_nm, ahead_nm, stronger_kt = (
        draw * _SD_OVER_MEAN_ERROR * np.interp(lead_h, _LEAD_H, errors, left=0)
        for draw, errors in zip(draws, table, strict=True)
    )
    eastward = np.gradient(np.unwrap(lon, period=360)) * np.cos(np.radians(lat))
    heading = np.arctan2(eastward, np.gradient(lat))
    east_km = _NAUTICAL_MILE_KM * (ahead_nm * np.sin(heading) + right_nm * np.cos(heading))
    north_km = _NAUTICAL_MILE_KM * (ahead_nm * np.cos(heading) - right_nm * np.sin(heading))
    return track.perturbed(east_km.tolist(), north_km.tolist(), (KNOT_MS * stronger_kt).tolist())


def wind_with_errors(wind: Wind, place: tuple[float, float], draws: Floats) -> Wind:
    """The wind of `track_with_errors`. It runs on for a day more, in case the storm is late."""
    assert wind.track is not None
    left_h = (wind.track.fixes[-1].time - wind.start) / _HOUR
    return Wind.from_track(
        track_with_errors(wind.track, draws),
        place,
        wind.start,
        max(wind.end_h, min(wind.end_h + 24, left_h)),
        step_h=wind.t_h[1] - wind.t_h[0] if wind.t_h[1:] else 1.0,
        gust_factor=wind.gust_factor,
        land_factor=wind.land_factor,
    )
