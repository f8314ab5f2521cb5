"""One power flow on the 69-bus feeder, after a change of topology: ours against two others.

python -m benchmarks.sweep

Each peer is tried in several ways. The target is set against the fastest way that agrees with the
sweep to 0.000001 pu. All run on one thread.
"""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.readers.network import read_network
from tests.pandapower_nets import to_pandapower
from twin.grid.configuration import Configuration
from twin.grid.operating_model import Grid

_OPEN_LINES = ("11-43 13-21 15-46 50-59 27-65", "14-15 57-58 61-62 11-43 13-21")
_TARGETS = {"pandapower": 1000, "power-grid-model": 10}
_ACCURACY_PU = 1e-6
_BATCH = 500
_ROUNDS = 15

Way = Callable[[], Sequence[float]]
"""Solves the two topologies in turn, once or many times. Returns each flow's lowest voltage."""


def feeder_69() -> Grid:
    folder = Path(__file__).parents[1] / "scenarios" / "library" / "networks" / "feeder-69"
    return Grid(read_network(folder).network)


def both_topologies(grid: Grid) -> list[Configuration]:
    return [
        replace(
            grid.normal, closed=np.array([k.id not in names.split() for k in grid.network.lines])
        )
        for names in _OPEN_LINES
    ]


def sweep_way(grid: Grid) -> Way:
    batch = both_topologies(grid) * (_BATCH // 2)
    # A configuration caches its flow, so each solve is given a new one.
    return lambda: [
        Configuration(grid, at.closed, at.forming, at.shed).solve().vmin_pu or 0.0 for at in batch
    ]


def pandapower_ways(grid: Grid) -> dict[str, Way]:
    """`recycle` is not among them: it keeps the admittances, so it cannot follow a switch."""
    import pandapower

    both = both_topologies(grid)

    def solve(net: Any, **options: object) -> list[float]:
        lowest_pu = []
        for at in both:
            net.line["in_service"] = at.closed
            pandapower.runpp(net, **options)
            lowest_pu.append(float(net.res_bus.vm_pu.min()))
        return lowest_pu

    ways: dict[str, Way] = {"defaults": partial(solve, to_pandapower(grid.network))}
    for algorithm, init in (("nr", "flat"), ("nr", "results"), ("bfsw", "flat"), ("fdbx", "flat")):
        net = to_pandapower(grid.network)
        solve(net)
        ways[f"{algorithm} from {init}, no optional work"] = partial(
            solve, net, algorithm=algorithm, init=init, max_iteration=100, tolerance_mva=1e-6,
            check_connectivity=False, calculate_voltage_angles=False, voltage_depend_loads=False,
        )  # fmt: skip
    return ways


def power_grid_model_ways(grid: Grid) -> dict[str, Way]:
    """A batch is given only the lines that move, and is asked only for the voltages."""
    from power_grid_model import PowerGridModel, initialize_array

    def table(kind: str, dataset: str, first_id: int, count: int, **columns: object) -> np.ndarray:
        rows = initialize_array(dataset, kind, count)
        for name, value in {"id": np.arange(first_id, first_id + count), **columns}.items():
            rows[name] = value
        return rows

    buses, lines = grid.network.buses, grid.network.lines
    first, second = (at.closed for at in both_topologies(grid))
    tables = {
        "node": table("node", "input", 0, len(buses), u_rated=[1000 * b.kv for b in buses]),
        "line": table(
            "line", "input", 1000, len(lines),
            from_node=grid.from_bus, to_node=grid.to_bus, from_status=first, to_status=first,
            r1=[k.r_ohm for k in lines], x1=[k.x_ohm for k in lines], c1=0, tan1=0,
        ),
        "sym_load": table(
            "sym_load", "input", 2000, len(buses), node=np.arange(len(buses)), status=1, type=0,
            p_specified=1000 * grid.load_kw, q_specified=[1000 * b.load_kvar for b in buses],
        ),
        "source": table("source", "input", 3000, 1, node=0, status=1, u_ref=1.0, sk=1e20),
    }  # fmt: skip
    moved = np.flatnonzero(first != second)
    ids = np.tile(1000 + moved, (_BATCH, 1)).astype(np.int32)
    status = np.tile([first[moved], second[moved]], (_BATCH // 2, 1)).astype(np.int8)
    columns = {"id": ids, "from_status": status, "to_status": status}

    def lowest_pu(model: Any, method: str, **options: object) -> Any:
        solved = model.calculate_power_flow(
            calculation_method=method,
            error_tolerance=_ACCURACY_PU,
            output_component_types={"node": ["u_pu"]},
            **options,
        )
        return solved["node"]["u_pu"].min(axis=-1)

    def one_by_one(model: Any, method: str) -> list[float]:
        found = []
        for row in range(_BATCH // 10):
            model.update(update_data={"line": {name: of[row] for name, of in columns.items()}})
            found.append(lowest_pu(model, method))
        return found

    ways: dict[str, Way] = {}
    for method in ("newton_raphson", "iterative_current", "linear", "linear_current"):
        ways[f"{method}, batched"] = partial(
            lowest_pu, PowerGridModel(tables), method, update_data={"line": columns}
        )
    for method in ("newton_raphson", "iterative_current"):
        ways[f"{method}, one call each"] = partial(one_by_one, PowerGridModel(tables), method)
    return ways


def fastest(ways: Mapping[str, Way], seconds: Mapping[str, float], grid: Grid) -> str:
    """The name of the fastest way that is accurate."""
    accurate = (name for name, way in ways.items() if error_pu(way, grid) < _ACCURACY_PU)
    return min(accurate, key=seconds.__getitem__)


def error_pu(way: Way, grid: Grid) -> float:
    """The largest difference from the sweep's lowest voltage."""
    found = np.reshape(way(), (-1, 2))
    return float(np.abs(found - [at.solve().vmin_pu for at in both_topologies(grid)]).max())


def seconds_each(ways: Mapping[str, Way], rounds: int = _ROUNDS) -> dict[str, float]:
    """Median CPU time of one flow. The ways take turns, so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(1 + rounds):
        for name, way in ways.items():
            began = time.process_time()
            flows = len(way())
            times[name].append((time.process_time() - began) / flows)
    # The first round loads compiled code.
    return {name: float(np.median(each[1:])) for name, each in times.items()}


def main() -> int:
    grid, held = feeder_69(), True
    for peer, build in (
        ("pandapower", pandapower_ways),
        ("power-grid-model", power_grid_model_ways),
    ):
        ways = build(grid)
        seconds = seconds_each({"sweep": sweep_way(grid), **ways})
        for name, way in ways.items():
            print(
                f"  {peer}, {name}: {1e6 * seconds[name]:,.0f} us, "
                f"{seconds[name] / seconds['sweep']:,.1f} times the sweep's time, "
                f"off by {error_pu(way, grid):.0e} pu"
            )
        best = fastest(ways, seconds, grid)
        times = seconds[best] / seconds["sweep"]
        print(
            f"The sweep takes {1e6 * seconds['sweep']:.1f} us: {times:,.1f} times as fast as "
            f"{peer}'s fastest accurate way, {best} (target {_TARGETS[peer]:,})"
        )
        held &= times >= _TARGETS[peer]
    return not held


if __name__ == "__main__":
    sys.exit(main())
