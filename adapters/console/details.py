"""A clicked item in words: its state, why it is out, and its history."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from adapters.console.event_list import Item, backwards
from adapters.console.panel_text import entry_row, job_of, stage_of
from adapters.console.view import NO_ETR, PENDING, View
from adapters.console.widgets import Row
from adapters.report.wording import number, percent
from twin.control_room.situation import load_scale_at
from twin.errors import counted, listing
from twin.grid.configuration import Flow
from twin.grid.connectivity import label_parts
from twin.grid.network import Bus, Line, Source
from twin.narration import named

_Facts: TypeAlias = Iterator[tuple[str, str]]
_MOST_HISTORY = 30
_MOST_FOUND = 8


@dataclass(frozen=True)
class Details:
    title: str
    facts: list[Row]
    why: str
    history: list[Row]


def details_of(view: View, item: Item) -> Details:
    about = {"line": _line, "bus": _bus, "source": _source, "crew": _crew, "fault": _fault}
    facts = (
        about[item.kind](view, item.id) if view.has(item) else [("State", "Not at this instant")]
    )
    bus = _bus_of(view, item)
    name = item.id
    if item.kind == "line" or item.kind == "bus" or item.kind == "source":
        name = named(view.state, item.kind, name)
    return Details(
        f"{item.kind.capitalize()} {name}",
        [Row(fact) for fact in facts],
        "" if bus is None else _why_out(view, bus),
        _history(view, item, bus),
    )


def find(view: View, text: str) -> list[Item]:
    """The items whose id or name has the text in it, the shortest ids first."""
    state, network, text = view.state, view.state.case.network, text.strip().casefold()

    def matches(each: Bus | Line | Source) -> bool:
        return text in each.id.casefold() or text in (each.name or "").casefold()

    items = [
        *(Item("source", each.id) for each in network.sources if matches(each)),
        *(Item("bus", each.id) for each in network.buses if matches(each)),
        *(Item("line", each.id) for each in network.lines if matches(each)),
        *(Item("crew", name) for name in state.crews if text in name.casefold()),
        *(Item("fault", name) for name in state.faults if text in name.casefold()),
    ]
    return heapq.nsmallest(_MOST_FOUND if text else 0, items, key=lambda item: len(item.id))


def _history(view: View, item: Item, bus: int | None) -> list[Row]:
    """Its own events, its zone's, and those that took its power or gave it back."""
    journal = view.source.journal
    rows: dict[int, tuple[float, Row]] = {}
    zone = [] if bus is None else [Item("bus", view.state.grid.zone_of(bus))]
    for each in (item, *zone):
        entries = backwards(journal.about(each), view.t_h, truth=view.truth)
        rows |= {id(e): (e.t_h, entry_row(view, e)) for e in islice(entries, _MOST_HISTORY)}
    changes = iter(()) if bus is None else journal.supply_changes(bus, view.t_h)
    for entry, is_back in islice(changes, _MOST_HISTORY):
        cause = entry.told.text if view.truth or not entry.event.hidden else ""
        cells = (view.when(entry.t_h), f"Power {'back' if is_back else 'lost'}. {cause}")
        rows[id(entry)] = (entry.t_h, Row(cells, "" if is_back else "warning"))
    return [row for _, row in heapq.nlargest(_MOST_HISTORY, rows.values(), key=itemgetter(0))]


def _bus_of(view: View, item: Item) -> int | None:
    grid, network = view.state.grid, view.state.case.network
    if not view.has(item):
        return None
    if item.kind == "line":
        k = network.line_index[item.id]
        return int(grid.from_bus[k] if view.dead[grid.from_bus[k]] else grid.to_bus[k])
    return network.bus_index[item.id] if item.kind == "bus" else None


def _why_out(view: View, bus: int) -> str:
    state, buses = view.state, view.state.case.network.buses
    if not view.dead[bus] and not state.configuration.shed[bus]:
        return ""
    if view.outlook is None:
        return PENDING
    zone = {buses[b].id for b in np.flatnonzero(state.grid.zone == state.grid.zone[bus])}
    if faults := [job_of(f) for f in state.faults.values() if f.line is None and f.zone in zone]:
        return f"Its zone stays dead until the damage is found and repaired: {listing(faults)}."
    # The reasons name only buses with load, and the buses of a zone share their fate.
    for names in ({buses[bus].id}, zone):
        for reason in view.outlook.unserved:
            if not names.isdisjoint(reason.buses):
                return reason.explanation
    grid, closed = state.grid, state.configuration.closed
    part = label_parts(grid.wiring, closed)
    borders = (part[grid.from_bus] == part[bus]) != (part[grid.to_bus] == part[bus])
    if opened := [state.case.network.lines[k].id for k in np.flatnonzero(borders)]:
        return f"No source feeds its section, which ends at the open {listing(opened)}."
    return "No source feeds it."


def _flow(view: View) -> Flow:
    state = view.state
    return state.configuration.solve(state.available, load_scale_at(state, view.t_h))


def _supply(view: View, bus: int) -> _Facts:
    state, supply = view.state, view.state.configuration.supply
    if supply.live[bus]:
        source = state.case.network.sources[supply.fed_by[bus]]
        where = "from" if source.kind == "substation" else "in the island of"
        yield "Supply", f"Live, {where} {source.name or source.id}"
        return
    since_h = float(state.history.out_since_h[bus])
    yield "Supply", f"Dead since {view.when(since_h)}" if since_h < math.inf else "Dead"
    if view.dead[bus]:
        yield "ETR", view.restoration_time(state.case.network.buses[bus].id)


def _bus(view: View, name: str) -> _Facts:
    state, b = view.state, view.state.case.network.bus_index[name]
    bus = state.case.network.buses[b]
    yield from _supply(view, b)
    if vm_pu := float(_flow(view).vm_pu[b]):
        yield "Voltage", f"{vm_pu:.3f} pu of {bus.kv:g} kV"
    critical = ", critical" if bus.critical else ""
    yield "Load", f"{bus.load_kw:,.0f} kW, {counted(bus.customers, 'customer')}{critical}"
    if shed := float(state.configuration.shed[b]):
        yield "Curtailed", percent(shed)
    zone = state.grid.zone_of(b)
    yield "Zone", zone + (", tagged" if ("zone", zone) in state.tags else "")


def _line(view: View, name: str) -> _Facts:
    state, k = view.state, view.state.case.network.line_index[name]
    line, is_closed = state.case.network.lines[k], bool(state.configuration.closed[k])
    if line.switch or not is_closed:
        usually = "" if is_closed != line.normally_open else "not "
        kind = (line.switch or "no switch").capitalize()
        yield "Switch", f"{kind}, {'closed' if is_closed else 'open'} ({usually}as normal)"
    bus = _bus_of(view, Item("line", name))
    assert bus is not None
    if is_closed or view.dead[bus]:
        yield from _supply(view, bus)
    for fault in state.faults.values():
        if fault.line == name:
            when = view.repair_time(fault.id)
            repair = "no ETR yet" if when == NO_ETR else f"repaired by {when}"
            yield "Damage", f"{fault.id}, {repair}"
    for failure in state.damage.values():
        known = state.faults.get(failure.fault)
        if failure.line == name and not (known and known.line):
            yield "Damage", f"{failure.fault}, not yet found by the control room"
    if is_closed and state.configuration.supply.live[bus] and _flow(view).is_solved:
        rating = f" of {line.max_a:,.0f}" if line.max_a else ""
        yield "Current", f"{_flow(view).line_a[k]:,.0f}{rating} A"
    yield "Between", f"{line.from_bus} and {line.to_bus}"
    if line.length_km:
        yield (
            "Length",
            f"{line.length_km:.2f} km, {'underground' if line.underground else 'overhead'}",
        )
    if ("line", name) in state.tags:
        yield "Tag", "Do not operate"


def _source(view: View, name: str) -> _Facts:
    state, s = view.state, view.state.case.network.source_index[name]
    source, output_kw = state.case.network.sources[s], float(_flow(view).source_kw[s])
    if not state.available[s]:
        yield "State", "No supply" if source.kind == "substation" else "Cannot run"
        if name in state.sources_expected_h:
            yield "Expected back", view.when(state.sources_expected_h[name])
    elif state.configuration.forming[s]:
        yield "State", "Feeds the grid" if source.kind == "substation" else "Forms an island"
    elif source.kind == "substation":
        yield "State", "Breaker open"
    else:
        yield "State", "Injects" if output_kw else "On standby"
    yield "Kind", f"{source.kind.capitalize()} at bus {source.bus}"
    yield "Output", number(output_kw) + (f" of {source.max_kw:,.0f} kW" if source.max_kw else " kW")
    if name in state.reserves:
        yield "Energy left", number(state.stored_kwh(name, view.t_h), 0, "kWh")


def _crew(view: View, name: str) -> _Facts:
    crew = view.state.crews[name]
    yield "Stage", f"{stage_of(view, crew)}; since {view.when(crew.since_h)}"
    if crew.trade == "tree":
        yield "Kind", "Tree crew"
    yield "Last at", f"Bus {crew.bus}"
    if fault := view.state.faults.get(crew.fault or ""):
        yield "Job", job_of(fault)
        yield "Repaired by", view.repair_time(fault.id)
    elif crew.switches:
        yield "Job", f"Switch {listing(crew.switches)}"


def _fault(view: View, name: str) -> _Facts:
    fault = view.state.faults[name]
    yield "Where", f"Line {fault.line}" if fault.line else f"Somewhere in zone {fault.zone}"
    yield "Reported", view.when(fault.reported_h)
    if fault.tree:
        yield "Tree", "Still on the line"
    yield "Crew", fault.crew or "None yet"
    yield "Work", f"About {fault.estimate_h:.1f} h"
    yield "Repaired by", view.repair_time(name)
