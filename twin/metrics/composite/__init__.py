"""The composite resilience score R of a switch configuration, and R_C of a set of them."""

from twin.metrics.composite.parts import Gauge, MeasuredParts, Parts, gauge_of
from twin.metrics.composite.score import PARTS, Rating, Ratings, composite_score, ratings_of

__all__ = [
    "PARTS",
    "Gauge",
    "MeasuredParts",
    "Parts",
    "Rating",
    "Ratings",
    "composite_score",
    "gauge_of",
    "ratings_of",
]
