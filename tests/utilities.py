"""Small random utilities, with several substations and every feature of the engine in play."""

import math
import random
from dataclasses import replace

from tests.feeders import NO_FRAGILITY, wind
from twin.case import Case
from twin.grid.network import Bus, Line, Network, Source
from twin.settings import (
    ColdLoad,
    Crews,
    Limits,
    MutualAid,
    ScriptedDamage,
    Shift,
    SourceDamage,
    Switching,
)


def random_utility(seed, substations=3):
    """Substations of two or three feeders. Ratings, capacities and voltages all bind at times."""
    rng = random.Random(seed)
    buses, lines, sources, trunks = [], [], [], []

    def add(name, above, x, y, kw=0.0, switch=None, ohm=0.5):
        traits = {"critical": kw > 0 and rng.random() < 0.08, "lat": 28 + y / 111}
        traits["curtailable"] = rng.choice((0, 0, 0, 0.3)) * (seed % 4 == 0)
        buses.append(Bus(name, 12.47, kw, 0.3 * kw, math.ceil(kw / 5), lon=x / 98 - 81, **traits))
        if above:
            ends = (above, name) if rng.random() < 0.8 else (name, above)
            lines.append(Line(f"L{name}", *ends, ohm, ohm, 0.5, rng.choice((120, 200)), switch))
        return name

    for s in range(substations):
        root = station = add(f"S{s}", None, 6 * s, 0)
        if rng.random() < 0.25:
            station = add(f"S{s}lv", root, 6 * s, 0, ohm=0.3)
            lines[-1] = replace(lines[-1], length_km=0.0, max_a=None)
        first = len(buses)
        for f in range(rng.randint(2, 3)):
            trunks.append(trunk := [])
            for k in range(5):
                switch = rng.choice((None, "manual", "manual", "remote", "recloser"))
                above, x, y = trunk[-1] if k else station, 6 * s + f, k + 1
                kw = rng.randint(0, 200)
                trunk.append(add(f"S{s}f{f}t{k}", above, x, y, kw, switch if k else "recloser"))
                for tap in "ab"[: rng.randint(0, 2)]:
                    head = add(trunk[-1] + tap, trunk[-1], x + 0.3, y, rng.randint(20, 90), "fuse")
                    add(head + "2", head, x + 0.6, y, rng.randint(20, 90))
            if rng.random() < 0.25:
                kind, kwh = rng.choice((("generator", None), ("storage", 1500)))
                unit = Source(f"G{s}{f}", rng.choice(trunk), kind, 500, grid_forming=True)
                sources.append(replace(unit, energy_kwh=kwh))
        most_kw = rng.choice((1.05, 1.25, 3)) * sum(bus.load_kw for bus in buses[first:])
        sources.append(Source(f"sub{s}", root, "substation", most_kw, vm_pu=1.02))
    pairs = {tuple(sorted(rng.sample(range(len(trunks)), 2))) for _ in range(len(trunks) + 2)}
    for a, b in sorted(pairs):
        ends, switch = (rng.choice(trunks[f][1:]) for f in (a, b)), rng.choice(("manual", "remote"))
        lines.append(Line(f"T{a}-{b}", *ends, 0.5, 0.5, 0.5, 120, switch, True))
    return Network(tuple(buses), tuple(lines), tuple(sources))


def utility_storm(seed, substations=3):
    rng, net = random.Random(seed), random_utility(seed, substations)
    damage = [
        ScriptedDamage(line.id, rng.randint(0, 12) / 2, rng.randint(1, 6), tree=rng.random() < 0.3)
        for line in rng.choices(net.lines, k=rng.randint(3, 16))
    ]
    lost = [
        SourceDamage(source.id, rng.randint(0, 8), rng.randint(1, 30))
        for source in rng.choices(net.sources, k=rng.choice((0, 0, 1, 2)))
    ]
    crews = Crews(
        count=rng.randint(1, 5),
        dispatch=rng.choice(("priority", "priority", "fifo")),
        speed_kmh=rng.choice((None, 30)),
        shift=rng.choice((None, Shift(12, 6))),
        mutual_aid=rng.choice(((), (MutualAid(2, 9, "S1"),))),
        depots=rng.choice(((), ("S0", "S2"))),
        tree=rng.choice((0, 0, 1)),
    )
    switching = Switching(
        policy=rng.choice(("resilient", "resilient", "resilient", "none")),
        isolation=rng.choice(("zone", "zone", "zone", "line")),
        remote_h=rng.choice((0, 1 / 60, 0.3)),
        cold_load=rng.choice((None, None, ColdLoad())),
    )
    blowing, limits = wind(5, 20, 20, 20, 5), Limits(vmin_pu=0.96)
    case = Case("utility", net, blowing, NO_FRAGILITY, tuple(damage), crews, switching, limits)
    return replace(case, source_damage=tuple(lost))
