"""Short storms over several feeders, whose course can be worked out on paper."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from scenarios import load_scenario
from tests.feeders import SUBSTATION, network, of_kind, play, scripted, wind
from tests.twin.engine.test_processes import five_times, served_by_hour
from twin.grid.network import Source
from twin.hazard.fragility import Fragility, Transmission
from twin.hazard.transmission import supply_failures
from twin.record import events as ev
from twin.settings import MutualAid, ScriptedDamage, SourceDamage

OTHER = Source("SUB2", "R", "substation")


def operations(events):
    kinds = ev.SwitchOpened | ev.SwitchClosed
    return [(t_h, event.type[7:], event.line) for t_h, event in of_kind(events, kinds)]


def placed(net, **lat):
    """All on one meridian, at 28 degrees north unless a bus is named."""
    buses = tuple(replace(bus, lat=lat.get(bus.id, 28.0), lon=-81.0) for bus in net.buses)
    return replace(net, buses=buses)


def test_orders_on_different_feeders_go_on_at_the_same_time():
    net = network("S-A:recloser A-B:remote S-C:recloser C-D:remote", {"A": 100, "C": 200})
    _, events = play(scripted(net, ("A-B", 1, 9), ("C-D", 1, 9), crews={"count": 0}, remote_h=0.5))
    assert served_by_hour(events) == {0: 300, 1: 0, 2: 300}


def test_switching_jobs_on_different_feeders_do_not_wait_for_one_another():
    lines = "S-A:recloser A-B:fuse A-E:fuse S-C:recloser C-D:fuse"
    net = network(lines, {"A": 900, "C": 200})
    laterals = [(line, 2, 50) for line in ("A-B", "A-E", "C-D")]
    case = scripted(net, ("S-A", 1, 1), ("S-C", 1, 1), *laterals, crews={"count": 2}, manual_h=1)
    # Both breakers are repaired at hour 2, when the fuses fail dead. C needs one opened, A two.
    assert list(served_by_hour(play(case)[1]).items())[2:] == [(3, 200), (4, 1100)]


def test_feeders_that_do_not_meet_share_their_substations_capacity():
    lines = "S-A:recloser S-B:recloser R-C:recloser R-D:recloser A-C:remote,open B-D:remote,open"
    loads = {"A": 100, "B": 100, "C": 300, "D": 250}
    net = network(lines, loads, (replace(SUBSTATION, max_kw=600), OTHER))
    case = scripted(net, ("R-C", 1, 9), ("R-D", 1, 9), crews={"count": 0}, remote_h=0.5)
    # Each tie fits alone, and both orders are planned before either is carried out.
    assert served_by_hour(play(case)[1]) == {0: 750, 1: 200, 1.5: 500}


def test_load_goes_back_to_its_own_feeder_while_other_damage_is_still_being_repaired():
    net = network("S-A:recloser A-B:fuse S-C:recloser A-C:remote,open", {"A": 100, "B": 10})
    _, events = play(scripted(net, ("A-B", 0, 20), ("S-A", 1, 2), crews={"count": 2}))
    assert operations(events)[:3] == [
        (1, "closed", "A-C"),
        (3, "opened", "A-C"),
        (3, "closed", "S-A"),
    ]


def test_a_crew_repairs_where_that_beats_the_switching_for_its_hours():
    lines = "S-A:recloser A-B B-C:manual S-C:manual,open"
    net = network(lines, {"B": 300, "C": 300})
    for repair_h, first in ((1, ev.CrewDispatched), (8, ev.CrewSentToSwitch)):
        # The repair brings 600 kW for its hours and half an hour; the switching 300 kW for one.
        _, events = play(scripted(net, ("A-B", 1, repair_h), manual_h=0.5))
        assert isinstance(of_kind(events, ev.CrewDispatched | ev.CrewSentToSwitch)[0][1], first)


def test_a_repair_crew_isolates_its_site_and_replaces_the_fuse_without_another_crew():
    net = network("S-A:recloser A-B:fuse B-C", {"A": 100, "C": 1000})
    crews = {"dispatch": "fifo", "count": 2, "travel_h": 1}
    _, events = play(scripted(net, ("S-A", 0, 2), ("B-C", 0.5, 4), crews=crews, manual_h=0.5))
    assert not of_kind(events, ev.CrewSentToSwitch)
    # The lateral failed while dead, so its fuse had not blown. The crew opens it before the repair.
    assert operations(events) == [
        (2, "opened", "A-B"),
        (3, "closed", "S-A"),
        (6.5, "closed", "A-B"),
    ]
    assert five_times(events)[1] == (0, 0, 0, 1.5, 4)


def test_a_fuse_stays_open_until_the_last_repair_behind_it():
    net = network("S-A:fuse A-B B-C", {"C": 100})
    _, events = play(scripted(net, ("A-B", 0, 1), ("B-C", 0, 3), crews={"count": 2}, manual_h=0.5))
    assert operations(events) == [(3.5, "closed", "S-A")]


def test_a_crew_leaves_a_fuse_open_that_would_overload_the_tie_above_it():
    lines = "S-A:recloser A-B:fuse R-A:remote,open"
    net = network(lines, {"A": 100, "B": 500}, (SUBSTATION, replace(OTHER, max_kw=200)))
    _, events = play(scripted(net, ("A-B", 0, 2), ("S-A", 1, 9), crews={"count": 2}, manual_h=0.5))
    assert served_by_hour(events) == {0: 100, 10.5: 600}


def test_crews_take_the_depots_in_turn_and_the_nearest_goes():
    net = placed(network("S-A:recloser S-B:recloser", {"A": 100, "B": 100}), B=29.0)
    aid = (MutualAid(1, 0, "S"),)
    crews = {"count": 3, "depots": ("A", "B"), "speed_kmh": 50, "mutual_aid": aid}
    _, events = play(scripted(net, ("S-B", 1, 2), crews=crews))
    joined = {event.crew: event.bus for _, event in of_kind(events, ev.CrewJoined)}
    assert joined == {"C1": "A", "C2": "B", "C3": "A", "M1": "S"}
    assert [(t_h, event.crew) for t_h, event in of_kind(events, ev.LineRepaired)] == [(3, "C2")]


def test_a_crew_takes_a_near_job_before_a_slightly_better_one_far_away():
    net = placed(network("S-A:recloser S-B:recloser", {"A": 100, "B": 120}), B=29.0)
    _, events = play(scripted(net, ("S-A", 0, 2), ("S-B", 0, 2), crews={"speed_kmh": 50}))
    assert [event.line for _, event in of_kind(events, ev.LineRepaired)] == ["S-A", "S-B"]


def test_wind_stops_work_only_where_it_blows():
    irma = load_scenario("irma-69").case.wind
    net = placed(network("S-A:recloser S-B:recloser", {"A": 100, "B": 100}), A=26.0, B=31.0)
    gusts = irma.gusts_at(np.array([26.0, 31.0]), np.array([-81.0, -81.0]))
    south, north = gusts / irma.gust_factor >= 15.6
    row = int(south.argmax()) + 1
    assert south[row : row + 3].all() and not north[row : row + 3].any()
    at_h, crews = irma.t_h[row], {"count": 2, "depots": ("A", "B")}
    case = replace(scripted(net, ("S-A", at_h, 1), ("S-B", at_h, 1), crews=crews), wind=irma)
    repaired_h = {event.line: t_h for t_h, event in of_kind(play(case)[1], ev.LineRepaired)}
    calm_again_h = irma.t_h[row + int(south[row:].argmin())]
    assert repaired_h == {"S-B": at_h + 1, "S-A": pytest.approx(calm_again_h + 1, abs=1)}


@pytest.mark.parametrize(("tree_crews", "restored_h"), [(0, 1 + 10), (1, 1 + 2 + 1 + 6)])
def test_a_tree_crew_clears_the_site_first_and_twice_as_fast(tree_crews, restored_h):
    case = scripted(network("S-A:recloser", {"A": 100}), crews={"tree": tree_crews, "travel_h": 1})
    metrics, events = play(replace(case, damage=(ScriptedDamage("S-A", 0, 10, tree=True),)))
    assert metrics.restored_h == restored_h
    assert [t_h for t_h, _ in of_kind(events, ev.SiteCleared)] == [3] * tree_crews


def test_a_line_that_fails_again_while_it_is_down_gains_the_work():
    case = scripted(network("S-A:recloser", {"A": 100}), ("S-A", 0, 4), ("S-A", 1, 3))
    metrics, events = play(case)
    assert (metrics.restored_h, metrics.damaged_line_count) == (7, 1)
    assert min(point.lines_in_service for _, point in of_kind(events, ev.CurvePoint)) == 0


def test_slower_crews_never_lose_less_because_a_second_failure_finds_the_line_down():
    net, damage = network("S-A:recloser", {"A": 100}), (("S-A", 0, 2), ("S-A", 3, 10))
    quick, slow = (play(scripted(net, *damage, crews={"travel_h": h}))[0] for h in (0, 2))
    assert (quick.energy_not_served_kwh, slow.energy_not_served_kwh) == (1200, 1600)


def test_a_substation_comes_back_on_its_own_clock_and_ties_carry_its_load_meanwhile():
    lines = "S-A:recloser S-B:recloser R-C:recloser B-C:remote,open"
    net = network(lines, {"A": 100, "B": 200, "C": 50}, (SUBSTATION, replace(OTHER, max_kw=280)))
    case = scripted(net, crews={"count": 0})
    lost = (SourceDamage("SUB", 1, 5), SourceDamage("SUB", 2, 3))
    _, events = play(replace(case, source_damage=lost))
    assert served_by_hour(events) == {0: 350, 1: 250, 9: 350}
    assert operations(events)[-1][0] == 9


def test_a_substation_loses_its_supply_as_often_as_its_curve_says():
    net, curve = network("S-A:recloser", {"A": 100}), Transmission(40, 0.25, 6)
    fragility, blowing = Fragility(transmission=curve), wind(20, 35, 45, 20)
    hours = [
        damage.at_h for s in range(2000) for damage in supply_failures(net, blowing, fragility, s)
    ]
    for at_h, gust_ms in ((1, 35), (2, 45)):
        chance = NormalDist().cdf(np.log(gust_ms / 40) / 0.25)
        assert sum(t_h <= at_h for t_h in hours) / 2000 == pytest.approx(chance, abs=0.03)
