"""What the sources of the program may give: as formers, as followers and at a set output."""

from typing import NamedTuple

import numpy as np

from policies.switching.milp.program import Program
from policies.switching.milp.radiality import Radiality
from policies.switching.milp.reduced_network import ReducedNetwork
from twin.arrays import Flags, Floats, Ints, Table
from twin.grid.flat_tables import GENERATOR, STORAGE, SUBSTATION


class Outputs(NamedTuple):
    p: Ints
    q: Ints
    islanded: Ints
    """For each zone: 1 in an island, and 0 on the grid or dead."""


def add_sources(
    program: Program, circuit: ReducedNetwork, trees: Radiality, unit: Table, most: float
) -> Outputs:
    """`unit` has the rows of the circuit's sources. No source can be asked for more than `most`."""
    is_grid, is_set = unit["kind"] == SUBSTATION, unit["output_kw"] >= 0
    is_standby = ~is_grid & ~is_set
    rated_p, rated_q = unit["max_kw"] / circuit.base_kva, unit["max_kvar"] / circuit.base_kva
    follower_q = np.where(is_standby, np.where(np.isinf(rated_q), rated_p, rated_q), 0)
    max_p, max_q = np.minimum(rated_p, most), np.minimum(rated_q, most)
    set_p = np.where(is_set & ~is_grid, unit["output_kw"] / circuit.base_kva, 0)

    islanded = _islanded(program, trees, is_grid)
    live, island, forming = (
        trees.live[trees.source_zone],
        islanded[trees.source_zone],
        trees.forming,
    )
    p, q = program.columns(len(unit), -most, np.inf), program.columns(len(unit), -most, most)
    program.rows((1, p), (-set_p, live), (set_p, island), (most * is_grid, forming), least=0)
    program.rows(
        (1, p), (-set_p, live), (set_p - max_p, np.where(is_standby, island, forming)), most=0
    )
    helping_q = np.minimum(follower_q, most)
    for sign in (1, -1):
        program.rows((sign, q), (-helping_q, island), (helping_q - max_q, forming), most=0)

    _share_kw(program, trees, p, unit, rated_p, set_p)
    _share_kvar(program, trees, q, follower_q, max_q - helping_q)
    return Outputs(p, q, islanded)


def _islanded(program: Program, trees: Radiality, is_grid: Flags) -> Ints:
    if is_grid.all():
        return program.columns(len(trees.live), 0, 0)
    islanded = trees.common(0, 1)
    zones, at = np.arange(len(islanded)), trees.source_zone
    program.sums(len(zones), (zones, 1, islanded), (at, -1.0 * ~is_grid, trees.forming), least=0)
    program.sums(
        len(zones),
        (zones, 1, islanded),
        (zones, -1, trees.live),
        (at, is_grid, trees.forming),
        most=0,
    )
    return islanded


def _share_kw(
    program: Program, trees: Radiality, p: Ints, unit: Table, rated_p: Floats, set_p: Floats
) -> None:
    """The sweep's rule: set outputs first, then generators, then batteries, each by its rating."""
    is_standby = (unit["output_kw"] < 0) & np.isfinite(rated_p)
    generators, batteries = (
        np.flatnonzero(is_standby & (unit["kind"] == kind)) for kind in (GENERATOR, STORAGE)
    )
    if len(generators) + len(batteries) == 0:
        return
    at, fixed = trees.source_zone, np.flatnonzero(set_p)
    held_back = program.binaries(len(fixed))
    program.rows(
        (1, p[fixed]), (-set_p[fixed], trees.live[at[fixed]]), (set_p[fixed], held_back), least=0
    )
    generator_share, battery_share = trees.common(0, 1), trees.common(0, 1)
    for units, share in ((generators, generator_share), (batteries, battery_share)):
        program.rows((1, p[units]), (-rated_p[units], share[at[units]]), least=0, most=0)
        program.rows((1, share[at[fixed]]), (1, held_back), (-1, trees.forming[fixed]), most=1)
    draws = program.binaries(len(batteries))
    program.rows((1, battery_share[at[batteries]]), (-1, draws), most=0)
    program.rows((1, generator_share[at[batteries]]), (-1, draws), least=0)


def _share_kvar(
    program: Program, trees: Radiality, q: Ints, rating: Floats, beyond: Floats
) -> None:
    """Standby units give one share of their `rating`. Once that is all, a former goes `beyond`."""
    units = np.flatnonzero((rating > 0) & np.isfinite(rating))
    if len(units) < 2:
        return
    share = trees.common(-1, 1)[trees.source_zone[units]]
    for sign in (1, -1):
        is_full = program.binaries(len(units), beyond[units] > 0)
        program.rows((sign, share), (-2, is_full), least=-1)
        program.rows(
            (sign, q[units]), (-sign * rating[units], share), (-beyond[units], is_full), most=0
        )
