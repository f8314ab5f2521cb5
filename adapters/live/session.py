"""A live run in progress: its state, the wall clock, and the threads for advice and ETRs."""

import logging
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from adapters.live.adviser import Adviser, estimate
from twin.control_room.advice_lifecycle import AdviceRequest
from twin.errors import StormtwinError
from twin.modes.live import Follower
from twin.modes.live_entries import Entries
from twin.narration import describe
from twin.record import live_events as live
from twin.record.events import Event, EventSink
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks
from twin.settings import LiveSettings
from twin.telemetry import Batch

log = logging.getLogger(__name__)

_TICK_S = 0.25
_ESTIMATE_AGAIN_H = 10 / 60


def hour_now(state: State) -> float:
    """The wall clock in a live run's hours. If it is set back, the run's clock stands still."""
    hours = (datetime.now(UTC) - state.case.wind.start).total_seconds() / 3600
    return max(to_hours(to_ticks(hours)), state.t_h)


class Session:
    """Get one from `follow`. Any thread may use it.

    Readings are followed on their feed's thread. Advice and ETRs each have a thread, which
    works on a copy of the latest state and holds nobody up.
    """

    def __init__(
        self,
        run: str,
        site: str,
        state: State,
        sink: EventSink,
        settings: LiveSettings,
        adviser: Adviser,
    ) -> None:
        self.run, self.site = run, site
        self.feeds: list[str] = []
        self.ended = threading.Event()
        """Set once it follows no more: it was stopped or closed, or has a `failure`."""
        self.failure: Exception | None = None
        self._state, self._sink, self._adviser = state, sink, adviser
        self._turn = threading.Condition()
        self._is_advising = False
        self._follower = Follower(state, self._pass_on, settings, hour_now(state))

    @property
    def now_h(self) -> float:
        return hour_now(self._state)

    def state(self) -> State:
        """A copy of the present state."""
        with self._turn:
            return self._state.copy()

    def tally(self) -> live.ReadingsTaken:
        """The current counts of readings and telemetry problems. Stored ones lag by seconds."""
        with self._turn:
            return self._follower.points.tally()

    def problem(self) -> str | None:
        """For the health file: the feeds that are stale, if any."""
        feeds = self._state.feeds.values()
        stale = [f"feed {each.feed} is {each.status}" for each in feeds if each.status != "up"]
        return "; ".join(stale) or None

    def listen_to(self, feeds: Collection[str]) -> None:
        self.feeds = list(feeds)
        self._do(lambda: self._follower.listen_to(feeds, self.now_h))

    def take(self, feed: str, batch: Batch) -> None:
        """Follow one poll or one message. It never raises."""
        self._do(lambda: self._follower.take(feed, batch, self.now_h))

    @contextmanager
    def entries(self, by: str | None) -> Iterator[Entries]:
        """Make entries in an operator's name. Nothing else moves until the block is left."""
        with self._turn:
            if self.ended.is_set():
                raise StormtwinError(f"Run {self.run} is no longer followed.")
            with self._follower.instant(self.now_h):
                yield Entries(self._follower, by)
            self._turn.notify_all()

    def close(self) -> None:
        """Finish the run permanently."""
        self._end(self._follower.finish)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keep time, advise and estimate. At the end, record what was only held in memory."""
        jobs = (self._keep_time, self._keep_advising, self._keep_estimating)
        threads = [threading.Thread(target=job, name=job.__name__, daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._end(self._follower.stop)
            for thread in threads:
                thread.join(_TICK_S * 4)
        if self.failure:
            raise self.failure

    def _end(self, last_act: Callable[[float], None]) -> None:
        with self._turn:
            self._do(lambda: last_act(self.now_h))
            self.ended.set()
            self._turn.notify_all()

    def _do(self, work: Callable[[], object]) -> None:
        with self._turn:
            if self.ended.is_set():
                return
            try:
                work()
            except Exception:
                # One reading that trips over a bug must not leave the control room blind.
                if not self.failure:
                    log.exception("Some telemetry could not be processed")
            if self._follower.counsel.is_wanted or self.ended.is_set():
                self._turn.notify_all()

    def _pass_on(self, t_h: float, event: Event) -> None:
        try:
            self._sink(t_h, event)
        except Exception as error:
            # The state is now ahead of the stored events, so only a restart can recover.
            self.failure = error
            self.ended.set()
            raise
        if not (told := describe(event, self._state)).routine:
            log.log(logging.WARNING if told.abnormal else logging.INFO, "%s", told.text)
        elif isinstance(event, live.FeedChanged) and event.detail:
            log.warning("%s %s", told.text, event.detail)

    def _keep_time(self) -> None:
        while not self.ended.wait(_TICK_S):
            self._do(lambda: self._follower.tick(self.now_h))

    def _keep_advising(self) -> None:
        counsel = self._follower.counsel
        while True:
            with self._turn:
                self._is_advising = False
                self._turn.wait_for(lambda: counsel.is_wanted or self.ended.is_set())
                if self.ended.is_set():
                    return
                counsel.is_wanted, self._is_advising = False, True
                question = counsel.question(self.now_h)
            self._advise(question)

    def _advise(self, question: AdviceRequest) -> None:
        counsel = self._follower.counsel
        try:
            advice = self._adviser.advise(question, lambda: counsel.revision != question.revision)
        except Exception:
            log.exception("Advice could not be computed")
            advice = live.AdviceWithheld("Advice could not be computed. See the log for the cause.")
        self._at_once(lambda: counsel.give(question, advice))

    def _keep_estimating(self) -> None:
        counsel, revision, due_h = self._follower.counsel, -1, 0.0
        seen = counsel.revision
        while not self.ended.wait(2 * _TICK_S):
            with self._turn:
                # ETRs share the processor with advice, so they wait until advice is idle.
                is_lull = seen == counsel.revision and not (self._is_advising or counsel.is_wanted)
                seen = counsel.revision
                if not is_lull or (revision == seen and self.now_h < due_h):
                    continue
                question = counsel.question(self.now_h)
            revision, due_h = question.revision, question.t_h + _ESTIMATE_AGAIN_H
            self._estimate(question)

    def _estimate(self, question: AdviceRequest) -> None:
        try:
            estimated = estimate(question)
        except Exception:
            # A real grid can be in a state that the engine cannot simulate from.
            log.exception("ETRs could not be computed")
            estimated = live.RestorationEstimated(())
        self._at_once(lambda: self._follower.counsel.estimate(question, estimated))

    def _at_once(self, work: Callable[[], None]) -> None:
        def timed() -> None:
            with self._follower.instant(self.now_h):
                work()

        self._do(timed)
