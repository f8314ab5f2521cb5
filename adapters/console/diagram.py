"""The diagram: a network's shape, sent once, and a picture of each state, for `diagram.js`."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from nicegui import ui

from adapters.console.event_list import Item
from adapters.console.view import View
from adapters.console.widgets import item_of
from twin.grid.diagram_layout import positions
from twin.grid.operating_model import Grid
from twin.record.state import State

Picture: TypeAlias = dict[str, Any]
_Place: TypeAlias = tuple[str, int]
_MOST_IDLE_SOURCES = 20
"""Past this many, those that do not form the grid are drawn only from close up."""
_MOST_STACKED_CREWS = 2
_MOST_SCHEMATIC_ROWS = 100


@dataclass(frozen=True)
class Mark:
    """A mode's own sign beside a piece of equipment, with one character in it."""

    item: Item
    letter: str


class Diagram(ui.element, component="browser/diagram.js"):
    def __init__(
        self, grid: Grid, run: str, *, truth: bool, on_pick: Callable[[Item | None], object]
    ) -> None:
        super().__init__()
        self.props.update(network=_shape(grid), memory=f"view of {run}", truth=truth)
        self._picture: Picture | None = None
        self._is_ready = False
        self.on("pick", lambda event: on_pick(item_of(event.args)))
        self.on("ready", self._ready)

    def show(self, picture: Picture) -> None:
        if picture != self._picture and self._is_ready:
            self.run_method("show", picture)
        self._picture = picture

    def reveal(self, view: View, item: Item) -> None:
        if place := _place(view, item):
            self.run_method("reveal", place)

    def _ready(self) -> None:
        self._is_ready = True
        if self._picture:
            self.run_method("show", self._picture)


def picture_of(view: View, selected: Item | None, marks: Sequence[Mark]) -> Picture:
    """Buses and lines as a letter each: fed by the grid, in an island, dead or open."""
    state, grid, at = view.state, view.state.grid, view.state.configuration
    on_grid = grid.substation[at.supply.fed_by]
    buses = np.where(at.supply.live, np.where(on_grid, b"g", b"i"), b"d")
    lines = np.where(at.closed, buses[grid.to_bus], b"o")
    index = state.case.network.bus_index
    zones = [grid.zone[index[fault.zone]] for fault in state.faults.values() if fault.line is None]
    drawn = [
        *_switches(state),
        *_sources(state),
        *_critical_loads(view),
        *_trouble(view),
        *_crews(view),
        *(_mark("note", _place(view, m.item), m.item, m.letter) for m in marks if view.has(m.item)),
    ]
    return {
        "t_h": state.t_h,
        "buses": buses.tobytes().decode(),
        "lines": lines.tobytes().decode(),
        "faulted": np.flatnonzero(np.isin(grid.zone[grid.to_bus], zones) & ~grid.switched).tolist(),
        "marks": drawn,
        "selected": selected and _place(view, selected),
    }


def _shape(grid: Grid) -> dict[str, Any]:
    network = grid.network
    points = positions(network)
    points = points - points.min(axis=0)
    points = (points * 1e4 / (points.max() or 1)).round(2)
    # A tree on a few rows is a schematic, even if `location` has put it on the map.
    rows = len(np.unique(points[:, 1].round(-1)))
    is_schematic = rows <= max(min(len(points) / 3, _MOST_SCHEMATIC_ROWS), 3)
    return {
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "from": grid.from_bus.tolist(),
        "to": grid.to_bus.tolist(),
        "buses": [bus.id for bus in network.buses],
        "lines": [line.id for line in network.lines],
        "stretch": 2.5 if is_schematic else 1,
    }


def _place(view: View, item: Item) -> _Place | None:
    state, network = view.state, view.state.case.network
    if not view.has(item):
        return None
    match item.kind:
        case "line":
            return "line", network.line_index[item.id]
        case "bus":
            return "bus", network.bus_index[item.id]
        case "source":
            return _place(view, Item("bus", network.sources[network.source_index[item.id]].bus))
        case "fault":
            fault = state.faults[item.id]
            return _place(view, Item("line", fault.line) if fault.line else Item("bus", fault.zone))
        case "crew":
            crew = state.crews[item.id]
            if crew.is_on_site and crew.fault:
                return _place(view, Item("fault", crew.fault))
            return _place(view, Item("bus", crew.bus))


def _mark(
    kind: str, place: _Place | None, item: Item, text: str = "", *, minor: bool = False
) -> dict[str, Any]:
    return {
        "kind": kind,
        "place": place,
        "item": [item.kind, item.id],
        "text": text,
        "minor": minor,
    }


def _switches(state: State) -> Iterator[dict[str, Any]]:
    closed, normal = state.configuration.closed, state.grid.normal.closed
    kinds = np.where(closed, np.where(normal, "closed", "tie"), np.where(normal, "open", "spare"))
    for k in np.flatnonzero(state.grid.switched | (closed != normal)).tolist():
        item = Item("line", state.case.network.lines[k].id)
        yield _mark(str(kinds[k]), ("line", k), item, minor=bool(closed[k] == normal[k]))


def _sources(state: State) -> Iterator[dict[str, Any]]:
    network, at = state.case.network, state.configuration
    taken: set[int] = set()
    for s, source in enumerate(network.sources):
        bus, is_substation = network.bus_index[source.bus], source.kind == "substation"
        if not state.available[s]:
            kind = "lost"
        elif is_substation:
            kind = "running" if at.forming[s] else "tripped"
        elif at.forming[s]:
            kind = "forming"
        else:
            kind = "running" if source.output_kw and at.supply.live[bus] else "standby"
        is_idle = kind in ("running", "standby") and not is_substation
        letter = {"substation": "S", "generator": "G", "storage": "B"}[source.kind]
        is_minor = is_idle and len(network.sources) > _MOST_IDLE_SOURCES
        mark = _mark(kind, ("bus", bus), Item("source", source.id), letter, minor=is_minor)
        yield mark | {"aside": bool(state.grid.critical[bus]) or bus in taken}
        taken.add(bus)


def _critical_loads(view: View) -> Iterator[dict[str, Any]]:
    for b in np.flatnonzero(view.state.grid.critical).tolist():
        kind = "critical_out" if view.dead[b] else "critical"
        yield _mark(kind, ("bus", b), Item("bus", view.state.case.network.buses[b].id))


def _trouble(view: View) -> Iterator[dict[str, Any]]:
    state = view.state
    for name, failure in state.damage.items():
        if name not in state.faults or state.faults[name].line is None:
            line = Item("line", failure.line)
            yield _mark("unseen", _place(view, line), line)
    unfound: dict[str, list[Item]] = {}
    for fault in state.faults.values():
        if fault.line is None:
            unfound.setdefault(fault.zone, []).append(Item("fault", fault.id))
        else:
            line = Item("line", fault.line)
            yield _mark("damage", _place(view, line), line)
    for first, *more in unfound.values():
        yield _mark("fault", _place(view, first), first, str(len(more) + 1) if more else "?")
    for kind, name in sorted(state.tags):
        tagged = Item("line" if kind == "line" else "bus", name)
        yield _mark("tag", _place(view, tagged), tagged)


def _crews(view: View) -> Iterator[dict[str, Any]]:
    places = {name: _place(view, Item("crew", name)) for name in view.state.crews}
    crowds, drawn = Counter(places.values()), set()
    for name, place in places.items():
        if crowds[place] <= _MOST_STACKED_CREWS:
            yield _mark("crew", place, Item("crew", name), name)
        elif place not in drawn:
            drawn.add(place)
            yield _mark("crew", place, Item("crew", name), f"{crowds[place]} crews")
