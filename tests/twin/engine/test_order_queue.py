from dataclasses import replace

import pytest

from tests.drills import hours_of, played, setup_of
from tests.feeders import SUBSTATION, network, scripted
from twin.grid.network import Source
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.orders_and_injects import Goal, Inject, Order

LOADS = {"A": 100, "B": 200, "C": 300, "D": 400}
GENERATOR = Source("G", "C", "generator", 350, None, 1.0, True)


def ring(middle="remote", *damage, **options):
    lines = f"S-A:recloser A-B:{middle} B-C:remote S-D:recloser D-C:remote,open"
    return scripted(network(lines, LOADS, (SUBSTATION, GENERATOR), C=0.5), *damage, **options)


def broken(middle="remote", **options):
    return ring(middle, ("A-B", 1, 4), **options)


def test_a_remote_switch_takes_remote_h_and_a_manual_one_takes_a_crew():
    case = ring("manual", remote_h=0.1, manual_h=0.5)
    debrief = played(setup_of(case), (1, "open B-C"), (2, "open A-B"))
    assert hours_of(debrief, ev.SwitchOpened) == [1.1, 2.5]
    assert hours_of(debrief, ev.CrewSentToSwitch) == [2]


def test_orders_given_together_wait_for_the_manual_switch_that_they_depend_on():
    debrief = played(setup_of(broken("manual")), (1, "open A-B"), (1, "close D-C"))
    assert not debrief.refused
    assert hours_of(debrief, ev.SwitchClosed) == [1.5]


def test_orders_queue_for_a_crew_oldest_first():
    case = ring("manual", ("A-B", 1, 4), ("B-C", 1, 2), remote_h=0.1)
    orders = (1, "open A-B"), (1, "dispatch B-C"), (1, "dispatch A-B")
    debrief = played(setup_of(case), *orders)
    assert hours_of(debrief, ev.LineRepaired, line="B-C") == [1 + 0.5 + 2]
    assert hours_of(debrief, ev.LineRepaired, line="A-B") == [1 + 0.5 + 2 + 4]


def test_a_recalled_crew_keeps_the_work_that_it_has_done():
    orders = (1, "dispatch F1"), (2, "recall C1"), (6, "dispatch A-B")
    assert hours_of(played(setup_of(broken()), *orders), ev.LineRepaired) == [6 + 3]


def test_a_cancelled_order_frees_its_crew_and_moves_nothing():
    debrief = played(setup_of(ring("manual")), (1, "open A-B"), (1.25, "cancel 1"))
    assert hours_of(debrief, ev.CrewRecalled) == [1.25]
    assert not hours_of(debrief, ev.SwitchOpened)


@pytest.mark.parametrize(
    ("orders", "reason"),
    [
        (["close A-B"], "A-B is damaged"),
        (["close S-A"], "would energise the damage on A-B"),
        (["start G"], "would energise the damage on A-B"),
        (["open A-B", "tag C", "close D-C"], "zone C, which is tagged"),
        (["open A-B", "tag D-C", "close D-C"], "D-C is tagged"),
        (["open A-B", "dispatch A-B", "close A-B"], "Crew C1 is working on A-B"),
        (["open A-B", "open B-C", "start G", "close D-C"], "in a loop"),
    ],
)
def test_an_unsafe_order_is_refused_with_its_reason(orders, reason):
    debrief = played(setup_of(broken()), *((2, order) for order in orders))
    [refusal] = debrief.refused
    assert (refusal.at_h, f"{refusal.action} {refusal.target}") == (2, orders[-1])
    assert refusal.unsafe
    assert reason in refusal.reason


def test_a_zone_with_a_crew_in_it_cannot_be_energised():
    debrief = played(setup_of(broken("")), (1, "dispatch zone B"), (2, "close S-A"))
    assert "where crew C1 is working" in debrief.refused[0].reason


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ("opne S-A", "Did you mean 'open'"),
        ("open", "needs a target"),
        ("open S-X", "There is no line S-X"),
        ("open A-B", "A-B has no switch"),
        ("close A-B", "A-B has no switch"),
        ("start S-A", "There is no source"),
        ("dispatch B-C", "No fault is known at B-C"),
        ("recall C9", "No crew C9"),
        ("curtail C", "BUS=0.25"),
        ("curtail C=nan", "Only 50%"),
        ("curtail C=0.9", "Only 50%"),
        ("prepare A-B", "A-B has no switch"),
        ("tag B", "is live"),
        ("cancel 1", "No order 1"),
    ],
)
def test_a_malformed_or_impossible_order_is_refused_at_no_cost_and_the_drill_goes_on(order, reason):
    debrief = played(setup_of(ring("")), (1, order), (2, "open B-C"))
    [refusal] = debrief.refused
    assert reason in refusal.reason
    assert not refusal.unsafe
    assert hours_of(debrief, ev.SwitchOpened) == [2]


def test_an_order_that_is_already_so_is_harmless():
    orders = (1, "close A-B"), (1, "open D-C"), (1, "close SUB"), (1, "untag B-C")
    debrief = played(setup_of(ring("manual")), *orders)
    assert len(hours_of(debrief, drill.OrderSettled, outcome="needless")) == 4
    assert not hours_of(debrief, ev.CrewSentToSwitch)
    assert debrief.scored.score == 100


def test_an_order_that_a_new_fault_overtakes_is_refused_but_not_punished():
    case = ring("remote", ("B-C", 1.05, 1), remote_h=0.1)
    [refusal] = played(setup_of(case), (0, "open A-B"), (1, "close A-B")).refused
    assert "would energise the damage" in refusal.reason
    assert not refusal.unsafe


def test_an_order_that_only_overloads_is_carried_out_and_protection_trips():
    orders = (1, "open A-B"), (2, "start G"), (3, "curtail C=50%"), (3, "open B-C"), (3, "start G")
    debrief = played(setup_of(broken()), *orders)
    assert not debrief.refused
    assert hours_of(debrief, ev.SourceStarted) == [2, 3]
    # B and C draw 500 kW of a 350 kW generator; half of C alone draws 150.
    assert hours_of(debrief, ev.ProtectionTripped, cause="overload", source="G") == [2]
    assert debrief.state.configuration.supply.served_kw == 400 + 150


def test_an_overloaded_line_trips_the_recloser_above_it():
    case = broken()
    lines = tuple(
        replace(line, max_a=15) if line.id == "D-C" else line for line in case.network.lines
    )
    case = replace(case, network=replace(case.network, lines=lines))
    debrief = played(setup_of(case), (1, "open A-B"), (2, "close D-C"))
    assert hours_of(debrief, ev.ProtectionTripped, cause="overload", line="S-D") == [2]


def test_a_stuck_switch_shows_only_when_it_is_tried_and_works_again_later():
    stuck = Inject("stuck_switch", 0.5, "A-B", for_h=2)
    orders = (1, "open A-B"), (1, "close D-C"), (2, "open A-B"), (3, "open A-B")
    debrief = played(setup_of(broken(remote_h=0.1), stuck), *orders)
    assert hours_of(debrief, drill.SwitchFoundStuck) == [1.1]
    assert [refusal.unsafe for refusal in debrief.refused] == [False] * 3
    assert hours_of(debrief, ev.SwitchOpened) == [3.1]


def test_the_policies_go_round_a_stuck_switch_once_they_have_found_it():
    debrief = played(setup_of(broken(), Inject("stuck_switch", 0, "A-B"), hours=10))
    # With A-B stuck closed, A and B are out for the repair, and C is fed from beyond B-C.
    assert debrief.scored.twin_loss_kwh == pytest.approx((100 + 200) * 4)


def test_a_lost_crew_drops_its_job_and_comes_back():
    setup = setup_of(broken(), Inject("lost_crew", 2, "C1", for_h=3))
    debrief = played(setup, (1, "dispatch A-B"), (3, "dispatch A-B"))
    assert hours_of(debrief, ev.LineRepaired) == [5 + 3]


def test_a_failed_generator_drops_its_island_and_cannot_start_until_it_is_back():
    setup = setup_of(broken(), Inject("failed_generator", 2, "G", for_h=1))
    debrief = played(setup, (1, "open B-C"), (1, "start G"), (2.5, "start G"), (4, "start G"))
    assert hours_of(debrief, ev.SourceStarted) == [1, 4]
    assert "cannot run" in debrief.refused[0].reason


def test_without_telemetry_a_remote_switch_takes_a_crew():
    injects = Inject("lost_telemetry", 1, for_h=1), Inject("lost_telemetry", 1, "B-C", for_h=5)
    debrief = played(setup_of(ring(), *injects), (1, "open S-D"), (3, "open A-B"), (4, "open B-C"))
    assert hours_of(debrief, ev.SwitchOpened) == [1.5, 3, 4.5]


def test_a_hint_gives_the_twins_orders_and_costs_two_points():
    orders = "hint", "open A-B", "close D-C", "close S-A"
    debrief = played(setup_of(broken()), *((1, order) for order in orders))
    [hint] = [event for _, event in debrief.events if isinstance(event, drill.HintGiven)]
    assert set(hint.orders) == {Order(*text.split()) for text in (*orders[1:], "dispatch A-B")}
    assert debrief.scored.score == 98


def test_goals_tick_when_they_come_true_after_the_first_fault():
    goals = (
        Goal("Feed C", "served", "C"),
        Goal("Feed all", "served", by_h=2.5),
        Goal("Close it again", "closed", "A-B", after=1),
        Goal("Mend it", "repaired", at_end=True),
        Goal("Be safe", "safe"),
    )
    orders = (2, "open A-B"), (2, "close D-C"), (3, "close S-A")
    debrief = played(setup_of(broken(), goals=goals), *orders)
    assert [goal.met_h for goal in debrief.goals] == [2, None, None, None, 3]
