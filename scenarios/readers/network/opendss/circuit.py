"""A user's OpenDSS circuit, loaded from its vetted script and solved."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scenarios.readers.network.defaults import LOW_VOLTAGE_KV
from scenarios.readers.network.opendss.engine import Engine, new_engine
from scenarios.readers.network.opendss.script import SOLVE, Script, read_script
from twin.errors import InputError

SERIES_CLASSES = ("line", "reactor", "capacitor", "transformer")
PHASE_NODES = (1, 2, 3)
LIVE_PU = 0.6
"""A phase below this is dead, and shows only what its neighbours induce in it."""

_MOST_SOLVES = 10
_NAME_MASTER = "Name the master file, which has 'New Circuit' in it."
_SAME_LEVEL = 0.15
"""A winding rated within this share of one of the model's voltage bases is on that base."""


@dataclass(frozen=True)
class Element:
    """A circuit element, as it was after the model's own solution."""

    kind: str
    name: str
    terminals: tuple[str, ...]
    """The bus of each terminal, with its nodes: `632.1.3`."""
    phases: int
    enabled: bool
    is_open: bool
    kva: complex
    """What it takes from the circuit, over all its terminals."""

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.name}"

    @cached_property
    def buses(self) -> tuple[str, ...]:
        return tuple(terminal.partition(".")[0] for terminal in self.terminals)

    @property
    def is_series(self) -> bool:
        return self.kind in SERIES_CLASSES and len(set(self.buses)) > 1

    @property
    def line_id(self) -> str:
        """What a network calls it as a branch."""
        return self.name if self.kind == "line" else self.full_name

    def nodes(self, terminal: int) -> list[int]:
        """The nodes that the script names at a terminal, counted from 0."""
        return [int(node) for node in self.terminals[terminal].split(".")[1:] if node.isdecimal()]


class Circuit:
    """Raises `InputError` unless the master file describes a circuit that OpenDSS can solve."""

    def __init__(self, master_file: Path) -> None:
        self.script: Script = read_script(master_file)
        self.engine: Engine = new_engine()
        self._load(master_file)
        self.elements = list(self._elements())
        self._normal_volts = self._phase_volts()

    def solve(self) -> bool:
        """Solve a snapshot, with regulators and capacitors free to act. True if it converged."""
        self.engine.Command("set maxiterations=50 maxcontroliter=100")
        try:
            self.engine.Solution.Solve()
        except self.engine.DSSException as error:
            if "control iterations" not in str(error).lower():
                return False
        return bool(self.engine.Solution.Converged())

    def normal_vm_pu(self, bus: str) -> dict[int, float]:
        """The voltage of each of a bus's live phases, by node, in the model's own solution."""
        phases = self._per_unit(bus, self._normal_volts)
        return {node: vm_pu for node, vm_pu in phases.items() if vm_pu > LIVE_PU}

    def present_vm_pu(self) -> dict[str, dict[int, float]]:
        """The voltage of each phase of each bus, live or not, in the latest solution."""
        volts = self._phase_volts()
        return {bus: self._per_unit(bus, volts) for bus in self.kv}

    def _per_unit(self, bus: str, volts: dict[str, dict[int, float]]) -> dict[int, float]:
        base_volts = 1000 * self.kv[bus] / math.sqrt(3)
        return {node: magnitude / base_volts for node, magnitude in volts.get(bus, {}).items()}

    def _phase_volts(self) -> dict[str, dict[int, float]]:
        volts: dict[str, dict[int, float]] = defaultdict(dict)
        circuit = self.engine.Circuit
        for name, magnitude in zip(circuit.AllNodeNames(), circuit.AllBusVMag(), strict=True):
            bus, _, node = name.rpartition(".")
            if int(node) in PHASE_NODES:
                volts[bus][int(node)] = float(magnitude)
        return dict(volts)

    def of_kind(self, *kinds: str) -> Iterator[Element]:
        """The elements of these classes. Each is the engine's active one while it is yielded."""
        for element in self.elements:
            if element.kind in kinds:
                self.engine.Circuit.SetActiveElement(element.full_name)
                yield element

    def value(self, name: str) -> str:
        """A property of the active element."""
        return str(self.engine.Properties.Value(name))

    def rated_kv(self, transformer: Element) -> list[float]:
        """Each winding's rating, as the line-to-line voltage of the system that it is made for."""
        windings, ratings = self.engine.Transformers, []
        windings.Name(transformer.name)
        for winding in range(len(transformer.terminals)):
            windings.Wdg(winding + 1)
            across_phases = sum(node in PHASE_NODES for node in transformer.nodes(winding)) > 1
            to_neutral = transformer.phases == 1 and not across_phases
            ratings.append(windings.kV() * (math.sqrt(3) if to_neutral else 1))
        return ratings

    @cached_property
    def kv(self) -> dict[str, float]:
        """The line-to-line base of each bus that has a path to a source, open or closed."""
        bases = [float(base) for base in self.engine.Settings.VoltageBases()]

        def nearest_base(kv: float) -> float:
            base = min(bases, key=lambda base: abs(base - kv), default=kv)
            return base if abs(base - kv) <= _SAME_LEVEL * kv else round(kv, 3)

        kv = {}
        for source in self.of_kind("vsource"):
            to_line = math.sqrt(3) if source.phases == 1 else 1
            kv[source.buses[0]] = nearest_base(float(self.value("basekv")) * to_line)
        reached = list(kv)
        for near in reached:
            for element in self._series_at[near]:
                ratings = self.rated_kv(element) if element.kind == "transformer" else []
                for terminal, far in enumerate(element.buses):
                    if far not in kv:
                        steps = ratings and ratings[terminal] != ratings[element.buses.index(near)]
                        kv[far] = nearest_base(ratings[terminal]) if steps else kv[near]
                        reached.append(far)
        return kv

    @cached_property
    def primary_of(self) -> dict[str, str]:
        """For each bus below a single-phase service transformer, the bus above that transformer."""
        primary_of: dict[str, str] = {}
        for element in self.elements:
            if element.kind != "transformer" or element.phases != 1:
                continue
            primary = max(element.buses, key=lambda bus: self.kv.get(bus, 0))
            reached = [primary] if self.kv.get(primary, 0) > LOW_VOLTAGE_KV else []
            for near in reached:
                onward = [element] if near == primary else self._series_at[near]
                for far in (bus for branch in onward for bus in branch.buses):
                    if self.kv[far] < LOW_VOLTAGE_KV and far not in primary_of:
                        primary_of[far] = primary
                        reached.append(far)
        return primary_of

    def host_of(self, element: Element) -> str:
        """The network bus that a load, a generator or a capacitor belongs to."""
        return self.primary_of.get(element.buses[0], element.buses[0])

    @cached_property
    def _series_at(self) -> dict[str, list[Element]]:
        series_at = defaultdict(list)
        for element in self.elements:
            if element.is_series:
                for bus in dict.fromkeys(element.buses):
                    series_at[bus].append(element)
        return series_at

    def _load(self, master_file: Path) -> None:
        solves = 0
        for where, command in (*self.script.commands, *self._device_states(master_file)):
            try:
                if command != SOLVE:
                    self.engine.Command(command)
                elif (solves := solves + 1) <= _MOST_SOLVES:
                    self.solve()
            except self.engine.DSSException as error:
                reason = " ".join(str(error.args[-1]).split())
                if not self.engine.Basic.NumCircuits() and "circuit first" in reason.lower():
                    raise InputError(
                        f"{where}: no circuit is defined yet. {_NAME_MASTER}"
                    ) from None
                raise InputError(f"{where}: OpenDSS refuses this: {reason}") from None
        if not self.engine.Basic.NumCircuits():
            raise InputError(f"{master_file}: it defines no circuit. {_NAME_MASTER}")
        if not self.solve():
            raise InputError(
                f"{master_file}: OpenDSS finds no solution for this model. Make it solve as a "
                "snapshot in OpenDSS first."
            )

    def _device_states(self, master_file: Path) -> Iterator[tuple[str, str]]:
        for name, device in self.script.devices.items():
            state = device.get("state") or device.get("action") or device.get("normal", "")
            if state.startswith(("o", "t")) and (target := switched_by(device)):
                yield f"{master_file}, {name}", f'open "{target}" 1'

    def _elements(self) -> Iterator[Element]:
        circuit, active = self.engine.Circuit, self.engine.CktElement
        for full_name in circuit.AllElementNames():
            circuit.SetActiveElement(full_name)
            kind, _, name = full_name.lower().partition(".")
            terminals = tuple(bus.lower() for bus in active.BusNames())
            enabled = bool(active.Enabled())
            flows = enabled and not kind.endswith(("control", "controller", "meter", "sensor"))
            powers = active.Powers() if flows else []
            is_open = any(active.IsOpen(i + 1, 0) for i in range(len(terminals) if flows else 0))
            kva = complex(sum(powers[0::2]), sum(powers[1::2]))
            yield Element(kind, name, terminals, active.NumPhases(), enabled, is_open, kva)


def switched_by(device: dict[str, str]) -> str | None:
    """The element that a fuse, recloser, relay or switch control opens, unless it is disabled."""
    if device.get("enabled", "yes").startswith(("n", "f")):
        return None
    return (device.get("switchedobj") or device.get("monitoredobj", "")).replace('"', "") or None
