from statistics import median

import pytest

from policies import POLICIES
from scenarios import load_scenario
from twin.engine.simulation import Simulation
from twin.record.events import RunStarted


def storms(*overrides):
    case = load_scenario("irma-69", overrides).case
    starts = (RunStarted(case.name, seed, case) for seed in range(1, 21))
    return [Simulation.start(started, POLICIES, hourly=False).finish() for started in starts]


@pytest.fixture(scope="module")
def as_bundled():
    return storms()


def test_the_median_of_twenty_seeds_looks_like_a_real_storm(as_bundled):
    assert median(run.damaged_line_count for run in as_bundled) >= 8
    assert 0.3 <= median(run.min_served_fraction for run in as_bundled) <= 0.7
    assert 24 <= median(run.restored_h - run.event_start_h for run in as_bundled) <= 7 * 24
    assert 24 <= median(run.restored_h for run in as_bundled) <= 7 * 24


def test_switching_wins_load_back_from_the_same_damage(as_bundled):
    pairs = list(zip(as_bundled, storms("switching.policy=none"), strict=True))
    assert all(a.damaged_line_count == b.damaged_line_count for a, b in pairs)
    assert median(a.energy_not_served_kwh / b.energy_not_served_kwh for a, b in pairs) < 0.85


def test_the_feeder_keeps_its_published_figures():
    ours, published = (load_scenario(name).case.network for name in ("irma-69", "feeder-69"))
    for table, keys in (("buses", "id kv load_kw load_kvar"), ("lines", "id r_ohm x_ohm")):
        for a, b in zip(getattr(ours, table), getattr(published, table), strict=True):
            assert all(getattr(a, key) == getattr(b, key) for key in keys.split())
