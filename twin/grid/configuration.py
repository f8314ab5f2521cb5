"""One arrangement of a grid's switches and sources, and the power flow that it gives."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from twin.arrays import Flags, Floats, Ints, Table, compiled
from twin.grid import sweep
from twin.grid.connectivity import trace_supply
from twin.grid.equipment import Equipment
from twin.grid.flat_tables import NONE
from twin.grid.power_flow import Solution, line_currents, solve_all

Breach: TypeAlias = Literal[
    "low_voltage", "high_voltage", "line_rating", "source_rating", "loop", "collapse"
]
_BREACHES: dict[int, Breach] = {
    sweep.LOW_VOLTAGE: "low_voltage",
    sweep.HIGH_VOLTAGE: "high_voltage",
    sweep.LINE_RATING: "line_rating",
    sweep.SOURCE_RATING: "source_rating",
    sweep.LOOP: "loop",
    sweep.COLLAPSE: "collapse",
}
UNITS_PER_KW = 1e9
"""Load is added up in whole units, so that a total does not depend on the order of adding."""
_BUSES_REMEMBERED = 400_000
_ROUNDING = 2e-5
"""An excess this small is the difference between a search's quick solve and a full one."""


@dataclass(frozen=True, eq=False)
class Configuration:
    """Which lines are closed, which sources form a grid, and each bus's curtailed share.

    The arrays are never changed in place: a change gives a new configuration.
    """

    grid: Equipment
    closed: Flags
    forming: Flags
    shed: Floats

    def with_line(self, line: int, closed: bool) -> "Configuration":
        lines = self.closed.copy()
        lines[line] = closed
        grid, key = self.grid, lines.tobytes() + self.key[len(lines) :]
        other = configuration_of(grid, lines, self.forming, self.shed, key)
        supply: Supply | None = vars(self).get("supply")
        if supply and not (supply.live[grid.from_bus[line]] or supply.live[grid.to_bus[line]]):
            vars(other)["supply"] = supply  # A switch between dead buses changes nobody's.
        return other

    def with_source(self, source: int, forming: bool) -> "Configuration":
        sources = self.forming.copy()
        sources[source] = forming
        return configuration_of(self.grid, self.closed, sources, self.shed)

    def with_shed(self, shed: Floats) -> "Configuration":
        return configuration_of(self.grid, self.closed, self.forming, shed)

    def same_as(self, other: "Configuration") -> bool:
        return self is other or self.key == other.key

    @cached_property
    def key(self) -> bytes:
        """Equal for equal configurations of one grid."""
        return key_of(self.closed, self.forming, self.shed)

    @cached_property
    def supply(self) -> "Supply":
        """Who has power, by connection alone. It holds for a looped grid too."""
        grid = self.grid
        fed_by, fed_over = trace_supply(grid.wiring, self.closed, self.forming)
        live, served, critical, out = _add_up(grid.wiring.bus, grid.customers, self.shed, fed_by)
        return Supply(fed_by, fed_over, live, to_kw(served), to_kw(critical), out)

    @property
    def closed_switches(self) -> list[str]:
        """The ids of the closed lines that have a switch."""
        lines = self.grid.network.lines
        return [lines[i].id for i in np.flatnonzero(self.closed & self.grid.switched)]

    def solve(self, available: Flags | None = None, load_scale: Floats | None = None) -> "Flow":
        """The power flow, with the `available` sources and each load times its `load_scale`."""
        if available is None:
            available = self.grid.every_source
        if load_scale is None:
            load_scale = self.grid.full_load
        # The fields are kept and not the flow, which would point back here and so never be freed.
        fields = vars(self).get("_last_solved")
        if not (fields and fields[0] is available and fields[1] is load_scale):
            grid, scale = self.grid, load_scale * (1 - self.shed)
            question = (self.closed, self.forming, available, scale)
            voltage, output, former, part, excess, worst = solve_all(
                grid.wiring, *question, grid.latest_solution
            )
            grid.latest_solution = Solution(*question, voltage, output, former, part)
            fields = (available, load_scale, scale, voltage, output, excess, part, worst)
            vars(self)["_last_solved"] = fields
        return Flow(self, *fields)


def configuration_of(
    grid: Equipment, closed: Flags, forming: Flags, shed: Floats, key: bytes | None = None
) -> Configuration:
    """One that was seen lately comes back with all that has been worked out about it.

    A plan, the interlocks and the state each pass through the same few configurations.
    """
    key = key or key_of(closed, forming, shed)
    known: Configuration | None = grid.seen.get(key)
    if known is None:
        if len(grid.seen) * len(shed) > _BUSES_REMEMBERED:
            grid.seen, grid.orders = {}, {}
        known = grid.seen[key] = Configuration(grid, closed, forming, shed)
        vars(known)["key"] = key
    return known


def key_of(closed: Flags, forming: Flags, shed: Floats) -> bytes:
    return (
        closed.tobytes() + forming.tobytes() + (shed.tobytes() if np.count_nonzero(shed) else b"")
    )


@dataclass(slots=True, eq=False)
class Supply:
    fed_by: Ints
    """For each bus, the source that forms its part, or `NONE` if it is dead."""
    fed_over: Ints
    """For each bus, the line towards that source, or `NONE`."""
    live: Flags
    served_kw: float
    critical_served_kw: float
    customers_out: int


@compiled
def _add_up(bus: Table, customers: Ints, shed: Floats, fed_by: Ints) -> tuple[Flags, int, int, int]:
    live = fed_by != NONE
    served = critical = customers_out = 0
    for b in range(len(bus)):
        if not live[b]:
            customers_out += customers[b]
            continue
        units = round(bus[b]["load"].real * (1 - shed[b]) * UNITS_PER_KW)
        served += units
        critical += units if bus[b]["critical"] else 0
    return live, served, critical, customers_out


def to_kw(units: int) -> float:
    return round(units / UNITS_PER_KW, 6)


@dataclass(slots=True, eq=False)
class Flow:
    """A solved configuration. Dead buses, and parts that have no solution, stand at zero."""

    configuration: Configuration
    available: Flags
    load_scale: Floats
    scale: Floats
    """What each bus's load was multiplied by, curtailment included."""
    voltage: Table
    output: Table
    excess: float
    """How far all limits are exceeded, added up; 0 within them."""
    _parts: Table
    _worst: int

    @property
    def is_safe(self) -> bool:
        return self.excess <= _ROUNDING

    @property
    def is_solved(self) -> bool:
        return self.excess < sweep.UNSOLVABLE

    @property
    def breach(self) -> Breach | None:
        """The worst way in which a limit is broken."""
        return None if self.is_safe else _BREACHES[self._parts["breach"][self._worst]]

    @property
    def breach_at(self) -> str | None:
        """The bus of a voltage breach, the overloaded line, or else the source."""
        network, where = self.configuration.grid.network, int(self._parts["where"][self._worst])
        match self.breach:
            case None:
                return None
            case "low_voltage" | "high_voltage":
                return network.buses[where].id
            case "line_rating":
                return network.lines[where].id
        return network.sources[where].id

    @property
    def vm_pu(self) -> Floats:
        return np.asarray(np.abs(self.voltage))

    @property
    def vmin_pu(self) -> float | None:
        """The lowest voltage of a live bus."""
        lowest = _lowest(self.voltage)
        return None if lowest == math.inf else lowest

    @property
    def source_kw(self) -> Floats:
        return self.output.real

    @property
    def source_kvar(self) -> Floats:
        return self.output.imag

    @property
    def loss_kw(self) -> float:
        drawn = self.configuration.grid.load_kw * self.scale
        return float(self.source_kw.sum() - drawn[self.voltage != 0].sum())

    @property
    def line_a(self) -> Floats:
        """The current in each line, at its `to_bus`."""
        at = self.configuration
        current = line_currents(at.grid.wiring, at.closed, at.forming, self.available, self.scale)
        return current / at.grid.kva_per_a


@compiled
def _lowest(voltage: Table) -> float:
    square = math.inf
    for v in voltage:
        if v != 0:
            square = min(square, v.real**2 + v.imag**2)
    return math.sqrt(square)
