"""Whether a set of sections can stand as an island, by power flow."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Floats
from twin.grid.configuration import Configuration, Flow
from twin.grid.operating_model import Grid
from twin.metrics.modularity.bitmasks import Bits
from twin.metrics.modularity.sections import Partition

_ROUNDING = 2e-5
"""The share by which a limit may be passed, as in `Flow.is_safe`."""


@dataclass(frozen=True)
class SolvedIsland:
    """A set of sections, solved."""

    links: tuple[int, ...]
    master: int
    """The source that forms it."""
    flow: Flow

    @property
    def overload_kw(self) -> float:
        """What the master gives beyond its rating, where losses are left out of the balance."""
        rating_kw = self.flow.configuration.grid.wiring.source["max_kw"][self.master]
        return 0.0 if self.flow.is_safe else float(self.flow.source_kw[self.master] - rating_kw)


@dataclass(frozen=True, eq=False)
class Conditions:
    """A partition at one level of load and of generation."""

    partition: Partition
    count_losses: bool = True
    """Without them, units need only cover the load (eq. 1). Every other limit still holds."""
    load_factor: float = 1.0
    turbine_kw: Mapping[int, float] | None = None
    """What these sources can give, in place of their ratings. They form no island."""

    @cached_property
    def masters(self) -> Bits:
        """The sections with a unit that can form a grid."""
        return sum({section for _, section, _ in self._formers})

    @cached_property
    def capacity_kw(self) -> Floats:
        """The most that each section's units can give."""
        unit = self._grid.wiring.source
        most_kw = np.where(unit["grid_forming"] | (unit["output_kw"] < 0), unit["max_kw"], 0)
        most_kw = np.maximum(most_kw, unit["output_kw"])
        return np.array([most_kw[list(section.units)].sum() for section in self.partition.sections])

    def surplus_kw(self, *, curtailed: bool) -> Floats:
        """Each section's capacity less its load."""
        load_kw = self.partition.curtailed_net_kw if curtailed else self.partition.net_kw
        return self.capacity_kw * (1 + _ROUNDING) - self.load_factor * load_kw

    def island(self, sections: Bits, *, curtailed: bool) -> SolvedIsland | None:
        """Connected sections with enough capacity, formed by their largest master, if safe."""
        master, forming = next((u, only) for u, at, only in self._formers if at & sections)
        links, closed = self.partition.tree_of(sections)
        at = Configuration(self._grid, closed, forming, self._shed[curtailed])
        flow = at.solve(None, self._load_scale)
        if flow.is_safe or (not self.count_losses and self._lacks_only_kw(flow, master)):
            return SolvedIsland(links, master, flow)
        return None

    def _lacks_only_kw(self, flow: Flow, master: int) -> bool:
        source, output = self._grid.wiring.source, complex(flow.output[master])
        rating_kw = source["max_kw"][master]
        overload = (output.real - rating_kw) / max(rating_kw, 1.0)
        is_within_kvar = abs(output.imag) <= source["max_kvar"][master]
        return bool(is_within_kvar and flow.excess - overload <= _ROUNDING)

    @cached_property
    def _grid(self) -> Grid:
        """The partition's grid with the turbines' ratings. Its limits stay as they were."""
        grid = copy.copy(self.partition.grid)
        source = grid.wiring.source.copy()
        for unit, kw in (self.turbine_kw or {}).items():
            source[["max_kw", "output_kw", "grid_forming"]][unit] = (kw, -1.0, False)
        grid.wiring = grid.wiring._replace(source=source)
        return grid

    @cached_property
    def _formers(self) -> list[tuple[int, Bits, Flags]]:
        """The units that can form a grid, the largest first: each with its section, and alone."""
        unit, names = self._grid.wiring.source, self._grid.network.sources
        formers = [
            (u, 1 << k, np.arange(len(unit)) == u)
            for k, section in enumerate(self.partition.sections)
            for u in section.units
            if unit["grid_forming"][u]
        ]
        return sorted(formers, key=lambda former: (-unit["max_kw"][former[0]], names[former[0]].id))

    @cached_property
    def _shed(self) -> dict[bool, Floats]:
        curtailable = self._grid.wiring.bus["curtailable"]
        return {False: np.zeros(len(curtailable)), True: curtailable.copy()}

    @cached_property
    def _load_scale(self) -> Floats:
        return np.full(len(self._grid.load_kw), self.load_factor, dtype=float)
