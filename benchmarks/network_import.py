"""How long networks take to read: tables of growing size, and any files named as arguments.

python -m benchmarks.network_import path/to/ieee9500/Master-bal-initial-config.dss
"""

import random
import sys
import tempfile
import time
from pathlib import Path

from scenarios.readers.network import read_network
from scenarios.readers.network.geography import placed_at
from scenarios.readers.network.writing import write_tables
from twin.grid.network import Bus, Line, Network, Source

TARGET_IMPORT_S = 10.0
SIZES = (5_000, 50_000)
MOST_GROWTH = 1.5
"""The time for each bus at the larger size, over that at the smaller."""


def random_feeder(bus_count: int) -> Network:
    draw = random.Random(0)
    buses = tuple(Bus(f"b{i}", 12.47, draw.uniform(1, 9), 1.0, 1) for i in range(bus_count))
    lines = tuple(
        Line(f"l{i}", f"b{max(i - draw.randint(1, 9), 0)}", f"b{i}", draw.random(), 0.1, 0.05)
        for i in range(1, bus_count)
    )
    return Network(buses, lines, (Source("substation", "b0", "substation"),))


def tables_cpu_s(bus_count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_tables(random_feeder(bus_count), Path(folder))
        began = time.process_time()
        placed_at(read_network(Path(folder)).network, 28.5, -81.4)
        return time.process_time() - began


def main() -> int:
    verdicts = []
    for name in sys.argv[1:]:
        began, used = time.perf_counter(), time.process_time()
        network = read_network(Path(name)).network
        wall_s, cpu_s = time.perf_counter() - began, time.process_time() - used
        verdicts.append(wall_s < TARGET_IMPORT_S)
        print(
            f"{Path(name).name}, {len(network.buses):,} buses: target < {TARGET_IMPORT_S:g} s, "
            f"measured {wall_s:.1f} s (CPU {cpu_s:.1f} s): {'met' if verdicts[-1] else 'MISSED'}"
        )
    small_s, large_s = map(tables_cpu_s, SIZES)
    growth = (large_s / SIZES[1]) / (small_s / SIZES[0])
    verdicts.append(growth < MOST_GROWTH)
    print(
        f"Reading, laying out and placing {SIZES[0]:,} and {SIZES[1]:,} buses: CPU {small_s:.2f} "
        f"and {large_s:.2f} s. Growth for each bus: target < {MOST_GROWTH:g}, measured "
        f"{growth:.2f}: {'met' if verdicts[-1] else 'MISSED'}"
    )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
