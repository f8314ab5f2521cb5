"""Scrubbing 100,000 events on 5,300 buses, and estimating restoration times on that network."""

import random
import resource
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice
from statistics import median
from timeit import Timer

from benchmarks.feeders import synthetic_network
from scenarios.what_if.etr import estimate_etrs
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.hazard.fragility import Fragility
from twin.record import events as ev
from twin.record.codec import encode
from twin.record.timeline import Timeline
from twin.settings import Crews, ScriptedDamage

BUSES, EVENTS, TARGET_S = 5_300, 100_000, 0.2
_OPEN_FAULTS = 300


def long_run(case: Case) -> Iterator[tuple[float, ev.Event]]:
    """Fuses blow and are mended without end. Half of the events change or trace the topology."""
    yield 0.0, ev.RunStarted(case.name, 1, case)
    lines = [line for line in case.network.lines if line.switch == "fuse"]
    for n in count():
        t_h, line = n / 20, lines[n % len(lines)]
        yield t_h, ev.LineFailed(f"F{n}", line.id, "tree", 0, 1, 0.0)
        yield t_h, ev.FaultReported(f"F{n}", line.to_bus, line.id, 4.0)
        yield t_h, ev.ProtectionTripped("fault", line.id)
        yield t_h, ev.CurvePoint(float(n), 0.0, n, 0)
        if (old := n - _OPEN_FAULTS) >= 0:
            mended = lines[old % len(lines)].id
            yield t_h, ev.LineRepaired(f"F{old}", mended, None, 0, 0, 0, 0, 0, 0, 0)
            yield t_h, ev.SwitchClosed(mended)
            yield t_h, ev.CurvePoint(float(n), 0.0, n, 1)


def cpu_s(call: Callable[[], object]) -> float:
    return Timer(call, timer=time.process_time).timeit(1)


def main() -> int:
    network, rng = synthetic_network(BUSES), random.Random(1)
    case = Case("long", network, fragility=Fragility(model="none"))
    timed = enumerate(islice(long_run(case), EVENTS), start=1)
    records = [encode(event, "long", seq, t_h, case.wind.start) for seq, (t_h, event) in timed]
    Timeline(records[:10])
    timeline, before_kb = Timeline(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    load_s = cpu_s(partial(timeline.extend, records))
    grown_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024
    scrubs_s = [
        cpu_s(partial(timeline.state_at, rng.uniform(0, timeline.end_h))) for _ in range(100)
    ]
    is_met = max(scrubs_s) < TARGET_S
    print(f"Load {EVENTS:,} events on {BUSES:,} buses: {load_s:.1f} s CPU, {grown_mb:.0f} MB")
    print(
        f"Scrub: target < {TARGET_S:g} s, measured {median(scrubs_s):.3f} s CPU, "
        f"{max(scrubs_s):.3f} s at worst of 100: {'met' if is_met else 'MISSED'}"
    )
    for faults in (1, 37, 1000):
        damage = tuple(ScriptedDamage(line.id, 0) for line in rng.sample(network.lines, faults))
        struck = Case("struck", network, case.wind, case.fragility, damage, Crews(count=20))
        run = Simulation.start(ev.RunStarted("struck", 1, struck), None)
        run.advance(0)
        method = estimate_etrs(run.state, 0).method
        took_s = cpu_s(partial(estimate_etrs, run.state, 0))
        print(f"Estimates for {faults:,} faults ({method}): {took_s:.3f} s CPU")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
