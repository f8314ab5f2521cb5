"""Studies of irma-69: storms for each pandapower flow, two workers against one, and memory.

python -m benchmarks.study [speed] [workers] [memory] [--scale 0.01]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

from benchmarks.sweep import fastest, feeder_69, pandapower_ways, seconds_each
from scenarios import load_scenario
from scenarios.studies.monte_carlo import sample_storms
from scenarios.studies.plan import plan_study

_STORMS_PER_FLOW = 2.0
_SPEED_UP = 1.6
_MEMORY_GROWTH = 1.1
_LONG_STUDY = 10_000


def speed(scale: float) -> bool:
    """Mean CPU time, with all that a study takes from each storm.

    Storms and flows take turns, so that a change in the machine's speed meets both alike.
    pandapower is used in its fastest accurate way.
    """
    plan, grid = plan_study(load_scenario("irma-69"), 1), feeder_69()
    storms, ways = sample_storms(plan, range(10**6)), pandapower_ways(grid)
    best = fastest(ways, seconds_each(ways), grid)
    two_flows = ways[best]
    rounds = [
        (mean_s(lambda: next(storms), 50), mean_s(two_flows, 10) / 2)
        for _ in range(1 + max(round(20 * scale), 1))
    ]
    # The first round loads the compiled code of both.
    storm_s, flow_s = np.mean(rounds[1:], axis=0)
    print(
        f"One storm: {1000 * storm_s:.1f} ms, or {1 / storm_s:.0f} a second. One pandapower flow "
        f"({best}): {1000 * flow_s:.1f} ms. So {flow_s / storm_s:.2f} storms a flow "
        f"(target {_STORMS_PER_FLOW:g})"
    )
    return bool(flow_s / storm_s >= _STORMS_PER_FLOW)


def mean_s(work: Callable[[], object], times: int) -> float:
    began = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - began) / times


def workers(scale: float) -> bool:
    """Wall time of the whole command, from its start to its report."""
    count = max(round(_LONG_STUDY * scale), 1)
    one_s, two_s = (command(count, processes)[0] for processes in (1, 2))
    print(
        f"{count:,} storms: {one_s:.1f} s in one process and {two_s:.1f} s on two workers, "
        f"{one_s / two_s:.2f} times as fast (target {_SPEED_UP:g})"
    )
    return one_s / two_s >= _SPEED_UP


def memory(scale: float) -> bool:
    few, many = (max(round(count * scale), 1) for count in (1000, _LONG_STUDY))
    few_mb, many_mb = (command(count, 1)[1] for count in (few, many))
    print(
        f"Peak memory: {few_mb:.0f} MB for {few:,} storms and {many_mb:.0f} MB for {many:,}, "
        f"{many_mb / few_mb:.2f} times as much (target at most {_MEMORY_GROWTH:g})"
    )
    return many_mb / few_mb <= _MEMORY_GROWTH


def command(samples: int, processes: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `stormtwin study`, in an empty folder."""
    # A forked child's peak counts its parent's pages, so the child reports its own, after exec.
    script = (
        "import atexit, sys; from adapters.cli import main; "
        "atexit.register(lambda: print(*(line.split()[1] for line in open('/proc/self/status') "
        "if line.startswith('VmHWM')))); main()"
    )
    options = ["--samples", str(samples), "--workers", str(processes), "--db", "study.db"]
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        said = subprocess.check_output(
            [sys.executable, "-c", script, "study", "irma-69", *options], cwd=folder, text=True
        )
        return time.monotonic() - began, int(said.split()[-1]) / 1024


def main() -> int:
    parts = {part.__name__: part for part in (speed, workers, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default, all")
    parser.add_argument("--scale", type=float, default=1.0, help="times the number of storms")
    given = parser.parse_args()
    if not set(given.parts) <= parts.keys():
        parser.error(f"the parts are {', '.join(parts)}")
    held = [parts[name](given.scale) for name in given.parts or parts]
    return not all(held)


if __name__ == "__main__":
    sys.exit(main())
