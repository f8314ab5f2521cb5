"""Some feeders cut out of a grid. Policies and solvers take it as they would the whole."""

from typing import Self

import numpy as np

from twin.arrays import Ints, Table
from twin.grid.configuration import Configuration
from twin.grid.equipment import Equipment
from twin.grid.flat_tables import NONE, Wiring, link_table
from twin.grid.network import Network
from twin.grid.operating_model import Grid


class Subgrid(Grid):
    """`buses`, `lines` and `sources` are its positions in the whole, whose limits it keeps."""

    def __init__(
        self, whole: Grid, feeders: frozenset[int], buses: Ints, lines: Ints, sources: Ints
    ) -> None:
        self.feeders = feeders
        self.buses, self.lines, self.sources = buses, lines, sources
        all_of = whole.network
        network = Network(
            tuple(map(all_of.buses.__getitem__, buses.tolist())),
            tuple(map(all_of.lines.__getitem__, lines.tolist())),
            tuple(map(all_of.sources.__getitem__, sources.tolist())),
        )
        bus = _rows(whole.wiring.bus, buses, source=sources)
        line = _rows(whole.wiring.line, lines, from_bus=buses, to_bus=buses, next_parallel=lines)
        source = _rows(whole.wiring.source, sources, bus=buses, next_here=sources)
        wiring = Wiring(bus, line, source, link_table(line, bus))
        Equipment.__init__(self, network, wiring, whole.traits.take(lines))
        self.customers = whole.customers[buses]
        normal = whole.normal
        self.normal = Configuration(
            self, normal.closed[lines], normal.forming[sources], normal.shed[buses]
        )

    def with_capacity_taken(self, taken_kva: dict[int, complex]) -> Self:
        """A copy in which sources, by their positions here, also supply so much elsewhere.

        It remembers no configuration, and what it works out is dropped with it.
        """
        other, normal = object.__new__(type(self)), self.normal
        vars(other).update(vars(self))
        if taken_kva:
            source = self.wiring.source.copy()
            for at, kva in taken_kva.items():
                source["max_kw"][at] = max(source["max_kw"][at] - kva.real, 0.0)
                source["max_kvar"][at] = max(source["max_kvar"][at] - abs(kva.imag), 0.0)
            other.wiring = self.wiring._replace(source=source)
            other.forget()
        other.seen, other.orders = {}, {}
        other.normal = Configuration(other, normal.closed, normal.forming, normal.shed)
        vars(other.normal)["supply"] = normal.supply
        return other


def _rows(table: Table, rows: Ints, **references: Ints) -> Table:
    """Some rows, with the columns that name other rows renumbered among those that are kept."""
    part = table.take(rows)
    for column, kept in references.items():
        old = part[column]
        part[column] = np.where(old == NONE, NONE, kept.searchsorted(old))
    return part
