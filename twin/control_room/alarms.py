"""What is wrong with the grid or with its telemetry. It is said, and never refused."""

from collections.abc import Iterator

import numpy as np

from twin.control_room.fault_location import unexplained
from twin.control_room.situation import known_hazards, load_scale_at
from twin.errors import listing
from twin.record import live_events as live
from twin.record.state import State

_BREACHES = {
    "low_voltage": "Low voltage at bus {}, by the model",
    "high_voltage": "High voltage at bus {}, by the model",
    "line_rating": "Line {} is over its rating, by the model",
    "source_rating": "Source {} is over its limit, by the model",
    "loop": "The part fed by {} has a loop, or a second source",
    "collapse": "The power flow has no solution in the part fed by {}",
}
_QUALITIES: dict[live.Quality, str] = {
    "bad": "Bad quality",
    "stale": "Stale",
    "chattering": "Chattering",
}
_QUANTITIES: dict[live.Quantity, str] = {
    "switch": "switch {}",
    "fault_indicator": "indicator {}",
    "damage": "damage report of {}",
    "running": "breaker of {}",
    "available": "state of {}",
    "crew": "crew {}",
    "bus_kw": "load at {}",
    "line_kw": "flow on {}",
    "source_kw": "output of {}",
    "stored_kwh": "charge of {}",
    "sustained_ms": "wind {}",
    "gust_ms": "wind {}",
}


def point_name(point: live.Point) -> str:
    return _QUANTITIES[point.quantity].format(point.id).strip()


def dangers(state: State, t_h: float) -> Iterator[live.AlarmRaised]:
    """Where the grid as it stands is not safe."""
    grid, network, at = state.grid, state.case.network, state.configuration
    is_live, (damaged, barred) = (
        at.supply.live,
        known_hazards(state, network, state.faults.values()),
    )
    flow = at.solve(state.available, load_scale_at(state, t_h))
    if flow.breach is not None:
        yield live.AlarmRaised("limits", _BREACHES[flow.breach].format(flow.breach_at), True)
    exposed = np.flatnonzero(damaged & at.closed & is_live[grid.to_bus])
    if lines := [network.lines[k].id for k in exposed]:
        yield live.AlarmRaised("damage", f"The damage on {listing(lines)} is not isolated", True)
    if zones := [network.buses[b].id for b in np.flatnonzero(barred & is_live)]:
        yield live.AlarmRaised("tags", f"Zone {listing(zones)} is tagged, but is live", True)


def telemetry_warnings(state: State) -> Iterator[live.AlarmRaised]:
    """Why the state may not be as the twin has it. Every advice repeats these."""
    grid = state.grid
    for feed in state.feeds.values():
        if feed.status != "up":
            text = f"Feed {feed.feed} is stale: it is {feed.status}"
            yield live.AlarmRaised(f"feed {feed.feed}", text, True)
    doubted = [point for point in state.points.values() if point.quality != "good"]
    for quality, title in _QUALITIES.items():
        if names := sorted({point_name(each) for each in doubted if each.quality == quality}):
            yield live.AlarmRaised(quality, f"{title}, so taken as last known: {listing(names)}")
    if devices := unexplained(state):
        text = f"{listing(devices)} opened with no sign of a fault: learn why before closing"
        yield live.AlarmRaised("unexplained", text)
    at, index = state.configuration, grid.network.line_index
    flagged = [
        name
        for (quantity, name), point in state.points.items()
        if quantity == "fault_indicator" and point.value and not state.faults
        if at.closed[index[name]] and at.supply.live[grid.to_bus[index[name]]]
    ]
    if flagged:
        text = f"Fault indicator {listing(sorted(flagged))} is set, but no fault is known"
        yield live.AlarmRaised("indicators", text)
