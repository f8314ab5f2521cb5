import random
from dataclasses import replace

import pytest

from policies.switching.alternatives import candidates
from policies.switching.composite import MOST_CANDIDATES, composite, rate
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
from twin.grid.network import Source
from twin.record import events as ev
from twin.record.folds import fold_events
from twin.settings import Score

QUICK = Score(realisations=50)
GENERATOR = Source("G", "D", "generator", max_kw=50, grid_forming=True)


def struck(seed):
    case = random_feeder(seed, switches=8 + seed % 12, extras=seed % 2 == 0)
    case = replace(case, switching=replace(case.switching, score=QUICK))
    lines = random.Random(seed).sample(case.network.lines[:8], 1 + seed % 3)
    return damaged_situation(case, *(line.id for line in lines))


def two_ties(sources):
    """The critical load at B can be fed from C or from D, each on a substation of its own."""
    lines = "S-B:recloser T-C:recloser U-D:recloser C-B:remote,open D-B:remote,open"
    others = (Source("T", "T", "substation"), Source("U", "U", "substation"))
    net = network(lines, {"B": 200, "C": 100, "D": 100}, (SUBSTATION, *others, *sources), "B")
    return damaged_situation(scripted(net), "S-B")


@pytest.mark.parametrize("bus", ["C", "D"])
def test_it_feeds_a_critical_load_from_the_side_that_has_a_second_source(bus):
    plan = composite(two_ties([replace(GENERATOR, bus=bus)]))
    assert [step.line for step in plan.steps if step.action == "close"] == [f"{bus}-B"]


def test_a_plan_is_rated_by_what_it_supplies_and_the_sources_that_can_run():
    situation = two_ties([GENERATOR])
    dark = situation.present.with_line(0, False)
    fed = dark.with_line(4, True)
    ratings = rate(situation, [dark, fed]).each
    assert [rating.parts.values()[:2] for rating in ratings] == [(0, 0), (0.8, 1)]
    lost = replace(situation, available=situation.grid.substation)
    assert rate(lost, [fed]).each[0].parts.path_variability == 0.4
    assert rate(situation, [fed.with_shed(fed.shed + 0.25)]).each[0].parts.critical_served == 0.75


def test_it_is_safe_serves_the_most_critical_load_and_stands_once_carried_out():
    differs = highest = 0
    for seed in range(80):
        situation = struck(seed)
        plan, usual = composite(situation), resilient(situation).configuration
        chosen = plan.configuration
        assert plan.flow.is_safe, seed
        assert chosen.supply.critical_served_kw >= usual.supply.critical_served_kw - 1e-3, seed
        after = replace(situation, present=chosen)
        assert composite(after).steps == (), seed
        rivals = [
            other
            for other in candidates(after, MOST_CANDIDATES)
            if other.supply.critical_served_kw > chosen.supply.critical_served_kw - 1e-3
        ]
        own, *others = (rating.score for rating in rate(after, [chosen, *rivals]).each)
        highest += own >= max(others)
        differs += not chosen.same_as(usual)
    assert differs >= 10
    assert highest >= 72


def test_calm_weather_causes_no_switching():
    case = load_scenario("ieee123", ["switching.policy=composite"]).case
    assert composite(damaged_situation(case)).steps == ()


@pytest.mark.parametrize("seed", range(12))
def test_a_whole_storm_ends_in_the_normal_state_with_no_step_refused(seed):
    case = random_storm(seed)
    case = replace(case, switching=replace(case.switching, policy="composite", score=QUICK))
    _, events = play(case, seed)
    assert fold_events(events).configuration.same_as(case.grid.normal)
    assert not of_kind(events, ev.CommandRefused)
