from dataclasses import replace

import pytest

from tests.feeders import network, play, scripted
from tests.stored import far_apart
from twin.metrics.crew_hours import CrewHours
from twin.metrics.review import review
from twin.record import events as ev


def test_only_the_crew_in_the_wind_loses_time_to_it():
    case, (from_h, to_h) = far_apart()
    windy, calm = review(play(case)[1]).crews
    lost_h = pytest.approx(to_h - from_h)
    assert windy == CrewHours("C1", 1, repair_h=200, wind_h=lost_h)
    assert calm == CrewHours("C2", 1, repair_h=200, idle_h=lost_h)


@pytest.mark.parametrize("mode", ["run", "live"])
def test_one_wind_holds_for_all_in_a_run_of_the_first_release_and_in_a_live_run(mode):
    case, _ = far_apart()
    events = [
        (0.0, ev.RunStarted("old", 1, case, mode)),
        (0.0, ev.CrewJoined("C1", "B")),
        (0.0, ev.CrewJoined("C2", "B")),
        (0.0, ev.FaultReported("F1", "B", "S-B", 200)),
        (0.0, ev.SwitchingPlanned("resilient", (), 100, 0, None)),
        (0.0, ev.CrewDispatched("C1", "F1", 0)),
        (0.0, ev.CrewArrived("C1", "F1", "S-B", 0, 1, 200)),
        (30.0, ev.CrewsStoodDown()),
        (40.0, ev.CrewsResumed()),
        (50.0, ev.WindChanged(0, 0)),
    ]
    busy, idle = review(events).crews
    assert (busy.repair_h, busy.wind_h, idle.idle_h, idle.wind_h) == (40, 10, 40, 10)


def test_clearing_and_fusing_are_booked_apart_from_the_repair():
    # A tree crew clears 40% of 10 h twice as fast.
    net = network("S-A:recloser A-D:fuse D-E", dict.fromkeys("ADE", 100))
    case = scripted(net, ("D-E", 1, 10), crews={"tree": 1}, manual_h=0.5)
    case = replace(case, damage=(replace(case.damage[0], tree=True),))
    line, tree = review(play(case)[1]).crews
    assert line == CrewHours("C1", 1, repair_h=6, fusing_h=0.5, idle_h=2)
    assert tree == CrewHours("V1", 0, clearing_h=2, idle_h=6.5, trade="tree", sites_cleared=1)


def test_the_time_to_isolate_a_site_is_booked_apart_from_the_repair():
    net = network("S-A:recloser A-B:manual B-C", {"C": 100})
    (crew,) = review(play(scripted(net, ("B-C", 1, 3), manual_h=0.5))[1]).crews
    assert (crew.isolating_h, crew.repair_h) == (0.5, 3)
