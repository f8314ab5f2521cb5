"""The part of a network that a plan can energise, with its plain laterals folded away.

Power is in per unit of `base_kva`, and a voltage is held as its square.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policies.switching.search.best_configuration import unsafe_parts
from twin.arrays import Flags, Floats, Ints, Table
from twin.control_room.situation import Situation
from twin.grid.connectivity import label_parts


class _Branch(NamedTuple):
    """Parallel lines as one: an ideal transformer at `a`, then an impedance to `b`."""

    a: int
    b: int
    z: complex
    ratio: float
    rating: float
    is_switch: bool
    lines: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ReducedNetwork:
    """Nodes, the branches between them, and the sources that can run. Zones are numbered anew."""

    base_kva: float
    zones: int
    zone_of_bus: Ints
    """For each bus of the network; -1 where no plan can energise it."""
    bus: Ints
    """For each node, its bus in the network."""
    load: Table
    """A node's own, and that of the laterals that are folded into it."""
    floor: Floats
    ceiling: Floats
    a: Ints
    b: Ints
    z: Table
    ratio: Floats
    rating: Floats
    switches: Ints
    """The branches between zones."""
    lines: list[tuple[int, ...]]
    """For each switch, the lines that it stands for."""
    inside: Flags
    """The lines of the network that are closed whenever their zone is live."""
    source: Ints
    source_node: Ints
    can_form: Flags

    @property
    def zone(self) -> Ints:
        """For each node."""
        return self.zone_of_bus[self.bus]


def circuit_of(situation: Situation) -> ReducedNetwork:
    grid = situation.grid
    buses, sources = grid.wiring.bus, grid.wiring.source
    fixed = situation.present.closed & ~situation.operable
    part, unsafe = unsafe_parts(grid.wiring, fixed, situation.damaged, situation.barred)
    branches = _branches(situation, fixed, part)
    joints = np.bincount([part[k.a] for k in branches if not k.is_switch], minlength=len(part))
    is_safe = ~(unsafe | (joints >= np.bincount(part, minlength=len(part))))[part]
    branches = [k for k in branches if is_safe[k.a] and is_safe[k.b]]

    area = label_parts(grid.wiring, _flagged(branches, len(fixed)))
    can_form = situation.available & sources["grid_forming"] & is_safe[sources["bus"]]
    reached = np.isin(area, area[sources["bus"][can_form]])
    branches = [k for k in branches if reached[k.a]]
    inside = fixed | _flagged([k for k in branches if not k.is_switch], len(fixed))
    zone_of_bus = np.full(len(part), -1)
    firsts, zone_of_bus[reached] = np.unique(part[reached], return_inverse=True)

    load, floor = buses["load"] * situation.load_scale, buses["floor"] ** 2
    base_kva = max(float(np.abs(load[reached]).sum()) / 10, 1.0)
    branches, folded = _fold_laterals(situation, branches, load, floor)
    kept = reached & ~folded
    node = np.cumsum(kept) - 1
    running = np.flatnonzero(situation.available & reached[sources["bus"]])
    return ReducedNetwork(
        base_kva,
        len(firsts),
        zone_of_bus,
        np.flatnonzero(kept),
        load[kept] / base_kva,
        floor[kept],
        buses["ceiling"][kept] ** 2,
        node[[k.a for k in branches]],
        node[[k.b for k in branches]],
        np.array([k.z for k in branches], complex) * base_kva,
        np.array([k.ratio for k in branches]),
        np.array([k.rating for k in branches]) / base_kva,
        np.flatnonzero([k.is_switch for k in branches]),
        [k.lines for k in branches if k.is_switch],
        inside,
        running,
        node[sources["bus"][running]],
        can_form[running],
    )


def _branches(situation: Situation, fixed: Flags, part: Ints) -> list[_Branch]:
    """Every branch that can carry load. An open spare stays out while its parallel will do."""
    grid = situation.grid
    usable = (fixed | (situation.operable & ~situation.damaged)).tolist()
    in_use = (situation.present.closed | grid.normal.closed).tolist()
    branches = []
    for line in np.flatnonzero(usable).tolist():
        group = sorted(k for k in grid.parallels(line) if usable[k])
        is_switch = not fixed[group].any()
        closes_loop = is_switch and part[grid.from_bus[line]] == part[grid.to_bus[line]]
        if group[0] == line and not closes_loop:
            lines = [k for k in group if in_use[k]] or group[:1]
            branches.append(_merged(grid.wiring.line, lines, is_switch))
    return branches


def _merged(table: Table, lines: list[int], is_switch: bool) -> _Branch:
    first = table[lines[0]]
    admittance, most_drop = 0j, np.inf
    for line in lines:
        given = table[line]
        turns = 1.0 if given["from_bus"] == first["from_bus"] else given["ratio"]
        admittance += turns**2 / given["z"]
        most_drop = min(most_drop, given["rating"] * abs(given["z"]) / turns)
    a, b, rating = int(first["from_bus"]), int(first["to_bus"]), most_drop * abs(admittance)
    return _Branch(a, b, 1 / admittance, first["ratio"], rating, is_switch, tuple(lines))


def _flagged(branches: list[_Branch], count: int) -> Flags:
    flags = np.zeros(count, bool)
    flags[[line for branch in branches for line in branch.lines]] = True
    return flags


def _fold_laterals(
    situation: Situation, branches: list[_Branch], load: Table, floor: Floats
) -> tuple[list[_Branch], Flags]:
    """Take off dead ends with nothing to decide. Returns the branches left and the buses gone.

    Each passes its `load` and its least losses to the bus above, and raises the `floor` there by
    its least drop. So what was safe stays feasible.
    """
    buses = situation.grid.wiring.bus
    is_plain = (buses["source"] < 0) & (buses["curtailable"] == 0) & (buses["shunt"] == 0)
    is_plain &= (load.real >= 0) & (load.imag >= 0)
    at: list[set[int]] = [set() for _ in buses]
    for number, branch in enumerate(branches):
        at[branch.a].add(number)
        at[branch.b].add(number)
    folded = np.zeros(len(buses), bool)
    ends = [bus for bus, touching in enumerate(at) if len(touching) == 1]
    for bus in ends:
        if len(at[bus]) != 1 or not is_plain[bus]:
            continue
        (number,) = at[bus]
        a, b, z, ratio, rating, is_switch, _ = branches[number]
        if is_switch or ratio != 1 or z.imag < 0:
            continue
        above, square = a + b - bus, abs(load[bus]) ** 2
        least = max(floor[bus], square / max(rating, 1e-9) ** 2)
        floor[above] = max(floor[above], least + 2 * (z.conjugate() * load[bus]).real)
        load[above] += load[bus] + z * square / buses["ceiling"][bus] ** 2
        folded[bus] = True
        at[bus].remove(number)
        at[above].remove(number)
        ends.append(above)
    return [k for k in branches if not (folded[k.a] or folded[k.b])], folded
