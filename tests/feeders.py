"""Small networks and storms for tests: written out, or random from a seed."""

import random
from dataclasses import replace
from datetime import UTC, datetime

from policies import POLICIES
from twin.case import Case
from twin.control_room.situation import situation_of
from twin.engine.simulation import Simulation
from twin.grid.network import Bus, Line, Network, Source
from twin.grid.operating_model import Grid
from twin.hazard.fragility import Fragility
from twin.hazard.wind import Wind
from twin.record.events import FaultReported, RunStarted
from twin.record.folds import fold_in
from twin.record.state import State
from twin.settings import (
    ColdLoad,
    Crews,
    Limits,
    MutualAid,
    Normal,
    ScriptedDamage,
    Shift,
    Switching,
)

NO_FRAGILITY = Fragility(model="none")
SUBSTATION = Source("SUB", "S", "substation")


def network(lines, loads, sources=(SUBSTATION,), critical=(), **curtailable):
    """`lines` reads like "S-A:recloser A-B B-C:remote,open". Each 10 kW is a customer."""
    built, names = [], {source.bus: None for source in sources}
    for text in lines.split():
        name, _, traits = text.partition(":")
        a, b = name.split("-")
        names |= {a: None, b: None}
        switch = traits.split(",")[0] or None
        built.append(Line(name, a, b, 0.3, 0.4, 1.0, 200, switch, "open" in traits))
    buses = tuple(
        Bus(n, 12.47, kw := loads.get(n, 0), 0, kw // 10, n in critical, curtailable.get(n, 0))
        for n in names
    )
    return Network(buses, tuple(built), tuple(sources))


def wind(*sustained_ms):
    hours = tuple(float(h) for h in range(len(sustained_ms)))
    speeds = tuple(map(float, sustained_ms))
    return Wind(datetime(2024, 9, 1, tzinfo=UTC), hours, speeds, speeds, float(len(hours)))


def scripted(net, *damage, crews=None, blowing=(), **switching):
    """A case with (line, at_h, repair_h) damage, one crew without travel, and quick switches."""
    return Case(
        "test",
        net,
        wind(*blowing or (0,)),
        NO_FRAGILITY,
        tuple(ScriptedDamage(*each) for each in damage),
        Crews(**{"count": 1, "response_h": 0, "travel_h": 0} | (crews or {})),
        Switching(**{"remote_h": 0} | switching),
    )


def play(case, seed=1, **options):
    """A whole run: its metrics, and its (hour, event) pairs."""
    events = []
    started = RunStarted(case.name, seed, case.for_seed(seed))
    run = Simulation.start(started, POLICIES, lambda *timed: events.append(timed), **options)
    return run.finish(), events


def of_kind(events, kind):
    return [(t_h, event) for t_h, event in events if isinstance(event, kind)]


def damaged_state(case, *lines):
    """The normal state, with these lines reported down and nothing done about it."""
    state = State(RunStarted(case.name, 1, case))
    for number, name in enumerate(lines, start=1):
        zone = state.grid.zone_of(state.grid.to_bus[case.network.line_index[name]])
        fold_in(state, 0.0, FaultReported(f"F{number}", zone, name, 1.0))
    return state


def damaged_situation(case, *lines):
    return situation_of(damaged_state(case, *lines), 0.0, by_hand=True)


def random_feeder(seed, switches=10, kinds=("remote",), extras=False):
    """A radial feeder with ties and standby generators, whose limits are only just met.

    `extras` adds a battery, solar, capacitors, curtailable load, a regulator and a parallel line.
    """
    rng = random.Random(seed)
    count = switches + rng.randint(2, 8)
    buses = [Bus("B0", 12.47)] + [
        Bus(
            f"B{i}",
            12.47,
            kw := rng.choice([0, 1, 1, 1, 1]) * rng.randint(40, 400),
            kw * rng.uniform(0.1, 0.5),
            kw // 5,
            critical=rng.random() < 0.2,
            curtailable=rng.choice([0, 0, 0, 0.5]) * extras,
            shunt_kvar=rng.choice([0, 0, 0, 0, 150]) * extras,
            shunt_kw=0.02 * kw * extras,
        )
        for i in range(1, count)
    ]
    pairs = [(0 if i < 3 else rng.randint(max(1, i - 4), i - 1), i) for i in range(1, count)]
    ties = rng.randint(1, max(3, switches // 6))
    while len(pairs) < count - 1 + ties:
        if (pair := tuple(sorted(rng.sample(range(1, count), 2)))) not in pairs:
            pairs.append(pair)
    switched = {*rng.sample(range(count - 1), switches - ties), *range(count - 1, len(pairs))}
    lines = [
        Line(
            f"L{k}",
            f"B{a}",
            f"B{b}",
            rng.uniform(0.2, 1.6) * min(1, 20 / count) ** 2,
            rng.uniform(0.2, 1.2) * min(1, 20 / count) ** 2,
            1.0,
            switch=rng.choice(kinds) if k in switched else None,
            normally_open=k >= count - 1,
        )
        for k, (a, b) in enumerate(pairs)
    ]
    sources = [Source("SUB", "B0", "substation")]
    for n, bus in enumerate(rng.sample(buses[1:], rng.randint(0, 2))):
        sources.append(Source(f"G{n}", bus.id, "generator", rng.randint(200, 900), None, 1.0, True))
    if extras:
        sources += [
            Source("BAT", rng.choice(buses).id, "storage", 400, 300, 1.0, True, None, 900),
            Source("PV", rng.choice(buses).id, "generator", output_kw=rng.randint(50, 250)),
        ]
        lines[2] = replace(lines[2], ratio=1.02)
        lines.append(replace(rng.choice(lines[3:]), id="TWIN"))
    unrated = Network(tuple(buses), tuple(lines), tuple(sources))
    flow = Grid(unrated).normal_flow
    rated = [
        replace(line, max_a=max(amperes * rng.uniform(1.1, 2.2), rng.uniform(15, 60)))
        for line, amperes in zip(lines, flow.line_a, strict=True)
    ]
    limits = Limits(vmin_pu=min(flow.vmin_pu, 0.99) - rng.uniform(0.001, 0.02))
    return Case(
        "random", replace(unrated, lines=tuple(rated)), fragility=NO_FRAGILITY, limits=limits
    )


def random_storm(seed):
    """A random feeder with every kind of switch, under a random mix of every engine feature."""
    rng = random.Random(seed)
    kinds = ("remote", "remote", "recloser", "manual", "fuse")
    case = random_feeder(seed, rng.choice([6, 10, 14, 22]), kinds, extras=rng.random() < 0.7)
    struck = rng.sample(case.network.lines, rng.randint(1, 7))
    return replace(
        case,
        wind=wind(*(rng.choice([5, 25]) for _ in range(10))),
        damage=tuple(
            ScriptedDamage(line.id, rng.choice([0, 2, 3, rng.uniform(0, 14)]), Normal((3, 2)))
            for line in struck
        ),
        crews=Crews(
            count=rng.randint(1, 3),
            dispatch=rng.choice(["priority", "priority", "fifo"]),
            shift=rng.choice([None, Shift(6, 3)]),
            mutual_aid=rng.choice([(), (MutualAid(2, 12),)]),
        ),
        switching=Switching(
            policy=rng.choice(["resilient", "resilient", "resilient", "none"]),
            isolation=rng.choice(["zone", "zone", "line"]),
            remote_h=rng.choice([0, 1 / 60, 0.3]),
            cold_load=rng.choice([None, None, ColdLoad(1.3)]),
        ),
    )
