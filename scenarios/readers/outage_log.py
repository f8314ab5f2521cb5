"""A utility's outage log: one row for each outage, from its OMS or its public outage map."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from scenarios.readers.table import Column, Conventions, Table, read_table
from twin.errors import InputError
from twin.metrics.outage_log_metrics import LoggedOutage

_COLUMNS = (
    Column(
        "start",
        ("start_time", "start_utc", "outage_start", "outage_start_time", "time_off", "began"),
        required=True,
    ),
    Column(
        "customers",
        ("customers_out", "customers_affected", "customers_interrupted", "max_customers_out_now"),
        required=True,
    ),
    Column("end", ("end_time", "end_utc", "outage_end", "outage_end_time", "time_on", "restored")),
    Column("first_seen", ("first_seen_utc",)),
    Column("last_seen", ("last_seen_utc",)),
    Column("first_absent", ("first_absent_utc",)),
    Column("line", ("line_id", "device", "circuit", "feeder")),
    Column("id", ("outage", "outage_id", "outage_rec_id", "ticket")),
)
_LONGEST = timedelta(days=3660)
_MOST_CUSTOMERS = 100_000_000


@dataclass(frozen=True)
class OutageLog:
    """Hours count from `start`, the full hour before the first outage."""

    start: datetime
    outages: tuple[LoggedOutage, ...]
    notes: tuple[str, ...]
    """What the log leaves open, and what was assumed in reading it."""


def read_outage_log(path: Path, conventions: Conventions | None = None) -> OutageLog:
    """Raises `InputError` with every problem. An end that is missing is bounded, never guessed."""
    table = read_table(path, _COLUMNS, conventions)
    if not len(table):
        raise InputError(f"{path}: it has no outages. Add a row for each, under the header.")
    if not any(map(table.has, ("end", "last_seen", "first_absent"))):
        table.reject_header(
            "there is no column 'end'. Add it, or rename the one that holds it; "
            "its cells may be blank where the end is not known."
        )
    starts = table.required_times("start")
    counts = table.required_numbers("customers", at_least=0, at_most=_MOST_CUSTOMERS)
    ends, seen, absent, first_seen = map(
        table.times, ("end", "last_seen", "first_absent", "first_seen")
    )
    names, lines = _names(table), table.texts("line")
    table.raise_problems()

    zero = min(starts).replace(minute=0, second=0, microsecond=0)

    def hour(time: datetime) -> float:
        return (time - zero) // timedelta(milliseconds=1) / 3_600_000

    outages = []
    for i, start in enumerate(starts):
        earliest, latest = ends[i] or max(seen[i] or start, start), ends[i] or absent[i]
        if counts[i] % 1:
            table.reject(i, "customers", f"{counts[i]:g} is not a whole number of customers.")
        if ends[i] and earliest < start:
            table.reject(i, "end", "the outage ends before it starts. Check the date and zone.")
        elif latest and latest < earliest:
            table.reject(i, "first_absent", "it is before the start or last_seen. Check all three.")
        elif (latest or earliest) - zero > _LONGEST:
            table.reject(i, None, "it is over ten years after the first outage. Check the years.")
        latest_h = hour(latest) if latest else None
        outages.append(
            LoggedOutage(names[i], int(counts[i]), hour(start), hour(earliest), latest_h, lines[i])
        )
    table.raise_problems()
    watched_from = min(filter(None, first_seen), default=zero)
    notes = (*table.notes, *_gaps(outages, hour(watched_from)))
    return OutageLog(zero, tuple(sorted(outages, key=lambda outage: outage.start_h)), notes)


def _names(table: Table) -> list[str]:
    """A row's id, or its number. Rows that share an id are steps of one outage, and add up."""
    ids = table.texts("id")
    uses = Counter(ids)
    if repeats := sum(count for name, count in uses.items() if name and count > 1):
        table.notes.append(
            f"{repeats:,} rows share their id with another. Each is counted as an outage of its "
            "own: remove any that only repeats one."
        )
    return [
        name if name and uses[name] == 1 else f"{name or 'row'} #{row}"
        for name, row in zip(ids, table.row_numbers, strict=True)
    ]


def _gaps(outages: list[LoggedOutage], watched_from_h: float) -> list[str]:
    notes, total = [], f"{len(outages):,}"
    endless = sum(outage.latest_end_h is None for outage in outages)
    if bounded := sum(outage.lasted_h.exact is None for outage in outages) - endless:
        notes.append(
            f"No end time for {bounded:,} of {total} outages: each ended between when it was last "
            "seen and first absent. Figures that depend on them are given as ranges."
        )
    if endless:
        notes.append(
            f"Nothing says when {endless:,} of {total} outages ended. They count until they were "
            "last seen at least, and figures that depend on them have no upper bound."
        )
    if watched_from_h - min(outage.start_h for outage in outages) > 1:
        notes.append(
            f"Nothing was seen before hour {watched_from_h:.1f}. Outages that were over by then "
            "are missing, so the true peak may be higher and earlier."
        )
    return notes
