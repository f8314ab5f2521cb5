"""Where a screen's run comes from: the store, or this process. Many screens may share one."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque

from adapters.console.event_list import Journal
from storage import Store
from twin.errors import StormtwinError
from twin.record.codec import encode
from twin.record.events import Event, RunStarted
from twin.record.timeline import Timeline

_POLL_S = 0.04


class RunSource(ABC):
    def __init__(self, run: str) -> None:
        self.run = run
        self.timeline = Timeline()
        self.journal = Journal()
        self.clock_h = 0.0
        """Set it as time passes, so that the screen's clock moves between events."""
        self.problem: str | None = None
        """Why this may not be the present state. While it is set, screens say STALE."""
        self._taking = threading.Lock()

    @property
    def now_h(self) -> float:
        end_h = self.timeline.end_h
        return end_h if self.timeline.is_finished else max(end_h, self.clock_h)

    def refresh(self) -> None:
        """Take in what is new. It may take long: call it in a thread."""
        with self._taking:
            try:
                self._take_news()
            finally:
                for t_h, event in self.timeline.events[self.journal.count :]:
                    self.journal.add(t_h, event)

    @abstractmethod
    def _take_news(self) -> None: ...


class StoredRun(RunSource):
    """A run in the store, which any process may still be writing."""

    def __init__(self, store: Store, run: str) -> None:
        super().__init__(run)
        self._store = store
        self._polled_s = -math.inf

    def _take_news(self) -> None:
        if self.timeline.is_finished or time.monotonic() - self._polled_s < _POLL_S:
            return
        try:
            summary = self._store.resolve(self.run)
            if summary.events > self.timeline.seq:
                self.timeline.extend(self._store.records(self.run, self.timeline.seq))
        except StormtwinError as error:
            if not self.timeline.events:
                raise
            self.problem = str(error)
        else:
            is_cut = summary.status == "interrupted" and not self.timeline.is_finished
            self.problem = "The process that wrote this run has stopped." if is_cut else None
        self._polled_s = time.monotonic()


class HeldRun(RunSource):
    """A run of this process: give `emit` to `recorded_run` as its `watch`."""

    def __init__(self, run: str) -> None:
        super().__init__(run)
        self._waiting: deque[tuple[float, Event]] = deque()

    def emit(self, t_h: float, event: Event) -> None:
        """An `EventSink` for any thread. It never waits."""
        self._waiting.append((t_h, event))

    def _take_news(self) -> None:
        for _ in range(len(self._waiting)):
            t_h, event = self._waiting.popleft()
            started = event if isinstance(event, RunStarted) else self.timeline.started
            seq = self.timeline.seq + 1
            self.timeline.extend([encode(event, self.run, seq, t_h, started.case.wind.start)])
