"""The figures of an after-action review, from a run's events alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.metrics.crew_hours import CrewHours
from twin.metrics.curve import Curve
from twin.metrics.outage_log_metrics import (
    bounding_curves,
    is_outage_log,
    log_restoration,
    outages_in,
)
from twin.metrics.reliability import reliability
from twin.metrics.restoration import LONG_OUTAGE_H, Bounds, Restoration, peak_out, restored_h
from twin.metrics.run_walk import RunWalk
from twin.metrics.summary import curves
from twin.record import events as ev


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
    name: str | None = None


@dataclass(frozen=True)
class Review:
    """An imported log has no critical loads or crews, so those figures are `None`."""

    restoration: Restoration
    best: Curve
    worst: Curve
    """Customers with power. The two differ only where a log lacks end times."""
    critical: tuple[CriticalOutage, ...] | None
    crews: tuple[CrewHours, ...] | None


def review(events: Sequence[tuple[float, ev.Event]], walk: RunWalk | None = None) -> Review:
    """Review a run up to its last event, finished or not. A `walk` of it saves making one."""
    walk = walk or RunWalk.of(events)
    state, end_h = walk.state, walk.end_h
    if is_outage_log(state.started):
        outages, served = outages_in(events), int(state.grid.customers.sum())
        restoration = log_restoration(outages, served, end_h)
        return Review(restoration, *bounding_curves(outages, end_h), None, None)
    customers = curves(state, end_h)[2]
    indices = reliability(state.history, state.grid.customers, end_h)
    bus, from_h, until_h = walk.spells.outages()
    long_out = np.unique(bus[np.minimum(until_h, end_h) - from_h > LONG_OUTAGE_H + 1e-9])
    restoration = Restoration(
        Bounds.at(peak_out(customers)),
        restored_h(customers, customers, 0.5),
        restored_h(customers, customers, 0.9),
        restored_h(customers, customers, 1.0),
        Bounds.at(int(state.grid.customers[long_out].sum())),
        Bounds.at(float(customers.lost)),
        Bounds.at(indices.saidi_min),
        Bounds.at(indices.saifi),
    )
    return Review(restoration, customers, customers, critical_outages(walk), walk.crews)


def critical_outages(walk: RunWalk) -> tuple[CriticalOutage, ...]:
    """The longest out first."""
    grid, spells = walk.state.grid, walk.spells
    is_dead, hours = spells.is_dead, spells.hours(walk.end_h)
    out_h, islanded_h, shed_h = (
        np.bincount(spells.bus, hours * share, len(grid.load_kw))
        for share in (
            is_dead,
            ~is_dead & ~grid.normal.forming[spells.fed_by],
            ~is_dead * spells.shed,
        )
    )
    dead, from_h, until_h = spells.outages()
    found = []
    for b in np.flatnonzero(grid.critical & grid.normal.supply.live).tolist():
        bus, own = grid.network.buses[b], slice(*dead.searchsorted([b, b + 1]))
        ends_h = [end_h if end_h < math.inf else None for end_h in until_h[own].tolist()]
        found.append(
            CriticalOutage(
                bus.id,
                bus.load_kw,
                tuple(zip(from_h[own].tolist(), ends_h, strict=True)),
                float(out_h[b]),
                float(islanded_h[b]),
                bus.load_kw * float(out_h[b] + shed_h[b]),
                bus.name,
            )
        )
    return tuple(sorted(found, key=lambda outage: (-outage.out_h, -outage.islanded_h, outage.bus)))
