"""The engine's time for each fault, on a small utility and a large one; and one large feeder.

python -m benchmarks.scale [--feeders 1000] [--opendss ieee9500/Master-bal-initial-config.dss]

The engine runs in memory, without checks. The large utility takes turns with small ones and with
pandapower, so that a change in the speed of the machine meets all three alike.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from benchmarks.sweep import fastest, feeder_69, pandapower_ways, seconds_each
from benchmarks.utilities import utility_storm
from benchmarks.utility_run import measured
from policies import POLICIES
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.record.events import RunStarted

_SMALL = 20
_MOST_FLOWS, _MOST_GROWTH = 1 / 3, 1.5
_TURN_S = 8.0


def start(case: Case) -> Simulation:
    return Simulation.start(RunStarted(case.name, 1, case), POLICIES)


def engine(feeders: int) -> bool:
    large, grid = utility_storm(feeders), feeder_69()
    ways = pandapower_ways(grid)
    best = fastest(ways, seconds_each(ways), grid)
    start(utility_storm(_SMALL)).finish()
    seconds, counts = Counter[str](), Counter[str]()

    def timed(name: str, work: Callable[[], object], count: int) -> None:
        began = time.process_time()
        work()
        seconds[name] += time.process_time() - began
        counts[name] += count

    def go_on() -> None:
        until = time.process_time() + _TURN_S
        while not run.is_over and time.process_time() < until:
            run.step()

    run, seed = start(large), 0
    while not run.is_over:
        timed("large", go_on, 0)
        small = utility_storm(_SMALL, seed := seed + 1)
        timed("small", start(small).finish, len(small.damage))
        for way in ("defaults", best) * 5:
            timed(way, ways[way], 2)
    timed("large", run.finish, len(large.damage))
    ms = {name: 1000 * seconds[name] / counts[name] for name in seconds}
    growth, flows = ms["large"] / ms["small"], max(ms["large"], ms["small"]) / ms[best]
    print(
        f"For each fault: {ms['small']:.1f} ms on {_SMALL} feeders, and {ms['large']:.1f} ms on "
        f"{feeders:,}, which is {growth:.2f} times as much (target {_MOST_GROWTH} at most).\n"
        f"A pandapower flow of 69 buses: {ms['defaults']:.1f} ms by default, and {ms[best]:.1f} ms "
        f"at its fastest ({best}). A fault takes at most {flows:.2f} of the fastest (target under "
        f"{_MOST_FLOWS:.2f}), and {flows * ms[best] / ms['defaults']:.2f} of the default."
    )
    return growth <= _MOST_GROWTH and flows < _MOST_FLOWS


def irma_over(model: Path) -> bool:
    scenario = {
        "network": str(model.resolve()),
        "location": {"lat": 28.43, "lon": -81.32},
        "wind": {"track": "irma-2017"},
        "fragility": {"median_scale": 1.4, "trees": {"rate_per_km_h": 0.009, "exponent": 6}},
        "crews": {"count": 10},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.yaml").write_text(json.dumps(scenario))
        cost = measured(Path(folder), "run", "scenario.yaml")
    lines_down = len(cost.result["damaged_lines"])
    print(f"{model.name}: {cost}, {lines_down} lines down (target under 60 s and 1,000 MB)")
    return cost.seconds < 60 and cost.memory_mb < 1000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeders", type=int, default=1000)
    parser.add_argument("--opendss", type=Path, help="the 9500-node feeder's master file")
    asked = parser.parse_args()
    held = irma_over(asked.opendss) if asked.opendss else True
    return not (engine(asked.feeders) and held)


if __name__ == "__main__":
    sys.exit(main())
