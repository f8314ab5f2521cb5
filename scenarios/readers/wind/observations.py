"""Wind readings as a file gives them, before they are checked and put in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from scenarios.readers.table import Table
from scenarios.readers.wind.spec import WindSpec
from scenarios.readers.wind.units import IN_MS
from twin.errors import InputError, listing


class WindObservation(NamedTuple):
    """One row. The speeds are in the file's units, and `None` where it has none."""

    row: int
    time: datetime
    sustained: float | None
    gust: float | None


@dataclass(frozen=True)
class Observations:
    name: str
    """The file's name, for messages."""
    kind: str | None
    """The station format, or `None` for a user's own table."""
    readings: Sequence[WindObservation]
    sustained_unit: str = "ms"
    gust_unit: str = "ms"
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def in_ms(self, reading: WindObservation) -> tuple[float | None, float | None]:
        """A reading's sustained wind and gust."""
        return (
            None if reading.sustained is None else reading.sustained * IN_MS[self.sustained_unit],
            None if reading.gust is None else reading.gust * IN_MS[self.gust_unit],
        )


def readings_of(
    table: Table,
    spec: WindSpec,
    times: Sequence[datetime],
    sustained: Sequence[float | None],
    gusts: Sequence[float | None],
) -> list[WindObservation]:
    """The rows of the one station that is wanted. Raises the table's problems first."""
    table.raise_problems()
    readings = list(map(WindObservation, table.row_numbers, times, sustained, gusts))
    stations = table.texts("station")
    known = sorted({station.upper() for station in stations if station})
    if spec.station is None and len(known) <= 1:
        return readings
    wanted = (spec.station or "").casefold()
    chosen = [r for r, at in zip(readings, stations, strict=True) if at and at.casefold() == wanted]
    if not known:
        raise InputError(f"{table.name}: it names no station. Remove wind.station.")
    if not chosen:
        raise InputError(
            f"{table.name}: it holds the stations {listing(known)}. Set wind.station to one."
        )
    return chosen
