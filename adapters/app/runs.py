"""Wire the engine, the policies, the power flow checker, MQTT and the store into a recorded run.

    with stream(broker, db) as opened, recorded_run(opened) as run:
        simulate(RunStarted(case.name, seed, case.for_seed(seed)), run.emit).finish()
        records = run.read_back()

One stream serves many runs, each of them in one thread.
"""

import secrets
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from adapters.checks.pandapower_flow import PandapowerChecker
from adapters.mqtt import Publisher, Stream
from adapters.mqtt import stream as stream
from policies import POLICIES
from storage import RunSummary, Store
from twin.engine.resuming import resume
from twin.engine.simulation import Simulation
from twin.errors import InputError, StormtwinError
from twin.record.codec import decode, encode
from twin.record.envelope import Mode, Record
from twin.record.events import Event, EventSink, PlanChecked, RunStarted


def new_run_id() -> str:
    """An id that sorts by the time of its making, and is safe in a topic and a file name."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


class DivergedError(StormtwinError):
    """A run that is being retraced comes out differently from what is stored."""


class RecordedRun:
    """A run that is open for writing. Get one from `recorded_run`; `emit` is its `EventSink`.

    A run that was opened again goes on after its last event, unless it is told to `retrace`.
    """

    def __init__(self, publisher: Publisher, watch: EventSink | None) -> None:
        self.id = publisher.run
        self.publisher = publisher
        self.seq = publisher.last_seq
        """The number of the last event emitted: 0 for a new run."""
        self._watch = watch
        self._start: datetime | None = None
        self._retracing: deque[Record] = deque()

    def emit(self, t_h: float, event: Event) -> None:
        """Number an event, encode it and publish it. This never waits for the network."""
        if isinstance(event, RunStarted):
            self._start = event.case.wind.start
        elif self._start is None:
            self._start = next(self.publisher.emitted()).time
        record = encode(event, self.id, self.seq + 1, t_h, self._start)
        if self._retracing:
            _require_same(self._retracing[0], record, event)
            self._retracing.popleft()
        else:
            self.publisher.publish(record)
        self.seq += 1
        if self._watch:
            self._watch(t_h, event)

    def read_back(self) -> list[Record]:
        """Wait until every event so far is committed, and read them all from the store."""
        return list(self.publisher.emitted())

    def retrace(self) -> list[Record]:
        """Start again from the first event. Those stored, which this returns, are only compared.

        `emit` raises `DivergedError` for one that differs.
        """
        records = self.read_back()
        self.seq, self._retracing = 0, deque(records)
        return records

    @property
    def is_retracing(self) -> bool:
        return bool(self._retracing)

    def skip_to_end(self) -> None:
        """Give up retracing, and go on after the last stored event. The watcher sees them all."""
        while self._retracing:
            record = self._retracing.popleft()
            self.seq = record.seq
            if self._watch:
                self._watch(record.t_h, decode(record))


@contextmanager
def recorded_run(
    opened: Stream, mode: Mode = "run", run: str | None = None, *, watch: EventSink | None = None
) -> Iterator[RecordedRun]:
    """Open a new run, or the one named. Leaving the block waits until all of it is stored.

    `watch` sees each event once it is published, for a progress bar or a live view.
    """
    with opened.publisher(mode, run or new_run_id()) as publisher:
        yield RecordedRun(publisher, watch)


def simulate(started: RunStarted, sink: EventSink | None = None) -> Simulation:
    """A storm at hour 0, in which the policies act and pandapower checks each plan."""
    return Simulation.start(started, POLICIES, sink, checker=PandapowerChecker())


def record_storm(
    opened: Stream, started: RunStarted, *, run: str | None = None, watch: EventSink | None = None
) -> list[Record]:
    """Run a storm to its end, over MQTT into SQL, and return its records as they were stored."""
    with recorded_run(opened, "run", run, watch=watch) as recorded:
        simulate(started, recorded.emit).finish()
        return recorded.read_back()


def finish_interrupted(
    opened: Stream, summary: RunSummary, *, watch: EventSink | None = None
) -> list[Record]:
    """Finish a run from the store alone: the same first event gives the same events again.

    Where it does not, as after an upgrade, the run goes on from its stored state.
    """
    if summary.parent is not None:
        raise InputError(
            f"Run {summary.id} is a branch of run {summary.parent}. Branch from that one again."
        )
    with recorded_run(opened, "run", summary.id, watch=watch) as recorded:
        stored = recorded.retrace()
        started = first_event(stored[0])
        try:
            simulate(started, recorded.emit).finish()
        except DivergedError:
            recorded.skip_to_end()
            past = [(0.0, started), *events_of(stored[1:])]
            resume(past, POLICIES, recorded.emit, checker=PandapowerChecker()).finish()
        return recorded.read_back()


def events_of(records: Iterable[Record]) -> list[tuple[float, Event]]:
    return [(record.t_h, decode(record)) for record in records]


def first_event(record: Record) -> RunStarted:
    """A run's first record, decoded."""
    started = decode(record)
    if not isinstance(started, RunStarted):
        raise StormtwinError(f"Run {record.run} cannot be read: its first event is missing.")
    return started


def stored_run(db: str, run: str) -> tuple[RunSummary, list[Record]]:
    """A run by its id or `latest`, with its records. A missing database is not created."""
    with Store(db, create=False) as store:
        summary = store.resolve(run)
        return summary, list(store.records(summary.id))


def require_store(db: str, run: str) -> None:
    """Refuse to resume from a missing database, which opening the stream would create."""
    with Store(db, create=False) as store:
        if store.id is None:
            store.resolve(run)


def _require_same(stored: Record, again: Record, event: Event) -> None:
    # The second solver's last digits belong to the machine, and steer nothing.
    if (stored.type, stored.t_h) != (again.type, again.t_h) or not (
        isinstance(event, PlanChecked)
        or stored.data_json == again.data_json
        or decode(stored) == decode(again)
    ):
        raise DivergedError(f"Event {stored.seq} of run {stored.run} comes out differently now.")
