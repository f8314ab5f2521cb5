"""On two-feeders: S -L1- A -L2- B -L3- C -T1- D -L4- S, with reclosers on L1 and L4."""

from dataclasses import replace

import pytest

from policies import POLICIES
from scenarios.evidence.simulated_scada import play
from tests.twin.control_room.room import Room, case_of
from tests.utilities import utility_storm
from twin.engine.simulation import Simulation
from twin.record import events as ev
from twin.record.state import State
from twin.settings import ScriptedDamage, SourceDamage
from twin.telemetry import SourceStatus


def indicators(**flags):
    return [("fault_indicator", line, flag) for line, flag in flags.items()]


def locked_out():
    room = Room()
    room.send(("switch", "L1", False), *indicators(L1=True, L2=True, L3=False))
    return room


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (1, 0, 3, 2)])
def test_the_fault_is_between_the_last_set_indicator_and_the_next_in_whatever_order(order):
    room, readings = Room(), [("switch", "L1", False), *indicators(L1=True, L2=True, L3=False)]
    for k in order:
        room.send(readings[k])
    assert (room.state.suspected_zones, room.state.suspected_lines) == (("B",), ("L2",))
    assert list(room.state.faults) == ["F1"]
    assert sorted(room.order()) == ["close L1", "close T1", "open L2", "open L3"]


def test_a_lockout_without_indicators_puts_all_that_it_fed_in_doubt():
    room = Room()
    room.send(("switch", "L1", False))
    assert room.state.suspected_zones == ("A", "B", "C")
    assert not any(step.startswith("close") for step in room.order())


def test_a_suspected_line_stays_open_when_its_zone_is_live_from_the_other_side():
    room = locked_out()
    room.send(("switch", "L2", False), ("switch", "T1", True), ("switch", "L1", True))
    assert room.energised == set("SABCD")
    assert (room.state.suspected_zones, room.state.suspected_lines) == ((), ("L2",))
    assert room.order() == []
    room.enter("clear_suspicion", "F1")
    assert room.order() == ["open T1", "close L2"]


def test_the_indicators_of_a_later_fault_do_not_widen_an_earlier_suspicion():
    room = locked_out()
    room.send(("switch", "L2", False), ("switch", "T1", True), ("switch", "L1", True))
    room.restart()
    room.send(("switch", "L4", False), *indicators(L4=True, T1=True, L3=True))
    found = [room.state.suspicion(fault) for fault in ("F1", "F2")]
    assert [(each.zones, each.lines) for each in found] == [((), ("L2",)), (("B",), ("L3",))]


def test_an_indicator_that_is_heard_late_moves_the_suspicion_on():
    room = locked_out()
    room.send(*indicators(L3=True))
    assert (room.state.suspected_zones, room.state.suspected_lines) == (("C",), ("L3",))


def test_confirmed_damage_takes_over_the_suspected_fault():
    room = locked_out()
    room.send(("damage", "L2", True))
    assert [(f.id, f.line) for f in room.state.faults.values()] == [("F1", "L2")]
    assert room.advice().served_kw == 1000


def test_damage_beyond_a_clear_indicator_does_not_explain_the_trip():
    room = locked_out()
    room.send(("damage", "L3", True))
    assert room.state.suspected_zones == ("B",)
    assert len(room.state.faults) == 2


def test_a_reclose_that_holds_strikes_the_fault_off():
    room = locked_out()
    room.send(("switch", "L1", True))
    assert room.state.is_restored
    assert not room.state.trips
    assert "L1, L2 is set" in room.state.alarms["indicators"].text


def test_indicators_that_reset_do_not_move_the_suspicion_nor_do_old_ones():
    room = Room()
    room.send(*indicators(L3=True))
    room.wait(61)
    room.send(("switch", "L1", False), *indicators(L1=True, L2=False))
    room.send(*indicators(L1=False))
    assert room.state.suspected_zones == ("A",)


def test_a_recloser_that_opens_with_its_indicator_clear_is_no_fault_but_a_doubt():
    room = Room()
    room.send(*indicators(L1=False), ("switch", "L1", False))
    assert not room.state.faults
    assert "L1 opened with no sign of a fault" in room.advice().rests_on.doubts[0]


def test_a_poll_that_missed_the_trip_still_finds_the_fault():
    room = Room()
    room.send(("switch", "L2", False), *indicators(L1=True, L2=True, L3=False))
    assert room.state.suspected_zones == ("B",)


def test_a_substation_that_lost_its_supply_is_no_fault_on_the_feeders():
    room = Room()
    room.send(("source", "SUB", SourceStatus(running=False)))
    assert room.state.suspected_zones == ("S",)
    room.send(("source", "SUB", SourceStatus(available=False)))
    assert not room.state.faults
    assert room.advice().rests_on.lost_sources == ("SUB",)


def test_a_single_fault_on_ieee123_is_suspected_where_it_is():
    calm = case_of("ieee123", "fragility.model=none", "crews.count=0")
    grid, checked = calm.grid, 0
    for k, line in list(enumerate(calm.network.lines))[::9]:
        if line.normally_open:
            continue
        case = replace(calm, damage=(ScriptedDamage(line.id, 1.0),))
        room = Room(case)
        for moment in play(case, 1):
            room.take(*moment.readings)
            assert room.energised == moment.energised
        if line.switch:
            assert line.id in room.state.suspected_lines
        else:
            assert room.state.suspected_zones == (grid.zone_of(grid.to_bus[k]),)
        checked += 1
    assert checked > 10


def test_a_whole_storm_ends_with_every_repair_known_and_nothing_in_doubt():
    case = case_of("irma-69").for_seed(1)
    truth = Simulation(State(ev.RunStarted("truth", 1, case)), POLICIES)
    truth.finish()
    room = Room(case, stale_after_s=1e9, measurement_stale_after_s=1e9)
    for moment in play(case, 1):
        room.t_h = max(room.t_h, moment.t_h)
        room.take(*moment.readings)
        room.wait(0)
        assert room.energised == moment.energised
    repairs = [repair.line for repair in room.of_type(ev.LineRepaired)]
    assert repairs == [repair.line for _, repair in truth.state.history.repairs] != []
    assert room.state.is_restored
    assert not room.state.trips


@pytest.mark.parametrize("seed", [2, 5])
def test_a_utility_is_followed_through_tree_work_fusing_and_a_lost_substation(seed):
    case = utility_storm(seed)
    case = replace(
        case,
        damage=tuple(
            {
                each.line: replace(each, at_h=each.at_h + 1, tree=True) for each in case.damage
            }.values()
        ),
        source_damage=(SourceDamage("sub1", 0.25, 9),),
        crews=replace(case.crews, tree=1),
        switching=replace(case.switching, isolation="zone"),
    )
    room = Room(case, stale_after_s=1e9, measurement_stale_after_s=1e9)
    for moment in play(case, 1):
        room.t_h = max(room.t_h, moment.t_h)
        room.take(*moment.readings)
        assert room.energised == moment.energised
        if moment.t_h == 0.25:
            assert not room.state.faults
    assert [e.source for e in room.of_type(ev.SourceReturned)] == ["sub1"]
    assert {e.line for e in room.of_type(ev.LineRepaired)} == {each.line for each in case.damage}
    assert {e.crew for e in room.of_type(ev.SiteCleared)} == {"V1"}
    assert "V1" not in {e.crew for e in room.of_type(ev.CrewArrived)}
    assert all(crew.stage == "idle" for crew in room.state.crews.values())
    assert room.state.is_restored
