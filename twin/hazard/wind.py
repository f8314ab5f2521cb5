"""The storm as the network feels it: rows of sustained wind and gust, each held until the next."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from twin.arrays import Floats
from twin.hazard.track import Track
from twin.hazard.wind_field import marine_wind_ms
from twin.random_streams import uniform
from twin.settings import Section

GUST_FACTOR = 1.4
"""The three-second gust over the sustained wind, in open country."""
LAND_FACTOR = 0.8
"""The sustained wind in open country over that on open water."""
TIMELESS_START = datetime(2000, 1, 1, tzinfo=UTC)
"""Hour 0 of a wind that has no date of its own."""


@dataclass(frozen=True)
class Gumbel(Section):
    """Storms whose peak gust follows the Gumbel distribution of maxima."""

    location_ms: Annotated[float, Gt(0), Le(150)]
    scale_ms: Annotated[float, Ge(0), Le(50)]
    duration_h: Annotated[int, Ge(1), Le(720)] = 24

    def peak_gust_ms(self, quantile: float) -> float:
        """The peak that this share of storms stays below."""
        return max(self.location_ms - self.scale_ms * math.log(-math.log(quantile)), 0.0)


@dataclass(frozen=True)
class Wind:
    """The wind at the network's centre. Hours count from `start`; from `end_h` on it is calm."""

    start: datetime
    t_h: tuple[float, ...]
    sustained_ms: tuple[float, ...]
    gust_ms: tuple[float, ...]
    end_h: float
    track: Track | None = None
    """With a track and the two factors, the wind can be worked out at any other place."""
    gumbel: Gumbel | None = None
    """With this, the rows are the storm of the likeliest peak: see `for_seed`."""
    origin: str = ""
    """Where the wind came from, in one line."""
    gust_factor: float = GUST_FACTOR
    land_factor: float = LAND_FACTOR

    @classmethod
    def from_track(
        cls,
        track: Track,
        place: tuple[float, float],
        start: datetime,
        end_h: float,
        *,
        step_h: float = 1.0,
        gust_factor: float = GUST_FACTOR,
        land_factor: float = LAND_FACTOR,
    ) -> "Wind":
        """The wind that a track brings to a (latitude, longitude), for `end_h` from `start`."""
        t_h = step_h * np.arange(math.ceil(end_h / step_h - 1e-9), dtype=np.float64)
        lat, lon = np.array(place, dtype=np.float64)[:, None]
        sustained_ms = land_factor * marine_wind_ms(track, start, t_h, lat, lon)[0]
        kind = f"Forecast of {track.issued:%Y-%m-%d %H:%M} UTC for" if track.issued else "Track of"
        return cls(
            start,
            tuple(t_h.tolist()),
            tuple(sustained_ms.round(3).tolist()),
            tuple((gust_factor * sustained_ms).round(3).tolist()),
            end_h,
            track=track,
            origin=f"{kind} {track}, at {place[0]:.2f}, {place[1]:.2f}",
            gust_factor=gust_factor,
            land_factor=land_factor,
        )

    @classmethod
    def from_gumbel(
        cls, gumbel: Gumbel, start: datetime = TIMELESS_START, gust_factor: float = GUST_FACTOR
    ) -> "Wind":
        """Hourly rows that rise to the peak and fall again as a squared sine."""
        t_h = np.arange(gumbel.duration_h, dtype=np.float64)
        shape = np.sin(np.pi * (t_h + 1) / (2 * (gumbel.duration_h // 2 + 1))) ** 2
        gust_ms = gumbel.location_ms * shape
        return cls(
            start,
            tuple(t_h.tolist()),
            tuple((gust_ms / gust_factor).tolist()),
            tuple(gust_ms.tolist()),
            float(gumbel.duration_h),
            gumbel=gumbel,
            origin=f"Peak gust from Gumbel({gumbel.location_ms:g}, {gumbel.scale_ms:g}) m/s",
            gust_factor=gust_factor,
        )

    @property
    def peak_sustained_ms(self) -> float:
        return max(self.sustained_ms, default=0.0)

    @property
    def peak_gust_ms(self) -> float:
        return max(self.gust_ms, default=0.0)

    def time_at(self, t_h: float) -> datetime:
        """The date and time of an hour, in UTC."""
        return self.start + timedelta(hours=t_h)

    def at(self, t_h: float) -> tuple[float, float]:
        """The sustained wind and the gust, in m/s."""
        row = bisect_right(self.t_h, t_h) - 1
        if row < 0 or t_h >= self.end_h:
            return 0.0, 0.0
        return self.sustained_ms[row], self.gust_ms[row]

    def spells_at_or_above(self, sustained_ms: float) -> list[tuple[float, float]]:
        """The unbroken stretches of such wind, as (from, to) in hours."""
        spells = []
        since_h = None
        for t_h, speed_ms in zip(self.t_h, self.sustained_ms, strict=True):
            if speed_ms >= sustained_ms and since_h is None:
                since_h = t_h
            elif speed_ms < sustained_ms and since_h is not None:
                spells.append((since_h, t_h))
                since_h = None
        return spells if since_h is None else [*spells, (since_h, self.end_h)]

    def for_seed(self, seed: int) -> "Wind":
        """The one storm that a seed draws from a Gumbel wind. Any other wind is its own."""
        if self.gumbel is None:
            return self
        peak_ms = self.gumbel.peak_gust_ms(uniform(seed, "peak gust"))
        scale = peak_ms / self.peak_gust_ms
        return replace(
            self,
            sustained_ms=tuple(scale * speed for speed in self.sustained_ms),
            gust_ms=tuple(scale * speed for speed in self.gust_ms),
            gumbel=None,
            origin=f"{self.origin}, drawn as {peak_ms:.1f} m/s",
        )

    def gusts_at(self, lat: Floats, lon: Floats) -> Floats:
        """The gust of each row (across) at each place (down). Only a track tells places apart."""
        if self.track is None:
            return np.tile(np.array(self.gust_ms, dtype=np.float64), (len(lat), 1))
        marine_ms = marine_wind_ms(self.track, self.start, np.array(self.t_h), lat, lon)
        return self.gust_factor * self.land_factor * marine_ms


CALM = Wind(TIMELESS_START, (), (), (), 0.0, origin="Calm")
