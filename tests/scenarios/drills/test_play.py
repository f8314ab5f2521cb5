import random
from dataclasses import replace

import pytest

from scenarios import load_scenario
from scenarios.drills.debrief import Debrief
from scenarios.drills.order_script import read_script, script_text
from scenarios.drills.play import Play, twins_script
from scenarios.drills.setup import Setup
from tests.drills import played, rows_of, setup_of
from tests.feeders import network, random_storm, scripted
from tests.utilities import utility_storm
from twin.control_room.order_parsing import ACTIONS
from twin.control_room.situation import known_hazards
from twin.errors import InputError
from twin.field.injects import targets_of
from twin.record.drill_events import DrillEnded, HintGiven
from twin.record.orders_and_injects import Inject, Order

KINDS = ("fault", "stuck_switch", "lost_crew", "failed_generator", "lost_telemetry")
SWITCHING = ((2, "open L2"), (2, "close L1"), (2, "close T1"), (3, "open L3"), (3, "close L4"))


@pytest.fixture(scope="module")
def two_feeders():
    return Setup.of(load_scenario("two-feeders"))


def troubled(seed):
    case, rng = random_storm(seed), random.Random(seed)
    injects = [
        Inject(kind, rng.uniform(0, 12), rng.choice(targets), None if kind == "fault" else 3)
        for kind in rng.sample(KINDS, seed % 4)
        if (targets := targets_of(case, kind))
    ]
    return setup_of(case, *injects, seed=seed)


def random_orders(setup, seed, count=60):
    rng, net = random.Random(seed), setup.started.case.network
    names = [each.id for each in (*net.lines, *net.lines, *net.sources, *net.buses[:3])]
    names += ["C1", "F1", "F2", "3", "B2=0.5", "?"]
    actions = [*ACTIONS, *["open", "close", "dispatch"] * 4]
    hours = sorted(rng.choice([2, 3, rng.uniform(0, 20)]) for _ in range(count))
    return rows_of(*((at_h, f"{rng.choice(actions)} {rng.choice(names)}") for at_h in hours))


@pytest.mark.parametrize(
    "name", ["two-feeders", "drill-1-tie", "drill-2-nested", "drill-3-irma", "irma-69"]
)
def test_the_twins_own_orders_score_100_and_doing_nothing_scores_0(name, tmp_path):
    setup = Setup.of(load_scenario(name))
    (tmp_path / "twin.csv").write_text(script_text(twins_script(setup)))
    play = Play(setup)
    play.follow(read_script(tmp_path / "twin.csv"))
    scored = play.finish()
    assert scored.score == 100
    assert scored.loss_kwh == pytest.approx(scored.twin_loss_kwh)
    missed = [goal.text for goal in Debrief(play.events).goals if goal.met_h is None]
    assert all("tag that line" in text for text in missed)
    assert played(setup).scored.score == 0


@pytest.mark.parametrize("seed", range(40))
def test_the_twins_script_loses_just_what_the_twin_does_in_any_storm(seed):
    setup = troubled(seed)
    case = setup.started.case
    # A load that turns cold during a slow order can trip protection, which a plain run lacks.
    if case.switching.remote_h > 0.1:
        case = replace(case, switching=replace(case.switching, cold_load=None))
        setup = replace(setup, started=replace(setup.started, case=case))
    play = Play(setup)
    play.follow(twins_script(setup))
    scored = play.finish()
    assert scored.loss_kwh == pytest.approx(scored.twin_loss_kwh)
    assert scored.score == 100


@pytest.mark.parametrize("seed", range(3, 12))
def test_the_twins_script_scores_100_on_a_utility(seed, tmp_path):
    case = utility_storm(seed)
    if case.switching.remote_h > 0.1:
        case = replace(case, switching=replace(case.switching, cold_load=None))
    play = Play(setup := setup_of(case, seed=seed))
    (tmp_path / "twin.csv").write_text(script_text(twins_script(setup)))
    play.follow(read_script(tmp_path / "twin.csv"))
    assert play.finish().score == 100


@pytest.mark.parametrize("seed", range(4))
def test_no_hint_on_a_utility_is_an_unsafe_order(seed):
    play = Play(setup_of(utility_storm(seed), seed=seed))
    for at_h in (7, 12, 20):
        play.follow(rows_of((at_h, "hint")))
        for order in [e for _, e in play.events if isinstance(e, HintGiven)][-1].orders:
            play.exercise.give(order)
    assert play.finish().unsafe_orders == 0


def test_the_score_lies_between_doing_nothing_and_the_twin_less_the_penalties(two_feeders):
    repairs = (5, "dispatch L2"), (6, "close L2"), (7, "hint"), (10.25, "close L2")
    scored = played(two_feeders, *SWITCHING, *repairs).scored
    # The twin is through at 13.5 h. B's 200 kW count ten times; A and C have 400 kW.
    assert scored.window_h == 17
    assert scored.idle_loss_kwh == (2000 + 400) * (17 - 2)
    assert scored.twin_loss_kwh == 2000 * (8.25 - 3)
    assert scored.loss_kwh == 2000 * (10.25 - 3)
    assert scored.score == round(100 * (36_000 - 14_500) / (36_000 - 10_500) - 5 - 2, 1)


def test_the_debrief_puts_the_cost_down_to_the_decision_that_caused_it(two_feeders):
    debrief = played(two_feeders, *SWITCHING, (5, "dispatch L2"), (10.25, "close L2"))
    [wrong] = debrief.costliest
    assert (wrong.from_h, wrong.ordered) == (5, ("dispatch L2",))
    assert wrong.twin_orders[0] == "dispatch L3"
    assert wrong.cost_kwh == 2000 * (10.25 - 8.25)


def test_an_order_that_is_never_given_is_one_decision_from_the_hour_it_was_due(two_feeders):
    [omission] = played(two_feeders).costliest
    assert (omission.from_h, omission.to_h, omission.points) == (2, 17, 100)
    assert (omission.ordered, omission.twin_orders[0]) == ((), "open L2")


def test_a_hint_sends_no_crew_while_the_wind_keeps_it_in(two_feeders):
    debrief = played(two_feeders, (2, "hint"), *SWITCHING, (5, "hint"))
    in_wind, after = (e.orders for _, e in debrief.events if isinstance(e, HintGiven))
    assert {order.action for order in in_wind} == {"open", "close"}
    assert after == (Order("dispatch", "L3"),)


def test_where_the_twin_saves_nothing_the_score_falls_with_the_share_of_demand_lost():
    calm = setup_of(scripted(network("S-A:remote S-B:remote", {"A": 100, "B": 300})), hours=10)
    assert played(calm).scored.score == 100
    assert played(calm, (2, "open S-A")).scored.score == 100 - 100 * (100 * 8) / (400 * 10)


def test_an_instructors_inject_hits_the_two_reference_runs_too(two_feeders):
    play = Play(two_feeders)
    play.exercise.advance(1)
    play.inject(Inject("fault", 0, "L4", repair_h=1))
    scored = play.finish()
    assert (
        scored == played(replace(two_feeders, injects=(Inject("fault", 1, "L4", None, 1),))).scored
    )
    assert scored.idle_loss_kwh == 400 * (scored.window_h - 1) + 2400 * (scored.window_h - 2)
    with pytest.raises(InputError, match="no crew 'C7'"):
        Play(two_feeders).inject(Inject("lost_crew", 0, "C7"))


@pytest.mark.parametrize("seed", range(25))
def test_no_orders_can_energise_damage_or_keep_a_drill_from_ending(seed):
    play = Play(setup := troubled(seed))
    for row in random_orders(setup, seed):
        play.follow([row])
        state = play.state
        damaged, barred = known_hazards(state, state.case.network, state.faults.values())
        present = state.configuration
        assert not (damaged & present.closed & present.supply.live[state.grid.to_bus]).any()
        assert not (barred & present.supply.live).any()
    assert 0 <= play.finish().score <= 100
    debrief = Debrief(play.events)
    total_kwh = sum(decision.cost_kwh for decision in debrief.decisions)
    behind_kwh = debrief.scored.loss_kwh - debrief.scored.twin_loss_kwh
    assert total_kwh == pytest.approx(behind_kwh, abs=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_how_the_clock_is_cut_up_changes_no_event(seed):
    setup, rng = troubled(seed), random.Random(seed)
    straight, paced = Play(setup), Play(setup)
    straight.follow(rows := random_orders(setup, seed))
    for row in rows:
        while paced.exercise.now_h < row.at_h - 1e-3:
            paced.exercise.advance(min(paced.exercise.now_h + rng.choice([0, 0.01, 0.7]), row.at_h))
        paced.follow([row])
    assert paced.finish() == straight.finish()
    assert paced.events == straight.events


@pytest.mark.parametrize("seed", range(5))
def test_a_drill_cut_off_at_any_event_comes_out_the_same(seed):
    whole = Play(setup := troubled(seed))
    whole.follow((rows := random_orders(setup, seed, 20))[:10])
    whole.inject(Inject("lost_crew", 0, "C1", 2))
    whole.follow(rows[10:])
    whole.finish()
    first = 2 + len(setup.injects)
    for count in random.Random(seed).sample(range(first, len(whole.events)), 12):
        again = Play(Setup.stored(stored := whole.events[:count]))
        again.retrace(stored)
        assert len(again.events) >= count
        assert again.events == whole.events[: len(again.events)]
        assert again.is_finished == any(isinstance(event, DrillEnded) for _, event in stored)


def test_a_rewind_keeps_the_past_and_forgets_the_orders_from_its_hour_on(two_feeders):
    debrief = played(two_feeders, *SWITCHING, (5, "dispatch L2"))
    again = Play.rewound(two_feeders, debrief.events, 5)
    assert again.events == debrief.events[: len(again.events)]
    assert again.orders_given == [row.order for row in rows_of(*SWITCHING)]
    again.exercise.give(Order("dispatch", "L3"))
    again.follow(rows_of((8.25, "close L3")))
    assert again.finish().score == 100


@pytest.mark.parametrize(
    ("key", "problem"),
    [
        (
            "injects=[{kind: fault, at_h: 1, target: L9}]",
            "drill.injects.0.target: there is no line",
        ),
        ("injects=[{kind: lost_crew, at_h: 1}]", "lost_crew needs a target"),
        ("goals=[{text: x, check: served, target: L1}]", "the network has no bus 'L1'"),
        ("goals=[{text: x, check: safe, after: 1}]", "only come after an earlier one"),
    ],
)
def test_a_drill_section_that_makes_no_sense_names_its_key(key, problem):
    with pytest.raises(InputError, match=problem):
        Setup.of(load_scenario("two-feeders", [f"drill.{key}"]))
