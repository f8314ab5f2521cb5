"""Send a run's outbox to a recorder, and resend whatever is not acknowledged.

A heartbeat travels behind the events, so the answer to it tells a loss from a delay: nothing is
sent twice merely because the recorder is slow.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from queue import Empty, SimpleQueue
from uuid import uuid4

from pydantic import ValidationError

from adapters.mqtt.batching import FULL_BATCH, Batching
from adapters.mqtt.connection import connect
from adapters.mqtt.messages import Ack, Heartbeat
from adapters.mqtt.outbox import Entry, Outbox, RunInUseError
from adapters.mqtt.topics import ack_topic, event_topic, heartbeat_topic
from storage.writer_heartbeats import Phase, this_process
from twin.errors import StormtwinError
from twin.record.envelope import Mode

# Mosquitto, as installed, drops what exceeds 1,000 messages queued for one reader.
_WINDOW = 800
_SOONEST_BEAT_S = 0.1
_BEAT_S = 2.0


class OutboxRelay:
    """A thread that delivers one outbox. `committed_seq` is what the store has acknowledged.

    The run is `granted` once a recorder accepts this writer, and `released` once one has heard
    its farewell. Only the store `store_id` is believed; with None, the first that answers.
    """

    def __init__(
        self, broker_url: str, outbox: Outbox, mode: Mode, run: str, store_id: str | None
    ) -> None:
        self.committed_seq = 0
        self.granted = False
        self.released = False
        self.failure: Exception | None = None
        self._outbox, self._mode, self._run, self._store_id = outbox, mode, run, store_id
        self._session, self._process = uuid4().hex, this_process()
        self._window: deque[Entry] = deque()
        self._sent_seq = 0
        self._round = 0
        self._quiet_since = 0.0
        self._beaten_at = 0.0
        self._pause_s = _SOONEST_BEAT_S / 4
        self._leaving = self._stopping = False
        self._acks: SimpleQueue[Ack] = SimpleQueue()
        self._work = threading.Event()
        self._news = threading.Condition()
        self._batching = Batching()
        self._is_gathering = False
        self.connection = connect(broker_url, [ack_topic(run)], self._receive, qos=0)
        self._thread = threading.Thread(target=self._carry, name=f"outbox relay {run}", daemon=True)
        self._thread.start()

    def notify(self) -> None:
        """Say that the outbox has grown."""
        if not (self._is_gathering or self._work.is_set()):
            self._work.set()

    def wait_until(self, done: Callable[[], bool], patience_s: float) -> bool:
        """Wait while delivery makes progress. False after `patience_s` with none."""
        with self._news:
            while not done():
                if self.failure:
                    raise self.failure
                seq = self.committed_seq
                if not self._news.wait_for(
                    lambda: done() or self.failure or self.committed_seq != seq,  # noqa: B023
                    patience_s,
                ):
                    return False
        return True

    def close(self, patience_s: float) -> None:
        """Tell the recorder that the writer has gone, and stop."""
        self._leaving = True
        self._beaten_at, self._pause_s = 0.0, _SOONEST_BEAT_S
        self._work.set()
        if self.granted and self.connection.connected:
            with self._news:
                self._news.wait_for(lambda: self.released or self.failure, patience_s)
        self._stopping = True
        self._work.set()
        self._thread.join()
        if not self.released:
            self._send_heartbeat()
        self.connection.close()

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            self._acks.put(Ack.model_validate_json(payload))
        except ValidationError:
            return  # Not a recorder's: the next heartbeat brings a true answer.
        self._work.set()

    def _carry(self) -> None:
        try:
            while not self._stopping:
                self._work.clear()
                self._read_acks()
                pause_s = self._gathering_s()
                self._is_gathering = pause_s > 0
                if self.granted and not (self._leaving or self._is_gathering):
                    self._send()
                self._work.wait(min(self._beat(), pause_s or _BEAT_S))
        except Exception as error:
            with self._news:
                self.failure = error
                self._news.notify_all()

    def _gathering_s(self) -> float:
        is_full = self._outbox.last_seq - self._sent_seq >= FULL_BATCH
        return 0.0 if is_full else self._batching.pause_s

    def _read_acks(self) -> None:
        while True:
            try:
                ack = self._acks.get_nowait()
            except Empty:
                return
            if ack.run == self._run and self._store_id in (None, ack.store):
                with self._news:
                    self._heed(ack)
                    self._news.notify_all()

    def _heed(self, ack: Ack) -> None:
        asked = ack.answers if ack.answers and ack.answers.session == self._session else None
        if asked and asked.phase == "gone":
            self.released = True
        elif asked and not ack.granted:
            raise self._taken()
        elif asked and not self.granted:
            self._begin(ack)
        # An ack of more than was ever written is not about our events.
        if self.granted and self.committed_seq < ack.seq <= self._outbox.last_seq:
            self._advance(ack.seq)
        if asked and asked.round == self._round and self.committed_seq < asked.sent:
            self._round += 1
            self._sent_seq = self.committed_seq

    def _begin(self, ack: Ack) -> None:
        if self._outbox.first_seq > ack.seq + 1:
            raise StormtwinError(
                f"The outbox {self._outbox.folder} starts at event {self._outbox.first_seq}, but "
                f"the database has only {ack.seq} of that run. Use the database that it began "
                "in, or move the folder away."
            )
        if 0 < self._outbox.last_seq < ack.seq:
            raise self._taken()
        self._store_id = ack.store
        self._advance(ack.seq)
        self.granted = True

    def _taken(self) -> StormtwinError:
        if not self._outbox.last_seq:
            return RunInUseError(
                f"Run {self._run} is being written by another process. Stop that one first; "
                "if it has just died on another machine, try again in 30 seconds."
            )
        return StormtwinError(
            f"Run {self._run} was resumed from another outbox, so {self._outbox.folder} "
            "no longer continues it. Its events are kept there; move the folder away."
        )

    def _advance(self, seq: int) -> None:
        self.committed_seq = seq
        self._sent_seq = max(self._sent_seq, seq)
        while self._window and self._window[0].seq <= seq:
            self._window.popleft()
        self._outbox.trim(seq)
        self._quiet_since, self._pause_s = time.monotonic(), _SOONEST_BEAT_S

    def _send(self) -> None:
        if not self._window:
            self._quiet_since = time.monotonic()
        held = len(self._window)
        self._window.extend(self._outbox.take(self.committed_seq + held, _WINDOW - held))
        if len(self._window) > held:
            self._batching.count()
        for index in range(self._sent_seq - self.committed_seq, len(self._window)):
            entry = self._window[index]
            topic = event_topic(self._mode, self._run, entry.type)
            if not self.connection.publish(topic, entry.payload):
                return
            self._sent_seq = entry.seq

    def _beat(self) -> float:
        """Send a heartbeat if one is due, and give the seconds until the next.

        One is due every two seconds, and sooner while an answer is overdue.
        """
        now = time.monotonic()
        due = self._beaten_at + _BEAT_S
        if self._window or self._leaving or not self.granted:
            due = min(due, max(self._beaten_at, self._quiet_since) + self._pause_s)
        if now < due:
            return due - now
        if self._send_heartbeat():
            self._pause_s = min(2 * self._pause_s, _BEAT_S / 2)
        self._beaten_at = now
        return self._pause_s

    def _send_heartbeat(self) -> bool:
        heartbeat = Heartbeat(
            run=self._run,
            outbox=self._outbox.id,
            session=self._session,
            process=self._process,
            phase=self._phase(),
            round=self._round,
            sent=self._sent_seq,
        )
        topic = heartbeat_topic(self._run)
        return self.connection.publish(topic, heartbeat.model_dump_json(), qos=0)

    def _phase(self) -> Phase:
        if self._leaving:
            return "gone"
        return "writing" if self.granted or self._outbox.last_seq else "arriving"
