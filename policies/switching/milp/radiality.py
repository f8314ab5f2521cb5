"""The choices of the program: which zones are live, and the one feed of each."""

import numpy as np

from policies.switching.milp.program import Program
from policies.switching.milp.reduced_network import ReducedNetwork
from twin.arrays import Flags, Floats, Ints
from twin.grid.configuration import Configuration, Supply


class Radiality:
    """Columns that can only describe trees, each with one forming source at its root.

    A switch feeds `forward`, from its zone `a` to its zone `b`, or `backward`, or is open.
    """

    def __init__(self, program: Program, circuit: ReducedNetwork) -> None:
        self._program, self._circuit = program, circuit
        self.a: Ints = circuit.zone[circuit.a[circuit.switches]]
        self.b: Ints = circuit.zone[circuit.b[circuit.switches]]
        self.source_zone: Ints = circuit.zone[circuit.source_node]
        self.live = program.binaries(circuit.zones)
        self.closed = program.binaries(len(self.a))
        self.forward = program.binaries(len(self.a))
        self.backward = program.binaries(len(self.a))
        self.forming = program.binaries(len(circuit.source), circuit.can_form)
        self.bordering = program.columns(len(self.a), 0, 1)
        """At least 1 for an open switch with a live side. Only such a one has to be open."""

        program.rows((1, self.forward), (1, self.backward), (-1, self.closed), least=0, most=0)
        for end in (self.a, self.b):
            program.rows((1, self.closed), (-1, self.live[end]), most=0)
            program.rows((1, self.bordering), (1, self.closed), (-1, self.live[end]), least=0)
        program.sums(
            circuit.zones,
            (self.b, 1, self.forward),
            (self.a, 1, self.backward),
            (self.source_zone, 1, self.forming),
            (np.arange(circuit.zones), -1, self.live),
            least=0,
            most=0,
        )

    def forbid_rootless_loops(self) -> None:
        """Make each live zone draw a token from a forming source.

        Power does the same, except in a ring of zones that has generation of its own.
        """
        program, zones = self._program, self._circuit.zones
        carried = program.columns(len(self.a), -zones, zones)
        given = program.columns(len(self.forming), 0, zones)
        program.rows((1, carried), (-zones, self.forward), most=0)
        program.rows((1, carried), (zones, self.backward), least=0)
        program.rows((1, given), (-zones, self.forming), most=0)
        program.sums(
            zones,
            (self.b, 1, carried),
            (self.a, -1, carried),
            (self.source_zone, 1, given),
            (np.arange(zones), -1, self.live),
            least=0,
            most=0,
        )

    def common(self, least: float, most: float) -> Ints:
        """A column for each zone, of a value that all zones of a tree have in common."""
        value, span = self._program.columns(self._circuit.zones, least, most), most - least
        for one, other in ((self.a, self.b), (self.b, self.a)):
            self._program.rows((1, value[one]), (-1, value[other]), (span, self.closed), most=span)
        return value

    def exclude(self, solution: Floats) -> int:
        """Forbid a solution's switches and sources, taken together. Returns the row that does."""
        columns = np.concatenate([self.closed, self.forming])
        is_on = solution[columns] > 0.5
        return int(self._program.row((np.where(is_on, -1, 1), columns), least=1 - is_on.sum())[0])

    def values_of(self, configuration: Configuration) -> tuple[Ints, Floats]:
        """These columns, and what they are in a radial configuration."""
        circuit, supply = self._circuit, configuration.supply
        live = np.zeros(circuit.zones, bool)
        live[circuit.zone] = supply.live[circuit.bus]
        backward, forward = self._feeds(supply, circuit.a), self._feeds(supply, circuit.b)
        closed = forward | backward
        columns, values = zip(
            (self.live, live),
            (self.closed, closed),
            (self.forward, forward),
            (self.backward, backward),
            (self.forming, configuration.forming[circuit.source]),
            (self.bordering, (live[self.a] | live[self.b]) & ~closed),
            strict=True,
        )
        return np.concatenate(columns), np.concatenate(values).astype(float)

    def _feeds(self, supply: Supply, end: Ints) -> Flags:
        """For each switch, whether the node at this `end` of it is fed over it."""
        circuit = self._circuit
        over = supply.fed_over[circuit.bus[end[circuit.switches]]].tolist()
        return np.array([k in lines for k, lines in zip(over, circuit.lines, strict=True)], bool)
