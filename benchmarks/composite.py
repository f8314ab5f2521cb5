"""How long the composite score takes on `ieee123`, with nothing remembered from before."""

import sys
import time
from statistics import median

from scenarios import load_scenario
from scenarios.indices.composite import assessment_of
from twin.metrics.composite.parts import gauge_of

TARGET_S = 1.0
REPEATS = 5
CASE_A_ALONE = ("composite.cases={}", "composite.events={}", "composite.generators=null")


def timed(*overrides: str) -> tuple[float, float]:
    """The median wall time and CPU time of an assessment, once the kernels are loaded."""
    scenario = load_scenario("ieee123", overrides)
    assessment_of(scenario)
    times = []
    for _ in range(REPEATS):
        gauge_of.cache_clear()
        began, used = time.perf_counter(), time.process_time()
        assessment_of(scenario)
        times.append((time.perf_counter() - began, time.process_time() - used))
    wall_s, cpu_s = map(median, zip(*times, strict=True))
    return wall_s, cpu_s


def main() -> int:
    wall_s, cpu_s = timed(*CASE_A_ALONE)
    print(
        f"16 configurations of case A: target < {TARGET_S:g} s, measured {wall_s:.3f} s "
        f"(CPU {cpu_s:.3f} s; median of {REPEATS}): {'met' if wall_s < TARGET_S else 'MISSED'}"
    )
    print("Every case, generator count and event: {:.2f} s (CPU {:.2f} s)".format(*timed()))
    return int(wall_s >= TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
