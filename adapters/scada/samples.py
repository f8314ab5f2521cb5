"""Convert between raw point values and readings, using the points table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from scenarios.readers.points import MappedPoint
from twin.telemetry import (
    DUTIES,
    MAX_KW,
    MAX_WIND_MS,
    CrewStatus,
    Kind,
    Load,
    Reading,
    SourceStatus,
    Value,
    WindSpeed,
)


@dataclass(frozen=True, slots=True)
class RawValue:
    """What one point held, before scale and inversion, and whether the device vouches for it."""

    raw: float
    good: bool = True


MISSING = RawValue(0.0, good=False)


def single_precision(number: float) -> float:
    """A 32-bit float without the digits that it never had: 12.3, and not 12.300000190734863."""
    return number if number.is_integer() else float(f"{number:.7g}")


def readings_of(
    points: Sequence[MappedPoint], samples: Sequence[RawValue], time: datetime
) -> list[Reading]:
    """The quantities of one source or one wind station come together, if alike in quality."""
    groups: dict[tuple[Kind, str, bool, str | None], dict[str, Any]] = {}
    for point, sample in zip(points, samples, strict=True):
        number = _converted(point, sample.raw)
        good = sample.good and number is not None
        apart = point.quantity if point.kind == "load" else None
        parts = groups.setdefault((point.kind, point.equipment, good, apart), {})
        parts[point.quantity or ""] = bool(number) if point.is_state else number or 0.0
    return [
        Reading(time, kind, name, _value(kind, parts), good)
        for (kind, name, good, _), parts in groups.items()
    ]


def raw_values(
    points: Sequence[MappedPoint], readings: Iterable[Reading]
) -> dict[MappedPoint, float]:
    """The raw values that a device would hold at the points that these readings cover."""
    told = {
        (reading.kind, reading.id, quantity): number
        for reading in readings
        for quantity, number in _quantities(reading.value).items()
    }
    return {
        point: bool(number) != point.invert
        if point.is_state
        else (number - point.offset) / point.scale
        for point in points
        if (number := told.get((point.kind, point.equipment, point.quantity))) is not None
    }


def _converted(point: MappedPoint, raw: float) -> float | None:
    """None for a value that cannot be: a NaN, a state of 7, a wind of 3,000 m/s."""
    if point.is_state:
        return bool(raw) != point.invert if raw in (0, 1) else None
    number = round(raw * point.scale + point.offset, 6)
    if point.kind == "crew":
        return number if number in range(len(DUTIES)) else None
    at_least = 0 if point.kind == "wind" or point.quantity == "stored_kwh" else -MAX_KW
    at_most = MAX_WIND_MS if point.kind == "wind" else MAX_KW
    return number if at_least <= number <= at_most else None


def _value(kind: Kind, parts: Mapping[str, Any]) -> Value:
    if kind == "wind":
        return WindSpeed(**parts)
    if kind == "source":
        return SourceStatus(**parts)
    ((quantity, number),) = parts.items()
    if kind == "load":
        return Load(
            number, "bus" if "bus" in quantity else "line" if "line" in quantity else "source"
        )
    return CrewStatus(DUTIES[int(number)]) if kind == "crew" else bool(number)


def _quantities(value: Value) -> Mapping[Any, float | None]:
    match value:
        case bool():
            return {None: value}
        case Load(kw, at):
            return {f"{at}_kw": kw}
        case CrewStatus(status):
            return {None: DUTIES.index(status)}
    return asdict(value)
