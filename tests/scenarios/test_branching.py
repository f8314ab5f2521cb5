import random
from dataclasses import replace

import pytest

from tests.feeders import SUBSTATION, network, of_kind, play, random_storm, scripted
from tests.stored import branched, looped_feeder
from tests.twin.engine.test_whole_storms import OPERATIONS, unsafe_topology
from tests.utilities import utility_storm
from twin.control_room.situation import situation_of
from twin.engine.simulation import Simulation
from twin.errors import InputError
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State

CHANGES = (
    "crews.count=1",
    "crews.count=5",
    "crews.stand_down_ms=40",
    "crews.stand_down_ms=4",
    "crews.shift={on_h: 3, off_h: 2}",
    "switching.policy=none",
    "switching.policy=resilient",
)


def hours_of(events, kind, **fields):
    return [t for t, e in of_kind(events, kind) if fields.items() <= vars(e).items()]


@pytest.mark.parametrize("seed", range(20))
def test_a_branch_without_changes_equals_its_parent(seed):
    case, rng = random_storm(seed), random.Random(seed)
    _, events = play(case)
    end_h = events[-1][0]
    for at_h in (0, rng.uniform(0, end_h), rng.choice(events)[0], end_h):
        _, again = branched(events, at_h, f"crews.count={case.crews.count}")
        assert again[1:] == events[1:]
        assert replace(again[0][1], parent=None, labels={}) == events[0][1]
        assert again[0][1].parent == "parent"


@pytest.mark.parametrize("seed", range(25))
def test_any_what_if_keeps_the_past_and_the_storm_stays_safe_and_ends_normal(seed):
    case, rng = random_storm(seed), random.Random(seed)
    _, events = play(case)
    at_h = round(rng.uniform(0, events[-1][0]), 2)
    orders = [f"{a}:{k.id}" for k in case.network.lines for a in ("open", "close", "dispatch")]
    for order in rng.sample(orders, len(orders)):
        try:
            hold_h = None if order.startswith("dispatch") else rng.choice([None, 2.0])
            _, branch = branched(events, at_h, rng.choice(CHANGES), do=[order], hold_h=hold_h)
            break
        except InputError as error:
            assert "is refused" in str(error)
    past = [timed for timed in events[1:] if timed[0] <= at_h]
    assert branch[1 : len(past) + 1] == past
    assert of_kind(branch, ev.LineFailed) == of_kind(events, ev.LineFailed)
    state = State(branch[0][1])
    for t_h, event in branch[1:]:
        fold_in(state, t_h, event)
        if isinstance(event, ev.CurvePoint):
            assert not unsafe_topology(state)
        if isinstance(event, ev.LineRepaired):
            times = ("failed_h", "waiting_h", "queued_h", "response_h", "arrival_h", "repair_h")
            assert sum(getattr(event, key) for key in times) == pytest.approx(t_h, abs=1e-5)
    assert state.is_restored and not state.tags
    for again_h in (at_h / 2, at_h, rng.uniform(at_h, branch[-1][0])):
        assert branched(branch, again_h)[1][1:] == branch[1:]


@pytest.mark.parametrize("seed", range(8))
def test_a_branch_of_a_utility_without_changes_equals_its_parent(seed):
    _, events = play(utility_storm(seed))
    rng = random.Random(seed)
    for at_h in (rng.uniform(0, events[-1][0]), rng.choice(events)[0]):
        assert branched(events, at_h)[1][1:] == events[1:]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "change",
    [
        "tree=2",
        "tree=0",
        "depots=[S1]",
        "clearing_share=0.1",
        "mutual_aid=[{count: 2, at_h: 8, depot: S2}]",
    ],
)
def test_crews_can_be_changed_while_trees_are_being_cleared(change, seed):
    case = utility_storm(seed)
    damage = tuple(replace(each, tree=True) for each in case.damage)
    _, events = play(replace(case, damage=damage, crews=replace(case.crews, tree=1)))
    at_h = hours_of(events, ev.ClearingStarted)[0] + 0.05
    _, branch = branched(events, at_h, f"crews.{change}")
    assert fold_events(branch).is_restored
    assert bool(hours_of(branch, ev.CrewJoined, crew="V2", trade="tree")) == (change == "tree=2")
    assert bool(hours_of(branch, ev.CrewLeft, crew="V1")) == (change == "tree=0")
    for t_h, repair in of_kind(branch, ev.LineRepaired):
        times = ("failed_h", "waiting_h", "queued_h", "response_h", "arrival_h", "repair_h")
        assert sum(getattr(repair, key) for key in times) == pytest.approx(t_h, abs=1e-5)


def test_a_second_crew_takes_the_waiting_fault_at_once():
    _, events = play(looped_feeder(("A-B", 1, 4), ("S-D", 1.5, 4)))
    assert hours_of(events, ev.LineRepaired) == [5, 9]
    assert hours_of(branched(events, 2, "crews.count=2")[1], ev.LineRepaired) == [5, 6]


def test_a_higher_wind_limit_does_not_count_the_past_wind_as_work():
    _, events = play(looped_feeder(("A-B", 0, 4), blowing=[5] + [25] * 9))
    assert hours_of(events, ev.LineRepaired) == [13]
    assert hours_of(branched(events, 6, "crews.stand_down_ms=30")[1], ev.LineRepaired) == [9]


@pytest.mark.parametrize(("hold_h", "lost_kwh"), [(None, 3 * 200), (0.5, 0.5 * 200)])
def test_the_policy_does_not_undo_an_order_while_it_is_held(hold_h, lost_kwh):
    before, events = play(looped_feeder(("A-B", 1, 4)))
    after, branch = branched(events, 2, do=["open:C-D"], hold_h=hold_h)
    assert (before.energy_not_served_kwh, after.energy_not_served_kwh) == (0, lost_kwh)
    assert fold_events(branch).is_restored


def test_a_crew_is_diverted_and_the_work_that_it_did_stays_done():
    _, events = play(looped_feeder(("A-B", 1, 4), ("S-D", 1.5, 4)))
    _, branch = branched(events, 2, do=["dispatch:S-D"])
    assert [(t, e.line) for t, e in of_kind(branch, ev.LineRepaired)] == [(6, "S-D"), (9, "A-B")]


def test_an_order_for_a_manual_switch_waits_for_a_crew():
    _, events = play(looped_feeder(("A-B", 1, 4), tie="manual", policy="none"))
    metrics, branch = branched(events, 2, do=["close:C-D"])
    assert hours_of(branch, ev.SwitchClosed, line="C-D") == [2.5]
    assert metrics.critical_energy_not_served_kwh < 300
    assert fold_events(branch).is_restored


@pytest.mark.parametrize(
    ("overrides", "orders", "message"),
    [
        (["wind.gust_factor=2"], [], r"only crews.\* and switching.\* can change"),
        (["switching.isolation=line"], [], "the past depends on it"),
        ([], ["close:A-B"], "close:A-B is refused at hour 2.00. Crew C1 is working on A-B"),
        ([], ["dispatch:S-D"], "No fault is known at S-D"),
        ([], ["open:A-X"], "the network has no line 'A-X'"),
        ([], ["opne:A-B"], "Did you mean 'open'"),
    ],
)
def test_a_what_if_that_cannot_be_is_refused_with_the_reason(overrides, orders, message):
    _, events = play(looped_feeder(("A-B", 1, 4)))
    with pytest.raises(InputError, match=message):
        branched(events, 2, *overrides, do=orders)


def test_the_policies_take_over_an_abandoned_drill_and_lift_its_tags():
    events = []
    started = ev.RunStarted("drill", 1, looped_feeder(("A-B", 1, 4), ("S-D", 9, 1)), "drill")
    drill = Simulation.start(started, None, lambda *timed: events.append(timed))
    drill.advance(2)
    drill.world.emit(ev.TagPlaced("zone", "B"))
    _, branch = branched(events, 2)
    assert branch[0][1].mode == "run"
    assert hours_of(branch, ev.LineRepaired) == [6, 10]
    assert fold_events(branch).is_restored


def test_a_branch_of_a_looped_live_run_meets_the_faults_that_were_reported_later():
    events = [
        (0.0, ev.RunStarted("site", 0, looped_feeder(), "live")),
        (0.5, ev.SwitchClosed("C-D")),
        (1.0, ev.FaultReported("ticket", "A", "S-A", 3.0)),
        (1.0, ev.SwitchOpened("S-A")),
        (1.5, ev.SwitchClosed("S-A")),
        (7.0, ev.FaultReported("later", "C", "B-C", 2.0)),
    ]
    _, branch = branched(events, 2)
    assert [(t, e.line) for t, e in of_kind(branch, ev.LineRepaired)] == [(5, "S-A"), (9, "B-C")]
    assert fold_events(branch).is_restored


def test_cold_load_can_be_turned_on_but_not_for_load_that_is_already_back():
    # 500 kW come back at hour 4. Cold, they are 750 kW, and the substation has 620.
    substation = replace(SUBSTATION, max_kw=620)
    net = network("S-A:recloser A-B:remote A-C:remote", {"B": 200, "C": 300}, (substation,))
    plain, events = play(scripted(net, ("S-A", 1, 3), ("A-B", 8, 0.1)))
    staged, cold = branched(events, 2, "switching.cold_load=on")
    assert staged.energy_not_served_kwh == pytest.approx(plain.energy_not_served_kwh + 0.5 * 200)
    assert branched(cold, 4, "switching.cold_load=off")[0].energy_not_served_kwh == pytest.approx(
        plain.energy_not_served_kwh
    )
    with pytest.raises(InputError, match=r"came back at hour 4.00 .* after hour 4.50"):
        branched(events, 4.25, "switching.cold_load=on")
    assert branched(events, 4.5, "switching.cold_load=on")[0] == plain


@pytest.mark.parametrize("seed", range(20))
def test_turning_cold_load_on_or_off_breaks_no_limit(seed):
    case = random_storm(seed)
    _, events = play(case)
    change = "switching.cold_load=" + ("off" if case.switching.cold_load else "{factor: 2}")
    plans_h = hours_of(events, ev.SwitchingPlanned)
    for at_h in (plans_h[len(plans_h) // 2], *hours_of(events, ev.SwitchClosed)[-1:]):
        try:
            _, branch = branched(events, at_h, change)
        except InputError as error:
            assert "would still be cold" in str(error)
            continue
        state = State(branch[0][1])
        for t_h, event in branch[1:]:
            before = situation_of(state, t_h).solve(state.configuration)
            fold_in(state, t_h, event)
            if isinstance(event, (*OPERATIONS, ev.SettingsChanged)):
                after = situation_of(state, t_h).solve(state.configuration)
                assert after.is_safe or after.excess <= before.excess + 1e-9, (t_h, event)
        assert state.is_restored
