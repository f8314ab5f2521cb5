"""Pass a feed's readings and link status to its consumer."""

import logging
import threading
from collections.abc import Callable

from twin.telemetry import Batch, Link, Reading, Rejected

log = logging.getLogger(__name__)


class Outlet:
    """Delivers one batch at a time, reports changes of the link, and is silent once closed."""

    def __init__(self, name: str, deliver: Callable[[Batch], None]) -> None:
        self.tried = threading.Event()
        """Set once the link is known to be up or down."""
        self._name = name
        self._deliver = deliver
        self._lock = threading.Lock()
        self._is_up: bool | None = None
        self._is_closed = False

    def up(self, *items: Reading | Rejected | Link) -> None:
        """The link works, and has brought these."""
        with self._lock:
            change = () if self._is_up else (Link("up", self._name),)
            self._is_up = True
            self._send((*change, *items))

    def down(self, reason: str) -> None:
        with self._lock:
            if self._is_up is not False:
                self._is_up = False
                self._send((Link("down", reason),))

    def close(self) -> None:
        self._is_closed = True

    def _send(self, batch: Batch) -> None:
        if batch and not self._is_closed:
            try:
                self._deliver(batch)
            except Exception:
                log.exception("Telemetry from %s could not be handled", self._name)
        self.tried.set()
