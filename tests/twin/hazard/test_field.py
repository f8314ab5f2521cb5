import math
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.twin.hazard.samples import START, straight_track
from twin.hazard.track import DEGREE_KM, KNOT_MS
from twin.hazard.wind import Wind
from twin.hazard.wind_field import closest_approach, marine_wind_ms

RADII = {"radii_34kt_km": (320.0, 260.0, 140.0, 180.0), "radii_50kt_km": (150.0, 130.0, 70.0, 90.0)}
DISTANCES_KM = np.arange(1.0, 400)


def outward(track, bearing_degrees, distances_km=DISTANCES_KM):
    """The wind at hour 24 along a great circle from the centre."""
    fix, bearing = track.fixes[4], math.radians(bearing_degrees)
    lat, arc = math.radians(fix.lat), np.radians(np.array(distances_km) / DEGREE_KM)
    lats = np.arcsin(math.sin(lat) * np.cos(arc) + math.cos(lat) * np.sin(arc) * math.cos(bearing))
    across = np.arctan2(
        math.sin(bearing) * np.sin(arc) * math.cos(lat), np.cos(arc) - math.sin(lat) * np.sin(lats)
    )
    lons = fix.lon + np.degrees(across)
    return marine_wind_ms(track, START, np.array([24.0]), np.degrees(lats), lons)[:, 0]


def test_a_storm_at_rest_has_hollands_profile():
    shape = 1.15 * math.e * 50**2 / ((1010 - 950) * 100)
    y = (30 / DISTANCES_KM) ** shape
    wind_ms = outward(straight_track(25, -80, 0, 0, pressure_hpa=950.0), 10)
    assert wind_ms == pytest.approx(50 * np.sqrt(y * np.exp(1 - y)), abs=1e-4)


def test_without_a_radius_the_eyewall_is_where_willoughby_puts_it():
    wind_ms = outward(straight_track(25, -80, 0, 0, max_wind_radius_km=None), 0)
    expected_km = 46.4 * math.exp(-0.0155 * 50 + 0.0169 * 25)
    assert DISTANCES_KM[wind_ms.argmax()] == round(expected_km)


def test_the_forward_motion_is_counted_once():
    track = straight_track(25, -80, 2, 0)
    eyewall_ms = [outward(track, bearing, [30])[0] for bearing in range(0, 360, 5)]
    forward_ms = 2 * DEGREE_KM / 6 / 3.6
    assert max(eyewall_ms) == pytest.approx(50, abs=0.01)
    assert min(eyewall_ms) == pytest.approx(50 - 2 * 0.55 * forward_ms, abs=0.01)


def test_the_strong_side_is_the_right_in_the_north_and_the_left_in_the_south():
    north, south = straight_track(20, 150, 0, -2), straight_track(-20, 150, 0, -2)
    assert (outward(north, 0)[20:] > outward(north, 180)[20:]).all()
    for bearing in (0, 60, 180, 250):
        assert outward(south, 180 - bearing) == pytest.approx(outward(north, bearing), abs=1e-5)


@pytest.mark.parametrize("lat", [18, -18])
@pytest.mark.parametrize("east_per_6h", [1.5, -1.5])
def test_the_date_line_is_like_any_other_meridian(lat, east_per_6h):
    def wind_at(lon, place_lon):
        track = straight_track(lat, lon, 0.3, east_per_6h, **RADII)
        return Wind.from_track(track, (lat + 0.5, place_lon), START, 48).sustained_ms

    assert wind_at(179.8, -179.7) == pytest.approx(wind_at(-0.2, 0.3), abs=0.002)
    assert max(wind_at(179.8, -179.7)) > 25


def test_each_quadrant_passes_through_its_wind_radii():
    track = straight_track(25, -80, 1, 0, **RADII)
    for quadrant, bearing in enumerate((45, 135, 225, 315)):
        reach_km = [0.85 * radii[quadrant] for radii in RADII.values()]
        assert outward(track, bearing, reach_km) == pytest.approx(
            [34 * KNOT_MS, 50 * KNOT_MS], abs=0.4
        )


def test_a_wind_does_not_blow_in_a_quadrant_where_its_radius_is_zero():
    track = straight_track(30, -80, 1, 0, max_wind_ms=30.0, radii_34kt_km=(200.0, 200.0, 0.0, 0.0))
    assert max(outward(track, bearing).max() for bearing in (225, 270, 315)) < 34 * KNOT_MS + 0.1
    assert outward(track, 90).max() > 29


def test_it_is_calm_before_the_first_fix_and_after_the_last():
    wind = Wind.from_track(straight_track(25, -80, 0, 0), (25, -79), START - timedelta(hours=2), 54)
    assert [speed > 0 for speed in wind.sustained_ms] == [False] * 2 + [True] * 49 + [False] * 3


def test_the_closest_approach_is_abeam():
    distance_km, time = closest_approach(straight_track(0, 179.5, 1, 0), (0.5, -179.5))
    assert distance_km == pytest.approx(DEGREE_KM, abs=0.1)
    assert time == START + timedelta(hours=27)


def test_a_perturbed_track_is_moved_and_stronger_throughout():
    track = straight_track(0, 179.9, 0, -1, **RADII)
    member = track.perturbed([DEGREE_KM] * 9, [0] * 9, [5] * 9)
    assert member.fixes[4].lon == pytest.approx(-179.1)
    assert (outward(member, 45)[25:] > outward(track, 45)[25:]).all()
    assert track.perturbed([0] * 9, [DEGREE_KM] * 9, [-60] * 9).fixes[0].lat == 1


radii = st.none() | st.tuples(*[st.floats(0, 900)] * 4)


@given(st.floats(-60, 60), st.floats(-4, 4), st.floats(0, 95), radii, radii, st.floats(0, 360))
def test_the_wind_is_never_above_the_tracks(lat, north, wind_ms, gale, hurricane, bearing):
    storm = {"max_wind_radius_km": None, "radii_34kt_km": gale, "radii_64kt_km": hurricane}
    track = straight_track(lat, 0, north, 1, max_wind_ms=wind_ms, **storm)
    felt_ms = outward(track, bearing, np.arange(0.0, 1500, 10))
    assert ((felt_ms >= 0) & (felt_ms <= wind_ms + 1e-6)).all()
