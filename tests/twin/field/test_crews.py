"""The time that crews take, worked out on paper."""

from dataclasses import replace

import pytest

from policies import POLICIES
from tests.drills import hours_of, played, setup_of
from tests.feeders import network, of_kind, play, scripted
from twin.control_room.crew_accounting import roster, split_delay, usual_repair_h
from twin.engine.simulation import Simulation
from twin.hazard.damage import Failure
from twin.record import events as ev
from twin.record.folds import fold_events
from twin.record.state import State
from twin.record.ticks import to_ticks
from twin.settings import Crews, MutualAid

ONE_LINE = network("S-A:recloser", {"A": 100})
TWO_FEEDERS = network("S-A:recloser S-B:recloser", {"A": 200, "B": 100})
RATES = {"pole_repair_h": 5, "conductor_repair_h": 3}
DEGREE_H = 111.195 * 1.3 / 50
"""The drive over one degree of latitude, on roads 1.3 times as long, at 50 km/h."""


def repair_of(failure, **crews):
    """The hour at which one failure is repaired, and the record of that."""
    case, events = scripted(ONE_LINE, crews=RATES | crews), []
    state = State(ev.RunStarted(case.name, 1, case))
    Simulation(state, POLICIES, lambda *timed: events.append(timed), failures=[failure]).finish()
    [repair] = of_kind(events, ev.LineRepaired)
    return repair


def along_a_meridian(net, **lat):
    buses = tuple(replace(bus, lat=lat[bus.id], lon=-81) for bus in net.buses)
    return replace(net, buses=buses)


@pytest.mark.parametrize(
    ("poles", "spans", "productivity", "hours"),
    [(1, 0, 1, 5), (3, 0, 1, 15), (0, 2, 1, 6), (2, 4, 1, 22), (2, 4, 2, 11)],
)
def test_each_broken_pole_and_span_adds_its_time_to_a_repair(poles, spans, productivity, hours):
    t_h, repair = repair_of(Failure(0, 1, poles, spans, "pole"), productivity=productivity)
    assert (t_h, repair.repair_h) == (1 + hours, hours)


@pytest.mark.parametrize(("cause", "hours"), [("pole", 6 / 4), ("scripted", 6)])
def test_productivity_shortens_the_repair_time_of_a_class_but_not_a_scripted_one(cause, hours):
    _, repair = repair_of(Failure(0, 1, 2, 4, cause, repair_h=6), productivity=4)
    assert repair.repair_h == hours


def test_the_five_times_of_a_repair_add_up_to_the_time_since_the_failure():
    crews = {"response_h": 0.5, "travel_h": 1}
    blowing = (0, 0, 0, 30, 30, 0)
    case = scripted(TWO_FEEDERS, ("S-A", 1, 2), ("S-B", 2, 4), crews=crews, blowing=blowing)
    repairs = [
        (t_h, e.failed_h, e.waiting_h, e.queued_h, e.response_h, e.arrival_h, e.repair_h)
        for t_h, e in of_kind(play(case)[1], ev.LineRepaired)
    ]
    # Wind stops work from 3 h to 5 h. S-B waits for the one crew from 2 h to 6.5 h.
    assert repairs == [(6.5, 1, 2, 0, 0.5, 1, 2), (12, 2, 2, 2.5, 0.5, 1, 4)]


def test_a_crew_drives_on_from_its_last_job():
    net = along_a_meridian(TWO_FEEDERS, S=28, A=29, B=26)
    case = scripted(net, ("S-A", 0, 1), ("S-B", 1, 1), crews={"speed_kmh": 50})
    drives_h = [event.hours for _, event in of_kind(play(case)[1], ev.CrewDeparted)]
    assert drives_h == pytest.approx([DEGREE_H, 3 * DEGREE_H], abs=1e-3)


def test_a_switching_job_takes_the_drive_and_the_work():
    net = along_a_meridian(network("S-A:manual", {"A": 100}), S=28, A=30)
    debrief = played(
        setup_of(scripted(net, crews={"speed_kmh": 50}, manual_h=0.5), hours=12), (1, "open S-A")
    )
    assert hours_of(debrief, ev.SwitchOpened) == pytest.approx([1 + 2 * DEGREE_H + 0.5], abs=1e-3)


def test_a_crew_opens_the_switch_of_a_damaged_line_before_it_works_on_it():
    case = scripted(network("S-A:recloser A-B:manual", {"B": 100}), ("A-B", 1, 4))
    debrief = played(setup_of(case), (2, "dispatch A-B"))
    assert hours_of(debrief, ev.SwitchOpened, line="A-B") == [2]
    assert not hours_of(debrief, ev.CommandRefused)


def test_work_done_before_a_recall_counts_without_the_hours_of_high_wind():
    case = scripted(ONE_LINE, ("S-A", 0, 5), blowing=(0, 0, 30, 30, 0))
    debrief = played(setup_of(case), (1, "dispatch S-A"), (5, "recall C1"), (8, "dispatch S-A"))
    # Of the four hours before the recall two were worked, which leaves three.
    [(t_h, repair)] = of_kind(debrief.events, ev.LineRepaired)
    assert (t_h, repair.repair_h, repair.waiting_h, repair.queued_h) == (8 + 3, 5, 2, 4)


def test_each_crew_joins_once_at_its_own_hour():
    aid = {"count": 2, "mutual_aid": (MutualAid(1, 5), MutualAid(2, 3))}
    _, events = play(scripted(ONE_LINE, ("S-A", 0, 9), crews=aid))
    joined = {event.crew: t_h for t_h, event in of_kind(events, ev.CrewJoined)}
    assert joined == {"C1": 0, "C2": 0, "M1": 5, "M2": 3, "M3": 3}
    assert len(of_kind(events, ev.CrewJoined)) == 5
    assert not of_kind(events, ev.CrewLeft)


def test_a_crew_that_is_taken_off_the_roster_finishes_its_job_and_then_leaves():
    case = scripted(TWO_FEEDERS, ("S-A", 1, 4), ("S-B", 1, 4), crews={"count": 3})
    past = [(t_h, event) for t_h, event in play(case)[1] if t_h <= 2]
    fewer = ev.SettingsChanged(replace(case.crews, count=1), case.switching)
    state, events = fold_events([*past, (2, fewer)]), []
    Simulation(state, POLICIES, lambda *timed: events.append(timed)).finish()
    left = {event.crew: t_h for t_h, event in of_kind(events, ev.CrewLeft)}
    assert left == {"C2": 5, "C3": 2}
    assert [t_h for t_h, _ in of_kind(events, ev.LineRepaired)] == [5, 5]


def test_the_roster_numbers_own_crews_and_mutual_aid_apart():
    crews = Crews(count=2, mutual_aid=(MutualAid(2, 12),))
    assert roster(crews) == {"C1": 0, "C2": 0, "M1": to_ticks(12), "M2": to_ticks(12)}


def test_unseen_damage_is_estimated_halfway_between_a_pole_and_a_span():
    assert usual_repair_h(Crews(**RATES, productivity=2)) == (5 + 3) / 2 / 2


@pytest.mark.parametrize(
    ("worked", "windy", "delays"), [(4, 1, (1, 5)), (4, 9, (6, 0)), (12, 3, (0, 0))]
)
def test_the_delays_of_a_ten_hour_repair_are_never_more_than_the_time_not_worked(
    worked, windy, delays
):
    assert split_delay(10, worked, windy) == delays
