import pytest

from tests.feeders import SUBSTATION, network, scripted
from twin.control_room.interlocks import refusal
from twin.grid.network import Source
from twin.record import events as ev
from twin.record.folds import fold_events
from twin.record.operations import Step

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


def judged(command, *events):
    return refusal(fold_events((0.0, e) for e in (ev.RunStarted("t", 1, CASE), *events)), command)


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
        (Step("open", "S-D"), [], "no crew is there"),
        (Step("open", "A-B"), [], "A-B has no switch"),
        (Step("open", "D-C"), [], "already open"),
        (Step("open", "s-a"), [], "Did you mean 'S-A'?"),
        (Step("start", source="PV"), [], "cannot form a grid"),
        (Step("start", source="G"), [*TRIPPED, ev.SourceLost("G", "failed")], "G cannot run"),
        (Step("stop", source="G"), [], "does not form a grid"),
        (Step("curtail", shares={"C": 0.5}), [], "Only 30% of the load at C"),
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
    ],
)
def test_a_safe_order_passes(command, events):
    assert judged(command, *events) is None
