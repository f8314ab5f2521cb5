"""Small networks, winds and tracks whose answers can be worked out by hand."""

from datetime import UTC, datetime, timedelta

from twin.grid.network import Bus, Line, Network
from twin.hazard.track import Fix, Track
from twin.hazard.wind import Wind

START = datetime(2024, 9, 1, tzinfo=UTC)


def lines_of(*columns):
    """A line for each mapping of columns; ten spans and eleven poles unless it says otherwise."""
    lines = (
        Line(f"L{i}", "a", "b", 1, 1, **{"length_km": 0.45, **own}) for i, own in enumerate(columns)
    )
    return Network((Bus("a", 12), Bus("b", 12)), tuple(lines), ())


def gusts(*hourly_ms, steps_per_hour=1):
    gust_ms = tuple(float(gust) for gust in hourly_ms for _ in range(steps_per_hour))
    t_h = tuple(row / steps_per_hour for row in range(len(gust_ms)))
    return Wind(START, t_h, tuple(gust / 1.4 for gust in gust_ms), gust_ms, float(len(hourly_ms)))


def straight_track(lat, lon, north_per_6h, east_per_6h, **storm):
    """Nine fixes, six hours apart, that are at (lat, lon) at hour 24."""
    storm = {"max_wind_ms": 50.0, "max_wind_radius_km": 30.0, **storm}
    fixes = (
        Fix(
            START + timedelta(hours=24 + 6 * step),
            lat + step * north_per_6h,
            (lon + step * east_per_6h + 180) % 360 - 180,
            **storm,
        )
        for step in range(-4, 5)
    )
    return Track("XX012024", "Sample", tuple(fixes))
