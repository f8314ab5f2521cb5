"""From a lockout and the fault indicators to the places where the fault may be.

The fault lies behind the last indicator that is set, and before the next that is clear or the
next recloser or fuse. Without any indicator, it lies behind the device that locked out. It may be
on a switched line itself, which stays suspect when the zone that it fed is live from elsewhere.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from twin.arrays import Flags
from twin.control_room.crew_accounting import usual_repair_h
from twin.control_room.field_reports import Emit, confirmed
from twin.grid.flat_tables import NONE
from twin.grid.tracing import behind, far_end, near_end, nearest_above
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import Trip
from twin.record.folds.telemetry import whereabouts
from twin.record.live_events import PointKey
from twin.record.state import State

_LATCHED_H = 1 / 60
"""An indicator that was set longer than this before a trip says nothing about it."""


def locate_faults(
    state: State,
    emit: Emit,
    points: Mapping[PointKey, live.Point],
    patrolled: Collection[live.Place] = (),
) -> None:
    """Bring every trip's suspicion up to date. What was `patrolled` was found to be sound."""
    if not state.trips:
        return
    indicators = [p for key, p in points.items() if key[0] == "fault_indicator"]
    indicators = [point for point in indicators if point.quality == "good"]
    why_not = (
        "no damage was found" if patrolled else "it holds voltage, or other damage explains it"
    )
    taken: set[live.Place] = set()
    for number, trip in list(state.trips.items()):
        fed = behind(trip.before, trip.seen.line, trip.seen.source)
        flagged = _flagged(state, trip, fed, indicators)
        ruled_out = {*trip.assessed.ruled_out, *patrolled}
        clear = _clear(trip, flagged, indicators)
        possible: set[live.Place] = set()
        bounds: set[str] = set()
        for area in _groups(state, trip, fed, flagged, clear):
            bounds.update(_leaving(state, trip, area, clear))
            places = _places(state, trip, area)
            is_explained = _has_damage(state, trip, area if flagged else fed)
            ruled_out |= {place for place in places if is_explained or _is_live(state, place)}
            possible |= places
        suspected = possible - ruled_out - taken
        taken |= suspected
        zones = _in_order([name for kind, name in suspected if kind == "zone"])
        lines = _in_order([name for kind, name in suspected if kind == "line"])
        found = live.TripAssessed(
            number, None, zones, lines, flagged, tuple(sorted(ruled_out)), _in_order(bounds)
        )
        _conclude(state, emit, trip, found, why_not)
        is_over = possible and possible <= ruled_out and _was_followed_up(state, trip)
        if not suspected and (is_over or state.configuration.supply.live[fed].all()):
            emit(live.TripClosed(number))


def unexplained(state: State) -> list[str]:
    """The devices that locked out and are still open, though nothing points to a fault."""
    return [
        trip.device
        for trip in state.trips.values()
        if trip.seen.lockout
        and not (trip.assessed.fault or trip.assessed.ruled_out or trip.assessed.indicators)
        and not _was_followed_up(state, trip)
        and not _has_damage(state, trip, behind(trip.before, trip.seen.line, trip.seen.source))
    ]


def _conclude(state: State, emit: Emit, trip: Trip, found: live.TripAssessed, why_not: str) -> None:
    fault = trip.assessed.fault
    if found.zones or found.lines:
        found = replace(found, fault=fault or f"F{state.faults_reported + 1}")
    elif fault in state.faults:
        emit(live.FaultWithdrawn(fault, why_not))
    if found != trip.assessed:
        emit(found)
    if found.fault and found.fault not in state.faults:
        zone, line = whereabouts(state, found)
        emit(ev.FaultReported(found.fault, zone, line, usual_repair_h(state.case.crews)))


def _was_followed_up(state: State, trip: Trip) -> bool:
    """Whether the device is closed again, or is a source that has been declared lost."""
    network, at = state.case.network, state.configuration
    if trip.seen.line is not None:
        return bool(at.closed[network.line_index[trip.device]])
    source = network.source_index[trip.device]
    return bool(at.forming[source] or not state.available[source])


def _flagged(state: State, trip: Trip, fed: Flags, indicators: list[live.Point]) -> tuple[str, ...]:
    """The indicators that this trip's fault has set. One that resets later stays among them."""
    found = set(trip.assessed.indicators)
    later = [each for each in state.trips.values() if each.t_h > trip.t_h]
    for point in indicators:
        if not point.value or (set_h := point.changed_h or 0.0) < trip.t_h - _LATCHED_H:
            continue
        line = state.case.network.line_index[point.id]
        if (bus := far_end(trip.before, line)) is None or not fed[bus]:
            continue
        was_live_since = state.configuration.supply.live[bus] or any(
            each.before.supply.live[bus] for each in later
        )
        if set_h <= trip.t_h or not was_live_since:
            found.add(point.id)
    return _in_order(found)


def _clear(trip: Trip, flagged: tuple[str, ...], indicators: list[live.Point]) -> set[str]:
    """The indicators that this trip's fault has left clear."""
    found = {p.id for p in indicators if not p.value and (p.changed_h or 0.0) <= trip.t_h}
    return found.union(trip.assessed.clear).difference(flagged)


def _leaving(state: State, trip: Trip, area: Flags, lines: Collection[str]) -> Iterator[str]:
    """Those of these lines that an area was feeding."""
    for line in lines:
        k = state.case.network.line_index[line]
        if far_end(trip.before, k) is not None and area[near_end(trip.before, k)]:
            yield line


def _groups(
    state: State, trip: Trip, fed: Flags, flagged: tuple[str, ...], unflagged: Collection[str]
) -> Iterator[Flags]:
    """The buses where a fault may be: one area for each branch that has indicators set."""
    at, index = trip.before, state.case.network.line_index
    set_lines, clear = {index[line] for line in flagged}, {index[line] for line in unflagged}
    if set_lines:
        above = nearest_above(at, set_lines)
        heads = set_lines - {int(above[near_end(at, line)]) for line in set_lines}
    elif trip.seen.line is not None:
        heads = {index[trip.device]} - clear if trip.seen.lockout else set()
    else:
        has_supply = state.available[state.case.network.source_index[trip.device]]
        heads = {NONE} if trip.seen.lockout and has_supply else set()
    if heads:
        bounds = clear | set_lines | heads | set(np.flatnonzero(state.grid.protective).tolist())
        nearest = nearest_above(at, bounds - {NONE})
        for head in sorted(heads):
            # Of two lines side by side, only one is the nearest.
            alike = [NONE] if head == NONE else state.grid.parallels(head)
            yield fed & np.isin(nearest, alike)


def _places(state: State, trip: Trip, area: Flags) -> set[live.Place]:
    """The zones of an area, and the switched lines that fed them."""
    grid, over = state.grid, trip.before.supply.fed_over[area]
    heads = over[(over != NONE) & grid.switched[over]].tolist()
    lines = (k for head in heads for k in grid.parallels(head) if trip.before.closed[k])
    places: set[live.Place] = {("line", grid.network.lines[k].id) for k in lines}
    places.update(("zone", grid.zone_names[z]) for z in np.unique(grid.zone[area]).tolist())
    return places


def _is_live(state: State, place: live.Place) -> bool:
    """What holds voltage has no fault. An open line proves nothing, however live its ends."""
    network, at, (kind, name) = state.case.network, state.configuration, place
    if kind == "zone":
        return bool(at.supply.live[network.bus_index[name]])
    k = network.line_index[name]
    return bool(at.closed[k] and at.supply.live[state.grid.to_bus[k]])


def _has_damage(state: State, trip: Trip, area: Flags) -> bool:
    grid = state.grid
    ends = [far_end(trip.before, grid.network.line_index[line]) for line in confirmed(state)]
    return bool(np.isin(grid.zone[[b for b in ends if b is not None]], grid.zone[area]).any())


def _in_order(names: Collection[str]) -> tuple[str, ...]:
    return tuple(sorted(names, key=lambda name: (len(name), name)))
