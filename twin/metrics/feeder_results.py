"""A run's results by feeder and by substation.

A bus counts for the feeder and the substation that normally supply it, whatever carried it in the
storm. So the rows of either table add up to the run's totals.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.case import Case
from twin.metrics.reliability import outages_by_bus
from twin.metrics.supply_log import SupplySpells
from twin.record.state import State


@dataclass(frozen=True)
class AreaResult:
    """One feeder or substation, up to some hour. A figure that is undefined is `None`."""

    id: str
    name: str
    substation: str | None
    """The id of the source that normally supplies it."""
    customers: int
    load_kw: float
    customers_out: int
    """At that hour."""
    peak_customers_out: int
    customer_hours: float
    energy_not_served_kwh: float
    critical_energy_not_served_kwh: float
    saidi_min: float | None
    saifi: float | None
    faults: int
    open_faults: int
    restored_h: float | None
    """When all its load was last back; 0 if none was lost, and `None` while some is out."""


@dataclass(frozen=True)
class AreaResults:
    feeders: tuple[AreaResult, ...]
    """A substation's own bus is among them only if it has load, or has had a fault."""
    substations: tuple[AreaResult, ...]


def area_results(state: State, spells: SupplySpells, end_h: float) -> AreaResults:
    """Up to `end_h`, which may not lie before the state's latest event."""
    feeders, network = state.feeders, state.case.network
    source_ids = [network.sources[s].id if s >= 0 else None for s in feeders.supplied_by]
    by_feeder = _results(state, spells, end_h, np.arange(len(feeders)), feeders.names, source_ids)
    sources, of_feeder = np.unique(feeders.supplied_by, return_inverse=True)
    ids = [network.sources[s].id if s >= 0 else None for s in sources.tolist()]
    return AreaResults(
        tuple(
            row
            for row, is_station in zip(by_feeder, feeders.is_station, strict=True)
            if not is_station or row.customers or row.load_kw or row.faults
        ),
        tuple(_results(state, spells, end_h, of_feeder, [each or "" for each in ids], ids)),
    )


def _results(
    state: State,
    spells: SupplySpells,
    end_h: float,
    of_feeder: Ints,
    ids: list[str],
    substations: list[str | None],
) -> list[AreaResult]:
    grid, count, area = state.grid, len(ids), of_feeder[state.feeders.of_bus]

    def total(of_buses: Floats | Ints) -> list[float]:
        return list(np.bincount(area, of_buses, count).tolist())

    is_dead, hours = spells.is_dead, spells.hours(end_h)
    lost = np.where(is_dead, 1.0, spells.shed)
    dead_h = np.bincount(spells.bus, hours * is_dead, len(area))
    lost_kwh = grid.load_kw * np.bincount(spells.bus, hours * lost, len(area))
    sustained_h, sustained = outages_by_bus(state.history, end_h)
    is_out = spells.bus[is_dead & (spells.until_h == math.inf)]
    out = np.bincount(area[is_out], grid.customers[is_out], count)
    matters = (lost > 0) & ((grid.load_kw > 0) | (grid.customers > 0))[spells.bus]
    back_h = np.zeros(count)
    np.maximum.at(back_h, area[spells.bus[matters]], spells.until_h[matters])
    peaks = _peaks(spells, grid.customers, area, count)

    customers, load_kw = total(grid.customers), total(grid.load_kw)
    customer_hours = total(dead_h * grid.customers)
    kwh, critical_kwh = total(lost_kwh), total(lost_kwh * grid.critical)
    minutes, cuts = total(60 * sustained_h * grid.customers), total(sustained * grid.customers)
    index = state.case.network.line_index
    lines = [index[repair.line] for _, repair in state.history.repairs]
    repaired = Counter(of_feeder[state.feeders.of_line[lines]].tolist())
    unrepaired = Counter(int(of_feeder[fault.feeder]) for fault in state.faults.values())
    return [
        AreaResult(
            ids[k],
            area_name(state.case, ids[k]),
            substations[k],
            round(customers[k]),
            _tidy(load_kw[k]),
            round(out[k]),
            int(peaks[k]),
            _tidy(customer_hours[k]),
            _tidy(kwh[k]),
            _tidy(critical_kwh[k]),
            _tidy(minutes[k] / customers[k]) if customers[k] else None,
            _tidy(cuts[k] / customers[k]) if customers[k] else None,
            repaired[k] + unrepaired[k],
            unrepaired[k],
            float(back_h[k]) if back_h[k] < math.inf else None,
        )
        for k in range(count)
    ]


def _peaks(spells: SupplySpells, customers: Ints, area: Ints, count: int) -> Ints:
    """The most customers out at once in each area."""
    bus, from_h, until_h = spells.outages()
    where, t_h = np.tile(area[bus], 2), np.concatenate([from_h, until_h])
    more = np.concatenate([customers[bus], -customers[bus]])
    # Within an instant those who come back go first. Each area's sum ends at 0, for the next.
    order = np.lexsort((more > 0, t_h, where))
    peaks = np.zeros(count, dtype=np.int64)
    np.maximum.at(peaks, where[order], np.cumsum(more[order]))
    return peaks


def area_name(case: Case, area: str) -> str:
    """An area that goes by the id of its source or its breaker takes that one's name."""
    network = case.network
    if area in network.source_index:
        return network.name_of("source", area)
    if (source := area.removesuffix(" bus")) in network.source_index:
        return f"{network.name_of('source', source)} bus"
    return network.name_of("line", area)


def _tidy(value: float) -> float:
    """Without the last digits, which only the order of adding up decides."""
    return float(f"{value:.12g}")
