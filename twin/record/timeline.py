"""A stored run as something to scrub through: the state at any instant, or after any event."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter

from twin.errors import InputError, StormtwinError
from twin.record.codec import decode
from twin.record.envelope import Record
from twin.record.events import Event, RunFinished, RunStarted
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks

_FIRST_SPACING = 100
_MOST_CHECKPOINTS = 256
"""Past this, every other checkpoint is dropped, which bounds the memory of a long run."""
_MOST_BUSES_KEPT = 1_000_000
"""In all checkpoints together, at about 130 bytes each. So a large network gets fewer of them."""


class Timeline:
    """Give it a run's records in order, all at once or as they come.

    With `hidden=False` it holds only what a control room knows: no hidden event, and no script
    of the failures to come. Each state that it returns is the caller's own. One thread may
    extend it while others read.
    """

    def __init__(self, records: Iterable[Record] = (), *, hidden: bool = True) -> None:
        self.run = ""
        self.seq = 0
        """The last record taken: ask the store for those after it."""
        self.events: list[tuple[float, Event]] = []
        self.seqs: list[int] = []
        """The seq of each of `events`."""
        self._shows_hidden = hidden
        self._head: State | None = None
        self._checkpoints: list[tuple[int, State]] = []
        """States, each with the count of the events that are in it."""
        self._spacing = _FIRST_SPACING
        self.extend(records)

    def extend(self, records: Iterable[Record]) -> int:
        """Take more records, and return how many events that added. Repeats are passed over."""
        before = len(self.events)
        for record in records:
            if record.seq <= self.seq:
                continue
            if record.seq != self.seq + 1:
                raise StormtwinError(
                    f"Run {record.run} cannot be read: event {self.seq + 1} is missing."
                )
            event = decode(record)
            if self._shows_hidden or not event.hidden:
                self._take(record, event)
            self.seq = record.seq
        return len(self.events) - before

    @property
    def started(self) -> RunStarted:
        if self._head is None:
            raise StormtwinError("This run cannot be read: its first event is missing.")
        return self._head.started

    @property
    def end_h(self) -> float:
        """The hour of the latest event."""
        return self.events[-1][0] if self.events else 0.0

    @property
    def is_finished(self) -> bool:
        return bool(self.events) and isinstance(self.events[-1][1], RunFinished)

    def instant(self, t_h: float) -> float:
        """A user's hour on the engine's clock, or an `InputError` if it lies outside the run."""
        # Hours are shown to two decimals, so the end as it was shown counts as the end.
        if not 0 <= t_h <= max(self.end_h, round(self.end_h, 2)):
            extent = "goes" if self.is_finished else "so far goes"
            raise InputError(
                f"Hour {t_h:g} is outside run {self.run}, which {extent} from hour 0 to hour "
                f"{self.end_h:.2f}. Give an hour in between."
            )
        return min(to_hours(to_ticks(t_h)), self.end_h)

    def count_at(self, t_h: float) -> int:
        """How many of `events` have happened once this instant is settled."""
        return bisect_right(self.events, t_h, key=itemgetter(0))

    def state_at(self, t_h: float) -> State:
        """The state once all of that instant has happened; past the end, the latest one."""
        return self._state_of(self.count_at(t_h))

    def state_after(self, seq: int) -> State:
        """The state just after one record, which may be in the middle of an instant."""
        return self._state_of(bisect_right(self.seqs, seq))

    def _state_of(self, count: int) -> State:
        checkpoints = self._checkpoints
        if not checkpoints:
            raise StormtwinError("This run cannot be read: its first event is missing.")
        folded, saved = checkpoints[max(bisect_right(checkpoints, count, key=itemgetter(0)) - 1, 0)]
        state = saved.copy()
        for t_h, event in self.events[folded:count]:
            fold_in(state, t_h, event)
        return state

    def _take(self, record: Record, event: Event) -> None:
        if self._head is None:
            if isinstance(event, RunStarted) and not self._shows_hidden:
                event = replace(event, case=replace(event.case, damage=(), source_damage=()))
            self.run, self._head = record.run, fold_events([(record.t_h, event)])
        else:
            fold_in(self._head, record.t_h, event)
        self.events.append((record.t_h, event))
        self.seqs.append(record.seq)
        if (len(self.events) - 1) % self._spacing == 0:
            self._checkpoints.append((len(self.events), self._head.copy()))
            fitting = max(_MOST_BUSES_KEPT // (len(self._head.case.network.buses) or 1), 2)
            if len(self._checkpoints) > min(fitting, _MOST_CHECKPOINTS):
                self._checkpoints, self._spacing = self._checkpoints[::2], 2 * self._spacing
