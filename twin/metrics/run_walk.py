"""One pass over a run's events, for the figures that its last state does not hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from twin.errors import InputError
from twin.metrics.crew_hours import CrewHours, TimeSheet, has_local_wind
from twin.metrics.feeder_results import AreaResult, AreaResults, area_results
from twin.metrics.outage_log_metrics import is_outage_log
from twin.metrics.supply_log import SupplyLog, SupplySpells
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.timeline import Timeline


@dataclass(frozen=True, eq=False)
class RunWalk:
    state: State
    end_h: float
    spells: SupplySpells
    crews: tuple[CrewHours, ...]

    @classmethod
    def of(cls, events: Sequence[tuple[float, ev.Event]], end_h: float | None = None) -> Self:
        """Up to the last event, or to a later `end_h`."""
        state, end_h = fold_events(events[:1]), events[-1][0] if end_h is None else end_h
        log, sheet = SupplyLog(state), TimeSheet(state, local_wind=has_local_wind(events))
        for t_h, event in events[1:]:
            log.before(t_h, event)
            sheet.before(t_h, event)
            fold_in(state, t_h, event)
        return cls(state, end_h, log.spells(), sheet.closed(end_h))

    @cached_property
    def areas(self) -> AreaResults:
        return area_results(self.state, self.spells, self.end_h)


def results_by_feeder(run: Timeline, at_h: float | None = None) -> tuple[AreaResult, ...]:
    """Each feeder's results up to an hour, or else to the run's latest event."""
    return results_by_area(run, at_h).feeders


def results_by_substation(run: Timeline, at_h: float | None = None) -> tuple[AreaResult, ...]:
    """Each substation's results up to an hour, or else to the run's latest event."""
    return results_by_area(run, at_h).substations


def results_by_area(run: Timeline, at_h: float | None = None) -> AreaResults:
    if is_outage_log(run.started):
        raise InputError(
            f"Run {run.run} is an imported outage log, which has no feeders or substations. "
            f"For its totals: stormtwin review {run.run}"
        )
    at_h = run.end_h if at_h is None else run.instant(at_h)
    return RunWalk.of(run.events[: run.count_at(at_h)], at_h).areas
