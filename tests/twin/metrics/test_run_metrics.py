import pytest

from tests.feeders import network, play, scripted
from twin.metrics.cir_resilience_index import cir
from twin.metrics.curve import Curve
from twin.metrics.rates import (
    predicted_loss,
    predicted_recovery_h,
    restoration_rate_per_h,
    vulnerability_rate_per_h,
)
from twin.metrics.trapezoid import Trapezoid, trapezoid

STAIRS = Curve([0, 2, 4, 10, 13], [100, 80, 40, 70, 100], full=100, end_h=20)
CHAIN = network("S-A:recloser A-B:recloser S-C", {"A": 100, "B": 200, "C": 700})


@pytest.mark.parametrize(
    ("cost", "critical_kwh", "other_kwh", "published"),
    [(180_000, 46_620, 121_395, 0.4923), (20_000, 0, 0, 0.9398), (60_000, 0, 27_360, 0.8148)],
)
def test_cir_gives_the_published_values(cost, critical_kwh, other_kwh, published):
    assert cir(624_120, cost, critical_kwh, other_kwh) == pytest.approx(published, abs=5e-5)


def test_the_trapezoid_is_read_off_the_curve():
    assert trapezoid(STAIRS) == Trapezoid(-60 / 2, 60, 6, 60 / 3, 20 * 2 + 60 * 6 + 30 * 3)


def test_the_rates_predict_the_curve_that_they_came_from():
    fall, rise = vulnerability_rate_per_h(STAIRS, 1, 5), restoration_rate_per_h(STAIRS, 5)
    assert fall == pytest.approx(0.4**0.25 - 1)
    assert predicted_loss(fall, 4) == pytest.approx(0.6)
    assert predicted_recovery_h(fall, rise, 4) == pytest.approx(8)


@pytest.mark.parametrize("levels", [[100, 100, 100], [100, 0, 100], [100, 50, 60]])
def test_no_restoration_rate_when_nothing_or_all_was_lost_or_it_never_came_back(levels):
    assert restoration_rate_per_h(Curve([0, 1, 5], levels, 100, 9), 2) is None


def test_a_customer_behind_two_faults_is_counted_once():
    metrics, _ = play(scripted(CHAIN, ("A-B", 1, 4), ("S-A", 2, 2)))
    # B is out from 1 h and A from 2 h, and both until 7 h.
    assert metrics.saifi == pytest.approx(0.3)
    assert metrics.saidi_min == pytest.approx(60 * (20 * 6 + 10 * 5) / 100)
    assert metrics.caidi_min == pytest.approx(metrics.saidi_min / 0.3)


@pytest.mark.parametrize(("minutes", "saifi"), [(5, 0), (6, 0.2)])
def test_only_outages_of_over_five_minutes_count(minutes, saifi):
    metrics, _ = play(scripted(CHAIN, ("A-B", 1, minutes / 60)))
    assert metrics.saifi == saifi
    assert metrics.energy_not_served_kwh == pytest.approx(200 * minutes / 60)


def test_an_outage_that_never_ends_counts_to_the_end_of_the_run():
    metrics, _ = play(scripted(CHAIN, ("A-B", 1, 4), crews={"count": 0}, blowing=(0,) * 10))
    assert (metrics.restored_h, metrics.saifi) == (None, 0.2)
    assert metrics.energy_not_served_kwh == 200 * 9
