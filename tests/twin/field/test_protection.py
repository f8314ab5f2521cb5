"""Which device clears a fault, read off the one-line diagram."""

from dataclasses import replace

import pytest

from tests.feeders import SUBSTATION, network, of_kind, scripted
from twin.engine.simulation import Simulation
from twin.grid.network import Source
from twin.record import events as ev


def tripped(net, *lines):
    """What opens as these lines fail an hour apart, with nobody switching or repairing."""
    case = scripted(net, *((line, at_h, 9) for at_h, line in enumerate(lines, start=1)))
    events = []
    started = ev.RunStarted(case.name, 1, case)
    Simulation.start(started, None, lambda *timed: events.append(timed)).finish()
    return sorted(trip.line or trip.source for _, trip in of_kind(events, ev.ProtectionTripped))


def double_circuit(first, second, **traits):
    """A-B and TWIN run side by side, between the recloser S-A and the bare line B-C."""
    net = network(f"S-A:recloser A-B:{first} B-C", {"C": 100})
    twin = replace(net.lines[1], id="TWIN", switch=second, **traits)
    return replace(net, lines=(*net.lines, twin))


@pytest.mark.parametrize(
    ("line", "device"),
    [("S-A", "S-A"), ("A-B", "S-A"), ("B-C", "B-C"), ("C-D", "B-C"), ("D-E", "B-C")],
)
def test_only_the_nearest_device_at_or_above_a_fault_opens(line, device):
    net = network("S-A:recloser A-B:remote B-C:fuse C-D:manual D-E", {"E": 100})
    assert tripped(net, line) == [device]


def test_above_means_towards_the_source_whichever_way_a_line_is_drawn():
    net = network("A-S:recloser B-A C-B:fuse", {"C": 100})
    assert tripped(net, "B-A") == ["A-S"]


def test_without_a_device_only_the_source_that_feeds_the_fault_trips():
    sources = (SUBSTATION, Source("EAST", "T", "substation"))
    net = network("S-A T-B A-B:remote,open", {"A": 100, "B": 100}, sources)
    assert tripped(net, "T-B") == ["EAST"]


@pytest.mark.parametrize(
    ("first", "second", "devices"),
    [
        ("recloser", "fuse", ["A-B", "TWIN"]),
        ("recloser", "remote", ["S-A"]),
        ("remote", "recloser", ["S-A"]),
        ("recloser", None, ["S-A"]),
    ],
)
def test_parallel_lines_clear_a_fault_only_if_each_has_a_device(first, second, devices):
    assert tripped(double_circuit(first, second), "B-C") == devices


def test_an_open_parallel_line_needs_no_device():
    assert tripped(double_circuit("recloser", "remote", normally_open=True), "B-C") == ["A-B"]


def test_a_fault_on_one_of_two_protected_lines_leaves_the_other_in_service():
    net = double_circuit("recloser", "recloser")
    assert tripped(net, "TWIN") == ["TWIN"]
    assert tripped(net, "TWIN", "B-C") == ["A-B", "TWIN"]
