import random
import time
from dataclasses import replace
from itertools import islice

import highspy
import numpy as np
import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from benchmarks.switching import bound_by_limits
from policies.switching.objective import merit, without_idle_operations
from policies.switching.optimal import improve, optimal
from policies.switching.search_policies import resilient
from scenarios import load_scenario
from tests.feeders import (
    SUBSTATION,
    damaged_situation,
    network,
    of_kind,
    play,
    random_feeder,
    random_storm,
    scripted,
)
from tests.policies.brute_force import best_service
from twin.grid.network import Source
from twin.record.events import CommandRefused, PlanChecked
from twin.record.folds import fold_events


def served(configuration):
    return configuration.supply.critical_served_kw, configuration.supply.served_kw


def struck(seed, **options):
    case, rng = random_feeder(seed, switches=6 + seed % 8, **options), random.Random(seed)
    lines = [line.id for line in rng.sample(case.network.lines[:8], rng.randint(1, 3))]
    return case, lines, damaged_situation(case, *lines)


def from_blackout(situation):
    """The program's own answer, with no help from the search."""
    dark = replace(situation.present, forming=np.zeros_like(situation.present.forming))
    return improve(situation, without_idle_operations(situation, dark), time.monotonic() + 120)


def test_the_program_alone_serves_what_brute_force_can():
    for seed in range(25):
        case, lines, situation = struck(seed)
        found, gap = from_blackout(situation)
        assert served(found) == pytest.approx(best_service(case, lines)), seed
        assert gap == 0, seed


def test_the_program_alone_needs_no_more_islands_or_operations_than_the_exact_search():
    for seed in range(40, 50):
        _, _, situation = struck(seed)
        found, searched = from_blackout(situation)[0], resilient(situation).configuration
        assert merit(situation, found) == pytest.approx(merit(situation, searched), abs=0.1), seed


@pytest.mark.parametrize("seed", range(10))
def test_with_every_kind_of_equipment_it_is_safe_settled_and_no_worse_than_resilient(seed):
    _, _, situation = struck(seed, extras=True)
    plan = optimal(situation)
    assert merit(situation, plan.configuration) >= merit(
        situation, resilient(situation).configuration
    )
    assert PandapowerChecker()(plan.flow).passed
    assert optimal(replace(situation, present=plan.configuration)).steps == ()


def test_the_bound_admits_what_the_search_finds_with_every_kind_of_equipment():
    for seed in range(15, 25):
        _, _, situation = struck(seed, extras=True)
        found, gap = from_blackout(situation)
        critical_kw, kw = served(resilient(situation).configuration)
        slack = (1 - gap) * 0.9998
        assert served(found)[0] >= critical_kw * slack, seed
        assert served(found)[0] > critical_kw + 0.1 or served(found)[1] >= kw * slack, seed


def test_it_curtails_where_that_helps_most_and_so_beats_resilient():
    # B draws twice the current of C for each kW, so the line has most room if B alone is cut.
    net = network("S-A:remote A-B A-C S-D:remote D-A:remote,open", {"B": 300, "C": 300}, B=1, C=1)
    buses = tuple(replace(bus, load_kvar=520) if bus.id == "B" else bus for bus in net.buses)
    lines = tuple(
        replace(k, max_a=500 / 12.47 / 3**0.5) if k.normally_open else k for k in net.lines
    )
    situation = damaged_situation(scripted(replace(net, buses=buses, lines=lines)), "S-A")
    plan = optimal(situation)
    kept = max(np.roots([300**2 + 520**2, 2 * 300**2, 300**2 - 500**2]))
    assert served(plan.configuration)[1] == pytest.approx(300 + 300 * kept, rel=0.005)
    assert served(resilient(situation).configuration)[1] < 400


def test_generation_without_a_former_cannot_hold_up_a_ring():
    solar = Source("PV", "B", "generator", output_kw=300)
    ring = "S-A:remote A-B:remote B-C:remote C-A:remote,open"
    net = network(ring, {"A": 100, "C": 100}, (SUBSTATION, solar))
    plan = optimal(damaged_situation(scripted(net), "S-A"))
    assert (served(plan.configuration), plan.gap) == ((0, 0), 0)


def test_without_time_it_gives_resilients_plan_and_an_honest_gap():
    case = load_scenario("feeder-33", ["switching.budget_s=1e-9"]).case
    situation = damaged_situation(case, "2-3")
    plan, searched = optimal(situation), resilient(situation)
    assert plan.steps == searched.steps
    assert plan.gap == pytest.approx(1 - served(plan.configuration)[1] / 3715, abs=1e-6)


def test_it_solves_after_other_code_has_used_highs_with_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 3)
    other.maximize(other.addIntegral(0, 3))
    case, lines, situation = struck(1)
    assert served(from_blackout(situation)[0]) == pytest.approx(best_service(case, lines))


def test_it_gives_the_same_plan_every_time():
    _, _, situation = struck(39, extras=True)
    assert optimal(situation).steps == optimal(situation).steps


@pytest.mark.parametrize("name", ["feeder-33", "feeder-69"])
def test_resilient_is_within_one_percent_of_it_where_limits_bind(name):
    case = load_scenario(name, ["switching.budget_s=30"]).case
    shares = []
    for situation in islice(bound_by_limits(case), 2):
        plan = optimal(situation)
        assert plan.gap == 0
        shares.append(served(resilient(situation).configuration)[1] / served(plan.configuration)[1])
    assert 0.99 < np.mean(shares) <= 1


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_storm_passes_every_check_and_ends_in_the_normal_state(seed):
    case = random_storm(seed)
    case = replace(case, switching=replace(case.switching, policy="optimal", budget_s=0.5))
    _, events = play(case, checker=PandapowerChecker())
    assert not of_kind(events, CommandRefused)
    assert all(check.passed for _, check in of_kind(events, PlanChecked))
    assert fold_events(events).configuration.same_as(case.grid.normal)
