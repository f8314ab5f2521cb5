"""A network made ready to switch and solve: its equipment, with a normal state and limits."""

from dataclasses import replace
from functools import lru_cache

import networkx as nx
import numpy as np

from twin.arrays import Flags
from twin.errors import InputError, listing
from twin.grid.configuration import Configuration
from twin.grid.connectivity import label_parts
from twin.grid.equipment import Equipment, line_traits
from twin.grid.flat_tables import wire
from twin.grid.network import Network
from twin.settings import Limits

_MARGIN = 1e-6
"""Room about the normal state, so that no solver's rounding puts it beyond its own limits."""


class Grid(Equipment):
    """Raises `InputError` unless the normal state is radial, feeds all load and can be solved."""

    def __init__(self, network: Network, limits: Limits = Limits()) -> None:  # noqa: B008
        wiring = wire(network)
        super().__init__(network, wiring, line_traits(network, wiring))
        bus, line, _, _ = self.wiring
        self.normal = Configuration(
            self, ~line["normally_open"], self._normal_sources(), np.zeros(len(bus))
        )
        self._refuse_loops()
        self._refuse_stranded_load()
        self.normal_flow = self.normal.solve()
        self._refuse_collapse()
        self._set_limits(limits)
        # Nothing that was solved before there were limits may be used again.
        self.normal = replace(self.normal)
        self.forget()
        self.normal_flow = self.normal.solve()

    def _normal_sources(self) -> Flags:
        """Substations; or, in a network without one, the largest former of each part."""
        source = self.wiring.source
        if self.substation.any():
            return self.substation.copy()
        if not source["grid_forming"].any():
            raise InputError(
                "sources: nothing can supply this network. Add a source of kind 'substation', "
                "or set grid_forming on a generator."
            )
        part = label_parts(self.wiring, ~self.wiring.line["normally_open"])[source["bus"]]
        by_size = [s for s in np.argsort(source["max_kw"]) if source["grid_forming"][s]]
        forming = np.zeros(len(source), dtype=bool)
        forming[list({part[s]: s for s in by_size}.values())] = True
        return forming

    def _refuse_loops(self) -> None:
        closed = np.flatnonzero(self.normal.closed)
        ends = np.sort(np.stack([self.from_bus[closed], self.to_bus[closed]], axis=1), axis=1)
        part = label_parts(self.wiring, self.normal.closed)
        if len(np.unique(ends, axis=0)) > len(part) - len(np.unique(part)):
            graph = nx.Graph()
            for line, (a, b) in zip(closed, ends.tolist(), strict=True):
                graph.add_edge(a, b, id=self.network.lines[line].id)
            loop = [graph.edges[edge]["id"] for edge in nx.find_cycle(graph)]
            raise InputError(
                f"lines: the normal state has a loop through {listing(loop)}. "
                "Give one of these lines a switch and set normally_open."
            )
        feeding: dict[int, str] = {}
        for s in np.flatnonzero(self.normal.forming):
            source = self.network.sources[s]
            first = feeding.setdefault(part[self.network.bus_index[source.bus]], source.id)
            if first != source.id:
                raise InputError(
                    f"sources: substations {first} and {source.id} are joined in the normal "
                    "state, which is a loop. Set normally_open on a switch between them."
                )

    def _refuse_stranded_load(self) -> None:
        stranded = ~self.normal.supply.live & ((self.load_kw > 0) | (self.customers > 0))
        if stranded.any():
            names = [self.network.buses[b].id for b in np.flatnonzero(stranded)]
            raise InputError(
                f"buses: no source feeds the load at {listing(names)} in the normal state. "
                "Add the missing line, or clear normally_open on a line that leads there."
            )

    def _refuse_collapse(self) -> None:
        flow = self.normal_flow
        if not flow.is_solved:
            raise InputError(
                f"The power flow from source {flow.breach_at} does not converge in the normal "
                "state: the lines cannot carry the load. Check that kv is in kV, loads in kW, "
                "and r_ohm and x_ohm in ohms for the whole line."
            )

    def _set_limits(self, limits: Limits) -> None:
        """Widen each limit to take in the normal state, so that calm weather sheds nothing."""
        bus, line, source, _ = self.wiring
        flow = self.normal_flow
        vm_pu = flow.vm_pu
        bus["floor"] = np.where(
            vm_pu > 0, np.minimum(limits.vmin_pu, vm_pu - _MARGIN), limits.vmin_pu
        )
        # Taps and capacitors are held as they are, while real ones step back as load is lost.
        # The rise that they alone cause must not be a reason to cut off what is left.
        unloaded = self.normal.solve(~self.every_source, np.zeros(len(bus))).vm_pu
        bus["ceiling"] = np.maximum(limits.vmax_pu, np.maximum(vm_pu, unloaded) + _MARGIN)
        room = 1 + 10 * _MARGIN
        line["rating"] = np.maximum(line["rating"], flow.line_a * self.kva_per_a * room)
        forming = self.normal.forming
        for limit, used in (("max_kw", flow.source_kw), ("max_kvar", np.abs(flow.source_kvar))):
            source[limit][forming] = np.maximum(source[limit], used * room)[forming]


@lru_cache(maxsize=8)
def grid_of(network: Network, limits: Limits) -> Grid:
    """The `Grid` of a network, built once however many storms pass over it."""
    return Grid(network, limits)
