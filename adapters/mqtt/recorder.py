"""The recorder: from MQTT into the store, acknowledging only what is committed."""

import logging
import threading
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self

from pydantic import ValidationError

from adapters.mqtt.batching import FULL_BATCH, Batching
from adapters.mqtt.connection import connect
from adapters.mqtt.messages import Ack, Heartbeat, decode
from adapters.mqtt.topics import ack_topic, heartbeat_topic, topics_of_run
from storage import Store, StoreError
from storage.writer_heartbeats import Writer
from twin.record.envelope import Mode, Record

log = logging.getLogger(__name__)

_BATCH = 2000
_MOST_WAITING = 50_000
_RETRY_S = 0.5

_Message = tuple[str, bytes]


@dataclass(slots=True)
class _Batch:
    events: defaultdict[Mode, list[tuple[Record, _Message]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    heartbeats: dict[str, Heartbeat] = field(default_factory=dict)
    strays: list[tuple[_Message, str]] = field(default_factory=list)


class Recorder:
    """Records `topics` from a thread until it is closed. It outlasts broker and database outages.

    It keeps no state of its own, so it may be killed at any moment, and several may run at once.
    """

    def __init__(self, broker_url: str, store: Store, topics: Iterable[str] = ()) -> None:
        self.store = store
        self._trouble: str | None = None
        self._inbox: deque[_Message] = deque()
        self._work = threading.Event()
        self._full = threading.Event()
        self._closing = threading.Event()
        # QoS 0 will do: only our own acknowledgement counts, and writers resend what is lost.
        self._connection = connect(broker_url, topics, self._receive, qos=0)
        self._thread = threading.Thread(target=self._record, name="recorder", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Commit the current batch, and stop. The rest is still in its writers' outboxes."""
        self._closing.set()
        self._work.set()
        self._full.set()
        self._thread.join(8.0)
        self._connection.close()

    def __str__(self) -> str:
        return f"from {self._connection.address} into {self.store.database.name}"

    @property
    def problem(self) -> str | None:
        """Why nothing can be recorded now, or None."""
        if not self._connection.connected:
            return f"the broker {self._connection.address} cannot be reached"
        return self._trouble

    def examine(self) -> str | None:
        """Like `problem`, but it asks the database, whose absence an idle recorder would miss."""
        try:
            self.store.position("")
        except StoreError as error:
            return str(error)
        return self.problem

    @contextmanager
    def following(self, mode: Mode, run: str) -> Iterator[None]:
        """Record this run too, for a while."""
        self._connection.subscribe(topics_of_run(mode, run))
        try:
            yield
        finally:
            self._connection.unsubscribe(topics_of_run(mode, run))

    def _receive(self, topic: str, payload: bytes) -> None:
        if len(self._inbox) < _MOST_WAITING:
            self._inbox.append((topic, payload))
        if not self._work.is_set():
            self._work.set()
        if len(self._inbox) == FULL_BATCH:
            self._full.set()

    def _record(self) -> None:
        batching = Batching()
        while self._work.wait() and not self._closing.is_set():
            self._work.clear()
            while self._inbox and not self._closing.is_set():
                self._full.clear()
                if len(self._inbox) < FULL_BATCH:
                    self._full.wait(batching.pause_s)
                batching.count()
                count = min(len(self._inbox), _BATCH)
                self._persist(_sort(self._inbox.popleft() for _ in range(count)))
            if self._closing.is_set():
                return

    def _persist(self, batch: _Batch) -> None:
        """Commit a batch, trying for as long as the database is away."""
        while True:
            try:
                self._commit(batch)
            except StoreError as error:
                if self._trouble is None:
                    log.warning("%s; trying again until it works", error)
                self._trouble = str(error)
                if self._closing.wait(_RETRY_S):
                    return
            except Exception as error:
                # Nothing was acknowledged, so the writers still have these events.
                log.exception("A batch could not be recorded")
                self._trouble = f"the recorder failed with {error!r}"
                return
            else:
                if self._trouble:
                    log.info("The database %s works again", self.store.database.name)
                self._trouble = None
                return

    def _commit(self, batch: _Batch) -> None:
        for mode, events in batch.events.items():
            for run, seq in self._append(mode, events).items():
                self._acknowledge(run, seq)
        for beat in batch.heartbeats.values():
            writer = Writer(beat.run, beat.outbox, beat.session, beat.process)
            granted = self.store.hear(writer, beat.phase)
            self._acknowledge(beat.run, self.store.position(beat.run), beat, granted)
        while batch.strays:
            self._set_aside(*batch.strays[-1])
            batch.strays.pop()

    def _append(self, mode: Mode, events: list[tuple[Record, _Message]]) -> dict[str, int]:
        """Append events, halving the batch to find any that the database will never take."""
        try:
            return self.store.append(mode, [record for record, _ in events])
        except ValueError as error:
            if len(events) == 1:
                self._set_aside(events[0][1], str(error))
                return {}
        half = len(events) // 2
        return self._append(mode, events[:half]) | self._append(mode, events[half:])

    def _set_aside(self, message: _Message, reason: str) -> None:
        self.store.set_aside(*message, reason)
        log.warning("Rejected a message on %r: %s", message[0][:200], reason)

    def _acknowledge(
        self, run: str, seq: int, answers: Heartbeat | None = None, granted: bool = True
    ) -> None:
        assert self.store.id
        ack = Ack(run=run, store=self.store.id, seq=seq, answers=answers, granted=granted)
        self._connection.publish(ack_topic(run), ack.model_dump_json(exclude_defaults=True), qos=0)


def _sort(messages: Iterable[_Message]) -> _Batch:
    """Tell events from heartbeats and strays. Only each session's last heartbeat matters."""
    batch, heartbeats = _Batch(), heartbeat_topic("")
    for message in messages:
        topic, payload = message
        try:
            if topic.startswith(heartbeats):
                beat = Heartbeat.model_validate_json(payload)
                batch.heartbeats[beat.session] = beat
            else:
                mode, record = decode(topic, payload)
                batch.events[mode].append((record, message))
        except ValidationError:
            batch.strays.append((message, "not a heartbeat"))
        except ValueError as error:
            batch.strays.append((message, str(error)))
    return batch
