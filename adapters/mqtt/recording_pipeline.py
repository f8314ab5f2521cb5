"""Wire a broker, a recorder and the outboxes together."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from adapters.mqtt.address import read_address
from adapters.mqtt.connection import connect
from adapters.mqtt.embedded import broker_process, embedded_broker
from adapters.mqtt.outbox import RunInUseError, outboxes_in
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.recorder import Recorder
from adapters.mqtt.topics import topics_of_every_run
from storage import Store
from twin.errors import InputError, StormtwinError
from twin.option_names import option
from twin.record.envelope import Mode

log = logging.getLogger(__name__)

_MANY_BUSES = 10_000
"""From about here on, a storm's events keep the broker busier than starting a process does."""


@dataclass(frozen=True, slots=True)
class Stream:
    """A way from the twin to the store. `url` is the broker's, with any password that it had."""

    url: str = field(repr=False)
    outboxes: Path
    recorder: Recorder | None
    patience_s: float

    @property
    def store(self) -> Store | None:
        """The store that this process records into, if it does."""
        return self.recorder.store if self.recorder else None

    def publisher(self, mode: Mode, run: str) -> Publisher:
        """The writer of a new or interrupted run, to use in a `with`. Each thread may have one."""
        return Publisher(
            mode,
            run,
            broker_url=self.url,
            outboxes=self.outboxes,
            recorder=self.recorder,
            patience_s=self.patience_s,
        )


@contextmanager
def stream(
    broker_url: str | None,
    db_url: str | os.PathLike[str] | None,
    *,
    outbox: Path | None = None,
    patience_s: float = 30.0,
    record_every_run: bool = False,
    buses: int = 0,
) -> Iterator[Stream]:
    """Open a stream, and deliver what dead processes left in their outboxes.

    With no `broker_url`, a broker is started on a free loopback port. With a `db_url`, this
    process records its own runs, or with `record_every_run` all that the broker carries; with
    none, `stormtwin record` must be running. `outbox` is the folder for the outboxes, in place
    of `STORMTWIN_OUTBOX` or the default. A publisher gives up waiting after `patience_s` without
    progress. A broker or database that cannot be reached raises `StormtwinError` at once.
    For a network of many `buses`, the broker that is started gets a process of its own.
    """
    if broker_url is None and db_url is None:
        db, broker = option("--db", "`db_url`"), option("--broker", "`broker_url`")
        raise InputError(f"Nothing would record the events. Give {db}, or a recorder's {broker}.")
    with ExitStack() as stack:
        if broker_url is None:
            url = stack.enter_context(
                broker_process() if buses >= _MANY_BUSES else embedded_broker()
            )
        else:
            url = broker_url
            # Before the store is opened, so that a wrong broker leaves no database behind.
            connect(url).close()
        store = recorder = None
        if db_url is not None:
            store = stack.enter_context(Store(db_url))
            topics = topics_of_every_run() if record_every_run else []
            recorder = stack.enter_context(Recorder(url, store, topics))
        opened = Stream(url, _outboxes(outbox, url, store), recorder, patience_s)
        _deliver_leftovers(opened)
        if record_every_run:
            _deliver_leftovers(replace(opened, outboxes=_outboxes(outbox, url, None)))
        yield opened


def _outboxes(chosen: Path | None, broker_url: str, store: Store | None) -> Path:
    """A folder for each destination, so that a leftover never goes to the wrong database."""
    root = chosen or os.environ.get("STORMTWIN_OUTBOX")
    if not root and store and store.database.file:
        return Path(f"{store.database.file}-outbox")
    if store:
        destination = f"store-{store.id}"[:22]
    else:
        address = str(read_address(broker_url))
        destination = f"broker-{hashlib.sha256(address.encode()).hexdigest()[:16]}"
    return Path(root or ".stormtwin/outbox").absolute() / destination


def _deliver_leftovers(opened: Stream) -> None:
    for mode, run in outboxes_in(opened.outboxes):
        try:
            with opened.publisher(mode, run) as publisher:
                waiting = publisher.last_seq - publisher.committed_seq
        except RunInUseError:
            continue
        except StormtwinError as error:
            log.warning("The outbox of run %s was not delivered. %s", run, error)
        else:
            log.info("Delivered the outbox of run %s, with %d events waiting", run, waiting)
