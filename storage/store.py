"""The store: every run's events, in SQLite or PostgreSQL."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Self

import sqlalchemy as sa

from storage import event_log, schema, tables
from storage import writer_heartbeats as writers
from storage.database import Database, locate, storable
from storage.runs import RunSummary, summaries
from storage.studies import StudyLog, StudySummary, study_summaries
from twin.errors import InputError, did_you_mean
from twin.option_names import option
from twin.record.envelope import Mode, Record


class Store:
    """An open database, migrated to this version. Several threads may share it.

    `url` is a file's path, `sqlite:///PATH` or `postgresql://...`. With `create=False`, a missing
    or empty database is left so, and reads as having no runs until something else fills it.
    A foreign or newer database raises `InputError`, untouched. Any method raises `StoreError`
    while the database is down, locked or full.
    """

    def __init__(self, url: str | PathLike[str], *, create: bool = True) -> None:
        self.database = Database(locate(url))
        try:
            self._id = schema.prepare(self.database, create=create)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @property
    def id(self) -> str | None:
        """The store's unique id, whichever URL reaches it; None until it is created."""
        if self._id is None:
            self._id = schema.prepare(self.database, create=False)
        return self._id

    def append(self, mode: Mode, records: Iterable[Record]) -> dict[str, int]:
        """Commit records, in any order, and give each of their runs' highest gapless seq.

        A repeat of a (run, seq) changes nothing; if it differs from the first, it is set aside.
        Data that is not JSON raises `ValueError`, and then nothing is stored.
        """
        by_run: defaultdict[str, list[Record]] = defaultdict(list)
        for record in records:
            by_run[record.run].append(record)
        # Before the transaction, since PostgreSQL drops a writer that thinks for too long.
        listed = {
            run: next((event_log.heading(record) for record in own if record.seq == 1), {})
            for run, own in by_run.items()
        }
        if self.id is None:
            self._id = schema.prepare(self.database, create=True)
        try:
            with self.database.writing() as connection:
                # Locks are taken in one order, so that two recorders cannot deadlock.
                return {
                    run: event_log.append(connection, mode, by_run[run], listed[run])
                    for run in sorted(by_run)
                }
        except sa.exc.StatementError as error:
            raise ValueError(str(error.orig)) from error

    def runs(self) -> list[RunSummary]:
        """Every run, newest first."""
        return self._summaries()

    def resolve(self, run: str) -> RunSummary:
        """The run with this id, or the newest for `latest`; else an `InputError`."""
        found = self._summaries(limit=1) if run == "latest" else self._summaries(storable(run))
        if found:
            return found[0]
        known = [summary.id for summary in self.runs()]
        if not known:
            raise InputError(
                f"There are no runs in {self.database.name}. "
                + option(
                    "Make one with 'stormtwin run irma-69', or give --db another database.",
                    "Make one with `run_storm`, or open another database.",
                )
            )
        begun = [candidate for candidate in known if candidate.startswith(run)]
        hint = f" Did you mean '{begun[0]}'?" if begun else did_you_mean(run, [*known, "latest"])
        raise InputError(
            f"There is no run '{run}' in {self.database.name}.{hint} "
            + option("'stormtwin runs' lists them.", "`Store.runs()` lists them.")
        )

    def position(self, run: str) -> int:
        """The run's highest gapless seq: 0 if it is unknown."""
        if self.id is None:
            return 0
        query = sa.select(tables.runs.c.position).where(tables.runs.c.id == storable(run))
        with self.database.reading() as connection:
            return connection.scalar(query) or 0

    def records(
        self, run: str, after_seq: int = 0, types: Iterable[str] | None = None
    ) -> Iterator[Record]:
        """The run's records after `after_seq`, in order, as far as they were gapless at the start.

        They are read a page at a time, and no connection is held in between.
        """
        wanted = None if types is None else list(types)
        position = self.position(run)
        while after_seq < position:
            with self.database.reading() as connection:
                page = event_log.page(connection, run, after_seq, position, wanted)
            if not page:
                return
            yield from page
            after_seq = page[-1].seq

    def studies(self) -> list[StudySummary]:
        """Every study, the one last worked on first."""
        if self.id is None:
            return []
        with self.database.reading() as connection:
            return study_summaries(connection)

    def study(self, study: str) -> StudyLog:
        """The study with this id, or the last one for `latest`; else an `InputError`."""
        known = [summary.id for summary in self.studies()]
        if study in known or (known and study == "latest"):
            return StudyLog(self.database, known[0] if study == "latest" else study)
        raise InputError(
            f"There is no study '{study}' in {self.database.name}.{did_you_mean(study, known)} "
            + option("'stormtwin study --list' lists them.", "`Store.studies()` lists them.")
        )

    def begin_study(
        self, study: str, name: str, seed: int, strategies: Sequence[str], plan: str
    ) -> StudyLog:
        """Store a new study. One that is there already is left as it is."""
        if self.id is None:
            self._id = schema.prepare(self.database, create=True)
        log = StudyLog(self.database, study)
        log.begin(name, seed, strategies, plan)
        return log

    def hear(self, writer: writers.Writer, phase: writers.Phase) -> bool:
        """For the recorder: note that a writer lives or has gone, and say if the run is its own."""
        with self.database.writing() as connection:
            return writers.hear(connection, writer, phase)

    def set_aside(self, origin: str, payload: bytes, reason: str) -> None:
        """For the recorder: keep a message that is no event, where a person can look at it."""
        with self.database.writing() as connection:
            event_log.put_aside(connection, origin, payload, reason)

    def _summaries(self, run: str | None = None, limit: int | None = None) -> list[RunSummary]:
        if self.id is None:
            return []
        with self.database.reading() as connection:
            return summaries(connection, run=run, limit=limit)
