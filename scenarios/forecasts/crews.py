"""How many crews it takes to have 90% of the customers back by a given hour."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import islice

from scenarios.forecasts.ensemble import Ensemble
from scenarios.forecasts.outage_map_figures import RESTORED, customers_on
from scenarios.forecasts.ranges import Range, range_of
from twin.case import Case

_MEMBERS = 40
_SPARE_CREWS = 4
"""Beyond one for each fault, for manual switches."""


@dataclass(frozen=True)
class CrewsNeeded:
    by_h: float
    samples: int
    crews: Range
    """Values of `crews.count`, beside any mutual aid and tree crews. `p90` is enough in nine storms
    of ten, and `never` is the share of storms in which no number is."""


def crews_needed(ensemble: Ensemble, by_h: float) -> CrewsNeeded:
    """Some of the members are run again with other numbers of crews, under the same damage."""
    settings = islice(ensemble.settings(), _MEMBERS)
    counts = [_least_crews(ensemble, case, seeds[0], by_h) for case, seeds in settings]
    return CrewsNeeded(by_h, len(counts), range_of(counts, whole=True))


def _least_crews(ensemble: Ensemble, case: Case, seed: int, by_h: float) -> int | None:
    def is_enough(count: int) -> bool:
        staffed = replace(case, crews=replace(case.crews, count=count))
        # These are slow to make, and the number of crews does not change them.
        vars(staffed).update(hazard=case.hazard, windy_spells=case.windy_spells)
        run = ensemble.begin(staffed, seed)
        while not run.is_over:
            run.step()
        restored_h = customers_on(run).without_trips().recovered_h(RESTORED)
        return restored_h is not None and restored_h <= by_h

    present = ensemble.present
    faults = len(case.damage) + len(case.hazard.failures(seed, present.after_h if present else -1))
    most = faults + (len(present.state.faults) if present else 0) + _SPARE_CREWS
    least = bisect_left(range(most + 1), True, key=is_enough)
    return least if least <= most else None
