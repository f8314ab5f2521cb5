"""Where to draw each bus: on the map, at its given x and y, or on an automatic one-line diagram."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.grid.network import Network

EARTH_RADIUS_KM = 6371.0088

_Point = tuple[float | None, float | None]


def positions(network: Network) -> Floats:
    """Each bus's place on a drawing, of shape (buses, 2), with the same unit on both axes.

    Geography comes first, as km east and north of the centre; then `x` and `y`; then
    `one_line_layout`. A bus that lacks the coordinates that others have goes beside a neighbour.
    """
    lat_lon = geography(network)
    if lat_lon is not None:
        lat_lon[:, 1] = _unwrapped(lat_lon[:, 1])
        centre = lat_lon.mean(axis=0)
        north_km, east_km = np.radians(lat_lon - centre).T * EARTH_RADIUS_KM
        return np.column_stack([east_km * math.cos(math.radians(centre[0])), north_km])
    drawn = _as_array([(bus.x, bus.y) for bus in network.buses])
    return _filled(network, drawn) if _is_spread(drawn) else one_line_layout(network)


def geography(network: Network) -> Floats | None:
    """Each bus's (lat, lon), with gaps filled from neighbours; None if there is too little."""
    lat_lon = _as_array([(bus.lat, bus.lon) for bus in network.buses])
    drawn = _as_array([(bus.x, bus.y) for bus in network.buses])
    if not _is_spread(lat_lon) or np.isnan(drawn).sum() < np.isnan(lat_lon).sum():
        return None
    if not np.isnan(lat_lon).any():
        return lat_lon
    east_north = _filled(network, np.column_stack([_unwrapped(lat_lon[:, 1]), lat_lon[:, 0]]))
    filled = np.column_stack([east_north[:, 1].clip(-90, 90), (east_north[:, 0] + 180) % 360 - 180])
    return np.where(np.isnan(lat_lon), filled, lat_lon)


def line_ends(network: Network) -> Ints:
    """The positions of each line's two buses, of shape (lines, 2)."""
    index = network.bus_index
    ends = [(index[line.from_bus], index[line.to_bus]) for line in network.lines]
    return np.array(ends, dtype=np.int64).reshape(-1, 2)


def one_line_layout(network: Network) -> Floats:
    """A diagram on a unit grid in which no buses meet and no normally closed lines cross.

    Each substation's longest path runs left to right, with its laterals above and below it.
    """
    forest = _Forest.of(network)
    places = np.zeros((len(network.buses), 2))
    top = 0.0
    for root in forest.roots:
        drawn = _draw_tree(forest, root)
        buses, points = list(drawn), np.array(list(drawn.values()), dtype=float)
        points[:, 1] += top - points[:, 1].max()
        places[buses] = points
        top = points[:, 1].min() - 2
    return places


@dataclass(frozen=True)
class _Forest:
    """The normal state as trees. Each bus's children are sorted, the farthest-reaching first."""

    roots: list[int]
    children: list[list[int]]
    reach: list[int]

    @classmethod
    def of(cls, network: Network) -> "_Forest":
        neighbours = _neighbours(network, closed_only=True)
        substations = [network.bus_index[s.bus] for s in network.sources if s.kind == "substation"]
        forest = cls([], [[] for _ in neighbours], [1] * len(neighbours))
        seen = [False] * len(neighbours)
        for root in (*substations, *range(len(neighbours))):
            if seen[root]:
                continue
            forest.roots.append(root)
            seen[root] = True
            order = [root]
            for bus in order:
                for other in neighbours[bus]:
                    if not seen[other]:
                        seen[other] = True
                        forest.children[bus].append(other)
                        order.append(other)
            for bus in reversed(order):
                if children := forest.children[bus]:
                    children.sort(key=lambda child: -forest.reach[child])
                    forest.reach[bus] += forest.reach[children[0]]
        return forest


def _draw_tree(forest: _Forest, root: int) -> dict[int, tuple[int, int]]:
    """Lay each path in the first row clear of all before it, from the far end back to the root.

    In that order, whatever is already drawn lies to the right of a lateral's drop from its path.
    """
    highest_row = {side: [0] * (forest.reach[root] + 1) for side in (1, -1)}
    places: dict[int, tuple[int, int]] = {}
    # The first bus of a path, its column, and its side of the trunk if that is settled.
    paths: list[tuple[int, int, int | None]] = [(root, 0, None)]
    while paths:
        bus, column, side = paths.pop()
        row = 0
        if bus != root:
            span = slice(column, column + forest.reach[bus])
            sides = (1, -1) if side is None else (side,)
            row, side = min((max(highest_row[s][span]) + 1, s) for s in sides)
            highest_row[side][span] = [row] * forest.reach[bus]
        while True:
            places[bus] = (column, row * (side or 0))
            if not forest.children[bus]:
                break
            bus, *laterals = forest.children[bus]
            # Only one lateral can drop straight: the others fan out to the next column.
            paths += [(head, column + (i > 0), side) for i, head in enumerate(laterals)]
            column += 1
    return places


def _filled(network: Network, points: Floats) -> Floats:
    """Put each bus that has no place between its placed neighbours, or a short step from one."""
    placed = [not math.isnan(x) for x in points[:, 0].tolist()]
    if all(placed):
        return points
    points = points.copy()
    ends = line_ends(network)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    lengths = lengths[lengths > 0]
    extent = np.ptp(points[placed], axis=0).max()
    step = (np.median(lengths) if lengths.size else extent / len(points)) / 2
    diagram = one_line_layout(network)
    neighbours = _neighbours(network, closed_only=False)
    waiting = deque(other for bus in np.flatnonzero(placed) for other in neighbours[bus])
    while waiting:
        bus = waiting.popleft()
        if placed[bus]:
            continue
        anchors = sorted({other for other in neighbours[bus] if placed[other]})
        points[bus] = points[anchors].mean(axis=0)
        if len(anchors) == 1:
            way = diagram[bus] - diagram[anchors[0]]
            points[bus] += step * way / np.linalg.norm(way)
        placed[bus] = True
        waiting.extend(neighbours[bus])
    apart = np.logical_not(placed)
    points[apart] = points[placed].min(axis=0) + step * (diagram[apart] - [0, 2])
    return points


def _neighbours(network: Network, *, closed_only: bool) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in network.buses]
    for line, (start, end) in zip(network.lines, line_ends(network).tolist(), strict=True):
        if not (closed_only and line.normally_open):
            neighbours[start].append(end)
            neighbours[end].append(start)
    return neighbours


def _as_array(points: list[_Point]) -> Floats:
    """NaN, in both columns, where either coordinate is missing."""
    array = np.array(points, dtype=float).reshape(-1, 2)
    array[np.isnan(array).any(axis=1)] = np.nan
    return array


def _is_spread(points: Floats) -> bool:
    """Whether at least two different places are given."""
    known = points[~np.isnan(points[:, 0])]
    return bool((known != known[:1]).any())


def _unwrapped(lons: Floats) -> Floats:
    """Longitudes with no jump at the date line."""
    first = float(lons[~np.isnan(lons)][0])
    return first + (lons - first + 180) % 360 - 180
