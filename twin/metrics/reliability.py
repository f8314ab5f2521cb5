"""SAIDI, SAIFI and CAIDI, over outages of more than five minutes.

Outages are timed at the bus, so a customer behind two faults at once is counted once.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.record.outage_history import MOMENTARY_H, History


@dataclass(frozen=True)
class Reliability:
    saidi_min: float | None
    saifi: float | None
    caidi_min: float | None


def outages_by_bus(history: History, end_h: float) -> tuple[Floats, Ints]:
    """Each bus's hours in sustained outages and their number, including any open at `end_h`."""
    ongoing_h = end_h - history.out_since_h
    counts = ongoing_h > MOMENTARY_H + 1e-9
    return history.outage_h + np.where(counts, ongoing_h, 0.0), history.outages + counts


def reliability(history: History, customers: Ints, end_h: float) -> Reliability:
    served = int(customers.sum())
    if served == 0:
        return Reliability(None, None, None)
    hours, outages = outages_by_bus(history, end_h)
    minutes, interrupted = 60 * float(hours @ customers), int(outages @ customers)
    return Reliability(
        minutes / served, interrupted / served, minutes / interrupted if interrupted else None
    )
