"""The scenario keys of forecasts and calibration."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from annotated_types import Ge, Gt, Le

from scenarios.readers.table import DateOrder
from scenarios.readers.wind.spec import WindSpec
from twin.settings import Hours, Section

Parameter: TypeAlias = Literal["rate_per_km_h", "exponent", "median_scale", "productivity"]
"""What a calibration fits: the two keys of `trees`, the poles' strength and the crews' pace."""
MOST_SAMPLES = 100_000
LEAST_FIT_SAMPLES = 100


@dataclass(frozen=True)
class Forecast(Section):
    samples: Annotated[int, Ge(1), Le(MOST_SAMPLES)] = 200
    restore_by_h: Annotated[Hours, Gt(0)] | None = None
    """With it, the forecast finds the crews that have 90% back by this hour."""
    issued: datetime | None = None
    """Takes any track as a forecast made at this time. An a-deck gives its own."""
    error_scale: Annotated[float, Ge(0), Le(5)] = 1.0
    """Multiplies the errors of a forecast track. At 0 the track is certain."""


@dataclass(frozen=True)
class Place(Section):
    lat: Annotated[float, Ge(-89), Le(89)]
    lon: Annotated[float, Ge(-180), Le(180)]


@dataclass(frozen=True)
class PastStorm(Section):
    """An outage curve. Without a `wind` or a `location` of its own, it takes the scenario's."""

    observed: str
    area: str | None = None
    """Which one, where the file holds several."""
    wind: WindSpec | None = None
    location: Place | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Calibration(Section):
    """The first three keys steer `calibrate`. It writes the others, and `forecast` reads them."""

    storms: tuple[PastStorm, ...] = ()
    hold: tuple[Parameter, ...] = ()
    """Those that keep the scenario's value."""
    samples: Annotated[int, Ge(LEAST_FIT_SAMPLES), Le(MOST_SAMPLES)] = 1000
    """About how many storms a fit simulates."""
    fitted_to: tuple[str, ...] = ()
    peak_gust_ms: Annotated[float, Ge(0)] | None = None
    """The strongest gust in those storms. A forecast says when it goes far beyond it."""
    poor: bool = False
    spread: dict[Parameter, Annotated[float, Ge(0), Le(10)]] = field(default_factory=dict)
    """Standard deviations: of `exponent` itself, and of the logarithm of each of the others."""
    correlation: tuple[tuple[Annotated[float, Ge(-1), Le(1)], ...], ...] = ()
    """Between the parameters of `spread`, in its order. Without it they are independent."""

    def __post_init__(self) -> None:
        rows, size = self.correlation, len(self.spread)
        if not rows or not size:
            return
        if len(rows) != size or any(len(row) != size for row in rows):
            raise ValueError(f"correlation must have {size} rows of {size}, as spread has keys")
        if rows != tuple(zip(*rows, strict=True)) or any(rows[i][i] != 1 for i in range(size)):
            raise ValueError("correlation must be symmetric, with 1 on its diagonal")
