import random
from dataclasses import replace

import pytest

from scenarios.what_if.no_switching_baseline import Losses, switching_saving
from tests.feeders import network, of_kind, play, random_feeder, random_storm, scripted
from tests.stored import looped_feeder
from tests.utilities import utility_storm
from twin.metrics.crew_hours import CrewHours
from twin.metrics.outage_log_metrics import LoggedOutage, log_restoration
from twin.metrics.restoration import Bounds
from twin.metrics.review import CriticalOutage, review
from twin.record import events as ev
from twin.settings import Crews, ScriptedDamage, SourceDamage, Switching


def test_the_review_of_a_small_storm_agrees_with_arithmetic():
    # B and C are out from 1 h. The crew waits for the wind until 3 h, and mends A-B by 14 h.
    # D is out from 2 h, and is mended by 17 h.
    crews = {"travel_h": 1, "dispatch": "fifo"}
    damage = ("A-B", 1, 10), ("S-D", 2, 2)
    _, events = play(looped_feeder(*damage, crews=crews, blowing=(25, 25, 25, 5), policy="none"))
    found = review(events)
    figures = {name: bounds.exact for name, bounds in vars(found.restoration).items()}
    assert figures == {
        "peak_customers_out": 30,
        "restored_50_h": 14,
        "restored_90_h": 17,
        "restored_100_h": 17,
        "customers_out_over_12_h": 30,
        "customer_hours": 20 * 13 + 10 * 15,
        "saidi_min": 410 * 60 / 40,
        "saifi": 0.75,
    }
    assert found.critical == (CriticalOutage("C", 100, ((1, 14),), 13, 0, 1300),)
    assert found.crews == (CrewHours("C1", 2, repair_h=12, travel_h=2, wind_h=2),)

    so_far = review([timed for timed in events if timed[0] <= 10])
    assert so_far.restoration.restored_50_h == Bounds()
    assert so_far.restoration.customers_out_over_12_h.exact == 0
    assert so_far.critical[0].spells_h == ((1, None),)


def test_a_lost_substation_and_a_second_fault_on_a_line_are_in_the_baseline():
    # A-B takes until hour 5 and then, for its second fault, until 7. All is dark from 10 to 12.
    case = looped_feeder(("A-B", 1, 4), ("A-B", 2, 2))
    case = replace(case, source_damage=(SourceDamage(case.network.sources[0].id, 10, 2),))
    saving = switching_saving(play(case)[1])
    assert saving.baseline == Losses(6 * 200 + 2 * 400, 8 * 100, 6 * 20 + 2 * 40)
    assert saving.saved == Losses(6 * 200, 6 * 100, 6 * 20)


def test_in_the_baseline_a_repair_crew_replaces_its_own_fuse_without_a_drive():
    lines = "S-A:recloser A-B:recloser B-C:remote S-D:recloser C-D:remote,open D-E:fuse E-F"
    net = network(lines, dict.fromkeys("ABCDEF", 100))
    case = scripted(net, ("E-F", 1, 2), ("A-B", 10, 4), manual_h=0.5)
    assert switching_saving(play(case)[1]).baseline.energy_not_served_kwh == 200 * (2.5 + 4)


def test_a_tie_saves_the_load_behind_the_fault_until_the_repair():
    _, events = play(looped_feeder(("A-B", 1, 4)))
    saving = switching_saving(events)
    assert (saving.ties, saving.saved) == (("C-D",), Losses(4 * 200, 4 * 100, 4 * 20))
    assert switching_saving([t for t in events if t[0] <= 3]).saved == Losses(400, 200, 40)


@pytest.mark.parametrize("seed", range(10))
def test_with_a_crew_for_each_fault_the_comparison_equals_a_run_under_policy_none(seed):
    case = random_feeder(seed, kinds=("remote", "recloser"))
    struck = random.Random(seed).sample(case.network.lines, 3)
    damage = tuple(ScriptedDamage(line.id, 1 + k) for k, line in enumerate(struck))
    case = replace(case, damage=damage, crews=Crews(count=3))
    baseline, _ = play(replace(case, switching=Switching(policy="none")))
    found = switching_saving(play(case)[1]).baseline
    assert found.energy_not_served_kwh == pytest.approx(baseline.energy_not_served_kwh)


@pytest.mark.parametrize("storm", [random_storm, utility_storm])
@pytest.mark.parametrize("seed", range(20))
def test_a_reviews_parts_add_up_to_the_runs_own_figures(storm, seed):
    metrics, events = play(storm(seed))
    found = review(events)
    critical_kwh = sum(load.energy_not_served_kwh for load in found.critical)
    assert critical_kwh == pytest.approx(metrics.critical_energy_not_served_kwh, abs=1e-3)
    repairs = [repair for _, repair in of_kind(events, ev.LineRepaired)]
    for key, *uses in (
        ("repair_h", "repair_h", "clearing_h"),
        ("arrival_h", "travel_h", "isolating_h"),
        ("response_h", "response_h"),
    ):
        spent_h = sum(getattr(crew, use) for crew in found.crews for use in uses)
        assert spent_h == pytest.approx(sum(getattr(each, key) for each in repairs), abs=1e-5)
    first_h = of_kind(events, ev.FaultReported)[0][0]
    joined_h = {event.crew: t_h for t_h, event in of_kind(events, ev.CrewJoined)}
    for crew in found.crews:
        on_hand_h = metrics.duration_h - max(first_h, joined_h[crew.crew])
        assert sum(h for use, h in vars(crew).items() if use.endswith("_h")) == pytest.approx(
            on_hand_h, abs=1e-5
        )
    saving = switching_saving(events)
    assert saving.actual.energy_not_served_kwh == pytest.approx(metrics.energy_not_served_kwh)
    assert saving.customers.level[-1] == saving.customers.full


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_from_a_log_hold_whenever_its_outages_really_ended(seed):
    rng, vague, true = random.Random(seed), [], []
    for n in range(rng.randint(1, 12)):
        start_h, seen_h, end_h, absent_h = sorted(rng.uniform(0, 40) for _ in range(4))
        count = rng.randint(1, 50)
        vague.append(
            LoggedOutage(str(n), count, start_h, seen_h, rng.choice([absent_h] * 9 + [None]))
        )
        true.append(LoggedOutage(str(n), count, start_h, end_h, end_h))
    exact = log_restoration(true, 1000, 40)
    for name, bounds in vars(log_restoration(vague, 1000, 40)).items():
        value = getattr(exact, name).exact
        assert bounds.least <= value + 1e-9, name
        assert bounds.most is None or value <= bounds.most + 1e-9, name
