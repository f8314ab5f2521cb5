"""Short storms whose course can be worked out on paper."""

from dataclasses import astuple, replace
from statistics import fmean, stdev

import pytest

from policies import POLICIES
from policies.switching.search_policies import resilient
from scenarios import load_scenario
from tests.feeders import SUBSTATION, network, of_kind, play, scripted
from twin.control_room.ports import Plan
from twin.engine.simulation import Simulation
from twin.grid.network import Source
from twin.record import events as ev
from twin.record.folds import fold_events
from twin.settings import ColdLoad, MutualAid, Normal, Shift

LOADS = {"A": 100, "B": 200, "C": 300}
BATTERY = Source("BAT", "B", "storage", max_kw=250, grid_forming=True, energy_kwh=500)


def served_by_hour(events):
    """The hours at which the served load changed, and to what."""
    changes = {}
    for t_h, point in of_kind(events, ev.CurvePoint):
        if not changes or list(changes.values())[-1] != point.served_kw:
            changes[round(t_h, 4)] = point.served_kw
    return changes


def five_times(events):
    return [astuple(event)[4:9] for _, event in of_kind(events, ev.LineRepaired)]


def test_all_behind_a_recloser_is_out_until_the_fault_is_isolated():
    net = network("S-A:recloser A-B:remote S-C", LOADS)
    _, events = play(scripted(net, ("A-B", 1, 2), crews={"travel_h": 2}, remote_h=0.5))
    assert served_by_hour(events) == {0: 600, 1: 300, 2: 400, 5.5: 600}


def test_without_a_recloser_or_a_fuse_the_source_trips():
    _, events = play(scripted(network("S-A A-B:remote", LOADS), ("A-B", 1, 4)))
    assert [event.source for _, event in of_kind(events, ev.ProtectionTripped)] == ["SUB"]


def test_a_fault_on_a_dead_or_open_line_trips_nothing():
    net = network("S-A:recloser A-B:fuse S-B:remote,open", LOADS)
    _, events = play(scripted(net, ("S-B", 0, 9), ("S-A", 1, 9), ("A-B", 2, 9)))
    assert [event.line for _, event in of_kind(events, ev.ProtectionTripped)] == ["S-A"]


@pytest.mark.parametrize(("isolation", "served_kw"), [("zone", 300), ("line", 400)])
def test_a_line_without_a_switch_takes_its_zone_with_it(isolation, served_kw):
    net = network("S-A:recloser A-B S-C", LOADS)
    _, events = play(scripted(net, ("A-B", 1, 4), isolation=isolation))
    assert served_by_hour(events) == {0: 600, 1: served_kw, 5: 600}


def test_the_control_room_learns_the_line_in_a_zone_only_when_a_crew_arrives():
    net = network("S-A:recloser A-B B-C", LOADS)
    _, events = play(scripted(net, ("B-C", 1, None), crews={"travel_h": 2}))
    told = [(t_h, event) for t_h, event in events[1:] if not event.hidden and "B-C" in str(event)]
    assert told[0][0] == 3
    assert isinstance(told[0][1], ev.CrewArrived)


def test_a_fuse_waits_for_the_wind_the_repair_and_a_crew():
    net = network("S-A:fuse A-B S-C", LOADS)
    _, events = play(scripted(net, ("A-B", 1, 2), blowing=(0, 30, 30), manual_h=0.5))
    assert served_by_hour(events) == {0: 600, 1: 300, 5.5: 600}


def test_a_crew_does_the_manual_switching_first_where_that_brings_more_back():
    net = network("S-A:recloser A-B B-C:manual S-C:manual,open", LOADS)
    _, events = play(scripted(net, ("A-B", 1, 8), manual_h=0.5))
    # Two switches take an hour. Moving C back at the end costs it a blink, and no more.
    assert served_by_hour(events) == {0: 600, 1: 0, 2: 300, 10: 600}


def test_work_stops_in_high_wind_and_goes_on_afterwards():
    net = network("S-A:remote", LOADS)
    _, events = play(scripted(net, ("S-A", 0, 3), blowing=(0, 0, 20, 20, 0), crews={"travel_h": 1}))
    assert five_times(events) == [(2, 0, 0, 1, 3)]


def test_rest_between_shifts_counts_as_queued():
    _, events = play(
        scripted(network("S-A:remote", LOADS), ("S-A", 14, 5), crews={"shift": Shift()})
    )
    assert five_times(events) == [(0, 8, 0, 0, 5)]


def test_mutual_aid_starts_when_it_arrives_and_never_lengthens_a_run():
    net = network("S-A:remote", LOADS)
    aid = {"count": 0, "mutual_aid": (MutualAid(1, 30), MutualAid(5, 500))}
    metrics, events = play(scripted(net, ("S-A", 1, 2), crews=aid))
    assert five_times(events) == [(0, 29, 0, 0, 2)]
    assert metrics.duration_h == 32


def test_travel_goes_by_distance_where_there_is_a_speed():
    net = network("S-A:remote", LOADS)
    buses = tuple(replace(bus, lat=28 + k, lon=-81) for k, bus in enumerate(net.buses))
    _, events = play(scripted(replace(net, buses=buses), ("S-A", 0, 1), crews={"speed_kmh": 50}))
    assert five_times(events)[0][3] == pytest.approx(111.19 * 1.3 / 50, abs=1e-3)


def test_a_battery_carries_its_island_until_it_is_empty():
    net = network("S-B:recloser", LOADS, (SUBSTATION, BATTERY))
    _, events = play(scripted(net, ("S-B", 1, 6)))
    assert served_by_hour(events) == {0: 200, 3.5: 0, 7: 200}
    assert of_kind(events, ev.SourceLost) == [(3.5, ev.SourceLost("BAT", "exhausted"))]


def test_an_island_rejoins_the_grid_before_the_last_repair():
    net = network("S-B:recloser S-E:recloser", LOADS, (SUBSTATION, BATTERY))
    _, events = play(scripted(net, ("S-B", 1, 1), ("S-E", 1, 20)))
    assert of_kind(events, ev.SourceStopped) == [(2, ev.SourceStopped("BAT"))]


def test_an_island_falls_back_on_its_generator_when_the_battery_is_empty():
    generator = Source("G", "A", "generator", max_kw=150, grid_forming=True)
    net = network("S-A:recloser A-B:remote", LOADS, (SUBSTATION, generator, BATTERY))
    hours = served_by_hour(play(scripted(net, ("S-A", 1, 9)))[1])
    assert list(hours.values()) == [300, 100, 300]
    assert list(hours)[1] == pytest.approx(1 + 500 / 150, abs=0.01)


def test_cold_load_is_picked_up_in_stages():
    substation = replace(SUBSTATION, max_kw=620)
    net = network("S-A:recloser A-B:remote A-C:remote", {"B": 200, "C": 300}, (substation,))
    _, events = play(scripted(net, ("S-A", 1, 3), cold_load=ColdLoad(1.5, 1, 0.5)))
    assert served_by_hour(events) == {0: 500, 1: 0, 4: 300, 4.5: 500}


def test_an_order_is_dropped_when_its_load_turns_cold_before_the_last_step():
    sources = (SUBSTATION, Source("G", "A", "generator", 600, grid_forming=True))
    net = network("S-A:recloser", {"A": 500}, sources)
    for remote_h, served in ((0.9, {1.9: 500}), (1.1, {})):
        case = scripted(net, ("S-A", 1, 3), remote_h=remote_h, cold_load=ColdLoad(1.5, 1, 0.5))
        by_hour = served_by_hour(play(case)[1])
        assert {t_h: kw for t_h, kw in by_hour.items() if 1 < t_h < 4} == served


@pytest.mark.parametrize(("after_h", "lasts_h"), [(0, 0.5), (0.01, 0)])
def test_cold_load_that_takes_no_time_to_come_or_go_is_still_planned_for(after_h, lasts_h):
    sources = (replace(SUBSTATION, max_kw=620), Source("G", "B", "generator", 250, None, 1, True))
    net = network("S-A:recloser A-B:remote A-C:remote", {"B": 200, "C": 300}, sources)
    cold_load = ColdLoad(1.5, after_h, lasts_h)
    _, events = play(scripted(net, ("S-A", 1, 3), remote_h=0.1, cold_load=cold_load))
    assert not of_kind(events, ev.SourceStarted)
    assert fold_events(events).is_restored


def test_switching_times_can_be_distributions():
    net = network("S-A:recloser A-B:remote S-B:manual,open", {"A": 100, "B": 100})
    times = {"remote_h": Normal((0.2, 0.05)), "manual_h": Normal((1, 0.2))}
    case = scripted(net, ("A-B", 0, 9), crews={"count": 2}, **times)
    runs = [play(case, seed)[1] for seed in range(200)]
    remote_h = [of_kind(events, ev.SwitchClosed)[0][0] for events in runs]
    manual_h = [of_kind(events, ev.CrewSentToSwitch)[0][1].hours for events in runs]
    assert (fmean(remote_h), stdev(remote_h)) == pytest.approx((0.2, 0.05), rel=0.15)
    assert (fmean(manual_h), stdev(manual_h)) == pytest.approx((1, 0.2), rel=0.15)


def test_a_generator_that_is_the_only_source_is_dispatched_for_as_a_substation_is():
    case = load_scenario("two-feeders").case
    alone = Source("G", "S", "generator", 5000, grid_forming=True)
    metrics, _ = play(replace(case, network=replace(case.network, sources=(alone,))))
    assert metrics.energy_not_served_kwh == pytest.approx(1050)


def test_a_run_ends_once_all_is_restored_though_the_crews_are_at_rest():
    net = network("S-A:recloser", {"A": 100})
    case = scripted(net, ("S-A", 0, 3.9), crews={"shift": Shift(4, 8)}, remote_h=0.5)
    _, events = play(case)
    past = [(t_h, event) for t_h, event in events if t_h <= 4.2]
    resumed = Simulation(fold_events(past), POLICIES, t_h=4.2).finish()
    assert resumed.duration_h == events[-1][0] == pytest.approx(4.4)


def test_load_too_large_to_pick_up_cold_still_comes_back_at_the_end():
    net = network("S-A:recloser", {"A": 500}, (replace(SUBSTATION, max_kw=600),))
    _, events = play(scripted(net, ("S-A", 1, 3), cold_load=ColdLoad(1.5, 1, 0.5)))
    assert served_by_hour(events) == {0: 500, 1: 0, 4: 500}
    assert of_kind(events, ev.ColdLoadWaived)


def test_cold_load_is_waived_when_a_crew_went_to_the_last_switch_in_vain():
    def forgetful(situation):
        """Like a search that finds a cold pickup only while every manual switch is open to it."""
        is_cold = (situation.load_scale > 1).any()
        if is_cold and not situation.operable.all():
            return Plan(situation.solve(situation.present), ())
        return resilient(situation)

    net = network("S-A:fuse S-B:manual", {"A": 100, "B": 100})
    case = scripted(net, ("S-A", 1, 3), cold_load=ColdLoad())
    policies = replace(POLICIES, switching=lambda settings: forgetful)
    run = Simulation.start(ev.RunStarted("test", 1, case), policies)
    run.finish()
    assert run.state.is_restored
