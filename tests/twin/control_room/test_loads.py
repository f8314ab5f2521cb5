import numpy as np
import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from tests.twin.control_room.room import Room, case_of
from twin.telemetry import Load, SourceStatus


def test_loads_are_scaled_so_that_pandapower_gives_the_measured_head():
    room = Room(case_of("feeder-33"))
    source = room.state.case.network.sources[0].id
    room.send(("source", source, SourceStatus(kw=2500.0)))
    room.wait()
    flow = room.state.configuration.solve(load_scale=room.state.load_scale)
    assert PandapowerChecker().solve(flow).source_kva[0].real == pytest.approx(2500, abs=1)
    assert np.ptp(room.state.load_scale) == 0


def test_each_bus_follows_the_nearest_meter_above_it():
    room = Room()
    room.send(("load", "L1", Load(480)), ("load", "L3", Load(150)), ("load", "A", Load(50)))
    room.wait()
    # B is what is left: 480 - 150 - 50 of a stated 200, less under 1 kW of losses.
    assert [room.scale(bus) for bus in "ABCD"] == pytest.approx([0.5, 1.4, 0.5, 1], abs=0.006)


def test_measured_load_that_the_tie_cannot_carry_changes_the_advice():
    room = Room()
    room.send(("damage", "L2", True))
    assert room.advice().served_kw == 1000
    # L4 is rated 200 A, or 4,320 kVA.
    room.send(("load", "D", Load(3000)), ("load", "C", Load(1500)))
    room.wait()
    assert room.advice().served_kw < 1000
    assert room.advice().rests_on.loads == "measured"


def test_loads_that_are_measured_at_their_stated_values_count_as_measured():
    room = Room()
    room.send(("damage", "L2", True), ("load", "L4", Load(400)))
    room.wait()
    assert room.advice().rests_on.loads == "measured"


def test_a_meter_that_was_read_before_the_switching_is_not_applied_after_it():
    room = Room()
    room.send(("load", "L4", Load(400)))
    room.send(("switch", "L3", False), ("switch", "T1", True))
    room.wait()
    assert room.scale("D") == 1


def test_meters_that_disagree_with_the_model_are_alarms_and_do_not_hide_load():
    room = Room()
    room.send(("load", "T1", Load(250)), ("load", "L1", Load(0)))
    room.wait()
    assert room.state.alarms["meter T1"].text == "T1 carries 250 kW, but is open in the model"
    assert room.state.alarms["meter L1"].text.startswith("L1 measures 0 kW")
    assert room.scale("B") == 1
    room.send(("load", "T1", Load(0)), ("load", "L1", Load(600)))
    room.wait()
    assert not room.state.alarms
