import math
import pickle
from statistics import mean, median

import pytest
from pydantic import TypeAdapter

from tests.twin.hazard.samples import START, straight_track
from twin.hazard.wind import CALM, Gumbel, Wind

ROWS = Wind(START, (0.0, 1.0, 3.0, 4.0), (5.0, 20.0, 10.0, 16.0), (7.0, 28.0, 14.0, 22.0), 5.0)
GUMBEL = Wind.from_gumbel(Gumbel(55, 8))
TRACKED = Wind.from_track(
    straight_track(25, -80, 1, 0, radii_34kt_km=(200.0, 150.0, 0.0, 90.0)), (25, -79), START, 48
)


def test_a_row_holds_until_the_next_and_then_it_is_calm():
    assert [ROWS.at(t_h)[0] for t_h in (-1, 0, 1, 2.9, 3, 4.9, 5)] == [0, 5, 20, 20, 10, 16, 0]
    assert (ROWS.peak_sustained_ms, ROWS.peak_gust_ms) == (20, 28)
    assert (CALM.at(0), CALM.peak_gust_ms, CALM.spells_at_or_above(1)) == ((0, 0), 0, [])


def test_spells_include_the_limit_and_end_with_the_wind():
    assert ROWS.spells_at_or_above(16) == [(1, 3), (4, 5)]
    assert ROWS.spells_at_or_above(10) == [(1, 5)]


@pytest.mark.parametrize("wind", [CALM, ROWS, GUMBEL, GUMBEL.for_seed(1), TRACKED])
def test_a_wind_survives_json_and_pickle(wind):
    adapter = TypeAdapter(Wind)
    assert adapter.validate_json(adapter.dump_json(wind)) == wind
    assert pickle.loads(pickle.dumps(wind)) == wind


def test_peaks_follow_the_gumbel_of_maxima_and_not_its_mirror_image():
    peaks = [GUMBEL.for_seed(seed).peak_gust_ms for seed in range(4000)]
    assert mean(peaks) == pytest.approx(55 + 0.5772 * 8, abs=0.6)
    assert median(peaks) == pytest.approx(55 - 8 * math.log(math.log(2)), abs=0.6)


def test_a_drawn_storm_is_fixed():
    drawn = GUMBEL.for_seed(3)
    assert drawn == GUMBEL.for_seed(3) != GUMBEL.for_seed(4)
    assert drawn.for_seed(4) is drawn


@pytest.mark.parametrize("duration_h", [1, 2, 7, 24])
def test_a_gumbel_storm_of_any_length_reaches_its_peak(duration_h):
    wind = Wind.from_gumbel(Gumbel(55, 8, duration_h))
    assert (wind.peak_gust_ms, wind.end_h) == (55, duration_h)
