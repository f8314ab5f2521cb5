"""Whole runs on large networks, through MQTT into SQL with each plan checked (on Linux).

python -m benchmarks.scale [--opendss path/to/ieee9500/Master-bal-initial-config.dss] [--in-step N]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.feeders import synthetic_network
from scenarios.readers.network.writing import write_tables

_COMMAND = Path(sys.executable).with_name("stormtwin")
_SMALL, _LARGE = 5_000, 50_000
_MOST_GROWTH = 1.5
"""About linear: the cost of each bus at the larger size, over that at the smaller."""


class Cost(NamedTuple):
    seconds: float
    memory_mb: float
    lines_down: int

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.memory_mb:.0f} MB, {self.lines_down} lines down"


def irma_over(folder: Path, network: Path, tree_rate: float, crews: int) -> Cost:
    scenario: dict[str, Any] = {
        "network": str(network),
        "location": {"lat": 28.43, "lon": -81.32},
        "wind": {"track": "irma-2017"},
        "fragility": {"median_scale": 1.4, "trees": {"rate_per_km_h": tree_rate, "exponent": 6}},
        "crews": {"count": crews},
    }
    (folder / "scenario.yaml").write_text(json.dumps(scenario))
    defaults = {k: v for k, v in os.environ.items() if not k.startswith("STORMTWIN_")}
    began = time.perf_counter()
    command = [_COMMAND, "run", "scenario.yaml", "--json"]
    with subprocess.Popen(
        command, cwd=folder, env=defaults, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        result = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024, len(result["damaged_lines"]))


def synthetic(folder: Path, buses: int, damage_of: int) -> Cost:
    """A storm that does about as much damage, and has as many crews, as on `damage_of` buses."""
    tables = folder / str(buses)
    if not tables.exists():
        write_tables(synthetic_network(buses), tables)
    return irma_over(folder, tables, 0.002 * damage_of / buses, damage_of // 250)


def is_linear(title: str, small: Cost, large: Cost, buses: int) -> bool:
    growth = [large[k] / small[k] * _SMALL / buses for k in (0, 1)]
    print(
        f"{buses:,} buses, {title}: {large}. For each bus that is {growth[0]:.2f} times the time "
        f"and {growth[1]:.2f} times the memory (target under {_MOST_GROWTH})"
    )
    return max(growth) < _MOST_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--opendss", type=Path, help="the 9500-node feeder's master file")
    parser.add_argument("--in-step", type=int, default=_LARGE, help="buses, with damage in step")
    asked, held = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if asked.opendss:
            cost = irma_over(folder, asked.opendss.resolve(), 0.009, 10)
            print(f"{asked.opendss.name}: {cost} (target under 60 s and 1,000 MB)")
            held = cost.seconds < 60 and cost.memory_mb < 1000
        small = synthetic(folder, _SMALL, _SMALL)
        print(f"{_SMALL:,} buses: {small}")
        held &= is_linear("as much damage", small, synthetic(folder, _LARGE, _SMALL), _LARGE)
        in_step = synthetic(folder, asked.in_step, asked.in_step)
        held &= is_linear("damage in step with size", small, in_step, asked.in_step)
    return not held


if __name__ == "__main__":
    sys.exit(main())
