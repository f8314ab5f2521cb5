"""The entries that an operator can make on a clicked item. Each label states a fact."""

from collections.abc import Callable, Iterator
from typing import Literal

from adapters.console.event_list import Item
from adapters.console.panels import Action
from adapters.console.view import View
from adapters.console.widgets import Work
from adapters.live import Session
from twin.control_room.field_reports import fault_on, suspicion_of
from twin.modes.live_entries import Entries
from twin.record.state import State
from twin.telemetry import Duty

_MOST_CREWS_OFFERED = 4


class OperatorAccess:
    """One visitor's way to a session."""

    def __init__(self, session: Session, by: str | None) -> None:
        self.session, self._by = session, by

    def work(self, entry: Callable[[Entries], None]) -> Work:
        def enter() -> None:
            with self.session.entries(self._by) as entries:
                entry(entries)

        return enter

    def actions(self, view: View, item: Item) -> Iterator[Action]:
        if not view.is_replay:
            offers = {
                "line": self._line,
                "bus": self._bus,
                "source": self._source,
                "crew": self._crew,
                "fault": self._fault,
            }
            yield from offers[item.kind](view.state, item.id)

    def _action(self, label: str, entry: Callable[[Entries], None]) -> Action:
        return Action(label, self.work(entry))

    def _line(self, state: State, line: str) -> Iterator[Action]:
        k = state.case.network.line_index[line]
        if fault := fault_on(state, line):
            yield from self._fault(state, fault.id)
        else:
            yield self._action("Confirm damage", lambda e: e.confirm_damage(line))
            if suspected := suspicion_of(state, line):
                yield from self._fault(state, suspected.id)
        is_closed = bool(state.configuration.closed[k])
        if state.grid.switched[k] or fault or not is_closed:
            label = f"Mark {'open' if is_closed else 'closed'}"
            yield self._action(label, lambda e: e.set_switch(line, not is_closed))
        if state.grid.switched[k]:
            yield self._tag(state, "line", line)

    def _bus(self, state: State, bus: str) -> Iterator[Action]:
        zone = state.grid.zone_of(state.case.network.bus_index[bus])
        for trip in state.trips.values():
            if zone in trip.assessed.zones and trip.assessed.fault in state.faults:
                yield from self._fault(state, trip.assessed.fault)
        yield self._tag(state, "zone", zone)

    def _source(self, state: State, source: str) -> Iterator[Action]:
        s = state.case.network.source_index[source]
        runs, can_run = bool(state.configuration.forming[s]), bool(state.available[s])
        if state.grid.wiring.source["grid_forming"][s]:
            label = f"Mark {'stopped' if runs else 'running'}"
            yield self._action(label, lambda e: e.set_source(source, not runs))
        label = f"Mark {'lost' if can_run else 'available'}"
        yield self._action(label, lambda e: e.set_available(source, not can_run))

    def _fault(self, state: State, name: str) -> Iterator[Action]:
        fault = state.faults[name]
        if (line := fault.line) and not state.suspicion(name):
            yield self._action("Mark repaired", lambda e: e.report_repair(line))
        else:
            yield self._action("No damage found", lambda e: e.clear_suspicion(name))
        if fault.crew is None:
            free = [crew.id for crew in state.crews.values() if crew.stage == "idle"]
            for crew in free[:_MOST_CREWS_OFFERED]:
                yield self._duty(f"{crew} is on its way", crew, "en_route", name)

    def _crew(self, state: State, name: str) -> Iterator[Action]:
        crew = state.crews[name]
        duty = state.duties.get(name, "available")
        for job in state.advice.jobs if state.advice and duty == "available" else ():
            if job.crew == name and job.fault in state.faults:
                yield self._duty(f"On its way to {job.fault}", name, "en_route", job.fault)
            elif job.crew == name and job.switches:
                yield self._duty("Gone to switch", name, "switching")
        if crew.fault and duty != "on_site":
            yield self._duty("On site", name, "on_site", crew.fault)
        if crew.stage != "idle" or duty != "available":
            yield self._duty("Free", name, "available")
        yield self._duty("Off duty", name, "off_duty")

    def _duty(self, label: str, crew: str, status: Duty, target: str | None = None) -> Action:
        return self._action(label, lambda e: e.report_crew(crew, status, target))

    def _tag(self, state: State, kind: Literal["line", "zone"], name: str) -> Action:
        is_tagged = (kind, name) in state.tags
        label = "Lift the tag" if is_tagged else "Tag" if kind == "line" else "Tag the zone"
        return self._action(label, lambda e: e.set_tag(kind, name, not is_tagged))
