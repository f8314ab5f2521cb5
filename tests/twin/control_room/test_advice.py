from dataclasses import replace
from datetime import timedelta

import pytest

from adapters.live.adviser import estimate
from scenarios.what_if.etr import with_stand_ins
from tests.twin.control_room.room import START, Room, case_of
from twin.errors import InputError, StormtwinError
from twin.grid.network import Source
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.folds import fold_events
from twin.telemetry import CrewStatus, Load, SourceStatus, WindSpeed


def test_a_calm_grid_gets_no_advice():
    assert Room().advice() is None


def test_live_damage_is_an_alarm_and_the_advice_isolates_it_and_leads_back():
    room = Room()
    room.send(("damage", "L2", True))
    assert room.state.alarms["damage"].urgent
    assert room.order() == ["open L2", "close T1"]
    assert room.advice().check.solver == "pandapower"
    assert room.advice().rests_on.unreported == ("L2", "T1")
    assert [(job.crew, job.line) for job in room.advice().jobs] == [("C1", "L2")]
    assert room.state.configuration.same_as(room.state.grid.normal)
    room.send(("switch", "L2", False), ("switch", "T1", True))
    room.send(("damage", "L2", False))
    assert room.order() == ["open T1", "close L2"]


def test_advice_is_withdrawn_at_once_and_an_answer_to_an_old_question_is_dropped():
    room = Room()
    room.send(("damage", "L2", True))
    room.advice()
    question = room.follower.counsel.question(room.t_h)
    room.send(("switch", "L2", False))
    assert room.state.withdrawn == live.AdviceWithdrawn(1, "the switches have moved")
    room.follower.counsel.give(question, room.adviser.advise(question))
    assert room.state.standing is None


def test_only_the_standing_advice_can_be_answered_and_that_operates_nothing():
    room = Room()
    room.send(("damage", "L2", True))
    room.advice()
    room.enter("answer", 1, True, "Will do")
    assert room.events[-1][1] == live.AdviceAnswered(1, True, "night desk", "Will do")
    with pytest.raises(StormtwinError, match="answered already"):
        room.enter("answer", 1, False)
    room.enter("set_tag", "line", "T1", True)
    assert room.order() == ["open L2"]
    with pytest.raises(StormtwinError, match="no longer stands"):
        room.enter("answer", 1, True)


def test_a_loop_is_followed_with_an_alarm_and_a_way_out():
    room = Room()
    room.send(("switch", "T1", True))
    assert "loop" in room.state.alarms["limits"].text
    assert room.order() == ["open T1"]


def test_an_overload_is_followed_with_an_alarm_and_a_way_out():
    room = Room()
    room.send(("switch", "L2", False), ("switch", "T1", True))
    room.send(("load", "D", Load(3000)), ("load", "C", Load(1500)))
    room.wait()
    assert room.state.alarms["limits"].text.startswith("Line L4 is over its rating")
    assert room.order() == ["open T1", "close L2"]


def test_an_empty_battery_is_not_counted_on():
    case = case_of("two-feeders")
    battery = Source("BAT", "B", "storage", 600, grid_forming=True, energy_kwh=900)
    network = replace(case.network, sources=(*case.network.sources, battery))
    room = Room(replace(case, network=network))
    room.send(("damage", "L2", True), ("damage", "T1", True))
    assert "start BAT" in room.order()
    room.send(("source", "BAT", SourceStatus(stored_kwh=0.0)))
    room.wait()
    assert "start BAT" not in room.order()


def test_while_crews_stand_down_no_job_and_no_manual_switching_is_advised():
    case = case_of("two-feeders")
    lines = tuple(replace(k, switch="manual") if k.id == "T1" else k for k in case.network.lines)
    room = Room(replace(case, network=replace(case.network, lines=lines)))
    room.send(("damage", "L2", True))
    assert room.order() == ["open L2", "close T1"]
    room.send(("wind", "", WindSpeed(20.0)))
    room.wait()
    assert (room.order(), room.advice().jobs) == (["open L2"], ())


def test_a_repair_is_timed_by_what_the_crew_reported():
    room = Room(stale_after_s=1e9, measurement_stale_after_s=1e9)
    room.send(("damage", "L3", True), ("wind", "", WindSpeed(20.0)))
    room.wait(0)
    room.wait(2 * 3600)
    room.send(("wind", "", WindSpeed(5.0)))
    room.wait(6)
    room.wait(1800)
    room.send(("crew", "C1", CrewStatus("en_route", "L3")))
    room.wait(900)
    room.send(("crew", "C1", CrewStatus("on_site")))
    room.wait(3 * 3600)
    room.enter("report_repair", "L3")
    (done,) = room.of_type(ev.LineRepaired)
    times_h = (done.waiting_h, done.queued_h, done.arrival_h, done.repair_h)
    assert times_h == pytest.approx((2, 0.5, 0.25, 3), abs=0.003)
    assert room.state.crews["C1"].stage == "idle"


def test_each_outage_has_its_time():
    crews = ("crews.pole_repair_h=3", "crews.conductor_repair_h=3")
    room = Room(case_of("two-feeders", *crews))
    room.send(("damage", "L2", True), ("damage", "L3", True))
    room.send(("switch", "L2", False), ("switch", "L3", False))
    outages = estimate(room.follower.counsel.question(room.t_h)).outages
    # B waits for one job: response, travel and repair. C is back as soon as the tie is closed.
    # Both times are just past a full minute, and are rounded up.
    assert [(o.buses, o.customers, o.restored_time - START) for o in outages] == [
        (("B",), 20, timedelta(hours=0.25 + 1 + 3, minutes=1)),
        (("C",), 30, timedelta(minutes=1)),
    ]
    assert outages[1].restored_h == pytest.approx(1 / 60)


def test_a_branch_gives_each_confirmed_fault_one_truth():
    room = Room()
    room.send(("switch", "L1", False))
    room.send(("damage", "L3", True))
    state = fold_events(with_stand_ins(room.events))
    assert [failure.line for _, failure in state.history.failures] == ["L3"]


@pytest.mark.parametrize(
    "entry",
    [
        ("confirm_damage", "L9"),
        ("report_repair", "L2"),
        ("clear_suspicion", "F1"),
        ("set_switch", "L2", True),
        ("set_tag", "zone", "B", False),
        ("set_source", "SUB", True),
        ("set_curtailment", {"B": 2.0}),
        ("report_crew", " ", "available"),
        ("report_crew", "C1", "en_route", "F7"),
    ],
)
def test_an_entry_that_makes_no_sense_is_refused_and_leaves_no_trace(entry):
    room = Room()
    before = len(room.events)
    with pytest.raises(InputError):
        room.enter(*entry)
    assert len(room.events) == before
