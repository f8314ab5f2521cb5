import random
from dataclasses import replace

import numpy as np
import pytest

from policies.switching.search_policies import none, resilient
from tests.feeders import SUBSTATION, damaged_situation, network, random_feeder, scripted
from tests.policies.brute_force import best_service
from twin.grid.network import Source

GENERATOR = Source("G", "C", "generator", max_kw=350, grid_forming=True)
TWO_FEEDERS = "S-A:recloser A-B:remote B-C:remote S-D:recloser D-C:remote,open"
LOADS = {"A": 100, "B": 200, "C": 300, "D": 400}


def served(plan):
    return plan.configuration.supply.critical_served_kw, plan.configuration.supply.served_kw


def worded(plan):
    return [str(step) for step in plan.steps]


def struck(case, seed):
    rng = random.Random(seed)
    return [line.id for line in rng.sample(case.network.lines[:8], rng.randint(1, 3))]


def test_resilient_serves_what_brute_force_can_on_200_feeders_whose_limits_bind():
    bound_by_limits = with_islands = 0
    for seed in range(500):
        case = random_feeder(seed, switches=6 + seed % 9)
        damaged = struck(case, seed)
        situation = damaged_situation(case, *damaged)
        plan = resilient(situation)
        assert served(plan) == pytest.approx(best_service(case, damaged)), seed
        unlimited = resilient(replace(situation, load_scale=situation.load_scale * 1e-6))
        bound_by_limits += served(unlimited) > served(plan)
        with_islands += plan.configuration.forming[1:].any()
    assert bound_by_limits >= 200
    assert with_islands >= 100


def test_the_fast_search_is_within_one_percent_of_brute_force():
    shares = []
    for seed in range(12):
        case = random_feeder(seed, switches=18)
        case = replace(case, network=replace(case.network, sources=case.network.sources[:2]))
        damaged = struck(case, seed)[:1]
        critical_kw, kw = served(resilient(damaged_situation(case, *damaged)))
        best = best_service(case, damaged)
        assert critical_kw == pytest.approx(best[0]), seed
        shares.append(kw / best[1] if best[1] else 1)
    assert np.mean(shares) > 0.99


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_once_carried_out_is_not_changed_again(seed):
    case = random_feeder(seed, switches=8 + seed % 7, extras=seed % 2 == 0)
    situation = damaged_situation(case, *struck(case, seed))
    situation = replace(
        situation, risk=np.random.default_rng(seed).uniform(0, 0.3, len(situation.risk))
    )
    settled = replace(situation, present=resilient(situation).configuration)
    assert resilient(settled).steps == ()


def test_damage_is_isolated_before_the_tie_closes():
    plan = resilient(damaged_situation(scripted(network(TWO_FEEDERS, LOADS)), "A-B"))
    assert worded(plan) == ["open A-B", "close D-C"]
    assert [step.restores_kw for step in plan.steps] == [-500, 500]


def test_policy_none_uses_no_tie_and_no_island():
    case = scripted(network(TWO_FEEDERS, LOADS, (SUBSTATION, GENERATOR)))
    assert worded(none(damaged_situation(case, "A-B"))) == ["open A-B"]


def test_an_island_takes_critical_load_before_more_load():
    generator = replace(GENERATOR, bus="A")
    net = network(
        "S-A:remote A-B:remote A-C:remote", {"B": 200, "C": 300}, (SUBSTATION, generator), "B"
    )
    plan = resilient(damaged_situation(scripted(net), "S-A"))
    assert worded(plan) == ["open S-A", "open A-C", "start G"]


def test_curtailment_is_no_deeper_than_the_generator_needs():
    net = network("S-C:remote", {"C": 500}, (SUBSTATION, GENERATOR), C=0.5)
    plan = resilient(damaged_situation(scripted(net), "S-C"))
    assert served(plan)[1] == pytest.approx(350, abs=0.05)
    assert [step.action for step in plan.steps] == ["curtail", "open", "start"]


def test_curtailment_spares_a_feeder_that_is_not_overloaded():
    net = network(f"{TWO_FEEDERS} S-E:remote", LOADS | {"D": 4000, "E": 100}, D=0.5, E=0.5)
    shed = resilient(damaged_situation(scripted(net), "A-B")).configuration.shed
    assert shed[net.bus_index["D"]] > 0
    assert shed[net.bus_index["E"]] == 0


def test_two_generators_carry_what_neither_could():
    sources = (SUBSTATION, replace(GENERATOR, max_kw=250), Source("H", "B", "generator", 300))
    net = network("S-B:remote B-C:remote", LOADS, sources)
    assert served(resilient(damaged_situation(scripted(net), "S-B")))[1] == 500


@pytest.mark.parametrize(("risk", "moves"), [(0.02, False), (0.6, True)])
def test_load_moves_out_of_the_wind_only_when_that_is_worth_the_operations(risk, moves):
    net = network(f"{TWO_FEEDERS} S-E:remote", LOADS)
    situation = damaged_situation(scripted(net), "S-E")
    exposed = np.where(np.arange(len(net.lines)) == net.line_index["B-C"], risk, 0.0)
    plan = resilient(replace(situation, risk=exposed))
    assert worded(plan) == ["open S-E"] + ["open B-C", "close D-C"] * moves


def test_calm_weather_causes_no_switching_even_below_the_voltage_limit():
    case = scripted(network("S-A:remote A-B:remote S-B:remote,open", {"B": 30_000}))
    assert case.grid.normal_flow.vmin_pu < 0.9
    assert resilient(damaged_situation(case)).steps == ()
