"""Build a wind series from readings: cut it to the window, and fill missing speeds and gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from scenarios.readers.wind.observations import Observations
from scenarios.readers.wind.screening import Screened, screen
from scenarios.readers.wind.spec import WindReading, WindSpec, stamp
from twin.arrays import Flags, Floats
from twin.errors import InputError, listing
from twin.hazard.wind import Wind

_HOUR_S, _DAY_S = 3600.0, 86_400.0
_MOST_DAYS_UNASKED, _MOST_DAYS = 31, 366
_STORMY_MS = 15.0
_PEAK_SHARE = 0.6
"""Wind above this share of the strongest counts as the storm's peak."""
_LONG_GAP_H = 6.0
"""A gap as long as this could hide a storm's peak, whatever the wind at its ends."""
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class _Series:
    """The times that have a reading, each with both speeds."""

    seconds: Floats
    sustained_ms: Floats
    gust_ms: Floats


@dataclass(frozen=True)
class _Gap:
    """A stretch without readings. One that is not `bridged` is a user's row that holds long."""

    from_s: float
    to_s: float
    wind_ms: float
    """The stronger of the sustained winds at its ends."""
    bridged: bool


def wind_of_observations(observations: Observations, spec: WindSpec) -> WindReading:
    """Raises `InputError` if the window is empty, or if a long file has none."""
    name, screened = observations.name, screen(observations)
    series = _completed(screened, spec.gust_factor)
    steps_s = np.diff(screened.seconds)
    usual_s = float(np.quantile(steps_s, 0.5, method="lower")) if len(steps_s) else _HOUR_S
    last_s = steps_s[-1] if len(steps_s) and not observations.kind else usual_s
    # Stations report every few minutes in a storm, but owe a report only once an hour.
    owed_s = max(usual_s, _HOUR_S)
    gaps = _gaps(screened, series, owed_s, station=observations.kind is not None)
    from_s, to_s = _window(screened, series, gaps, screened.seconds[-1] + last_s, name, spec)

    gaps = [gap for gap in gaps if gap.to_s > from_s and gap.from_s < to_s]
    bridges = [
        np.arange(max(gap.from_s, from_s), min(gap.to_s, to_s) - owed_s / 2, owed_s)
        for gap in gaps
        if gap.bridged
    ]
    seconds = np.unique(np.concatenate([[from_s], series.seconds, *bridges]))
    seconds = seconds[(seconds >= from_s) & (seconds < to_s)]
    wind = Wind(
        _time(from_s),
        tuple(((seconds - from_s) / _HOUR_S).tolist()),
        tuple(np.interp(seconds, series.seconds, series.sustained_ms).round(4).tolist()),
        tuple(np.interp(seconds, series.seconds, series.gust_ms).round(4).tolist()),
        (to_s - from_s) / _HOUR_S,
        origin=f"{observations.kind or 'Wind'} file {name}",
        gust_factor=spec.gust_factor,
    )

    inside = (screened.seconds >= from_s) & (screened.seconds < to_s)
    gap_notes, gap_warnings = _about_gaps(gaps, wind)
    notes = [*_estimates(screened, inside, spec.gust_factor), *gap_notes]
    warnings = [*gap_warnings, *_warnings(screened, inside, from_s, to_s), *_cut_short(wind)]
    return WindReading(
        wind,
        (*observations.notes, *(f"{name}: {note}" for note in notes)),
        (*(f"{name}: {warning}" for warning in warnings), *observations.warnings),
    )


def _completed(screened: Screened, gust_factor: float) -> _Series:
    sustained_ms, gust_ms = screened.sustained_ms, screened.gust_ms
    sustained_ms = np.where(np.isnan(sustained_ms), gust_ms / gust_factor, sustained_ms)
    gust_ms = np.where(np.isnan(gust_ms), sustained_ms * gust_factor, gust_ms)
    read = ~np.isnan(sustained_ms)
    return _Series(screened.seconds[read], sustained_ms[read], np.fmax(gust_ms, sustained_ms)[read])


def _window(
    screened: Screened, series: _Series, gaps: list[_Gap], ends_s: float, name: str, spec: WindSpec
) -> tuple[float, float]:
    """The first row from `start` on, or `start` itself in a gap; and when the wind stops."""
    start, end = spec.window()
    covers = f"{stamp(_time(screened.seconds[0]))} to {stamp(_time(screened.seconds[-1]))}"
    to_s = float(min(end.timestamp(), ends_s) if end else ends_s)
    later = screened.seconds[screened.seconds >= (start.timestamp() if start else -np.inf)]
    if start and any(gap.bridged and gap.from_s <= start.timestamp() < gap.to_s for gap in gaps):
        later = np.array([max(start.timestamp(), screened.seconds[0])])
    if not len(later) or later[0] >= to_s:
        raise InputError(
            f"{name}: it has no row between wind.start and wind.end. It covers {covers}. "
            f"{_windiest(series)}"
        )
    days = (to_s - later[0]) / _DAY_S
    if days > (_MOST_DAYS if start and end else _MOST_DAYS_UNASKED):
        raise InputError(
            f"{name}: {days:.0f} days are too many for one storm (it covers {covers}). "
            f"Set wind.start and wind.end. {_windiest(series)}"
        )
    return float(later[0]), to_s


def _windiest(series: _Series) -> str:
    left_ms = series.sustained_ms.copy()
    offers: list[str] = []
    while len(offers) < 3 and left_ms.max() >= 0:
        peak = int(left_ms.argmax())
        day_s = series.seconds[peak] // _DAY_S * _DAY_S
        offers.append(
            f"{_time(day_s):%Y-%m-%d}, {left_ms[peak]:.1f} m/s (start: "
            f"{_time(day_s - 2 * _DAY_S):%Y-%m-%d}, end: {_time(day_s + 3 * _DAY_S):%Y-%m-%d})"
        )
        left_ms[np.abs(series.seconds - day_s) < 4 * _DAY_S] = -1
    return f"Its windiest days: {'; '.join(offers)}."


def _gaps(screened: Screened, series: _Series, owed_s: float, *, station: bool) -> list[_Gap]:
    # Blank rows at either end of the file are a gap too: an anemometer that the storm took.
    edges_s = np.array(
        [screened.seconds[0] - owed_s, *series.seconds, screened.seconds[-1] + owed_s]
    )
    winds_ms = np.pad(series.sustained_ms, 1)
    rows_before = np.searchsorted(screened.seconds, edges_s)
    rows_until = np.searchsorted(screened.seconds, edges_s, side="right")
    return [
        _Gap(
            float(edges_s[i] + owed_s),
            float(edges_s[i + 1]),
            float(max(winds_ms[i], winds_ms[i + 1])),
            bridged=station or bool(rows_before[i + 1] > rows_until[i]),
        )
        for i in np.flatnonzero(np.diff(edges_s) > 1.5 * owed_s)
    ]


def _about_gaps(gaps: list[_Gap], wind: Wind) -> tuple[list[str], list[str]]:
    """Notes on the gaps that hardly matter, and warnings of those that do."""
    warnings, slight_h = [], 0.0
    for gap in sorted(gaps, key=lambda gap: (-gap.wind_ms, gap.from_s)):
        hours = (gap.to_s - gap.from_s) / _HOUR_S
        at_peak = gap.wind_ms >= max(_PEAK_SHARE * wind.peak_sustained_ms, _STORMY_MS * _PEAK_SHARE)
        if not at_peak and hours < _LONG_GAP_H:
            slight_h += hours
            continue
        filled = "interpolated from nearby readings" if gap.bridged else "that of the row before"
        warnings.append(
            f"{'GAP IN THE PEAK OF THE STORM' if at_peak else 'LONG GAP'}: no reading for "
            f"{hours:.3g} h from {stamp(_time(gap.from_s))}, next to a wind of {gap.wind_ms:.1f} "
            f"m/s. The wind used there is {filled}; the real one may have been much stronger. "
            "Compare another station, or the storm's track."
        )
    if (hidden := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"there are {hidden} more such gaps, in lighter wind."]
    note = (
        f"{slight_h:.3g} h without a reading, away from the peak, are filled from nearby readings."
    )
    return [note] if slight_h else [], warnings


def _estimates(screened: Screened, inside: Flags, gust_factor: float) -> Iterator[str]:
    no_sustained, no_gust = np.isnan(screened.sustained_ms), np.isnan(screened.gust_ms)
    read = int((inside & ~(no_sustained & no_gust)).sum())
    for lacking, estimate in (
        (no_gust & ~no_sustained, "no gust, so it is the sustained wind times"),
        (no_sustained & ~no_gust, "no sustained wind, so it is the gust divided by"),
    ):
        if count := int((lacking & inside).sum()):
            rows = "the rows give" if count == read else f"{count} of {read} rows give"
            yield f"{rows} {estimate} {gust_factor:g} (wind.gust_factor)."


def _warnings(screened: Screened, inside: Flags, from_s: float, to_s: float) -> Iterator[str]:
    def rows(where: Flags) -> str:
        return listing([str(row) for row in screened.rows[where & inside]])

    if rejected := [
        f"row {reading.row} ({value})"
        for reading, value in screened.rejected
        if from_s <= reading.time.timestamp() < to_s
    ]:
        yield f"rejected as impossible, and treated as missing: {listing(rejected)}."
    if repeated := rows(screened.repeats > 0):
        yield f"the time of row {repeated} is given more than once; the stronger wind is kept."
    if weak := rows(screened.gust_ms < screened.sustained_ms):
        yield f"the gust is below the sustained wind in row {weak}, and is raised to it."


def _cut_short(wind: Wind) -> Iterator[str]:
    if wind.sustained_ms[-1] >= _STORMY_MS:
        yield (
            f"the wind ends at {stamp(wind.time_at(wind.end_h))} while it still blows at "
            f"{wind.sustained_ms[-1]:.1f} m/s. It is taken as calm from then on, so the rest of "
            "the storm is missing."
        )


def _time(seconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))
