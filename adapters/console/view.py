"""One instant of a run, as one screen may see it."""

from collections.abc import Container
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from adapters.console.event_list import Item
from adapters.console.run_sources import RunSource
from policies.advice.unserved_load import unserved_loads
from scenarios.what_if.etr import Etrs, estimate_etrs
from twin.arrays import Flags
from twin.control_room.situation import Situation, situation_of
from twin.control_room.work_calendar import WorkCalendar, WorkCalendars
from twin.errors import listing
from twin.hazard.wind import TIMELESS_START
from twin.metrics.crew_hours import has_local_wind
from twin.record.advice import UnservedLoad
from twin.record.events import CurvePoint
from twin.record.faults_and_crews import Crew
from twin.record.state import State
from twin.record.ticks import to_ticks

PENDING = "\N{HORIZONTAL ELLIPSIS}"
NO_ETR = "no ETR yet"


@dataclass(frozen=True)
class Outlook:
    """ETRs and unserved load, which are slow to compute and so arrive after the rest."""

    etrs: Etrs
    unserved: tuple[UnservedLoad, ...]

    @classmethod
    def of(cls, state: State, t_h: float) -> "Outlook":
        situation = situation_of(state, t_h)
        reasons = unserved_loads(situation, state.configuration)
        told = tuple(_with_hindrance(reason, situation) for reason in reasons)
        return cls(estimate_etrs(state, t_h), told)


def _with_hindrance(reason: UnservedLoad, situation: Situation) -> UnservedLoad:
    """For load that could be picked up, add the reason why it has not been."""
    if reason.reason != "switching":
        return reason
    grid, network = situation.grid, situation.grid.network
    ends = grid.zone[np.stack([grid.from_bus, grid.to_bus])]
    own = grid.zone[[network.bus_index[bus] for bus in reason.buses]]
    is_unsafe = situation.damaged | np.isin(ends, grid.zone[situation.barred]).any(axis=0)
    to_open = situation.present.closed & is_unsafe & np.isin(ends, own).any(axis=0)
    to_close = [network.line_index[k] for k in reason.equipment if k in network.line_index]
    in_the_way = sorted({*np.flatnonzero(to_open).tolist(), *to_close})
    by_hand = [network.lines[k].id for k in in_the_way if situation.needs_crew[k]]
    hindrance = f" A crew must first switch {listing(by_hand)}." if by_hand else ""
    return replace(reason, explanation=reason.explanation + hindrance)


@dataclass(frozen=True)
class View:
    """`state` is the view's own copy. Without `truth`, its `damage` is empty."""

    source: RunSource
    state: State
    t_h: float
    is_replay: bool
    truth: bool
    outlook: Outlook | None
    other: CurvePoint | None = None
    """Where the run that is laid over this one stands, at the same hour."""

    @cached_property
    def dead(self) -> Flags:
        """The buses that are normally live, and are not."""
        return self.state.grid.normal.supply.live & ~self.state.configuration.supply.live

    @cached_property
    def critical_out(self) -> list[str]:
        buses = self.state.case.network.buses
        out = np.flatnonzero(self.dead & self.state.grid.critical)
        return [buses[b].name or buses[b].id for b in out]

    def has(self, item: Item) -> bool:
        state, network = self.state, self.state.case.network
        names: dict[str, Container[str]] = {
            "line": network.line_index,
            "bus": network.bus_index,
            "source": network.source_index,
            "crew": state.crews,
            "fault": state.faults,
        }
        return item.id in names[item.kind]

    def when(self, t_h: float | None) -> str:
        """An hour of the run as a time in UTC, or as `h:mm` in a storm without a date."""
        if t_h is None:
            return NO_ETR
        start, minutes = self.state.case.wind.start, int(t_h * 60 + 1e-6)
        if start == TIMELESS_START:
            return f"{minutes // 60}:{minutes % 60:02}"
        time = start + timedelta(hours=t_h + 1e-8)
        return f"{time.day} {time:%b %H:%M}"

    def repair_time(self, fault: str) -> str:
        repaired_h = self.outlook.etrs.repaired_h if self.outlook else {}
        return self.when(repaired_h[fault]) if fault in repaired_h else PENDING

    def restoration_time(self, bus: str) -> str:
        restored_h = self.outlook.etrs.restored_h if self.outlook else {}
        return self.when(restored_h[bus]) if bus in restored_h else PENDING

    def share_done(self, crew: Crew) -> float:
        """Of the crew's present stage."""
        return self._calendars.worked_h(crew, self.t_h) / crew.hours if crew.hours else 1.0

    def hold_of(self, crew: Crew) -> str:
        """Why a crew may not work now: `stood down` or `at rest`. Empty if it may."""
        now = to_ticks(self.t_h)
        if self.state.stood_down and (
            not self.has_uneven_wind or self._calendars.at(crew.place).windy_time(now, now + 1)
        ):
            return "stood down"
        is_off = WorkCalendar((), self.state.case.crews.shift).next_stretch(now)[0] > now
        return "at rest" * is_off

    @cached_property
    def has_uneven_wind(self) -> bool:
        """Whether crews may work in one place while they stand down in another."""
        return len(self._calendars.each) > 1 and has_local_wind(self.source.timeline.events)

    @cached_property
    def _calendars(self) -> WorkCalendars:
        return WorkCalendars(self.state.case)
