"""A second opinion on each plan, from pandapower's branch model and solvers.

The model is built from the network's own tables, and not from the sweep's arrays. All that it
takes from the sweep is the set points of the sources that follow another.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from twin.arrays import Flags, Floats, Ints
from twin.grid.configuration import Flow
from twin.grid.equipment import Equipment
from twin.record.events import PlanChecked

AGREEMENT_PU = 1e-4
"""A larger difference between the solvers, at any bus, fails the check."""

_SLACK_PU = 1e-5
_SLACK_SHARE = 1e-3
_LEAST_IMPEDANCE_PU = 1e-8
"""On 1 MVA. Below it, rounding in the admittances swamps the mismatch that is to be measured."""
_TOLERANCE_MVA = 1e-6
_SETTLED_PU = 1e-9
_MOST_ROUNDS = 30
_ONLY_JUDGE = {"PF_TOL": _TOLERANCE_MVA, "PF_MAX_IT_GS": 0, "VERBOSE": 0}
_OPTIONS = {
    "tolerance_mva": _TOLERANCE_MVA,
    "max_iteration": 30,
    "numba": False,
    "algorithm": "nr",
    "voltage_depend_loads": False,
    "distributed_slack": False,
    "v_debug": False,
    "use_umfpack": False,
    "permc_spec": None,
}


@dataclass(frozen=True, eq=False)
class PandapowerResult:
    """In the order of the network's tables. What is dead stands at zero."""

    vm_pu: Floats
    line_a: Floats
    source_kva: Any
    """Complex; only for the sources that form a grid."""


class PandapowerChecker:
    """A `PlanChecker`. It keeps the net of the grid that it saw last, so use one a thread."""

    def __init__(self) -> None:
        self._model: _Model | None = None

    def __call__(self, flow: Flow) -> PlanChecked:
        solution = self.solve(flow)
        if solution is None:
            return PlanChecked("pandapower", False, None, None, "the power flow does not converge")
        live = solution.vm_pu > 0
        problem = next(_problems(flow, solution), None)
        return PlanChecked(
            "pandapower",
            problem is None,
            round(float(solution.vm_pu[live].min()), 6) if live.any() else None,
            round(float(np.abs(solution.vm_pu - flow.vm_pu).max()), 7),
            problem,
        )

    def solve(self, flow: Flow) -> PandapowerResult | None:
        """The flow's configuration, loads and injections, solved; None if that fails."""
        at = flow.configuration
        if self._model is None or self._model.grid is not at.grid:
            self._model = _Model(at.grid)
        injected = np.where(at.forming, 0, flow.output)
        return self._model.solve(at.closed, at.forming, flow.scale, injected)


class _Model:
    """One grid in the PYPOWER tables that pandapower's solver works on.

    `pandapower.runpp` spends most of its time in turning data frames into these tables and back.
    """

    def __init__(self, grid: Equipment) -> None:
        self.grid = grid
        network = grid.network
        buses, lines, index = network.buses, network.lines, network.bus_index
        self.load_mva = np.array([complex(b.load_kw, b.load_kvar) for b in buses]) / 1000
        self.shunt_mva = np.array([complex(b.shunt_kw, b.shunt_kvar) for b in buses]) / 1000
        self.from_bus: Ints = np.array([index[line.from_bus] for line in lines], dtype=np.int64)
        self.to_bus: Ints = np.array([index[line.to_bus] for line in lines], dtype=np.int64)
        self.to_kv = np.array([b.kv for b in buses])[self.to_bus]
        self.ratio = np.array([line.ratio for line in lines])
        z_pu = np.array([complex(line.r_ohm, line.x_ohm) for line in lines]) / self.to_kv**2
        self.z_pu = np.where(np.abs(z_pu) < _LEAST_IMPEDANCE_PU, _LEAST_IMPEDANCE_PU, z_pu)
        self.source_bus = np.array([index[source.bus] for source in network.sources])
        self.source_vm_pu = np.array([source.vm_pu for source in network.sources])

    def solve(
        self, closed: Flags, forming: Flags, scale: Floats, injected: Any
    ) -> PandapowerResult | None:
        voltage = self._start(closed, forming)
        live = voltage != 0
        carrying = closed & live[self.from_bus]
        drawn_mva = self.load_mva * scale
        np.subtract.at(drawn_mva, self.source_bus, injected / 1000)
        slack = np.zeros(len(live), dtype=bool)
        slack[self.source_bus[forming]] = True
        given_mva = np.zeros(len(live), dtype=complex)
        if live.any():
            solved = _solve(
                self._tables(live, carrying), slack[live], drawn_mva[live], voltage[live]
            )
            if solved is None:
                return None
            voltage[live], given_mva[live] = solved
        drop = voltage[self.from_bus] * self.ratio - voltage[self.to_bus]
        line_a = np.abs(drop / self.z_pu) * carrying * 1000 / (math.sqrt(3) * self.to_kv)
        source_kva = 1000 * (given_mva + drawn_mva)[self.source_bus] * forming
        return PandapowerResult(np.abs(voltage), line_a, source_kva)

    def _parts(self, joining: Flags) -> Ints:
        count, ends = len(self.load_mva), (self.from_bus[joining], self.to_bus[joining])
        graph = coo_array((np.ones(joining.sum()), ends), shape=(count, count))
        return np.asarray(connected_components(graph, directed=False)[1])

    def _start(self, closed: Flags, forming: Flags) -> Any:
        """The voltages without load, from which the solvers set out. Dead buses are at 0."""
        count = len(self.load_mva)
        plain = closed & (self.ratio == 1)
        level = self._parts(plain)
        vm_pu = np.zeros(count)
        vm_pu[level[self.source_bus[forming]]] = self.source_vm_pu[forming]
        stepping = closed & ~plain
        a, b = level[self.from_bus[stepping]], level[self.to_bus[stepping]]
        ratio = self.ratio[stepping]
        while (edge := (vm_pu[a] == 0) != (vm_pu[b] == 0)).any():
            down, up = edge & (vm_pu[b] == 0), edge & (vm_pu[a] == 0)
            vm_pu[b[down]], vm_pu[a[up]] = vm_pu[a[down]] * ratio[down], vm_pu[b[up]] / ratio[up]
        start = vm_pu[level].astype(complex)
        start[self.source_bus[forming]] = self.source_vm_pu[forming]
        return start

    def _tables(self, live: Flags, carrying: Flags) -> tuple[Floats, Floats]:
        """PYPOWER's `bus` and `branch`, of what is live."""
        from pandapower.pypower import idx_brch, idx_bus

        number = np.cumsum(live) - 1
        bus = np.zeros((live.sum(), idx_bus.bus_cols))
        bus[:, idx_bus.BUS_I] = number[live]
        bus[:, idx_bus.GS], bus[:, idx_bus.BS] = (
            self.shunt_mva[live].real,
            self.shunt_mva[live].imag,
        )
        branch = np.zeros((carrying.sum(), idx_brch.branch_cols))
        branch[:, idx_brch.F_BUS] = number[self.from_bus[carrying]]
        branch[:, idx_brch.T_BUS] = number[self.to_bus[carrying]]
        branch[:, idx_brch.BR_R] = self.z_pu[carrying].real
        branch[:, idx_brch.BR_X] = self.z_pu[carrying].imag
        branch[:, idx_brch.TAP] = 1 / self.ratio[carrying]
        branch[:, idx_brch.BR_STATUS] = 1
        return bus, branch


def _solve(
    model: tuple[Floats, Floats], slack: Flags, drawn_mva: Any, start: Any
) -> tuple[Any, Any] | None:
    """The voltage of each bus, and the power that it gives to the lines.

    Merely setting pandapower's Newton solver up takes longer than all the rest. So it runs only
    where pandapower's plainest solver finds that an estimate does not yet balance every bus.
    """
    from pandapower.pypower.gausspf import gausspf
    from pandapower.pypower.newtonpf import newtonpf

    admittance, voltage = _admittance(*model), start
    if not slack.all():
        ref, pq = np.flatnonzero(slack), np.flatnonzero(~slack)
        with warnings.catch_warnings(action="ignore"):
            estimate = _estimate(admittance, drawn_mva, start, pq)
            voltage, converged, _ = gausspf(
                admittance, -drawn_mva, estimate, ref, pq[:0], pq, _ONLY_JUDGE
            )
            if not converged:
                # The solver also asks for its tables of converters and the like, which stay empty.
                tables: dict[str, Any] = defaultdict(lambda: np.zeros((0, 64)))
                tables.update(baseMVA=1.0, bus=model[0], branch=model[1], internal={})
                voltage, converged, *_ = newtonpf(
                    admittance, -drawn_mva, start, ref, pq[:0], pq, tables, _OPTIONS
                )
        if not converged:
            return None
    return voltage, voltage * np.conj(admittance @ voltage)


def _admittance(bus: Floats, branch: Floats) -> Any:
    """What `makeYbus` gives first, from its branch model, without the matrices that it adds."""
    from pandapower.pypower import idx_brch, idx_bus
    from pandapower.pypower.makeYbus import branch_vectors

    f, t = branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].T.astype(np.int32)
    own, shunt = np.arange(len(bus), dtype=np.int32), bus[:, idx_bus.GS] + 1j * bus[:, idx_bus.BS]
    places = np.concatenate([t, f, f, t, own]), np.concatenate([t, f, t, f, own])
    values = np.concatenate([*branch_vectors(branch, len(branch)), shunt])
    return csr_matrix((values, places), shape=(len(bus), len(bus)))


def _estimate(admittance: Any, drawn_mva: Any, start: Any, pq: Ints) -> Any:
    """Voltages by the implicit Z-bus method, which factorises the admittances only once."""
    voltage = start.copy()
    try:
        factors = splu(admittance[pq][:, pq].tocsc(), permc_spec="MMD_AT_PLUS_A")
    except RuntimeError:
        return voltage
    for _ in range(_MOST_ROUNDS):
        excess = (admittance @ voltage + np.conj(drawn_mva / voltage))[pq]
        change = factors.solve(excess)
        voltage[pq] -= change
        if np.abs(change).max() < _SETTLED_PU:
            break
    return voltage


def _problems(flow: Flow, solution: PandapowerResult) -> Iterator[str]:
    """The limits that pandapower finds broken, the worst place of each; then any disagreement."""
    grid, vm_pu = flow.configuration.grid, solution.vm_pu
    network, live = grid.network, vm_pu > 0
    for side, limit_pu, sign in (("below", grid.floor_pu, -1), ("above", grid.ceiling_pu, 1)):
        if (b := _worst(np.where(live, sign * (vm_pu - limit_pu), 0) - _SLACK_PU)) is not None:
            yield (
                f"bus {network.buses[b].id} is at {vm_pu[b]:.4f} pu, "
                f"{side} its limit of {limit_pu[b]:.4f}"
            )
    if (i := _worst(solution.line_a - grid.rating_a * (1 + _SLACK_SHARE))) is not None:
        yield (
            f"line {network.lines[i].id} carries {solution.line_a[i]:.1f} A, "
            f"above its rating of {grid.rating_a[i]:.1f}"
        )
    output = np.where(flow.configuration.forming, solution.source_kva, flow.output)
    for unit, used in (("kW", output.real), ("kvar", np.abs(output.imag))):
        limit = grid.wiring.source[f"max_{unit.lower()}"]
        if (s := _worst(used - limit * (1 + _SLACK_SHARE) - 0.01)) is not None:
            yield (
                f"source {network.sources[s].id} gives {used[s]:.1f} {unit}, "
                f"above its limit of {limit[s]:.1f}"
            )
    if (s := _worst(np.where(grid.substation, 0, -output.real) - 0.1)) is not None:
        yield f"source {network.sources[s].id} would have to take in {-output.real[s]:.1f} kW"
    if flow.breach == "loop":
        yield f"the part that source {flow.breach_at} feeds has a loop"
    if (b := _worst(np.abs(vm_pu - flow.vm_pu) - AGREEMENT_PU)) is not None:
        yield (
            f"bus {network.buses[b].id} is at {vm_pu[b]:.4f} pu, "
            f"where the sweep gave {flow.vm_pu[b]:.4f}"
        )


def _worst(excess: Floats) -> int | None:
    return int(excess.argmax()) if (excess > 0).any() else None
