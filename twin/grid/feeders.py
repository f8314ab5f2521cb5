"""The network in feeders, which are the unit of state, power flow, planning and display."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import Ints
from twin.grid.flat_tables import NONE
from twin.grid.operating_model import Grid
from twin.grid.subgrid import Subgrid
from twin.grid.tracing import far_end, nearest_above, upstream

_BUSES_REMEMBERED = 800_000
_BUSBARS_KM = 0.1
"""With more line than this, a source's zone is the start of a feeder, and no station bus."""
_NO_IMPEDANCE_PU = 1e-9
"""On 1 kVA. Through less, 10 MW changes a voltage by under 0.00001 pu."""


class Tie(NamedTuple):
    """A tie or a breaker, as one of its two feeders sees it."""

    line: int
    near: int
    far: int
    """The bus at its other end, on the feeder `other`."""
    other: int


class Feeders:
    """A feeder is all that one substation breaker normally supplies.

    A substation has several where the `feeder` column names them, or else where two or more
    reclosers, and no other switch, leave its busbars. What lies above the breakers is then a
    station bus, and is numbered here as if it were one more feeder. Otherwise all that a source
    supplies is one feeder. Numbers follow the names, so no order of rows can change them.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        named, stations = _names(grid)
        self.names = sorted(set(named.values()), key=lambda name: (len(name), name))
        self.index = {name: number for number, name in enumerate(self.names)}
        self.is_station = [name in stations for name in self.names]
        self.of_bus = _number_buses(grid, {key: self.index[name] for key, name in named.items()})
        self.buses = _members(self.of_bus, len(self))
        near, far = self.of_bus[grid.from_bus], self.of_bus[grid.to_bus]
        self.of_line: Ints = np.where(np.array(self.is_station)[far], near, far)
        """A breaker belongs to its feeder, and a tie to the feeder at its `to_bus`."""
        self.lines = _members(np.where(near == far, far, len(self)), len(self))
        """Those with both ends in the feeder."""
        self.ties: list[list[Tie]] = [[] for _ in self.names]
        for line in np.flatnonzero(near != far).tolist():
            a, b = int(grid.from_bus[line]), int(grid.to_bus[line])
            self.ties[near[line]].append(Tie(line, a, b, int(far[line])))
            self.ties[far[line]].append(Tie(line, b, a, int(near[line])))
        self.borders = [[(tie.line, tie.other) for tie in ties] for ties in self.ties]
        """The same in short: each line, with the feeder at its other end."""
        self._alone = [frozenset([feeder]) for feeder in range(len(self))]
        self._between = {
            line: frozenset([feeder, other])
            for feeder, borders in enumerate(self.borders)
            for line, other in borders
            if self.is_station[feeder] == self.is_station[other]
        }
        self.stations = [[o for _, o in each if self.is_station[o]] for each in self.borders]
        self.of_source: Ints = self.of_bus[grid.wiring.source["bus"]]
        self.sources = _members(self.of_source, len(self))
        fed_by = grid.normal.supply.fed_by
        self.supplied_by = [int(fed_by[buses].max()) for buses in self.buses]
        """The source that normally supplies each."""
        self.normal_kva: dict[int, complex] = {}
        """What each draws in the normal state, for those that have been asked about."""
        self._subgrids: dict[frozenset[int], Subgrid] = {}
        self._remembered = 0

    def __len__(self) -> int:
        return len(self.names)

    def at_ends(self, line: int) -> frozenset[int]:
        """The feeders that a line touches. A breaker touches only its own."""
        return self._between.get(line) or self._alone[self.of_line.item(line)]

    @cached_property
    def sags(self) -> list[bool]:
        """Whether each is a station bus with impedance, so that its feeders share a voltage."""
        z = self._grid.wiring.line["z"]
        return [
            is_station and bool(np.abs(z[lines]).sum() > _NO_IMPEDANCE_PU)
            for is_station, lines in zip(self.is_station, self.lines, strict=True)
        ]

    @cached_property
    def _leads_to_source(self) -> set[int]:
        """The lines of the normal state that have a tie or a generator behind them."""
        grid, found = self._grid, set[int]()
        ties, source = ~grid.normal.closed, grid.wiring.source
        for bus in (
            *grid.from_bus[ties],
            *grid.to_bus[ties],
            *source["bus"][source["grid_forming"]],
        ):
            for line in upstream(grid, grid.normal.supply.fed_over, bus):
                if line in found:
                    break
                found.update(grid.parallels(line))
        return found

    @cached_property
    def lateral_fuse(self) -> Ints:
        """For each bus, the nearest fuse above it that is its only way to any source, or `NONE`."""
        grid = self._grid
        fuses = np.flatnonzero(grid.manual & grid.protective).tolist()
        alone = (k for k in fuses if k not in self._leads_to_source and len(grid.parallels(k)) == 1)
        return nearest_above(grid.normal, alone)

    @cached_property
    def isolating_switches(self) -> dict[int, list[int]]:
        """For each zone, the manual switches and fuses at its edge that lead to some source."""
        grid, found = self._grid, defaultdict(list)
        manual = np.flatnonzero(grid.manual).tolist()
        for line in sorted(manual, key=lambda line: grid.network.lines[line].id):
            far = far_end(grid.normal, line)
            for bus in (grid.from_bus[line], grid.to_bus[line]):
                if far in (bus, None) or line in self._leads_to_source:
                    found[int(grid.zone[bus])].append(line)
        return dict(found)

    def subgrid(self, feeders: Iterable[int]) -> Subgrid:
        """These feeders as a grid of their own, with the breakers and ties between them."""
        key = frozenset(feeders)
        found = self._subgrids.pop(key, None)
        if found is None:
            between = [k for f in key for k, other in self.borders[f] if other > f and other in key]
            lines = [np.array(between, dtype=np.int64), *(self.lines[f] for f in key)]
            found = Subgrid(
                self._grid,
                key,
                np.sort(np.concatenate([self.buses[f] for f in key])),
                np.sort(np.concatenate(lines)),
                np.sort(np.concatenate([self.sources[f] for f in key])),
            )
            self._remembered += len(found.buses)
            while self._remembered > _BUSES_REMEMBERED and self._subgrids:
                self._remembered -= len(self._subgrids.pop(next(iter(self._subgrids))).buses)
        self._subgrids[key] = found
        return found


def feeders_of(grid: Grid) -> Feeders:
    """The feeders of a grid, found once however many storms pass over it."""
    if "in_feeders" not in vars(grid):
        vars(grid)["in_feeders"] = Feeders(grid)
    found: Feeders = vars(grid)["in_feeders"]
    return found


def _names(grid: Grid) -> tuple[dict[int, str], set[str]]:
    """The feeders' names and those of station buses, by breaker, or by `~source` for the rest."""
    network, supply = grid.network, grid.normal.supply
    by_zone: dict[int, str] = {}
    for line, given in enumerate(network.lines):
        if given.feeder and (bus := far_end(grid.normal, line)) is not None:
            zone = int(grid.zone[bus])
            by_zone[zone] = min(given.feeder, by_zone.get(zone, given.feeder))
    _tell_apart(grid, by_zone)
    named: dict[int, str] = {}
    leaving: dict[int, list[int]] = {}
    for bus in np.flatnonzero(np.append(grid.switched, False)[supply.fed_over]).tolist():
        line = int(supply.fed_over[bus])
        above = grid.zone[grid.from_bus[line] + grid.to_bus[line] - bus]
        leaving.setdefault(int(above), []).append(line)
        if name := by_zone.get(int(grid.zone[bus])):
            named[line] = name
    has_names = {int(supply.fed_by[grid.to_bus[line]]) for line in named}
    in_zone_km = np.array([line.length_km for line in network.lines]) * ~grid.switched
    zone_km = np.bincount(grid.zone[grid.to_bus], in_zone_km, len(grid.zone))
    stations = set()
    for source in np.flatnonzero(grid.normal.forming).tolist():
        bus, name = grid.wiring.source["bus"][source], network.sources[source].id
        zone = int(grid.zone[bus])
        heads = leaving.get(zone, [])
        has_breakers = len(heads) > 1 and bool((grid.protective & grid.remote)[heads].all())
        if source not in has_names and has_breakers and zone_km[zone] <= _BUSBARS_KM:
            named |= {line: network.lines[line].id for line in heads}
            has_names.add(source)
        if source in has_names and zone not in by_zone:
            stations.add(name := f"{name} bus")
        named[~source] = by_zone.get(zone, name)
    return named, stations


def _tell_apart(grid: Grid, by_zone: dict[int, str]) -> None:
    """A name that is used under several substations gets the id of each added to it."""
    fed_by, sources = grid.normal.supply.fed_by, defaultdict(set)
    for zone, name in by_zone.items():
        sources[name].add(fed_by[zone])
    for zone, name in by_zone.items():
        if len(sources[name]) > 1:
            by_zone[zone] = f"{name} ({grid.network.sources[fed_by[zone]].id})"


def _number_buses(grid: Grid, numbers: dict[int, int]) -> Ints:
    supply, lines = grid.normal.supply, len(grid.from_bus)
    # Negative keys count from the end, so sources stand there in reverse.
    table = np.full(lines + len(grid.substation), NONE)
    table[list(numbers)] = list(numbers.values())
    head = nearest_above(grid.normal, [key for key in numbers if key >= 0])
    of_bus: Ints = np.where(supply.live, table[np.where(head == NONE, ~supply.fed_by, head)], NONE)
    # A zone that is normally dead, as in the middle of a tie, goes with a neighbour.
    ends = np.stack([grid.from_bus, grid.to_bus], axis=1)
    waiting = deque(ends[(of_bus[ends] == NONE).any(axis=1)].tolist())
    in_vain = 0
    while in_vain < len(waiting):
        a, b = pair = waiting.popleft()
        in_vain = in_vain + 1 if of_bus[a] == of_bus[b] == NONE else 0
        if in_vain:
            waiting.append(pair)
        elif NONE in of_bus[pair]:
            dead = a if of_bus[a] == NONE else b
            of_bus[grid.zone == grid.zone[dead]] = of_bus[pair].max()
    return np.maximum(of_bus, 0)


def _members(group: Ints, count: int) -> list[Ints]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(1, count + 1)))[:count]
