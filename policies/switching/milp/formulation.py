"""The power flow of the program, what it maximises, and its solutions as configurations.

It is LinDistFlow with losses. A branch's squared current is held from below by tangents to
(P² + Q²) / V², which is convex. So the program admits every safe configuration and its bound is
a true one, while each further tangent leaves it less to be optimistic about.
"""

import numpy as np

from policies.switching.milp.program import Program
from policies.switching.milp.radiality import Radiality
from policies.switching.milp.reduced_network import ReducedNetwork
from policies.switching.milp.sources import add_sources
from policies.switching.objective import without_idle_operations
from twin.arrays import Flags, Floats, Ints, Table
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration

_WITH_LOSSES = 2.0
"""No branch carries more than this many times all load: past it lies voltage collapse."""
_FIRST_TANGENTS = (0.4, 0.2, 0.1)
"""Shares of all load."""
_NEGLIGIBLE = 1e-6


class Formulation:
    """A dead node stands at zero volts, so that its load and its capacitors vanish."""

    def __init__(self, situation: Situation, circuit: ReducedNetwork) -> None:
        self._situation, self.circuit = situation, circuit
        self.program = program = Program()
        self.trees = trees = Radiality(program, circuit)
        wiring = situation.grid.wiring
        node, unit = wiring.bus[circuit.bus], wiring.source[circuit.source]
        self._live = trees.live[circuit.zone]
        self._on = self._live[circuit.a]
        self._on[circuit.switches] = trees.closed

        shunt = node["shunt"] / circuit.base_kva
        generates = not situation.grid.substation[circuit.source].all()
        generates |= bool((circuit.load.real < 0).any())
        flows_back = generates or bool((shunt.imag > 0).any() or (circuit.load.imag < 0).any())
        if generates:
            trees.forbid_rootless_loops()
        self._ceiling = circuit.ceiling
        if not flows_back and (circuit.ratio == 1).all() and (circuit.z.imag >= 0).all():
            self._ceiling = np.minimum(circuit.ceiling, unit["vm"].max() ** 2)
        set_kw = np.maximum(unit["output_kw"], 0).sum()
        most = np.abs(circuit.load).sum() + np.abs(shunt).sum() + set_kw / circuit.base_kva
        most *= _WITH_LOSSES

        self._outputs = add_sources(program, circuit, trees, unit, most)
        self._add_voltages(unit["vm"] ** 2)
        self._add_branches(most, flows_back)
        self._add_curtailment(node["curtailable"])
        self._add_balances(shunt)
        self._add_first_tangents()

    @property
    def can_curtail(self) -> bool:
        return len(self._cut) > 0

    def served_kw(self, buses: Flags) -> Floats:
        """The worth of each column, so that a solution is worth the load served at these buses."""
        load_kw = self._situation.grid.load_kw * buses
        worth = np.zeros(self.program.width)
        worth[self.trees.live] = self._by_zone(load_kw)
        worth[self._cut] = -load_kw[self.circuit.bus[self._cut_at]]
        return worth

    def island_kw(self) -> Floats:
        worth = np.zeros(self.program.width)
        worth[self._outputs.islanded] = self._by_zone(self._situation.grid.load_kw)
        return worth

    def operations(self) -> Floats:
        """The operations that a solution takes, but for a constant."""
        situation, trees, circuit = self._situation, self.trees, self.circuit
        grid, present = situation.grid, situation.present
        was_on = np.array([present.closed[list(lines)].any() for lines in circuit.lines], bool)
        border = present.closed & ~circuit.inside & ~situation.damaged
        border[[line for lines in circuit.lines for line in lines]] = False
        ends = np.concatenate([grid.from_bus[border], grid.to_bus[border]])
        worth = np.zeros(self.program.width)
        worth[trees.live] = self._by_zone(
            np.bincount(ends, minlength=len(grid.load_kw)).astype(float)
        )
        worth[trees.bordering[was_on]] = worth[trees.closed[~was_on]] = 1
        worth[trees.forming] = np.where(present.forming[circuit.source], -1, 1)
        return worth

    def worth_of(self, configuration: Configuration, worth: Floats) -> float:
        """What a radial configuration is worth, by one of the three measures above."""
        circuit, supply = self.circuit, configuration.supply
        columns, values = self.trees.values_of(configuration)
        islanded = supply.live & ~self._situation.grid.substation[supply.fed_by]
        return float(
            worth[columns] @ values
            + worth[self._outputs.islanded] @ (self._by_zone(islanded.astype(float)) > 0)
            + worth[self._cut] @ configuration.shed[circuit.bus[self._cut_at]]
        )

    def configuration(self, solution: Floats) -> Configuration:
        grid, circuit = self._situation.grid, self.circuit
        closed, forming = circuit.inside.copy(), np.zeros(len(grid.substation), bool)
        for switch in np.flatnonzero(solution[self.trees.closed] > 0.5):
            closed[list(circuit.lines[switch])] = True
        forming[circuit.source] = solution[self.trees.forming] > 0.5
        shed = np.zeros(len(grid.load_kw))
        shed[circuit.bus[self._cut_at]] = solution[self._cut]
        shed = np.minimum(np.where(shed > _NEGLIGIBLE, shed, 0), grid.wiring.bus["curtailable"])
        return without_idle_operations(self._situation, Configuration(grid, closed, forming, shed))

    def correct_losses(self, solution: Floats) -> bool:
        """Add a tangent wherever a solution understates a current. Returns whether it did."""
        circuit = self.circuit
        power = solution[self._p] + 1j * solution[self._q]
        voltage = np.maximum(solution[self._v[circuit.a]] * circuit.ratio**2, _NEGLIGIBLE)
        square = np.abs(power) ** 2 / voltage
        missing = (square - solution[self._l]) * (solution[self._on] > 0.5)
        matters = (missing * np.abs(circuit.z) > _NEGLIGIBLE) | (square > circuit.rating**2)
        short = np.flatnonzero(matters & (missing > 10 * _NEGLIGIBLE))
        self._add_tangents(short, (power / voltage)[short])
        return len(short) > 0

    def _by_zone(self, by_bus: Floats) -> Floats:
        zone = self.circuit.zone_of_bus
        return np.asarray(
            np.bincount(zone[zone >= 0], by_bus[zone >= 0], self.circuit.zones), float
        )

    def _add_voltages(self, source_v: Floats) -> None:
        program, floor, ceiling = self.program, self.circuit.floor, self._ceiling
        self._v = v = program.columns(len(floor), 0, ceiling)
        at, forming = self.circuit.source_node, self.trees.forming
        for sign, limit in ((1, floor), (-1, ceiling)):
            program.rows((sign, v), (-sign * limit, self._live), least=0)
            program.rows(
                (sign, v[at]),
                (-sign * limit[at], self._live[at]),
                (sign * (limit[at] - source_v), forming),
                least=0,
            )

    def _add_branches(self, most: float, flows_back: bool) -> None:
        program, circuit, trees = self.program, self.circuit, self.trees
        a, b, z, k, turns = circuit.a, circuit.b, circuit.z, circuit.switches, circuit.ratio**2
        limit = np.minimum(most, circuit.rating * np.sqrt(self._ceiling[a] * turns))
        most_l = np.minimum(circuit.rating**2, most**2 / (circuit.floor[a] * turns))
        self._p, self._q = (program.columns(len(a), -limit, limit) for _ in range(2))
        self._l = program.columns(len(a), 0, most_l)
        program.rows((1, self._l), (-most_l, self._on), most=0)
        for flow in (self._p, self._q):
            for sign, feeding in ((1, trees.forward), (-1, trees.backward)):
                opened = trees.closed if flows_back else feeding
                program.rows((sign, flow[k]), (-limit[k], opened), most=0)

        # Across an open switch the two voltages may differ by as much as their limits allow.
        is_switch = np.isin(np.arange(len(a)), k)
        for sign, at_a, at_b in (
            (1, circuit.floor, self._ceiling),
            (-1, self._ceiling, circuit.floor),
        ):
            near, far = sign * is_switch * turns * at_a[a], sign * is_switch * at_b[b]
            program.rows(
                (sign, self._v[b]),
                (-sign * turns, self._v[a]),
                (2 * sign * z.real, self._p),
                (2 * sign * z.imag, self._q),
                (-sign * np.abs(z) ** 2, self._l),
                (near, self._live[a]),
                (-far, self._live[b]),
                (far - near, self._on),
                most=0,
            )

    def _add_curtailment(self, curtailable: Floats) -> None:
        self._cut_at = at = np.flatnonzero(curtailable)
        self._cut = self.program.columns(len(at), 0, curtailable[at])
        self.program.rows((1, self._cut), (-curtailable[at], self._live[at]), most=0)

    def _add_balances(self, shunt: Table) -> None:
        circuit, nodes = self.circuit, np.arange(len(shunt))
        own = self._situation.grid.wiring.bus["load"] * self._situation.load_scale
        relief = own[circuit.bus[self._cut_at]] / circuit.base_kva
        for part, flow, given in (
            (np.real, self._p, self._outputs.p),
            (np.imag, self._q, self._outputs.q),
        ):
            self.program.sums(
                len(nodes),
                (circuit.b, 1, flow),
                (circuit.b, -part(circuit.z), self._l),
                (circuit.a, -1, flow),
                (circuit.source_node, 1, given),
                (nodes, -part(shunt.conjugate()), self._v),
                (nodes, -part(circuit.load), self._live),
                (self._cut_at, part(relief), self._cut),
                least=0,
                most=0,
            )

    def _add_first_tangents(self) -> None:
        """At the power factor of all load, either way along each branch."""
        circuit, total = self.circuit, self.circuit.load.sum()
        rated = np.flatnonzero(circuit.rating < abs(total))
        for sign in (1, -1):
            self._add_tangents(rated, sign * circuit.rating[rated] * np.exp(1j * np.angle(total)))
            for share in _FIRST_TANGENTS:
                within = np.flatnonzero(circuit.rating > share * abs(total))
                self._add_tangents(within, np.full(len(within), sign * share * total))

    def _add_tangents(self, branches: Ints, slope: Table) -> None:
        """Tangents where power over squared voltage is `slope`. An open switch has no voltage."""
        a = self.circuit.a[branches]
        weight = np.abs(slope) ** 2 * self.circuit.ratio[branches] ** 2
        least = weight * self.circuit.floor[a]
        self.program.rows(
            (1, self._l[branches]),
            (-2 * slope.real, self._p[branches]),
            (-2 * slope.imag, self._q[branches]),
            (weight, self._v[a]),
            (-least, self._live[a]),
            (least, self._on[branches]),
            least=0,
        )
