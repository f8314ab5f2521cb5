"""The five parts of the composite score, measured on a network's graph."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.connectivity import label_parts
from twin.grid.network import Source
from twin.grid.operating_model import Grid
from twin.metrics.composite.centrality import central_nodes, origins_for
from twin.metrics.composite.paths import MOST_COMBINATIONS, Paths, count_paths
from twin.metrics.composite.percolation import (
    USUAL_REALISATIONS,
    percolation_threshold,
    realisations_for,
)
from twin.settings import Score

_Value = TypeVar("_Value")
_REMEMBERED = 1024


@dataclass(frozen=True)
class Parts(Generic[_Value]):
    """One value for each part of the score: its measure, its weight or its bounds."""

    path_variability: _Value
    critical_served: _Value
    rating_of_service: _Value
    percolation_threshold: _Value
    central_nodes: _Value

    def values(self) -> tuple[_Value, ...]:
        return tuple(vars(self).values())


@dataclass(frozen=True)
class MeasuredParts:
    """What is measured of one configuration, before any weight or bound."""

    parts: Parts[float | None]
    """Without critical load, `critical_served` and `rating_of_service` are None."""
    paths: Paths
    has_loop: bool
    approximations: tuple[str, ...] = ()
    """A sentence for each figure that had to be estimated."""


class Gauge:
    """Measures configurations of one grid, and remembers the costly parts.

    Nodes and edges are numbered by id, so that no order of rows can change a sampled figure.
    Parallel lines are one edge.
    """

    def __init__(self, grid: Grid, settings: Score) -> None:
        self._grid = grid
        network = grid.network
        bus_at = np.array([network.bus_index[id] for id in sorted(network.bus_index)])
        self._node: Ints = np.argsort(bus_at)
        ends = np.sort(self._node[np.stack([grid.from_bus, grid.to_bus], axis=1)], axis=1)
        self._ends, edge = np.unique(ends, axis=0, return_inverse=True)
        self._edge = edge.ravel()
        load = grid.wiring.bus["load"]
        self._critical_kva: Floats = np.abs(load) * grid.critical
        self._source_bus: Ints = grid.wiring.source["bus"]
        self._source_kva = [_kva(s, abs(load.sum()), settings) for s in network.sources]
        self.realisations = settings.realisations or realisations_for(len(self._ends))
        self._shape = lru_cache(_REMEMBERED)(self._measure_shape)

    def read(self, closed: Flags, available: Flags, served: Floats | None = None) -> MeasuredParts:
        """The parts, with these lines conducting and these sources fit to run.

        `served` is the share of each bus's load that is supplied. Without it, as in the paper,
        that is all of it wherever a path leads to a source that can form a grid.
        """
        part = label_parts(self._grid.wiring, closed)
        if served is None:
            formers = available & self._grid.wiring.source["grid_forming"]
            served = np.isin(part, part[self._source_bus[formers]]).astype(np.float64)
        present = self._present(closed)
        has_loop = bool(present.sum() > len(part) - len(np.unique(part)))
        threshold, central = self._shape(present.tobytes(), has_loop)

        kva = self._critical_kva
        critical, supplied = np.flatnonzero(kva), np.flatnonzero(kva * served)
        paths = count_paths(
            self._ends[present].tolist() if len(supplied) else [],
            sorted(
                (int(self._node[self._source_bus[s]]), self._source_kva[s])
                for s in np.flatnonzero(available)
                if self._source_kva[s] > 0
            ),
            dict(sorted(zip(self._node[supplied].tolist(), kva[supplied].tolist(), strict=True))),
            reaches_all=len(supplied) == len(critical),
        )
        share = service = None
        if len(critical):
            share = round(float((kva * served).sum() / kva.sum()), 9)
            service = round(len(supplied) / len(critical) * paths.spare_share, 9)
        parts = Parts[float | None](paths.variability, share, service, threshold, central)
        return MeasuredParts(parts, paths, has_loop, self._approximations(paths, has_loop))

    def _present(self, closed: Flags) -> Flags:
        present = np.zeros(len(self._ends), dtype=bool)
        present[self._edge[closed]] = True
        return present

    def _measure_shape(self, edges: bytes, has_loop: bool) -> tuple[float, int]:
        nodes, present = len(self._node), np.frombuffer(edges, dtype=bool)
        return (
            percolation_threshold(nodes, self._ends, present, self.realisations),
            len(central_nodes(nodes, self._ends[present], has_loop=has_loop)),
        )

    def _approximations(self, paths: Paths, has_loop: bool) -> tuple[str, ...]:
        origins = origins_for(len(self._node), has_loop=has_loop)
        said = {
            f"The percolation threshold comes from {self.realisations:,} realisations, not the "
            f"usual {USUAL_REALISATIONS:,}.": self.realisations < USUAL_REALISATIONS,
            f"Centrality is estimated from the distances to {origins} of the "
            f"{len(self._node):,} buses.": origins < len(self._node),
            f"There are over {MOST_COMBINATIONS:,} combinations of paths, so the share that is "
            "connected and the rating of service come from a sample.": paths.is_sampled,
        }
        return tuple(sentence for sentence, applies in said.items() if applies)


@lru_cache(maxsize=8)
def gauge_of(grid: Grid, settings: Score) -> Gauge:
    """The `Gauge` of a grid, with all that it has measured so far."""
    return Gauge(grid, settings)


def _kva(source: Source, whole_load_kva: float, settings: Score) -> float:
    """A source's rating. One without a limit is rated at the network's whole load."""
    is_substation = source.kind == "substation"
    if is_substation and settings.substation_kva is not None:
        return settings.substation_kva
    kw = source.output_kw if source.max_kw is None and not is_substation else source.max_kw
    if kw is None or math.isinf(kw):
        return float(whole_load_kva)
    return math.hypot(kw, kvar) if (kvar := source.max_kvar) and math.isfinite(kvar) else kw
