"""Make an imported network connected, and radial in its normal state."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import networkx as nx

from scenarios.readers.network.reading import Notes
from twin.errors import counted, listing
from twin.grid.network import Line, Network

_SUPPLY = object()
"""One node behind all substations, so that a path between two of them is a loop."""


def without_stranded_parts(network: Network, notes: Notes) -> Network:
    """Drop what no switching could supply, empty stubs, and load that is normally dead."""
    reachable = nx.node_connected_component(_graph(network, network.lines), _SUPPLY)
    closed = _graph(network, (line for line in network.lines if not line.normally_open))
    in_use = {bus.id for bus in network.buses if bus.load_kw} | {s.bus for s in network.sources}
    ties_at = Counter(
        bus for line in network.lines if line.normally_open for bus in (line.from_bus, line.to_bus)
    )
    for part in nx.connected_components(closed):
        if part.isdisjoint(in_use) and sum(ties_at[bus] for bus in part) < 2:
            reachable -= part

    stranded = [bus for bus in network.buses if bus.id not in reachable]
    notes.drop("Buses that nothing supplies, with their lines", [bus.id for bus in stranded])
    notes.drop("Sources at those buses", [s.id for s in network.sources if s.bus not in reachable])
    supplied = nx.node_connected_component(closed, _SUPPLY)
    if dead := [bus for bus in network.buses if bus.load_kw and bus.id not in supplied]:
        notes.warnings.append(
            f"{sum(bus.load_kw for bus in dead):,.1f} kW of load is not supplied in the file's "
            f"normal state and is left out, at bus {listing([bus.id for bus in dead])}."
        )
    return Network(
        tuple(
            bus if bus.id in supplied else replace(bus, load_kw=0.0, load_kvar=0.0, customers=0)
            for bus in network.buses
            if bus.id in reachable
        ),
        tuple(line for line in network.lines if {line.from_bus, line.to_bus} <= reachable),
        tuple(source for source in network.sources if source.bus in reachable),
    )


def with_loops_opened(network: Network, notes: Notes) -> Network:
    """Open each loop at the switch, or else the line, that is electrically farthest from supply."""
    graph = _graph(network, (line for line in network.lines if not line.normally_open))
    if nx.is_forest(graph):
        return network
    kv = {bus.id: bus.kv for bus in network.buses}

    def impedance(_start: object, _end: object, edge: dict[str, list[Line]]) -> float:
        sizes = (math.hypot(e.r_ohm, e.x_ohm) / kv[e.to_bus] ** 2 for e in edge["lines"])
        return min(sizes, default=0.0)

    distance = nx.single_source_dijkstra_path_length(graph, _SUPPLY, weight=impedance)

    def readiness_to_open(edge: tuple[object, object, dict[str, list[Line]]]) -> tuple[int, float]:
        start, end, between = edge
        if not between["lines"]:
            return 0, 0.0
        around = distance.get(start, 0.0) + distance.get(end, 0.0) + impedance(*edge)
        return 2 if all(line.switch for line in between["lines"]) else 1, around

    joined = nx.utils.UnionFind()
    opened: set[str] = set()
    for start, end, between in sorted(graph.edges(data=True), key=readiness_to_open):
        if joined[start] == joined[end]:
            opened.update(line.id for line in between["lines"])
        joined.union(start, end)
    names = [line.id for line in network.lines if line.id in opened]
    notes.warnings.append(
        "The file's network is meshed, and Stormtwin runs radial ones: "
        f"{counted(len(names), 'line')} made normally open ({listing(names)}). "
        "Flows will differ from the file's own."
    )
    lines = (
        replace(line, normally_open=True, switch=line.switch or "remote")
        if line.id in opened
        else line
        for line in network.lines
    )
    return replace(network, lines=tuple(lines))


def lines_downstream(network: Network) -> list[tuple[str, str, list[Line]]]:
    """The normal state from the substations outward: near bus, far bus, the lines between them."""
    graph = _graph(network, (line for line in network.lines if not line.normally_open))
    steps = nx.bfs_edges(graph, _SUPPLY)
    return [(near, far, graph[near][far]["lines"]) for near, far in steps if near is not _SUPPLY]


def _graph(network: Network, lines: Iterable[Line]) -> "nx.Graph":
    graph = nx.Graph()
    graph.add_nodes_from(bus.id for bus in network.buses)
    for source in network.sources:
        if source.kind == "substation":
            graph.add_edge(_SUPPLY, source.bus, lines=[])
    for line in lines:
        if not graph.has_edge(line.from_bus, line.to_bus):
            graph.add_edge(line.from_bus, line.to_bus, lines=[])
        graph[line.from_bus][line.to_bus]["lines"].append(line)
    return graph
