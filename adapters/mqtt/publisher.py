"""The publisher: writes a run's events to its outbox, for delivery over MQTT."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from adapters.mqtt.messages import encode
from adapters.mqtt.outbox import Outbox
from adapters.mqtt.outbox_relay import OutboxRelay
from adapters.mqtt.recorder import Recorder
from adapters.mqtt.topics import check_run_id
from twin.errors import InputError, StormtwinError
from twin.option_names import option
from twin.record.envelope import Mode, Record

log = logging.getLogger(__name__)

_OPENING_PATIENCE_S = 10.0
_PARTING_PATIENCE_S = 3.0


class Publisher:
    """The one writer of a run, while its `with` block lasts. Get one from `Stream.publisher`.

    On entry `last_seq` is the last event that the run ever emitted: 0 for a new run. The exit
    waits until every event is committed. A run left without `run_finished` is interrupted.
    """

    def __init__(
        self,
        mode: Mode,
        run: str,
        *,
        broker_url: str,
        outboxes: Path,
        recorder: Recorder | None,
        patience_s: float,
    ) -> None:
        check_run_id(run)
        self.mode, self.run = mode, run
        self._broker_url, self._outboxes = broker_url, outboxes
        self._recorder, self._patience_s = recorder, patience_s
        self._first_committed_seq = 0
        self._open = False

    def __enter__(self) -> Self:
        store = self._recorder.store if self._recorder else None
        if (
            store
            and store.position(self.run)
            and (mode := store.resolve(self.run).mode) != self.mode
        ):
            raise InputError(
                f"Run {self.run} began as '{mode}'. Resume it with 'stormtwin {mode}'."
            )
        with ExitStack() as stack:
            self._outbox = Outbox(self._outboxes, self.mode, self.run)
            stack.callback(self._close_outbox)
            if self._recorder:
                stack.enter_context(self._recorder.following(self.mode, self.run))
            self._relay = relay = OutboxRelay(
                self._broker_url, self._outbox, self.mode, self.run, store.id if store else None
            )
            stack.callback(relay.close, min(self._patience_s, _PARTING_PATIENCE_S))
            if not relay.wait_until(
                lambda: relay.granted, min(self._patience_s, _OPENING_PATIENCE_S)
            ):
                raise StormtwinError(f"Run {self.run} cannot begin: {self._obstacle()}.")
            self._first_committed_seq = relay.committed_seq
            self._open = True
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._stack:
            if kind is None:
                self.flush()
                return
            # The body's exception is the one to raise.
            with suppress(StormtwinError):
                self._wait(min(self._patience_s, _PARTING_PATIENCE_S))
            if self.committed_seq < self.last_seq:
                log.warning("%s", self._reassurance())

    @property
    def last_seq(self) -> int:
        """The last event emitted, by this process or an earlier one."""
        return max(self._outbox.last_seq, self._first_committed_seq)

    @property
    def committed_seq(self) -> int:
        """The last event that is known to be in the store."""
        return self._relay.committed_seq

    def publish(self, record: Record) -> None:
        """Write the event `last_seq + 1` to the outbox. This never waits for the network."""
        if not self._open:
            raise ValueError(f"The publisher of run {self.run} is not open")
        if self._relay.failure:
            raise self._relay.failure
        if record.run != self.run or record.seq != self.last_seq + 1:
            raise ValueError(
                f"Expected event {self.last_seq + 1} of run {self.run}, "
                f"not event {record.seq} of run {record.run}"
            )
        self._outbox.append(record.seq, encode(record))
        self._relay.notify()

    def flush(self) -> None:
        """Wait until every event so far is committed. Raises `StormtwinError` if that stalls."""
        if not self._wait(self._patience_s):
            raise StormtwinError(
                f"No event was stored for {self._patience_s:g} s: {self._obstacle()}. "
                + self._reassurance()
            )

    def emitted(self) -> Iterator[Record]:
        """Every record of the run so far, after delivering what was left in the outbox."""
        if self._recorder is None:
            raise ValueError("This stream has no database to read from")
        store = self._recorder.store
        self.flush()
        if store.position(self.run) < self.last_seq:
            raise InputError(
                f"{store.database.name} lacks events of run {self.run}. "
                f"Give {option('--db')} the database that the recorder writes to."
            )
        return store.records(self.run)

    def _wait(self, patience_s: float) -> bool:
        seq = self.last_seq
        return self._relay.wait_until(lambda: self.committed_seq >= seq, patience_s)

    def _close_outbox(self) -> None:
        if self._open:
            # Until the recorder confirms the release, only this outbox's holder can resume the run.
            spent = self.committed_seq >= self._outbox.last_seq and self._relay.released
        else:
            spent = not self._outbox.last_seq
        self._open = False
        self._outbox.close(remove=spent)

    def _obstacle(self) -> str:
        connection = self._relay.connection
        if not connection.connected:
            return f"the broker {connection.address} cannot be reached"
        if self._recorder is None:
            return (
                f"no recorder answers on {connection.address}; "
                "check that 'stormtwin record' is running and that its database is up"
            )
        return self._recorder.problem or (
            f"the broker {connection.address} does not pass the messages on; "
            "check its access rules and its limit on the size of a message"
        )

    def _reassurance(self) -> str:
        return (
            f"The events of run {self.run} after number {self.committed_seq} are safe in "
            f"the outbox {self._outbox.folder}. They are delivered when 'stormtwin record', "
            "run, drill or live next starts in this folder with the same "
            + option("--db and --broker.", "database and broker.")
        )
