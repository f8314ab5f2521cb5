"""The network as flat tables, for compiled code.

Power is in kVA and voltage in per unit, so a current is the kVA that it carries at 1 pu.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from twin.arrays import Table
from twin.grid.network import Network

SUBSTATION, GENERATOR, STORAGE = 0, 1, 2
NONE = cast(int, np.int64(-1))
"""The position of nothing: no source, no line, no parent.

It is a NumPy number because Numba would compile a function anew for a plain constant.
"""

_KINDS = {"substation": SUBSTATION, "generator": GENERATOR, "storage": STORAGE}
_LEAST_IMPEDANCE = 1e-14

_BUS = np.dtype(
    [
        ("load", "c16"),
        ("shunt", "c16"),  # an admittance
        ("floor", "f8"),
        ("ceiling", "f8"),
        ("curtailable", "f8"),
        ("first_link", "i8"),
        ("end_link", "i8"),
        ("source", "i8"),  # the first source here; each names the next
        ("critical", "?"),
    ],
    align=True,
)
_LINE = np.dtype(
    [
        ("z", "c16"),
        ("ratio", "f8"),
        ("rating", "f8"),
        ("from_bus", "i8"),
        ("to_bus", "i8"),
        ("next_parallel", "i8"),  # a ring of the lines between the same two buses
        ("normally_open", "?"),
    ],
    align=True,
)
_SOURCE = np.dtype(
    [
        ("max_kw", "f8"),
        ("max_kvar", "f8"),
        ("vm", "f8"),
        ("output_kw", "f8"),  # negative on standby
        ("bus", "i8"),
        ("kind", "i8"),
        ("next_here", "i8"),
        ("grid_forming", "?"),
    ],
    align=True,
)
_LINK = np.dtype([("line", "i8"), ("other", "i8")], align=True)


class Wiring(NamedTuple):
    """`link[first_link:end_link]` are the lines at a bus, each with the bus at its far end."""

    bus: Table
    line: Table
    source: Table
    link: Table


def wire(network: Network) -> Wiring:
    """The tables of a network, with no limit on voltage yet."""
    bus = np.zeros(len(network.buses), _BUS)
    bus["load"] = [complex(b.load_kw, b.load_kvar) for b in network.buses]
    bus["shunt"] = [complex(b.shunt_kw, b.shunt_kvar) for b in network.buses]
    bus["curtailable"] = [b.curtailable for b in network.buses]
    bus["critical"] = [b.critical for b in network.buses]
    bus["ceiling"] = math.inf
    line = _line_table(network)
    return Wiring(bus, line, _source_table(network, bus), link_table(line, bus))


def _line_table(network: Network) -> Table:
    line = np.zeros(len(network.lines), _LINE)
    last_between: dict[tuple[int, int], int] = {}
    next_parallel = list(range(len(line)))
    for i, given in enumerate(network.lines):
        a, b = network.bus_index[given.from_bus], network.bus_index[given.to_bus]
        kv = network.buses[b].kv
        z = complex(given.r_ohm, given.x_ohm) / (1000 * kv**2) or _LEAST_IMPEDANCE
        rating = math.inf if given.max_a is None else given.max_a * math.sqrt(3) * kv
        line[i] = (z, given.ratio, rating, a, b, i, given.normally_open)
        sibling = last_between.setdefault((min(a, b), max(a, b)), i)
        next_parallel[i], next_parallel[sibling] = next_parallel[sibling], next_parallel[i]
    line["next_parallel"] = next_parallel
    return line


def _source_table(network: Network, bus: Table) -> Table:
    source = np.zeros(len(network.sources), _SOURCE)
    bus["source"] = NONE
    for i, given in enumerate(network.sources):
        at = network.bus_index[given.bus]
        is_substation = given.kind == "substation"
        max_kw = given.output_kw if given.max_kw is None and not is_substation else given.max_kw
        source[i] = (
            math.inf if max_kw is None else max_kw,
            math.inf if given.max_kvar is None else given.max_kvar,
            given.vm_pu,
            -1.0 if given.output_kw is None else given.output_kw,
            at,
            _KINDS[given.kind],
            bus["source"][at],
            given.grid_forming or is_substation,
        )
        bus["source"][at] = i
    return source


def link_table(line: Table, bus: Table) -> Table:
    near = np.concatenate([line["from_bus"], line["to_bus"]])
    far = np.concatenate([line["to_bus"], line["from_bus"]])
    by_bus = np.argsort(near, kind="stable")
    link = np.zeros(len(near), _LINK)
    link["line"] = np.tile(np.arange(len(line)), 2)[by_bus]
    link["other"] = far[by_bus]
    degree = np.bincount(near, minlength=len(bus))
    bus["end_link"] = np.cumsum(degree)
    bus["first_link"] = bus["end_link"] - degree
    return link
