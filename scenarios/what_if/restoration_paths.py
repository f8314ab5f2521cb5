"""When each dead bus should be back: over its normal path, or sooner from a tie or a generator."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from policies.switching.search.best_configuration import best_configuration
from scenarios.what_if.repair_schedule import RepairSchedule, source_back_h
from twin.arrays import Floats, Ints
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration
from twin.grid.feeders import Feeders
from twin.grid.flat_tables import NONE
from twin.grid.tracing import along_paths, parents
from twin.random_streams import mean_h
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks

_SWITCHES_A_JOB = 2
"""One to open beside the damage, and one to close."""


class _Way(NamedTuple):
    """A tie from the feeder `other`, or else a generator, at the bus `near`."""

    feeder: int
    near: int
    other: int
    tie: int = NONE
    source: int = NONE


class _Paths(NamedTuple):
    """Buses, each with the line that feeds it and its parent's place among them."""

    buses: Ints
    over: Ints
    parent: Ints


_KNOWN: WeakKeyDictionary[Feeders, dict[object, _Paths]] = WeakKeyDictionary()
"""The normal paths, and what each way can carry. These are facts of the network alone."""


def restored_h(state: State, t_h: float, schedule: RepairSchedule) -> Floats:
    """For each bus that is dead now, its hour; infinite where no end is in sight."""
    grid, feeders, switching = state.grid, state.feeders, state.case.switching
    known = _KNOWN.setdefault(feeders, {})
    if None not in known:
        known[None] = _paths_of(grid.normal, np.arange(len(grid.zone)))
    line_h, bus_h = _usable_h(state, t_h, schedule)
    is_dead = state.topology.fed_by == NONE
    for source in np.flatnonzero(grid.normal.forming).tolist():
        if is_dead[bus := grid.wiring.source["bus"][source]]:
            bus_h[bus] = max(bus_h[bus], source_back_h(state, source))

    def by_crew_h(bus: int, from_h: float) -> float:
        """When a switching job there would be done."""
        if (start_h := max(from_h, schedule.first_free_h)) == math.inf:
            return start_h
        work = to_ticks(_SWITCHES_A_JOB * mean_h(switching.manual_h))
        calendar = schedule.calendars.at(state.case.network.buses[bus].id)
        return to_hours(calendar.finish(to_ticks(start_h), work))

    # A live bus has its supply, from wherever that comes, so paths end there.
    dead = np.flatnonzero(is_dead)
    above = known[None].parent[dead]
    parent = np.where(is_dead[above], dead.searchsorted(above), np.arange(len(dead)))
    normal_h = np.full(len(is_dead), t_h)
    normal_h[dead] = _latest_h(_Paths(dead, known[None].over[dead], parent), line_h, bus_h)
    back_h = normal_h.copy()
    for way in _ways(state, np.unique(feeders.of_bus[dead]).tolist()):
        if way.tie == NONE:
            from_h = max(source_back_h(state, way.source), t_h)
        else:
            far = grid.from_bus[way.tie] + grid.to_bus[way.tie] - way.near
            from_h = max(normal_h[far], line_h[way.tie])
        if (
            by_crew_h(way.near, max(from_h, bus_h[way.near]))
            < normal_h[feeders.buses[way.feeder]].max()
        ):
            if way not in known:
                known[way] = _reach(state, way)
            reach = known[way]
            hours, each = np.unique(_latest_h(reach, line_h, bus_h), return_inverse=True)
            done_h = np.array([by_crew_h(way.near, max(from_h, at_h)) for at_h in hours.tolist()])
            back_h[reach.buses] = np.minimum(back_h[reach.buses], done_h[each])
    # What is sound and still dead waits for a crew at a switch, unless an order is on its way.
    waiting = dead[back_h[dead] <= t_h]
    for feeder in np.unique(feeders.of_bus[waiting]).tolist():
        if feeder not in state.switching and grid.manual[feeders.lines[feeder]].any():
            own = waiting[feeders.of_bus[waiting] == feeder]
            back_h[own] = by_crew_h(own[0], t_h)
    return back_h + mean_h(switching.remote_h)


def _usable_h(state: State, t_h: float, schedule: RepairSchedule) -> tuple[Floats, Floats]:
    """When each line and each bus may be live. One more line stands for `NONE`."""
    grid, network = state.grid, state.case.network
    line_h, zone_h = np.full(len(network.lines) + 1, t_h), np.full(len(grid.zone), t_h)
    last_h = t_h
    for fault in state.faults.values():
        at_h = times.cleared_h if (times := schedule.times.get(fault.id)) else math.inf
        line, last_h = network.line_index.get(fault.line or ""), max(last_h, at_h)
        if line is not None and (grid.switched[line] or state.case.switching.isolation == "line"):
            line_h[line] = max(line_h[line], at_h)
        else:
            zone = grid.zone[network.bus_index[fault.zone]]
            zone_h[zone] = max(zone_h[zone], at_h)
    # As in the engine, tags end with the last repair.
    for kind, name in state.tags:
        if kind == "zone":
            zone_h[grid.zone[network.bus_index[name]]] = last_h
        elif not state.topology.closed[network.line_index[name]]:
            line_h[network.line_index[name]] = last_h
    return line_h, zone_h[grid.zone]


def _latest_h(paths: _Paths, line_h: Floats, bus_h: Floats) -> Floats:
    own_h = np.maximum(bus_h[paths.buses], line_h[paths.over])
    latest_h, top = along_paths(paths.parent, own_h, np.maximum)
    return np.maximum(latest_h, own_h[top])


def _ways(state: State, without_power: list[int]) -> Iterator[_Way]:
    """A source whose energy is limited brings no one back for good."""
    grid, feeders, source = state.grid, state.feeders, state.grid.wiring.source
    for feeder in without_power if state.case.switching.policy != "none" else ():
        for tie, other in feeders.borders[feeder]:
            if not (grid.normal.closed[tie] or feeders.is_station[feeder]):
                a, b = int(grid.from_bus[tie]), int(grid.to_bus[tie])
                yield _Way(feeder, a if feeders.of_bus[a] == feeder else b, other, tie=tie)
        for s in feeders.sources[feeder].tolist():
            is_lasting = state.case.network.sources[s].id not in state.reserves
            if source["grid_forming"][s] and is_lasting and not grid.normal.forming[s]:
                yield _Way(feeder, int(source["bus"][s]), feeder, source=s)


def _reach(state: State, way: _Way) -> _Paths:
    """What a way can carry of a sound feeder that has no other supply, while all else is normal."""
    whole, feeders = state.grid, state.feeders
    home = int(feeders.of_source[supplier := feeders.supplied_by[way.other]])
    part = feeders.subgrid({way.feeder, way.other, home}).with_capacity_taken({})
    at = int(part.sources.searchsorted(supplier))
    grid = part.with_capacity_taken(
        {at: whole.normal_flow.output[supplier] - part.normal.solve().output[at]}
    )
    own = feeders.of_bus[grid.buses] == way.feeder
    a, b, own_source = own[grid.from_bus], own[grid.to_bus], own[grid.wiring.source["bus"]]
    normal, is_fuse = grid.normal, grid.manual & grid.protective
    present = Configuration(
        grid, normal.closed & (a == b), normal.forming > own_source, normal.shed
    )
    operable = (a & b & grid.switched & ~is_fuse) | (grid.lines == way.tie)
    may_start = present.forming | (grid.sources == way.source)
    situation = Situation(
        grid,
        state.case.switching,
        present,
        (),
        ~grid.every_line,
        np.zeros_like(own),
        operable,
        grid.manual,
        may_start,
        grid.full_load,
        np.zeros(len(operable)),
        is_rough=True,
    )
    found = best_configuration(situation, grid.every_line, may_start)
    reach = _paths_of(found, np.flatnonzero(own & found.supply.live))
    return reach._replace(
        buses=grid.buses[reach.buses], over=np.append(grid.lines, NONE)[reach.over]
    )


def _paths_of(at: Configuration, buses: Ints) -> _Paths:
    above = parents(at)[buses]
    parent = np.where(np.isin(above, buses), buses.searchsorted(above), np.arange(len(buses)))
    return _Paths(buses, at.supply.fed_over[buses], parent)
