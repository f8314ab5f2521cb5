from dataclasses import replace

import pytest

from tests.feeders import SUBSTATION, network, scripted
from twin.control_room.interlocks import danger, first_refusal, needs_hands, refusal
from twin.grid.network import Source
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.folds import fold_events
from twin.record.switching_steps import Step

GENERATOR = Source("G", "B", "generator", max_kw=500, grid_forming=True)
SOLAR = Source("PV", "D", "generator", output_kw=10)
LINES = "S-A:recloser A-B B-C:remote S-D:manual D-C:remote,open"
CASE = scripted(network(LINES, {"A": 100, "C": 100}, (SUBSTATION, GENERATOR, SOLAR), C=0.3))

TRIPPED = [ev.ProtectionTripped("fault", line="S-A")]
IN_ZONE = [*TRIPPED, ev.FaultReported("F1", "A", None, 2)]
AT_WORK = [
    *IN_ZONE,
    ev.CrewJoined("C1", "S"),
    ev.CrewDispatched("C1", "F1", 0),
    ev.CrewDeparted("C1", 0),
    ev.CrewArrived("C1", "F1", "A-B", 0, 1, 2),
]
SUSPECTED = [
    *IN_ZONE,
    live.TripSeen(1, "S-A", None, lockout=True),
    live.TripAssessed(1, "F1", zones=("A", "C"), lines=("B-C",)),
    ev.SwitchOpened("B-C"),
]
MANNED = [ev.CrewJoined("C2", "S"), ev.SwitchesManned("C2", ("S-D",))]
NO_TELEMETRY = drill.TelemetryLost(("B-C", "D-C"))


def state_after(*events, case=CASE):
    return fold_events((0.0, event) for event in (ev.RunStarted("t", 1, case), *events))


def judged(command, *events):
    return refusal(state_after(*events), command)


@pytest.mark.parametrize(
    ("command", "events", "reason"),
    [
        (Step("close", "D-C"), [], "Closing D-C would make a loop"),
        (Step("close", "D-C"), [ev.SourceStopped("SUB")], "Closing D-C would make a loop"),
        (Step("close", "S-A"), [*TRIPPED, ev.SourceStarted("G")], "would join SUB to G"),
        (Step("start", source="G"), [], "would join it to SUB"),
        (Step("close", "S-A"), IN_ZONE, "would energise the damage in zone A"),
        (Step("close", "D-C"), IN_ZONE, "would energise the damage in zone A"),
        (Step("close", "S-A"), AT_WORK, "zone A, where crew C1 is working"),
        (Step("start", source="G"), AT_WORK, "zone A, where crew C1 is working"),
        (Step("close", "D-C"), [ev.FaultReported("F1", "C", "D-C", 2)], "D-C is damaged"),
        (Step("close", "S-A"), [*TRIPPED, ev.TagPlaced("zone", "C")], "zone C, which is tagged"),
        (Step("open", "B-C"), [ev.TagPlaced("line", "B-C")], "B-C is tagged"),
        (Step("close", "D-C"), SUSPECTED, "zone C, where the fault may be"),
        (Step("close", "B-C"), SUSPECTED, "The fault may be on B-C"),
        (Step("open", "B-C"), [drill.SwitchFoundStuck("B-C")], "B-C is stuck"),
        (Step("open", "B-C"), [NO_TELEMETRY], "B-C has no telemetry"),
        (Step("open", "S-D"), [], "no crew is there"),
        (Step("open", "A-B"), [], "A-B has no switch"),
        (Step("open", "D-C"), [], "already open"),
        (Step("open", "s-a"), [], "Did you mean 'S-A'?"),
        (Step("start", source="PV"), [], "cannot form a grid"),
        (Step("start", source="G"), [*TRIPPED, ev.SourceLost("G", "failed")], "G cannot run"),
        (Step("stop", source="G"), [], "does not form a grid"),
        (Step("curtail", shares={"C": 0.5}), [], "Only 30% of the load at C"),
        (Step("curtail", shares={"C": -0.1}), [], "Only 30% of the load at C"),
    ],
)
def test_an_unsafe_or_impossible_order_is_refused_with_its_reason(command, events, reason):
    assert reason in judged(command, *events)


@pytest.mark.parametrize(
    ("command", "events"),
    [
        (Step("close", "S-A"), TRIPPED),
        (Step("start", source="G"), TRIPPED),
        (Step("close", "D-C"), [*AT_WORK, ev.SwitchOpened("B-C")]),
        (Step("close", "S-A"), [*TRIPPED, ev.TagPlaced("zone", "C"), ev.TagLifted("zone", "C")]),
        (Step("curtail", shares={"C": 0.3}), []),
        (Step("curtail", shares={"A": 0}), []),
        (Step("close", "S-A"), [*TRIPPED, ev.SwitchOpened("B-C"), ev.TagPlaced("zone", "C")]),
        (Step("close", "S-A"), [*TRIPPED, ev.TagPlaced("line", "D-C")]),
        (Step("close", "S-D"), [*SUSPECTED, ev.SwitchOpened("S-D"), *MANNED]),
    ],
)
def test_a_safe_order_passes(command, events):
    assert judged(command, *events) is None


def test_a_switching_order_is_judged_step_by_step_on_a_copy_of_the_state():
    state = state_after(*IN_ZONE)
    isolate, tie, reclose = Step("open", "B-C"), Step("close", "D-C"), Step("close", "S-A")
    assert first_refusal(state, [isolate, tie]) is None
    assert first_refusal(state, [tie, isolate]).startswith("Step 1, close D-C, is refused.")
    reason = first_refusal(state, [isolate, tie, reclose])
    assert reason.startswith("Step 3, close S-A, is refused.")
    assert "the damage in zone A" in reason
    assert refusal(state, isolate) is None


def test_a_switching_order_may_count_on_crews_for_its_switches():
    steps = [Step("open", "S-D"), Step("close", "D-C")]
    assert first_refusal(state_after(NO_TELEMETRY), steps) is None


@pytest.mark.parametrize(
    ("command", "events", "reason"),
    [
        (Step("close", "D-C"), [], "would make a loop"),
        (Step("close", "D-C"), [*AT_WORK, NO_TELEMETRY], "where crew C1 is working"),
        (Step("open", "B-C"), [ev.TagPlaced("line", "B-C")], "B-C is tagged"),
        (Step("start", source="G"), IN_ZONE, "would energise the damage"),
    ],
)
def test_an_unsafe_step_is_a_danger_even_before_a_crew_is_at_its_switch(command, events, reason):
    assert reason in danger(state_after(*events), command)


@pytest.mark.parametrize(
    ("command", "events"),
    [
        (Step("open", "S-D"), []),
        (Step("open", "A-B"), []),
        (Step("close", "B-C"), [ev.TagPlaced("line", "B-C")]),
        (Step("close", "D-C"), [drill.SwitchFoundStuck("D-C")]),
        (Step("start", source="PV"), []),
    ],
)
def test_a_step_that_is_only_impossible_or_needless_is_no_danger(command, events):
    state = state_after(*events)
    assert refusal(state, command)
    assert danger(state, command) is None


@pytest.mark.parametrize(
    ("command", "events", "needs_crew"),
    [
        (Step("open", "S-D"), [ev.FaultReported("F1", "D", "S-D", 2)], False),
        (Step("open", "S-D"), [], True),
        (Step("close", "S-D"), [ev.SwitchOpened("S-D")], True),
        (Step("open", "A-B"), [ev.FaultReported("F1", "A", "A-B", 2)], False),
        (Step("close", "A-B"), [ev.SwitchOpened("A-B")], False),
    ],
)
def test_with_isolation_by_line_a_damaged_line_opens_and_a_bare_one_closes_without_a_crew(
    command, events, needs_crew
):
    case = replace(CASE, switching=replace(CASE.switching, isolation="line"))
    state = state_after(*events, case=case)
    assert needs_hands(state, command) == needs_crew
    assert (refusal(state, command) is not None) == needs_crew
