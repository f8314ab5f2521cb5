"""Check a switching plan with an unbalanced power flow of the user's own OpenDSS model."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from scenarios.readers.network.opendss.balanced import GENERATING_CLASSES
from scenarios.readers.network.opendss.branches import OPEN_END
from scenarios.readers.network.opendss.circuit import LIVE_PU, Circuit, Element
from twin.arrays import Flags, Floats
from twin.errors import counted, listing
from twin.grid.network import Line, Network

TOLERANCE_PU = 0.02
"""How far a phase may lie below the balanced voltage before the user is told."""

_PHASE_NAMES = {1: "A", 2: "B", 3: "C"}


@dataclass(frozen=True)
class UnbalancedCheck:
    """The lowest phase among the buses that a plan supplies.

    The three figures are None if nothing is supplied, or if OpenDSS finds no solution.
    """

    worst_bus: str | None
    worst_phase: str | None
    """A, B or C."""
    worst_vm_pu: float | None
    warnings: tuple[str, ...]
    """Where the balanced model was too hopeful, in whole sentences."""


class _Phase(NamedTuple):
    vm_pu: float
    bus: str
    name: str
    balanced_pu: float

    def __str__(self) -> str:
        return (
            f"phase {self.name} of bus {self.bus}, at {self.vm_pu:.3f} pu against "
            f"{self.balanced_pu:.3f} pu balanced"
        )


def solve_unbalanced(
    master_file: Path,
    network: Network,
    closed: Flags,
    forming: Flags,
    served_share: Floats,
    balanced_vm_pu: Floats,
    *,
    vmin_pu: float = 0.90,
) -> UnbalancedCheck:
    """Solve a plan in the OpenDSS model that `network` was read from.

    `closed` follows the network's lines, `forming` its sources, and `served_share` and
    `balanced_vm_pu` its buses; a bus at 0 pu is dead. Regulators and capacitors act as the
    model says. A source that forms an island is an ideal one, and others on standby stay off.
    """
    balanced_pu = {
        bus.id: vm_pu
        for bus, vm_pu in zip(network.buses, balanced_vm_pu.tolist(), strict=True)
        if vm_pu > 0
    }
    if not balanced_pu:
        return UnbalancedCheck(None, None, None, ())
    circuit = Circuit(master_file)
    _set_switches(circuit, network, closed)
    _set_loads(circuit, {bus: served_share[network.bus_index[bus]] for bus in balanced_pu})
    _set_sources(circuit, network, forming, set(balanced_pu))
    if not circuit.solve():
        warning = "OpenDSS finds no unbalanced solution for this plan, so it may not hold."
        return UnbalancedCheck(None, None, None, (warning,))

    solved = circuit.present_vm_pu()
    phases = sorted(
        _Phase(solved[bus].get(node, 0.0), bus, _PHASE_NAMES[node], balanced)
        for bus, balanced in balanced_pu.items()
        for node in circuit.normal_vm_pu(bus)
    )
    worst = phases[0]
    return UnbalancedCheck(worst.bus, worst.name, worst.vm_pu, _warnings(phases, vmin_pu))


def _set_switches(circuit: Circuit, network: Network, closed: Flags) -> None:
    """Operate the lines that the plan changes. One line may represent a bank of elements."""
    changed: dict[tuple[frozenset[str], bool], list[Line]] = {}
    for line, is_closed in zip(network.lines, closed.tolist(), strict=True):
        if is_closed == line.normally_open:
            key = frozenset((line.from_bus, line.to_bus)), line.normally_open
            changed.setdefault(key, []).append(line)
    for element in circuit.elements:
        if not element.is_series:
            continue
        start, end = element.buses[:2]
        is_stub = end.endswith(OPEN_END) and end not in network.bus_index
        end = end.removesuffix(OPEN_END) if is_stub else end
        is_open = is_stub or element.is_open or not element.enabled
        lines = changed.get((frozenset((start, end)), is_open), [])
        # An element with a line of its own does not follow the lines in parallel with it.
        if element.line_id in network.line_index:
            lines = [line for line in lines if line.id == element.line_id]
        if lines and is_stub:
            bus = element.terminals[1].replace(element.buses[1], end, 1)
            circuit.engine.Command(f'edit "{element.full_name}" bus2="{bus}"')
        if lines:
            _operate(circuit, element, close=is_open)


def _operate(circuit: Circuit, element: Element, *, close: bool) -> None:
    if close:
        _enable(circuit, element, True)
    for terminal in range(1, len(element.terminals) + 1):
        circuit.engine.Command(f'{"close" if close else "open"} "{element.full_name}" {terminal}')


def _set_loads(circuit: Circuit, share_at: dict[str, float]) -> None:
    loads = circuit.engine.Loads
    for load in circuit.of_kind("load"):
        share = share_at.get(circuit.host_of(load), 0.0)
        if share <= 0:
            _enable(circuit, load, False)
        elif share != 1:
            loads.Name(load.name)
            kw, kvar = share * loads.kW(), share * loads.kvar()
            circuit.engine.Command(f'edit "{load.full_name}" kw={kw} kvar={kvar}')


def _set_sources(circuit: Circuit, network: Network, forming: Flags, live: set[str]) -> None:
    formers = [source for source, forms in zip(network.sources, forming, strict=True) if forms]
    islands = [source for source in formers if source.kind != "substation"]
    substations = {source.bus for source in formers if source.kind == "substation"}
    replaced = {(source.id, source.bus) for source in islands}
    for element in circuit.of_kind("vsource", *GENERATING_CLASSES):
        bus = circuit.host_of(element)
        supplied = substations if element.kind == "vsource" else live
        if bus not in supplied or (element.name, bus) in replaced:
            _enable(circuit, element, False)
    # A regulator with no voltage would hunt to its last tap.
    buses_of = {element.full_name: element.buses for element in circuit.elements}
    for control in circuit.of_kind("regcontrol"):
        if live.isdisjoint(buses_of.get(f"transformer.{circuit.value('transformer').lower()}", ())):
            _enable(circuit, control, False)
    for number, source in enumerate(islands):
        nodes = sorted(circuit.normal_vm_pu(source.bus)) or list(_PHASE_NAMES)
        kv = circuit.kv[source.bus] / math.sqrt(3)
        for node in nodes:
            circuit.engine.Command(
                f'new vsource.island_{number}_{node} phases=1 bus1="{source.bus}.{node}" '
                f"basekv={kv} pu={source.vm_pu} angle={-120 * (node - 1)} "
                "r1=0 x1=0.0001 r0=0 x0=0.0001"
            )


def _enable(circuit: Circuit, element: Element, enabled: bool) -> None:
    circuit.engine.Circuit.SetActiveElement(element.full_name)
    circuit.engine.CktElement.Enabled(enabled)


def _warnings(phases: list[_Phase], vmin_pu: float) -> tuple[str, ...]:
    """From phases in order of voltage."""
    dead = [phase for phase in phases if phase.vm_pu < LIVE_PU]
    low = [p for p in phases if LIVE_PU <= p.vm_pu < vmin_pu <= p.balanced_pu]
    # Fixed taps lift the balanced model above 1 pu when load is lost, which is not hope.
    sagging = [p for p in phases if LIVE_PU <= p.vm_pu < min(p.balanced_pu, 1) - TOLERANCE_PU]
    warnings = []
    if dead:
        buses = list(dict.fromkeys(phase.bus for phase in dead))
        warnings.append(
            f"The plan leaves a phase without supply at {counted(len(buses), 'bus')} that it "
            f"counts as supplied: {listing(buses)}. Check that each tie carries their phases, "
            "and that each island's source is grounded."
        )
    if low:
        warnings.append(
            f"A phase is below the limit of {vmin_pu:g} pu at {_count_buses(low)}. "
            f"The worst is {low[0]}."
        )
    if sagging:
        widest = max(sagging, key=lambda phase: min(phase.balanced_pu, 1) - phase.vm_pu)
        warnings.append(
            f"The balanced model is more than {TOLERANCE_PU:g} pu too optimistic at "
            f"{_count_buses(sagging)}. The largest difference is {widest}."
        )
    return tuple(warnings)


def _count_buses(phases: list[_Phase]) -> str:
    return counted(len({phase.bus for phase in phases}), "bus")
