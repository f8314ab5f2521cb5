import json
import random
from dataclasses import asdict, replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from policies.advice.recommendation import advise
from policies.advice.unserved_load import unserved_loads
from policies.switching.alternatives import candidates
from policies.switching.objective import merit
from policies.switching.search_policies import resilient
from tests.feeders import (
    SUBSTATION,
    damaged_situation,
    damaged_state,
    network,
    random_feeder,
    scripted,
)
from twin.control_room.interlocks import refusal
from twin.control_room.situation import situation_of
from twin.errors import StormtwinError
from twin.grid.network import Source
from twin.record import events as ev
from twin.record.advice import Advice
from twin.record.folds import fold_in

TWO_FEEDERS = "S-A:recloser A-B:remote B-C:remote S-D:recloser D-C:remote,open"
LOADS = {"A": 100, "B": 200, "C": 300, "D": 400}
GENERATOR = Source("G", "C", "generator", max_kw=350, grid_forming=True)


def advice(net, *lines, **options):
    return advise(damaged_situation(scripted(net), *lines), **options)


def reasons(found):
    return [(out.reason, out.equipment, out.buses, round(out.kw)) for out in found]


def with_line(net, name, **changes):
    return replace(
        net, lines=tuple(replace(k, **changes) if k.id == name else k for k in net.lines)
    )


def struck(seed):
    case = random_feeder(seed, 8 + seed % 12, ("remote", "manual"), extras=seed % 2 == 0)
    rng = random.Random(seed)
    return damaged_state(case, *(k.id for k in rng.sample(case.network.lines, rng.randint(1, 3))))


def has_live_damage(situation, at):
    return (at.closed & situation.damaged & at.supply.live[at.grid.to_bus]).any()


def happening(step):
    if step.action == "curtail":
        return ev.LoadCurtailed(step.shares)
    kinds = {"open": ev.SwitchOpened, "close": ev.SwitchClosed}
    kinds |= {"start": ev.SourceStarted, "stop": ev.SourceStopped}
    return kinds[step.action](step.line or step.source)


@pytest.mark.parametrize("seed", range(40))
def test_every_plan_shown_passes_the_interlocks_and_accounts_for_all_load(seed):
    before = struck(seed)
    situation = situation_of(before, 0.0, by_hand=True)
    given = advise(situation)
    for plan in (given, *given.alternatives):
        state = before.copy()
        for step in plan.steps:
            assert refusal(state, step, by_hand=True) is None
            fold_in(state, 0.0, happening(step))
            if step.action in ("close", "start"):
                assert not has_live_damage(situation, state.configuration)
                assert situation.solve(state.configuration).is_safe
        reached = state.configuration
        assert situation.solve(reached).is_safe
        assert not has_live_damage(situation, reached)
        assert list(plan.closed_switches) == reached.closed_switches
        assert plan.served_kw == pytest.approx(reached.supply.served_kw)
    assert given.served_kw + sum(out.kw for out in given.left_out) == pytest.approx(given.load_kw)
    assert given.customers_out == sum(out.customers for out in given.left_out)
    assert all(out.equipment for out in given.left_out if not out.curtailed)


@pytest.mark.parametrize("seed", range(20))
def test_candidates_are_distinct_and_in_order_after_resilients_own(seed):
    situation = situation_of(struck(seed), 0.0, by_hand=True)
    first, *others = found = candidates(situation, 5)
    assert first.same_as(resilient(situation).configuration)
    assert len({(c.closed.tobytes(), c.forming.tobytes()) for c in found}) == len(found) <= 5
    merits = [merit(situation, other) for other in others]
    assert merits == sorted(merits, reverse=True)


def test_the_next_best_plans_use_the_other_tie_and_then_the_island():
    sources = (SUBSTATION, replace(GENERATOR, max_kw=600))
    given = advice(network(f"{TWO_FEEDERS} D-B:manual,open", LOADS, sources), "A-B")
    last_steps = [plan.steps[-1] for plan in (given, *given.alternatives)]
    assert [(str(step), step.needs_crew) for step in last_steps[:2]] == [
        ("close D-C", False),
        ("close D-B", True),
    ]
    assert [island.source for plan in given.alternatives for island in plan.islands] == ["G"]


def test_merit_counts_the_loss_expected_in_the_wind_as_operations():
    net = network("S-A:remote A-B B-C:remote", {"A": 100, "B": 200, "C": 700})
    situation = replace(damaged_situation(scripted(net)), risk=np.array([0.1, 0.2, 0.5]))
    expected_kw = 300 * (1 - 0.9 * 0.8) + 700 * (1 - 0.9 * 0.8 * 0.5)
    assert merit(situation, situation.present) == pytest.approx((0, 1000, 0, -expected_kw / 50))


def test_load_in_or_behind_a_damaged_zone_is_out_for_that_damage():
    given = advice(network("S-A:remote A-B B-C:remote S-D:remote", LOADS), "A-B", "S-D")
    assert reasons(given.left_out) == [
        ("damage", ("A-B",), ("A", "B", "C"), 600),
        ("damage", ("S-D",), ("D",), 400),
    ]


def test_load_that_would_overload_a_tie_is_out_for_its_rating():
    given = advice(with_line(network(TWO_FEEDERS, LOADS), "D-C", max_a=16), "A-B")
    assert reasons(given.left_out) == [("rating", ("D-C",), ("B",), 200)]
    assert "23.2 A on D-C, rated 16.0 A" in given.left_out[0].explanation


def test_load_at_the_end_of_a_weak_tie_is_out_for_voltage():
    given = advice(with_line(network(TWO_FEEDERS, LOADS), "D-C", r_ohm=35), "A-B")
    assert reasons(given.left_out) == [("voltage", ("B",), ("B",), 200)]


def test_load_that_an_island_cannot_carry_is_out_for_generation():
    given = advice(network("S-B:remote B-C:remote", LOADS, (SUBSTATION, GENERATOR)), "S-B")
    assert reasons(given.left_out) == [("generation", ("G",), ("B",), 200)]
    assert [(i.source, i.buses, i.served_kw) for i in given.islands] == [("G", ("C",), 300)]


def test_a_generator_too_small_to_start_is_named():
    given = advice(network("S-C:remote", {"C": 500}, (SUBSTATION, GENERATOR)), "S-C")
    assert reasons(given.left_out) == [("generation", ("G",), ("C",), 500)]


def test_curtailed_load_has_its_reason_too():
    given = advice(network("S-C:remote", {"C": 500}, (SUBSTATION, GENERATOR), C=0.5), "S-C")
    assert reasons(given.left_out) == [("generation", ("G",), ("C",), 150)]
    assert given.left_out[0].curtailed
    assert given.curtailment == {"C": pytest.approx(0.3, abs=1e-3)}


def test_load_that_only_waits_for_a_crew_at_a_switch_says_so():
    net = with_line(network(TWO_FEEDERS, LOADS), "D-C", switch="manual")
    situation = situation_of(damaged_state(scripted(net), "A-B"), 0.0)
    out = unserved_loads(situation, resilient(situation).configuration)
    assert reasons(out) == [("switching", ("D-C",), ("B", "C"), 500)]


def test_a_looped_present_state_is_warned_of_and_opened():
    situation = damaged_situation(scripted(network(TWO_FEEDERS, LOADS)))
    given = advise(replace(situation, present=situation.present.with_line(4, True)))
    assert [str(step) for step in given.steps] == ["open D-C"]
    assert "loop" in given.warnings[0]


def test_advice_comes_back_the_same_from_json():
    given = advise(situation_of(struck(4), 0.0, by_hand=True))
    text = json.dumps(asdict(given), allow_nan=False)
    assert TypeAdapter(Advice).validate_json(text) == given


def test_a_plan_that_the_second_solver_fails_is_never_given():
    failed = ev.PlanChecked("other", False, None, None, "the power flow does not converge")
    with pytest.raises(StormtwinError, match=r"No safe plan was found.*does not converge"):
        advice(network(TWO_FEEDERS, LOADS), "A-B", checker=lambda flow: failed)


def test_a_next_best_plan_that_the_second_solver_fails_is_withheld():
    def checker(flow):
        return ev.PlanChecked("other", flow.configuration.supply.served_kw == 1000, 1.0, 0.0, "no")

    given = advice(network(TWO_FEEDERS, LOADS), "A-B", checker=checker)
    assert given.alternatives == ()
    assert "not shown" in given.warnings[0]
