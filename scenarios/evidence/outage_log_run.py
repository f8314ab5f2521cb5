"""Convert an OMS outage log to events, so that it is stored and reviewed like any other run."""

import math
from dataclasses import fields
from operator import itemgetter

from scenarios.readers.outage_log import OutageLog
from twin.case import Case
from twin.errors import InputError
from twin.grid.network import Bus, Network, Source
from twin.hazard.fragility import Fragility
from twin.hazard.wind import Wind
from twin.metrics.outage_log_metrics import ORIGIN, OUTAGE_LOG, bounding_curves, log_restoration
from twin.metrics.restoration import peak_out
from twin.metrics.summary import Metrics
from twin.record import events as ev
from twin.settings import Crews


def log_events(
    log: OutageLog, name: str, customers_served: int | None = None
) -> list[tuple[float, ev.Event]]:
    """A whole run. Its curve counts an outage until it was surely over."""
    told: list[tuple[float, ev.Event]] = []
    for outage in log.outages:
        told.append((outage.start_h, ev.OutageBegan(outage.id, outage.customers, outage.line)))
        if outage.latest_end_h != outage.earliest_end_h:
            told.append((outage.earliest_end_h, ev.OutageLastSeen(outage.id)))
        if outage.latest_end_h is not None:
            told.append((outage.latest_end_h, ev.OutageEnded(outage.id)))
    end_h = max(t_h for t_h, _ in told)
    best, worst = bounding_curves(log.outages, end_h)
    if customers_served is not None and customers_served < peak_out(best):
        raise InputError(
            f"--customers-served {customers_served}: the log has {peak_out(best):,} customers out "
            "at once. Give the number that the whole utility serves."
        )
    for t_h in {*worst.t_h, *map(float, range(math.floor(end_h) + 1))}:
        told.append((t_h, ev.CurvePoint(0.0, 0.0, -round(worst.at(t_h)), 0)))
    told.sort(key=itemgetter(0))
    served = customers_served or 0
    started = ev.RunStarted(name, 0, _case(log, name, served), labels={ORIGIN: OUTAGE_LOG})
    return [(0.0, started), *told, (end_h, ev.RunFinished(_metrics(log, served, end_h)))]


def _case(log: OutageLog, name: str, served: int) -> Case:
    """One bus without load stands for the whole utility."""
    network = Network(
        (Bus("utility", 12.47, customers=served),), (), (Source("grid", "utility", "substation"),)
    )
    unknown = (
        "The number of customers served is not in the log, so there is no SAIDI or SAIFI. "
        "Import it with --customers-served to get them."
    )
    return Case(
        name,
        network,
        Wind(log.start, (), (), (), 0.0, origin="Not in the log"),
        Fragility(model="none"),
        crews=Crews(count=0),
        description=f"An imported log of {len(log.outages):,} outages.",
        warnings=log.notes if served else (*log.notes, unknown),
    )


def _metrics(log: OutageLog, served: int, end_h: float) -> dict[str, int | float | None]:
    """A run's metrics: `None` for each that the log does not give exactly."""
    figures = log_restoration(log.outages, served, end_h)
    return dict.fromkeys(key.name for key in fields(Metrics)) | {
        "peak_customers_out": figures.peak_customers_out.exact,
        "restored_h": figures.restored_100_h.exact,
        "restored_90_h": figures.restored_90_h.exact,
        "saidi_min": figures.saidi_min.exact,
        "saifi": figures.saifi.exact,
        "duration_h": end_h,
    }
