"""The figures of an after-action review, from a run's events alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.control_room.work_calendar import WorkCalendar
from twin.metrics.curve import Curve
from twin.metrics.outage_log_metrics import (
    bounding_curves,
    is_outage_log,
    log_restoration,
    outages_in,
)
from twin.metrics.reliability import reliability
from twin.metrics.restoration import LONG_OUTAGE_H, Bounds, Restoration, peak_out, restored_h
from twin.metrics.summary import curves
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks


@dataclass(frozen=True)
class CriticalOutage:
    """What one critical load went through. A spell that has not ended has `None` for its end."""

    bus: str
    load_kw: float
    spells_h: tuple[tuple[float, float | None], ...]
    out_h: float
    islanded_h: float
    """The time that a generator or a battery carried it."""
    energy_not_served_kwh: float


@dataclass(frozen=True)
class CrewHours:
    """A crew's time from the first fault, or from when it signed on, to the end. It adds up."""

    crew: str
    repairs: int
    repair_h: float = 0.0
    switching_h: float = 0.0
    travel_h: float = 0.0
    response_h: float = 0.0
    wind_h: float = 0.0
    rest_h: float = 0.0
    idle_h: float = 0.0


@dataclass(frozen=True)
class Review:
    """An imported log has no critical loads or crews, so those figures are `None`."""

    restoration: Restoration
    best: Curve
    worst: Curve
    """Customers with power. The two differ only where a log lacks end times."""
    critical: tuple[CriticalOutage, ...] | None
    crews: tuple[CrewHours, ...] | None


def review(events: Sequence[tuple[float, ev.Event]]) -> Review:
    """Review a run up to its last event, whether or not it is finished."""
    state, end_h = fold_events(events[:1]), events[-1][0]
    if is_outage_log(state.started):
        outages, served = outages_in(events), int(state.grid.customers.sum())
        restoration = log_restoration(outages, served, end_h)
        return Review(restoration, *bounding_curves(outages, end_h), None, None)
    loads, sheet = _Loads(state), _TimeSheet(state)
    for t_h, event in events[1:]:
        sheet.before(t_h, event)
        fold_in(state, t_h, event)
        if isinstance(event, ev.CurvePoint):
            loads.read(t_h)
    loads.read(end_h)
    customers = curves(state, end_h)[2]
    indices = reliability(state.history, state.grid.customers, end_h)
    restoration = Restoration(
        Bounds.at(peak_out(customers)),
        restored_h(customers, customers, 0.5),
        restored_h(customers, customers, 0.9),
        restored_h(customers, customers, 1.0),
        Bounds.at(int(state.grid.customers[loads.longest_h > LONG_OUTAGE_H + 1e-9].sum())),
        Bounds.at(float(customers.lost)),
        Bounds.at(indices.saidi_min),
        Bounds.at(indices.saifi),
    )
    return Review(restoration, customers, customers, loads.critical(), sheet.closed(end_h))


class _Loads:
    """Times each bus's outages, from one settled instant to the next."""

    def __init__(self, state: State) -> None:
        self._state, self._read_h, self._then = state, 0.0, state.configuration
        grid = state.grid
        self._buses = np.flatnonzero(grid.critical & grid.normal.supply.live)
        self._spells: list[list[tuple[float, float | None]]] = [[] for _ in self._buses]
        self._out_h, self._islanded_h, self._shed_h = np.zeros((3, len(self._buses)))
        self._dead_h = np.zeros(len(grid.load_kw))
        self.longest_h = np.zeros(len(grid.load_kw))

    def read(self, t_h: float) -> None:
        hours, then, buses = t_h - self._read_h, self._then, self._buses
        was_live, now = then.supply.live, self._state.configuration
        self._dead_h = np.where(was_live, 0.0, self._dead_h + hours)
        self.longest_h = np.maximum(self.longest_h, self._dead_h)
        on_grid = self._state.grid.normal.forming[then.supply.fed_by[buses]]
        self._out_h += hours * ~was_live[buses]
        self._islanded_h += hours * (was_live[buses] & ~on_grid)
        self._shed_h += hours * was_live[buses] * then.shed[buses]
        for k in np.flatnonzero(was_live[buses] != now.supply.live[buses]):
            spells = self._spells[k]
            spells.append((t_h, None) if was_live[buses[k]] else (spells.pop()[0], t_h))
        self._read_h, self._then = t_h, now

    def critical(self) -> tuple[CriticalOutage, ...]:
        """The longest out first."""
        buses = [self._state.case.network.buses[b] for b in self._buses]
        outages = (
            CriticalOutage(
                bus.id,
                bus.load_kw,
                tuple(self._spells[k]),
                float(self._out_h[k]),
                float(self._islanded_h[k]),
                bus.load_kw * float(self._out_h[k] + self._shed_h[k]),
            )
            for k, bus in enumerate(buses)
        )
        return tuple(sorted(outages, key=lambda outage: (-outage.out_h, outage.bus)))


class _TimeSheet:
    """Books each crew's time, just before an event changes what the crew is doing."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._ticks: dict[str, Counter[str]] = {}
        self._booked_to: dict[str, int] = {}

    def before(self, t_h: float, event: ev.Event) -> None:
        state = self._state
        is_first_fault = isinstance(event, ev.FaultReported) and not state.faults_reported
        if is_first_fault or isinstance(
            event, ev.CrewsStoodDown | ev.CrewsResumed | ev.SettingsChanged
        ):
            names = list(state.crews)
        elif isinstance(event, ev.LineRepaired):
            names = [state.faults[event.fault].crew or ""]
        else:
            names = [getattr(event, "crew", None) or ""]
        for name in names:
            self._book(name, to_ticks(t_h))

    def closed(self, end_h: float) -> tuple[CrewHours, ...]:
        for name in self._state.crews:
            self._book(name, to_ticks(end_h))
        repairs = Counter(repair.crew for _, repair in self._state.history.repairs)
        return tuple(
            CrewHours(name, repairs[name], **{f"{use}_h": to_hours(n) for use, n in ticks.items()})
            for name, ticks in sorted(self._ticks.items(), key=lambda e: (len(e[0]), e[0]))
        )

    def _book(self, name: str, now: int) -> None:
        state = self._state
        since, self._booked_to[name] = self._booked_to.get(name, now), now
        if name not in state.crews or not state.faults_reported:
            return
        ticks = self._ticks.setdefault(name, Counter())
        on_shift = WorkCalendar((), state.case.crews.shift).working_time(since, now)
        ticks["rest"] += now - since - on_shift
        stage = state.crews[name].stage
        use = {"clearing": "repair", "isolating": "switching", "fusing": "switching"}.get(
            stage, stage
        )
        ticks["wind" if state.stood_down else use] += on_shift
