import math
from collections import Counter
from dataclasses import replace
from statistics import NormalDist, mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.twin.hazard.samples import START, gusts, lines_of, straight_track
from twin.grid.network import Bus, Line, Network
from twin.hazard import damage
from twin.hazard.damage import Hazard
from twin.hazard.fragility import Fragility, LineClass, Trees
from twin.hazard.wind import CALM, Wind
from twin.settings import Normal

COUNT = 10_000
MANY = lines_of(*[{}] * COUNT)
FEW = lines_of(*[{}] * 60)


def ramp(draw="hourly", **keys):
    """A chance of gust / 100."""
    curve = LineClass(critical_ms=0, collapse_ms=100, **keys)
    return Fragility("piecewise", draw, classes={"default": curve})


def near(share, count=COUNT):
    return pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / count))


def shares_by_hour(failures):
    hours = Counter(int(failure.at_h) for failure in failures)
    return [hours[hour] / COUNT for hour in range(4)]


@pytest.mark.parametrize("steps_per_hour", [1, 4])
@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        ("hourly", [0.1, 0.9 * 0.3, 0.9 * 0.7 * 0.2, 0.9 * 0.7 * 0.8 * 0.4]),
        ("capacity", [0.1, 0.3 - 0.1, 0, 0.4 - 0.3]),
    ],
)
def test_sampled_rates_match_the_closed_form_at_60_and_15_minutes(draw, expected, steps_per_hour):
    hazard = Hazard(MANY, gusts(10, 30, 20, 40, steps_per_hour=steps_per_hour), ramp(draw))
    assert shares_by_hour(hazard.failures(7)) == [near(share) for share in expected]
    assert hazard.risk(-1)[0] == pytest.approx(sum(expected))


@pytest.mark.parametrize("steps_per_hour", [1, 4])
def test_timber_damage_matches_the_chance_of_each_component(steps_per_hour):
    phi = NormalDist().cdf
    pole, neighbour = (phi((math.log(v) - 3.53) / 0.137) for v in (28, 28 * math.sqrt(1.5)))
    system = 1 - (1 - pole * (2 * neighbour - neighbour**2)) ** 2
    section = 1 - (1 - phi((math.log(28) - 3.63) / 0.0946)) ** 20
    wind = gusts(28, 28, steps_per_hour=steps_per_hour)
    failures = Hazard(MANY, wind, Fragility(pole_age_years=80)).failures(3)
    assert len(failures) / COUNT == near(1 - (1 - system) ** 11 * (1 - section))
    assert sum(f.poles for f in failures) / (11 * COUNT) == near(system, 11 * COUNT)
    assert sum(f.spans for f in failures) / COUNT == near(section)


def test_one_line_over_many_seeds_fails_at_the_same_rate():
    hazard = Hazard(lines_of({}), gusts(30), ramp())
    assert mean(len(hazard.failures(seed)) for seed in range(2000)) == near(0.3, 2000)


def test_causes_come_in_proportion_to_their_hazards():
    fragility = replace(ramp(), trees=Trees(-3 * math.log(0.7) / 0.45))
    failures = Hazard(MANY, gusts(30), fragility).failures(1)
    assert mean(f.cause == "tree" for f in failures) == near(0.75, len(failures))


def test_later_failures_are_drawn_given_survival_so_far():
    hazard = Hazard(MANY, gusts(50, 30, 20, 40), ramp())
    later = hazard.failures(5, after_h=1.5)
    assert shares_by_hour(later) == [0, 0, near(0.2), near(0.8 * 0.4)]
    assert hazard.risk(1.5)[0] == pytest.approx(1 - 0.8 * 0.6)
    assert hazard.risk_between(0, 2)[0] == pytest.approx(1 - 0.7 * 0.8)
    assert {f for f in hazard.failures(5) if f.at_h > 1.5} < set(later)


def test_a_component_that_stood_the_peak_stands_the_rest_under_capacity():
    hazard = Hazard(FEW, gusts(60, 50, 60), ramp("capacity"))
    assert hazard.failures(1, after_h=0) == []
    assert not hazard.risk(0).any()


def test_damage_depends_on_a_lines_id_and_not_on_the_other_rows():
    def by_id(lines):
        network = replace(FEW, lines=lines)
        failures = Hazard(network, gusts(28, 31), Fragility(pole_age_years=70)).failures(9)
        return [(lines[f.line].id, replace(f, line=0)) for f in failures]

    whole = by_id(FEW.lines)
    assert 10 < len(whole) < 60
    assert by_id(FEW.lines[::-1]) == whole
    assert by_id(FEW.lines[:10]) == [row for row in whole if len(row[0]) == 2]


def test_a_failure_carries_its_classes_repair_time_and_cost():
    hazard = Hazard(lines_of({}), gusts(0, 100), ramp(repair_h=Normal((48, 2)), cost=1e4))
    assert hazard.failures(0) == [damage.Failure(0, 1.0, 0, 1, "conductor", Normal((48, 2)), 1e4)]


def test_calm_weather_breaks_nothing_and_risk_cannot_be_written_to():
    hazard = Hazard(FEW, CALM, Fragility(trees=Trees(5)))
    assert hazard.failures(1) == []
    with pytest.raises(ValueError, match="read-only"):
        hazard.risk(0)[0] = 1


def test_each_line_feels_the_wind_of_its_own_place(monkeypatch):
    places = [(20.0, 179.999), (20.0, -179.999), (20.0, -177.0), (20.0, -177.002)]
    buses = tuple(Bus(str(i), 12, lat=lat, lon=lon) for i, (lat, lon) in enumerate(places))
    network = Network(buses, (Line("near", "0", "1", 1, 1, 1), Line("far", "2", "3", 1, 1, 1)), ())
    track = straight_track(20, 179.6, 1, 0)
    winds = [Wind.from_track(track, place, START, 48) for place in ((20, 180), (20, -177))]
    hazard = Hazard(network, winds[0], ramp("capacity"))
    assert hazard.risk(-1) == pytest.approx([w.peak_gust_ms / 100 for w in winds], abs=1e-4)

    monkeypatch.setattr(damage, "_BLOCK", 1)
    in_blocks = Hazard(network, winds[0], ramp("capacity"))
    assert all(in_blocks.failures(seed) == hazard.failures(seed) for seed in range(20))


@given(
    st.lists(st.floats(0, 115), min_size=1, max_size=6),
    st.sampled_from(["timber", "lognormal", "piecewise"]),
    st.sampled_from(["hourly", "capacity"]),
    st.floats(-1, 6),
    st.integers(0, 1000),
)
def test_failures_are_ordered_single_and_within_the_line(hourly_ms, model, draw, after_h, seed):
    network = lines_of({}, {"length_km": 0.001}, {"length_km": 45, "pole_age_years": 200})
    hazard = Hazard(network, gusts(*hourly_ms), Fragility(model, draw, trees=Trees(0.1)))
    with np.errstate(invalid="raise", divide="raise"):
        failures = hazard.failures(seed, after_h)
    order = [(f.at_h, f.line) for f in failures]
    assert order == sorted(order)
    assert len({f.line for f in failures}) == len(failures)
    for failure in failures:
        assert failure.at_h > after_h
        assert failure.poles + failure.spans >= 1
        assert 0 <= failure.poles <= (11, 2, 1001)[failure.line]
        assert 0 <= failure.spans <= (1, 1, 100)[failure.line]


@pytest.mark.parametrize(("endurance_h", "at_h"), [(0, 0), (2, 2), (9, 3)])
def test_endurance_sets_when_a_line_fails_and_not_whether(endurance_h, at_h):
    wind = gusts(10, 30, 20, 5)
    free, timed = (Hazard(FEW, wind, ramp(endurance_h=h)).failures(1) for h in (None, endurance_h))
    assert {failure.line for failure in timed} == {failure.line for failure in free}
    assert {failure.at_h for failure in timed} == {at_h}
