"""Runs as the store would give them back, without a store."""

import json
from dataclasses import replace

from scenarios import load_scenario
from scenarios.what_if.branching import plan_branch
from tests.feeders import network, scripted
from twin.record.codec import encode
from twin.record.timeline import Timeline


def records_of(events, run="parent"):
    start = events[0][1].case.wind.start
    records = (encode(event, run, seq, t_h, start) for seq, (t_h, event) in enumerate(events, 1))
    return [replace(record, data=json.loads(json.dumps(record.data))) for record in records]


def branched(events, at_h, *overrides, do=(), hold_h=None):
    """A whole branch: its metrics, and its (hour, event) pairs."""
    seen = []
    branch = plan_branch(Timeline(records_of(events)), at_h, overrides, do, hold_h)
    return branch.finish(lambda *timed: seen.append(timed)), seen


def looped_feeder(*damage, tie="remote", **settings):
    """S-A-B-C and S-D, with a tie from C to D. Each bus has 100 kW, and C is critical."""
    lines = f"S-A:recloser A-B:recloser B-C:remote S-D:recloser C-D:{tie},open"
    return scripted(network(lines, dict.fromkeys("ABCD", 100), critical="C"), *damage, **settings)


def far_apart():
    """Irma over two feeders, each with a crew at 200 h of work. Only the first gets high wind.

    Gives the case, and that spell of wind.
    """
    net = network("S-A:recloser S-B:recloser", dict.fromkeys("AB", 100))
    places = {"S": (28, -76), "A": (28, -82), "B": (28, -65)}
    buses = tuple(replace(bus, lat=places[bus.id][0], lon=places[bus.id][1]) for bus in net.buses)
    case = scripted(replace(net, buses=buses), ("S-A", 0, 200), ("S-B", 0, 200), crews={"count": 2})
    case = replace(case, wind=load_scenario("irma-69").case.wind)
    (spell,), none = (case.windy_spells[case.wind_cells.of_bus[net.bus_index[b]]] for b in "AB")
    assert not none
    return case, spell
