"""Metrics of an imported OMS outage log, which has no network and no load."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from twin.metrics.curve import Curve
from twin.metrics.restoration import LONG_OUTAGE_H, Bounds, Restoration, peak_out, restored_h
from twin.record import events as ev
from twin.record.outage_history import MOMENTARY_H

ORIGIN, OUTAGE_LOG = "origin", "outage log"
"""The label that marks an imported run, and its value."""
NOT_IN_A_LOG = ("served_kw", "critical_served_kw", "lines_in_service")
"""The fields of a curve point that mean nothing in an imported run."""


@dataclass(frozen=True, slots=True)
class LoggedOutage:
    """It ended between `earliest_end_h` and `latest_end_h`. Without the latter, it may go on."""

    id: str
    customers: int
    start_h: float
    earliest_end_h: float
    latest_end_h: float | None
    line: str | None = None

    @property
    def lasted_h(self) -> Bounds:
        most_h = None if self.latest_end_h is None else self.latest_end_h - self.start_h
        return Bounds(self.earliest_end_h - self.start_h, most_h)


def is_outage_log(started: ev.RunStarted) -> bool:
    return started.labels.get(ORIGIN) == OUTAGE_LOG


def outages_in(events: Sequence[tuple[float, ev.Event]]) -> list[LoggedOutage]:
    """The outages that began among these events, as far as the events describe them."""
    outages: dict[str, LoggedOutage] = {}
    last_seen_h: dict[str, float] = {}
    for t_h, event in events:
        match event:
            case ev.OutageBegan(name, customers, line):
                outages[name] = LoggedOutage(name, customers, t_h, events[-1][0], None, line)
            case ev.OutageLastSeen(name):
                last_seen_h[name] = t_h
                outages[name] = replace(outages[name], earliest_end_h=t_h)
            case ev.OutageEnded(name):
                earliest_h = last_seen_h.get(name, t_h)
                outages[name] = replace(outages[name], earliest_end_h=earliest_h, latest_end_h=t_h)
    return list(outages.values())


def bounding_curves(outages: Sequence[LoggedOutage], end_h: float) -> tuple[Curve, Curve]:
    """Customers out, as negative levels: if each outage ended at its earliest, and its latest."""
    return (
        _curve(((o, o.earliest_end_h) for o in outages), end_h),
        _curve(((o, o.latest_end_h) for o in outages), end_h),
    )


def log_restoration(outages: Sequence[LoggedOutage], served: int, end_h: float) -> Restoration:
    """`served` is 0 if unknown. A log has no customer ids, so one who is out twice counts twice."""
    best, worst = bounding_curves(outages, end_h)
    least_h = [(o.customers, o.earliest_end_h - o.start_h) for o in outages]
    most_h = [(o.customers, o.lasted_h.most) for o in outages]
    all_ended = all(hours is not None for _, hours in most_h)

    def customers_over(limit_h: float, per: float = 1) -> Bounds:
        least, most = (
            sum(count for count, hours in lasted if hours is None or hours > limit_h + 1e-9)
            for lasted in (least_h, most_h)
        )
        return Bounds(least, most) if per == 1 else Bounds(least / per, most / per)

    def hours_over(limit_h: float, per: float = 1) -> Bounds:
        least, most = (
            sum(count * hours for count, hours in lasted if hours and hours > limit_h + 1e-9)
            for lasted in (least_h, most_h)
        )
        return Bounds(least / per, most / per if all_ended else None)

    return Restoration(
        Bounds(peak_out(best), peak_out(worst)),
        restored_h(best, worst, 0.5),
        restored_h(best, worst, 0.9),
        restored_h(best, worst, 1.0),
        customers_out_over_12_h=customers_over(LONG_OUTAGE_H),
        customer_hours=hours_over(0),
        saidi_min=hours_over(MOMENTARY_H, served / 60) if served else Bounds(),
        saifi=customers_over(MOMENTARY_H, served) if served else Bounds(),
    )


def _curve(ends: Iterable[tuple[LoggedOutage, float | None]], end_h: float) -> Curve:
    change: Counter[float] = Counter()
    for outage, at_h in ends:
        change[outage.start_h] -= outage.customers
        if at_h is not None:
            change[at_h] += outage.customers
    times = sorted(change)
    return Curve(times, list(accumulate(change[t_h] for t_h in times)), 0, end_h)
