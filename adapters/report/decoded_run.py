"""A stored run, decoded once, with the queries that reports need."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, Self, TypeVar

from twin.case import Case
from twin.errors import StormtwinError
from twin.metrics.crew_hours import has_local_wind
from twin.metrics.curve import Curve
from twin.metrics.run_walk import RunWalk
from twin.metrics.summary import measure
from twin.record import events as ev
from twin.record.codec import decode
from twin.record.envelope import Record
from twin.record.folds import fold_events
from twin.record.state import State

_Event = TypeVar("_Event", bound=ev.Event)


@dataclass(frozen=True)
class Story:
    """A run's events, each with its hour. The run need not be finished."""

    run: str
    started: ev.RunStarted
    events: tuple[tuple[float, ev.Event], ...]

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        stored = list(records)
        events = tuple((record.t_h, decode(record)) for record in stored)
        if not events or not isinstance(started := events[0][1], ev.RunStarted):
            raise StormtwinError("This run cannot be read: its first event is missing.")
        return cls(stored[0].run, started, events)

    @property
    def case(self) -> Case:
        return self.started.case

    @property
    def end_h(self) -> float:
        return self.events[-1][0]

    @property
    def is_finished(self) -> bool:
        return isinstance(self.events[-1][1], ev.RunFinished)

    def of_type(self, kind: type[_Event]) -> list[tuple[float, _Event]]:
        return self._by_type.get(kind, [])[:]

    @cached_property
    def _by_type(self) -> dict[type[ev.Event], list[tuple[float, Any]]]:
        found = defaultdict(list)
        for timed in self.events:
            found[type(timed[1])].append(timed)
        return found

    def state_at(self, t_h: float) -> State:
        """The state once everything of that instant has happened."""
        return fold_events(takewhile(lambda timed: timed[0] <= t_h, self.events))

    @cached_property
    def walk(self) -> RunWalk:
        return RunWalk.of(self.events)

    @property
    def stand_downs_h(self) -> list[tuple[float, float]]:
        """From the events: a branch's limit and a live run's wind are not those of the case."""
        ends_h = [*(t_h for t_h, _ in self.of_type(ev.CrewsResumed)), self.end_h]
        starts_h = [t_h for t_h, _ in self.of_type(ev.CrewsStoodDown)]
        return [(from_h, min(t_h for t_h in ends_h if t_h >= from_h)) for from_h in starts_h]

    @cached_property
    def has_uneven_wind(self) -> bool:
        """Whether crews may have worked in one place while they stood down in another."""
        return len(set(self.case.windy_spells)) > 1 and has_local_wind(self.events)

    @cached_property
    def metrics(self) -> dict[str, int | float | None]:
        """As the run stored them; for an unfinished run, up to its last event, if it has any."""
        if finished := self.of_type(ev.RunFinished):
            return finished[-1][1].metrics
        if not self.of_type(ev.CurvePoint):
            return {}
        return measure(self.walk.state, self.end_h).as_dict()

    @property
    def damaged_lines(self) -> list[str]:
        """Every line that failed, once, in the order of failing."""
        return list(dict.fromkeys(failure.line for _, failure in self.of_type(ev.LineFailed)))

    @property
    def failed_sources(self) -> list[str]:
        """Every source that failed or lost its supply, once."""
        losses = self.of_type(ev.SourceLost)
        return list(dict.fromkeys(loss.source for _, loss in losses if loss.cause == "failed"))

    @cached_property
    def failed_checks(self) -> list[tuple[float, ev.PlanChecked]]:
        return [(t_h, check) for t_h, check in self.of_type(ev.PlanChecked) if not check.passed]

    @cached_property
    def lasting_load(self) -> Curve:
        """The load served, without brief trips."""
        return self._lasting(self.case.grid.normal.supply.served_kw, lambda point: point.served_kw)

    @cached_property
    def lasting_customers(self) -> Curve:
        """The customers with power, without brief trips."""
        total = int(self.case.grid.customers.sum())
        return self._lasting(total, lambda point: total - point.customers_out)

    @cached_property
    def worst_h(self) -> float:
        """When least load was served, trips aside; of such times, when most lines were out."""
        points = zip(self.of_type(ev.CurvePoint), self.lasting_load.level, strict=True)
        lasting = [(kw, p.lines_in_service, t_h) for (t_h, p), kw in points if p.served_kw == kw]
        return min(lasting)[2] if lasting else 0.0

    def _lasting(self, full: float, level: Callable[[ev.CurvePoint], float]) -> Curve:
        points = self.of_type(ev.CurvePoint)
        times, levels = [t_h for t_h, _ in points], [level(point) for _, point in points]
        return Curve(times, levels, full, self.end_h).without_trips()
