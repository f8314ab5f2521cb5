"""From the five parts to the score R (eq. 10), and from many scores to R_C (eq. 13)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

from twin.metrics.composite.ahp import DEFAULT_COMPARISONS, weigh
from twin.metrics.composite.parts import MeasuredParts, Parts
from twin.metrics.composite.paths import Paths
from twin.settings import Score, Span

PARTS = tuple(part.name for part in fields(Parts))


@dataclass(frozen=True)
class Rating:
    """One configuration's R, from 0 to 1."""

    score: float
    parts: Parts[float | None]
    """As measured. Without critical load, `critical_served` and `rating_of_service` are None."""
    shares: Parts[float]
    """What each part adds to R."""
    paths: Paths
    has_loop: bool


@dataclass(frozen=True)
class Ratings:
    """Configurations that were rated together, and so on one scale."""

    each: tuple[Rating, ...]
    """In the order that the configurations were given."""
    weights: Parts[float]
    consistency_ratio: float | None
    """None where the scenario gives weights and no comparisons."""
    bounds: Parts[Span]
    approximations: tuple[str, ...]
    """A sentence for each figure that was estimated, or cut off at a bound."""


def ratings_of(readings: Sequence[MeasuredParts], settings: Score) -> Ratings:
    """Scale each part between its bounds, cut it off at them, and add the parts up by weight."""
    consistency_ratio = None
    if settings.weights is None:
        weights, consistency_ratio = weigh(settings.comparisons or DEFAULT_COMPARISONS)
    else:
        weights = [weight / sum(settings.weights) for weight in settings.weights]
    bounds = [
        getattr(settings.bounds, part) or _span([getattr(r.parts, part) for r in readings])
        for part in PARTS
    ]
    each = []
    for reading in readings:
        shares = [
            0.0 if value is None else weight * min(max((value - low) / (high - low), 0.0), 1.0)
            for value, weight, (low, high) in zip(
                reading.parts.values(), weights, bounds, strict=True
            )
        ]
        score = round(math.fsum(shares), 9)
        each.append(Rating(score, reading.parts, Parts(*shares), reading.paths, reading.has_loop))
    estimated = dict.fromkeys(said for r in readings for said in r.approximations)
    approximations = (*estimated, *_cut_off(readings, bounds))
    return Ratings(tuple(each), Parts(*weights), consistency_ratio, Parts(*bounds), approximations)


def composite_score(scores: Sequence[float], *, weights_sum_to_one: bool = False) -> float:
    """R_C: the best R, and of what it leaves, a share by the other configurations' R.

    The paper's figures weigh each of the n - 1 others by 1/n; its text says 1/(n - 1).
    """
    *others, best = sorted(scores)
    divisor = max(len(others), 1) if weights_sum_to_one else len(scores)
    return best + (1 - best) * math.fsum(others) / divisor


def _span(values: Sequence[float | None]) -> Span:
    """From the least to the most. A value that all share is set against 0 and 1, or itself."""
    known = [value for value in values if value is not None]
    low, high = min(known, default=0.0), max(known, default=0.0)
    return (low, high) if low < high else (0.0, max(high, 1.0))


def _cut_off(readings: Sequence[MeasuredParts], bounds: Sequence[Span]) -> Iterator[str]:
    for part, (low, high) in zip(PARTS, bounds, strict=True):
        values = (getattr(reading.parts, part) for reading in readings)
        if beyond := sum(value is not None and not low <= value <= high for value in values):
            yield (
                f"In {beyond:,} of {len(readings):,} configurations, {part} is beyond its bounds "
                f"of {low:g} and {high:g}, and counts as the nearer one."
            )
