"""Attribute a storm's energy not served to the lines that failed."""

from collections.abc import Iterable, Mapping

import networkx as nx
import numpy as np

from twin.arrays import Floats
from twin.case import Case
from twin.grid.tracing import parents

_SOURCES = -1


class Dependants:
    """The buses that lose their normal supply while each line or substation is down.

    Buses are put in depth-first order, in which those behind any one bus are a slice.
    """

    def __init__(self, case: Case) -> None:
        grid = case.grid
        ends = np.stack([grid.from_bus, grid.to_bus], axis=1).tolist()
        parent = {
            bus: _SOURCES if above == bus else above
            for bus, above in enumerate(parents(grid.normal).tolist())
        }
        tree = nx.DiGraph([(above, bus) for bus, above in parent.items()])
        order = list(nx.dfs_preorder_nodes(tree, _SOURCES))[1:]
        first = {bus: place for place, bus in enumerate(order)}
        size = dict.fromkeys([_SOURCES, *order], 1)
        for bus in reversed(order):
            size[parent[bus]] += size[bus]
        head_of_zone = {grid.zone[bus]: bus for bus in reversed(order)}

        self._order = np.array(order)
        self._slices: dict[str, slice] = {}
        for line, (a, b) in zip(case.network.lines, ends, strict=True):
            head = b if parent[b] == a else a
            if line.switch is None and case.switching.isolation == "zone":
                head = head_of_zone[grid.zone[head]]
            behind = 0 if line.normally_open else size[head]
            self._slices[line.id] = slice(first[head], first[head] + behind)
        self._behind_source = {
            source.id: slice(first[bus], first[bus] + size[bus])
            for source in case.network.sources
            if source.kind == "substation"
            for bus in [case.network.bus_index[source.bus]]
        }

    def attribute_kwh(
        self,
        down_h: Mapping[str, float],
        lost_kwh: Floats,
        sources_down_h: Mapping[str, float] | None = None,
    ) -> dict[str, float]:
        """Share each bus's lost energy among the failed lines that feed it, by their hours down.

        A substation that was lost takes its share in the same way, which so goes to no line.
        """
        hours = np.zeros(len(self._order))
        for line, lasted_h in down_h.items():
            hours[self._slices[line]] += lasted_h
        for source, lasted_h in (sources_down_h or {}).items():
            hours[self._behind_source.get(source, slice(0))] += lasted_h
        kw = np.divide(lost_kwh[self._order], hours, out=np.zeros(len(hours)), where=hours > 0)
        return {line: h * float(kw[self._slices[line]].sum()) for line, h in down_h.items()}


def hours_down(spells: Iterable[tuple[str, float, float]]) -> dict[str, float]:
    """For each name, the hours that its spells cover. They are sorted by start, and may overlap."""
    hours: dict[str, float] = {}
    until_h: dict[str, float] = {}
    for name, start_h, end_h in spells:
        start_h = max(start_h, until_h.get(name, start_h))
        until_h[name] = max(start_h, end_h)
        hours[name] = hours.get(name, 0.0) + until_h[name] - start_h
    return hours
