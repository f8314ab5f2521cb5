import random
from dataclasses import replace

import pytest

from scenarios.what_if import etr as estimates
from scenarios.what_if.etr import estimate_etrs
from tests.feeders import network, of_kind, play, random_storm, scripted
from tests.stored import looped_feeder, records_of
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.timeline import Timeline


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
