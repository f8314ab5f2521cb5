"""How long the modularity analysis of the 118-bus feeder takes. The paper's took 115 s."""

import sys
import time
from collections.abc import Callable
from statistics import median

from scenarios import load_scenario
from scenarios.indices.modularity import assessment_of
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrids import MicrogridRules, formation_of
from twin.metrics.modularity.sections import partition_of

TARGET_S = 2.0
REPEATS = 5


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """The wall time and the CPU time, in seconds."""
    began, used = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - began, time.process_time() - used


def main() -> int:
    scenario = load_scenario("modular-118")
    grid, most_steps = scenario.case.grid, scenario.document.modularity.most_steps
    analyses: dict[str, Callable[[], object]] = {
        "microgrids and SysRes, as the paper timed": lambda: formation_of(
            Conditions(partition_of(grid, grid.switched)), MicrogridRules(), most_steps
        ),
        "with all strategies, uncertainty and survivability": lambda: assessment_of(scenario),
    }
    missed = False
    for name, analysis in analyses.items():
        analysis()
        wall_s, cpu_s = map(median, zip(*(timed(analysis) for _ in range(REPEATS)), strict=True))
        missed |= cpu_s >= TARGET_S
        print(
            f"{name}: target < {TARGET_S:g} s, measured {cpu_s:.2f} s of CPU "
            f"(wall {wall_s:.2f} s; median of {REPEATS}): {'met' if cpu_s < TARGET_S else 'MISSED'}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
