from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.twin.control_room.room import START, Room
from twin.metrics.review import review
from twin.narration import describe
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.codec import fold
from twin.telemetry import (
    DUTIES,
    CrewStatus,
    Link,
    Load,
    Reading,
    Rejected,
    SourceStatus,
    WindSpeed,
)


def test_repeated_and_late_messages_are_counted_and_change_nothing_even_after_a_restart():
    room = Room()
    room.send(("switch", "L3", False), at_s=100)
    room.send(("switch", "L3", False), at_s=100)
    room.wait()
    room.restart()
    room.send(("switch", "L3", True), at_s=99)
    assert room.energised == set("SABD")
    assert room.troubles == {"repeated": 1, "late": 1}


def test_order_is_judged_for_each_point_apart():
    room = Room()
    room.send(("switch", "L3", False), at_s=100)
    room.send(("switch", "T1", True), at_s=50)
    assert room.energised == set("SABCD")
    assert not room.troubles


def test_one_stamp_from_the_far_future_does_not_deafen_a_point():
    room = Room()
    room.take(Reading(START + timedelta(days=9000), "switch", "L3", False))
    room.take(Reading(START, "switch", "L3", True))
    assert "C" in room.energised


def test_what_makes_no_sense_is_counted_with_an_example():
    room = Room()
    room.send(("switch", "L9", False), ("load", "Z", Load(5)), ("wind", "", WindSpeed(np.nan)))
    room.take(Rejected("huge", "2 MB"), Rejected("unknown", "analog 7"))
    room.wait()
    assert room.state.readings.troubles == {"unknown": 3, "malformed": 1, "huge": 1}
    assert room.state.readings.examples["unknown"] == "analog 7"
    assert room.state.is_restored


def test_a_chattering_switch_is_flagged_makes_few_events_and_ends_where_it_came_to_rest():
    room = Room()
    for flip in range(1001):
        room.send(("switch", "L3", flip % 2 == 1), at_s=flip / 10)
    assert len(room.of_type(ev.SwitchOpened | ev.SwitchClosed)) == 8
    assert room.troubles["chatter"] == 1001 - 8
    assert "switch L3" in room.state.alarms["chattering"].text
    room.restart()
    room.send(("switch", "L3", False), at_s=101)
    room.wait(4)
    assert "C" not in room.energised
    assert not room.state.alarms


def test_a_reading_of_bad_quality_is_not_followed_and_the_advice_says_so():
    room = Room()
    room.send(("switch", "T1", True), good=False)
    room.send(("damage", "L2", True))
    assert "close T1" in room.order()
    assert "switch T1" in room.advice().rests_on.doubts[0]
    assert room.advice().warnings[0] == room.advice().rests_on.doubts[0]
    room.send(("switch", "T1", False))
    assert room.state.standing is None
    assert room.advice().rests_on.doubts == ()


def test_a_silent_feed_is_stale_until_it_speaks_and_reconnecting_is_not_speaking():
    room = Room()
    room.send(("damage", "L2", True))
    room.wait(59)
    assert not room.advice().rests_on.doubts
    room.wait(2)
    assert room.advice().rests_on.doubts == ("Feed feed is stale: it is silent.",)
    room.take(Link("down", "refused"))
    room.take(Link("up"))
    assert "feed feed" in room.state.alarms
    room.take(Link("heard"))
    assert not room.advice().rests_on.doubts


def test_the_time_that_the_twin_was_down_counts_as_silence():
    room = Room()
    room.send(("switch", "L3", False))
    room.t_h += 1
    room.restart()
    room.wait(0)
    assert room.state.feeds["feed"].status == "silent"


def test_a_position_that_is_not_sent_again_after_a_gap_is_stale_and_the_advice_says_so():
    room = Room()
    positions = ("switch", "L1", True), ("switch", "L4", True), ("switch", "T1", False)
    room.send(*positions, ("damage", "L2", True), at_s=5)
    room.restart()
    room.take(Link("up"))
    room.send(positions[0], at_s=5)
    room.send(positions[1], at_s=4)
    room.wait(59)
    room.take(Link("heard"))
    assert not room.advice().rests_on.doubts
    room.wait()
    assert room.advice().warnings == ("Stale, so taken as last known: switch L4, switch T1.",)
    room.send(*positions, at_s=5)
    assert not room.advice().warnings


def test_a_gap_in_one_feed_leaves_the_positions_of_another_good():
    room = Room()
    room.send(("switch", "L1", True))
    room.follower.take("other", (Link("up"),), room.t_h)
    room.wait(61)
    assert room.state.points["switch", "L1"].quality == "good"


def test_a_measurement_goes_stale_and_a_position_does_not():
    room = Room(stale_after_s=1e6)
    room.send(("load", "D", Load(300)), ("switch", "L1", True))
    room.wait(901)
    assert room.state.alarms["stale"].text.endswith(": load at D")


def test_measurements_within_the_deadband_make_no_events():
    room = Room()
    room.send(("load", "D", Load(300)))
    room.wait()
    before, room.follower.counsel.is_wanted = len(room.events), False
    for second in range(200):
        room.send(("load", "D", Load(300 + second % 5)))
        room.wait(1)
    assert len(room.events) == before
    assert not room.follower.counsel.is_wanted


def test_a_poll_that_still_says_sound_does_not_repair_what_an_operator_entered():
    room = Room()
    room.send(("damage", "L2", False))
    room.enter("confirm_damage", "L2")
    room.send(("damage", "L2", False))
    assert room.state.damaged_lines == ["L2"]


def test_the_strongest_station_stands_the_crews_down():
    room = Room()
    room.send(("wind", "pier", WindSpeed(16.0)), ("wind", "yard", WindSpeed(10.0)))
    room.wait()
    assert room.state.stood_down
    assert room.state.wind.gust_ms == pytest.approx(16 * 1.4)
    room.send(("wind", "pier", WindSpeed(15.5)))
    room.wait()
    assert not room.state.stood_down


_LINES = st.sampled_from(["L1", "L2", "L3", "L4", "T1"])
_FLAG = st.none() | st.booleans()
_READING = st.one_of(
    st.tuples(st.sampled_from(["switch", "fault_indicator", "damage"]), _LINES, st.booleans()),
    st.tuples(st.just("load"), _LINES | st.just("B"), st.builds(Load, st.floats(-1e4, 1e4))),
    st.tuples(st.just("wind"), st.just(""), st.builds(WindSpeed, st.floats(0, 40))),
    st.tuples(st.just("source"), st.just("SUB"), st.builds(SourceStatus, st.booleans(), _FLAG)),
    st.tuples(
        st.just("crew"),
        st.sampled_from(["C1", "Truck 7"]),
        st.builds(CrewStatus, st.sampled_from(DUTIES), st.none() | _LINES),
    ),
)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.lists(_READING, max_size=3), st.integers(0, 9)), max_size=25))
def test_whatever_comes_the_record_gives_the_state_and_the_advice_keeps_off_damage(batches):
    room = Room()
    for readings, luck in batches:
        room.send(*readings, good=luck != 0)
        if luck > 6:
            room.wait()
        if luck == 9:
            room.restart()
    advice = room.advice()
    assert not room.state.withheld
    for line in (*room.state.damaged_lines, *room.state.suspected_lines):
        assert f"close {line}" not in map(str, advice.steps)
    room.follower.finish(room.t_h)
    again = fold(room.records())
    assert again.configuration.same_as(room.state.configuration)
    assert (again.faults, again.crews) == (room.state.faults, room.state.crews)
    assert again.points == room.state.points
    assert (again.load_scale == room.state.load_scale).all()
    assert all(describe(event, again).text for _, event in room.events)
    assert review(room.events).restoration.customer_hours.least >= 0
    assert len(room.of_type(live.LiveAdvice)) <= 1
