"""Customers out and restoration times, as exact values or as bounds."""

from dataclasses import dataclass
from typing import Self

from twin.metrics.curve import Curve

LONG_OUTAGE_H = 12.0


@dataclass(frozen=True)
class Bounds:
    """A figure lies from `least` to `most`. `None` is no bound: with neither, it is undefined."""

    least: float | None = None
    most: float | None = None

    @classmethod
    def at(cls, value: float | None) -> Self:
        return cls(value, value)

    @property
    def exact(self) -> float | None:
        return self.least if self.least == self.most else None


@dataclass(frozen=True)
class Restoration:
    """A share restored is of the customers out at the sustained peak, permanently restored."""

    peak_customers_out: Bounds
    restored_50_h: Bounds
    restored_90_h: Bounds
    restored_100_h: Bounds
    customers_out_over_12_h: Bounds
    """Without a break."""
    customer_hours: Bounds
    saidi_min: Bounds
    saifi: Bounds


def peak_out(customers: Curve) -> int:
    return round(customers.full - customers.lowest)


def peak_h(customers: Curve) -> float | None:
    """When the most customers were first out."""
    return customers.first_below_h(customers.lowest + 0.5) if peak_out(customers) else None


def restored_h(best: Curve, worst: Curve, share: float) -> Bounds:
    """When a share was back, for any curve of customers with power that lies between these two."""
    if not peak_out(worst):
        return Bounds()
    if share < 1:
        best, worst = best.without_trips(), worst.without_trips()
    # The higher the peak, the more customers may still be out at the milestone.
    return Bounds(
        best.back_at_h(best.full - (1 - share) * peak_out(worst)),
        worst.back_at_h(worst.full - (1 - share) * peak_out(best)),
    )
