"""Simulated time in ticks: whole milliseconds, so that two ways to an instant cannot miss."""

TICKS_PER_H = 3_600_000


def to_ticks(hours: float) -> int:
    return round(hours * TICKS_PER_H)


def to_hours(ticks: float) -> float:
    return ticks / TICKS_PER_H
