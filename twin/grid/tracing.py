"""Upstream and downstream tracing: the one walk between a bus and its source."""

from collections.abc import Iterable, Iterator

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.configuration import Configuration
from twin.grid.equipment import Equipment
from twin.grid.flat_tables import NONE


def parents(at: Configuration) -> Ints:
    """For each bus, the next one towards its source. A source's or a dead bus names itself."""
    grid, over = at.grid, at.supply.fed_over
    parent = np.arange(len(over))
    fed = np.flatnonzero(over != NONE)
    parent[fed] = grid.from_bus[over[fed]] + grid.to_bus[over[fed]] - fed
    return parent


def upstream(grid: Equipment, fed_over: Ints, bus: int) -> Iterator[int]:
    """The lines from a bus to its source, nearest first. Of parallel lines, it gives one."""
    while (over := int(fed_over[bus])) != NONE:
        yield over
        bus = grid.from_bus[over] + grid.to_bus[over] - bus


def along_paths(parent: Ints, values: Floats, combine: np.ufunc) -> tuple[Floats, Ints]:
    """Each bus's value combined with those on its path up `parent`, and the top of that path.

    The value at the top is left out of the others, so give it one that changes nothing.
    """
    is_top = parent == np.arange(len(parent))
    while not is_top[parent].all():  # Each round doubles the stretch of path that is combined.
        values, parent = combine(values, values[parent]), parent[parent]
    return values, parent


def nearest_above(at: Configuration, lines: Iterable[int]) -> Ints:
    """For each bus, the first of these lines on its way to the source, or `NONE`."""
    parent = parents(at)
    found = np.full(len(parent), NONE)
    for line in lines:
        if (bus := far_end(at, line)) is not None:
            found[bus], parent[bus] = line, bus
    return np.asarray(found[along_paths(parent, np.zeros(len(parent)), np.add)[1]])


def far_end(at: Configuration, line: int) -> int | None:
    """The bus that a line feeds; None if it is open or dead, or closes a loop."""
    grid = at.grid
    if at.closed[line]:
        parallels = grid.parallels(line)
        for bus in (grid.to_bus[line], grid.from_bus[line]):
            if at.supply.fed_over[bus] in parallels:
                return int(bus)
    return None


def near_end(at: Configuration, line: int) -> int:
    """The other end of a line that has a `far_end`."""
    a, b = int(at.grid.from_bus[line]), int(at.grid.to_bus[line])
    return a if far_end(at, line) == b else b


def behind(at: Configuration, line: str | None, source: str | None) -> Flags:
    """The buses that a line, or else a source, feeds."""
    network = at.grid.network
    if line is None:
        return np.asarray(at.supply.fed_by == network.source_index[str(source)])
    return np.asarray(nearest_above(at, [network.line_index[line]]) != NONE)
