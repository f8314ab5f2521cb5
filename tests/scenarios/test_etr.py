import random
from dataclasses import replace

import pytest

from scenarios.what_if import etr as estimates
from scenarios.what_if import repair_schedule
from scenarios.what_if.etr import estimate_etrs, simulable
from tests.feeders import SUBSTATION, network, of_kind, play, random_storm, scripted
from tests.stored import looped_feeder, records_of
from tests.utilities import utility_storm
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.timeline import Timeline
from twin.settings import Normal, SourceDamage


@pytest.fixture(params=["simulated", "queued"])
def method(request, monkeypatch):
    if request.param == "queued":
        monkeypatch.setattr(estimates, "_MOST_SIMULATED", -1)
    return request.param


def test_a_bus_is_back_after_the_last_repair_on_its_way_and_the_wind(method):
    net = network("S-A:recloser A-B:recloser B-C", dict.fromkeys("ABC", 100))
    crews = {"travel_h": 1, "dispatch": "fifo"}
    case = scripted(net, ("S-A", 0, 2), ("B-C", 1, 3), crews=crews, blowing=(25, 25, 25, 5))
    found = estimate_etrs(Timeline(records_of(play(case)[1])).state_at(2), 2)
    assert found.method == method
    assert found.repaired_h == {"F1": 3 + 1 + 2, "F2": 6 + 1 + 3}
    assert found.restored_h == {"A": 6, "B": 10, "C": 10}


@pytest.mark.parametrize("seed", range(20))
def test_estimates_depend_on_nothing_hidden(seed, method):
    _, events = play(random_storm(seed))
    t_h = random.Random(seed).choice(of_kind(events, ev.FaultReported))[0] + 0.1
    reseeded = [(0.0, replace(events[0][1], seed=99)), *events[1:]]
    true = Timeline(records_of(events)).state_at(t_h)
    known = Timeline(records_of(reseeded), hidden=False).state_at(t_h)
    found = estimate_etrs(true, t_h)
    assert found == estimate_etrs(known, t_h)
    assert found.repaired_h.keys() == true.faults.keys()
    assert all(at_h >= t_h for at_h in (*found.repaired_h.values(), *found.restored_h.values()))


@pytest.mark.parametrize("seed", range(20))
def test_where_nothing_is_left_to_chance_the_estimates_come_true(seed):
    case = random_storm(seed)
    damage = tuple(replace(each, repair_h=2.0 + k) for k, each in enumerate(case.damage))
    _, events = play(
        replace(case, damage=damage, switching=replace(case.switching, isolation="line"))
    )
    t_h = of_kind(events, ev.LineFailed)[-1][0]
    found = estimate_etrs(Timeline(records_of(events)).state_at(t_h), t_h)
    came = {repair.fault: at_h for at_h, repair in of_kind(events, ev.LineRepaired) if at_h > t_h}
    assert found.repaired_h == pytest.approx(came)


@pytest.mark.parametrize(("crews", "repaired_h"), [(0, None), (1, 4)])
def test_a_looped_live_state_without_truth_or_crews_has_estimates(crews, repaired_h, method):
    state = State(ev.RunStarted("site", 0, looped_feeder(crews={"count": crews}), "live"))
    for event in (ev.SwitchClosed("C-D"), ev.FaultReported("ticket", "B", None, 3.0)):
        fold_in(state, 1.0, event)
    assert estimate_etrs(state, 1.0).repaired_h == {"ticket": repaired_h}
    assert not state.damage and not state.crews


def state_at(case, t_h, **options):
    return Timeline(records_of(play(case)[1]), **options).state_at(t_h)


@pytest.mark.parametrize("seed", [0, 2])
def test_on_a_utility_nothing_hidden_is_left_or_used(seed, method):
    lost = SourceDamage("sub0", 1, Normal((30, 3))), SourceDamage("sub1", 9, 5)
    records = records_of(play(replace(utility_storm(seed), source_damage=lost))[1])
    true, known = (Timeline(records, hidden=hidden).state_at(7) for hidden in (True, False))
    assert true.sources_back_h != pytest.approx({"sub0": 31}) == simulable(true).sources_back_h
    assert known.case.source_damage == simulable(true).case.source_damage == ()
    for truth in ("damage", "lines_down", "repeat_faults"):
        assert getattr(simulable(true), truth) == getattr(simulable(known), truth)
    assert estimate_etrs(true, 7) == estimate_etrs(known, 7)


def test_load_waits_for_the_expected_return_of_its_substation(method):
    case = scripted(network("S-A:recloser A-B", {"A": 100, "B": 100}))
    lost = SourceDamage(case.network.sources[0].id, 1, Normal((10, 1)))
    found = estimate_etrs(state_at(replace(case, source_damage=(lost,)), 2), 2)
    assert found.restored_h == pytest.approx(dict.fromkeys("SAB", 11))


def test_a_tree_is_cleared_and_the_fuse_replaced_before_a_lateral_is_back(method):
    net = network("S-A:recloser A-B:fuse B-C", dict.fromkeys("ABC", 100))
    case = scripted(net, ("B-C", 0, 5), crews={"travel_h": 1, "tree": 1})
    case = replace(
        case,
        damage=(replace(case.damage[0], tree=True),),
        switching=replace(case.switching, manual_h=0.5),
    )
    found = estimate_etrs(state_at(case, 0.5), 0.5)
    # Each crew drives for an hour. Clearing takes 40% of 5 h at twice the pace.
    assert found.repaired_h == {"F1": 1 + 1 + 1 + 3}
    assert found.restored_h == {"B": 6.5, "C": 6.5}


def test_a_tie_brings_back_what_it_can_carry_long_before_the_repair(method):
    sources = SUBSTATION, replace(SUBSTATION, id="other", bus="T")
    net = network(
        "S-A:recloser A-B B-C:manual T-D:recloser D-C:manual,open",
        dict.fromkeys("ABCD", 100),
        sources,
    )
    case = scripted(net, ("A-B", 0, 20), crews={"count": 2}, blowing=(25, 25, 25, 5))
    case = replace(case, switching=replace(case.switching, manual_h=0.5))
    found = estimate_etrs(state_at(case, 1), 1).restored_h
    assert 3 < found["C"] <= 3 + 2 * 0.5
    assert found["B"] > 3 + 20


def test_only_a_feeder_that_has_changed_is_ranked_again(monkeypatch):
    monkeypatch.setattr(estimates, "_MOST_SIMULATED", -1)
    state, ranked, rank = state_at(utility_storm(1), 7), [], repair_schedule._rank
    before = estimate_etrs(state, 7)
    monkeypatch.setattr(repair_schedule, "_rank", lambda *a: ranked.append(a[1]) or rank(*a))
    assert estimate_etrs(state.copy(), 7) == before
    assert not ranked
    other, fault = state.copy(), next(f for f in state.faults.values() if f.crew is None)
    other.faults[fault.id].estimate_h += 1
    assert estimate_etrs(other, 7) != before
    assert [fault.feeder in group for group in ranked] == [True]
