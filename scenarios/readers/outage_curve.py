"""An observed outage curve: the customers out and served, at times that may be uneven."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from scenarios.readers.table import Column, Conventions, Table, read_table
from twin.errors import InputError, did_you_mean, listing
from twin.option_names import option

_COLUMNS = (
    Column(
        "time",
        ("time_utc", "timestamp", "datetime", "scraped_utc", "run_start_time", "date"),
        required=True,
    ),
    Column("customers_out", ("out", "customers_without_power", "numberofoutages"), required=True),
    Column(
        "customers_served",
        ("served", "customers_tracked", "total_customers", "numberofaccounts"),
        required=True,
    ),
    Column("area", ("county", "region", "name")),
)
_ROWS_NAMED = 3


@dataclass(frozen=True)
class Observed:
    """The share of customers out, from 0 to 1, at each of `times`, which rise."""

    name: str
    times: tuple[datetime, ...]
    shares: tuple[float, ...]
    notes: tuple[str, ...] = ()


def read_observed(
    path: Path, area: str | None = None, conventions: Conventions | None = None
) -> Observed:
    """Raises `InputError` with every problem. A blank count is a hole, and is not filled."""
    table = read_table(path, _COLUMNS, conventions)
    times = table.required_times("time")
    out = table.numbers("customers_out", at_least=0)
    served = table.numbers("customers_served", at_least=0)
    rows = _rows_of(table, area)

    # The number served is often given once only.
    total = next((served[row] for row in rows if served[row] is not None), None)
    shares: dict[datetime, float] = {}
    holes, too_many = 0, []
    for row in rows:
        count, total = out[row], total if served[row] is None else served[row]
        if count is None:
            holes += 1
        elif not total:
            table.reject(row, "customers_served", "give the number of customers, above 0.")
        elif count > total:
            too_many.append((row, count, total))
        else:
            shares[times[row]] = max(count / total, shares.get(times[row], 0.0))
    for row, count, total in too_many[:_ROWS_NAMED]:
        rest = f" {len(too_many):,} rows are like this." if too_many[_ROWS_NAMED:] else ""
        table.reject(
            row,
            "customers_out",
            f"{count:,.10g} are out, which is more than the {total:,.10g} served.{rest} "
            "Correct the row, or check that the two columns are not swapped.",
        )
    table.raise_problems()
    if not shares:
        raise InputError(f"{path}: it has no count of customers out. Add a row for each time.")

    notes = list(table.notes)
    if holes:
        notes.append(f"{path}: rows without customers_out are left out: {holes:,}.")
    if repeats := len(rows) - holes - len(shares):
        notes.append(f"{path}: rows that repeat a time: {repeats:,}. The higher count is kept.")
    ordered = tuple(sorted(shares))
    name = path.name if area is None else f"{area} in {path.name}"
    return Observed(name, ordered, tuple(shares[time] for time in ordered), tuple(notes))


def _rows_of(table: Table, area: str | None) -> list[int]:
    areas = table.texts("area")
    known = sorted({name for name in areas if name})
    if area is None:
        if len(known) > 1:
            raise InputError(
                f"{table.name}: it holds several areas: {listing(known)}. "
                f"Name one with {option('--area')}."
            )
        return list(range(len(table)))
    rows = [row for row, name in enumerate(areas) if name and name.casefold() == area.casefold()]
    if not rows:
        hint = (
            f" It has: {listing(known)}." if known else f" It names none: omit {option('--area')}."
        )
        raise InputError(
            f"{table.name}: there is no area '{area}'.{did_you_mean(area, known) or hint}"
        )
    return rows
