"""The order that `resilient` puts configurations in, for those that were found by other means."""

from typing import NamedTuple

import numpy as np

from policies.switching.search.area import BY_HAND, OFF_NORMAL
from twin.arrays import Flags
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration
from twin.grid.connectivity import label_parts
from twin.grid.flat_tables import NONE
from twin.grid.tracing import along_paths, parents
from twin.settings import CRITICAL_WEIGHT, weighted_kw


class Merit(NamedTuple):
    """More is better, and an earlier entry outranks all later ones."""

    critical_kw: float
    served_kw: float
    minus_island_kw: float
    minus_operations: float
    """The expected loss in the wind to come is counted in, as so many operations."""


def merit(situation: Situation, configuration: Configuration) -> Merit:
    grid, present, supply = situation.grid, situation.present, configuration.supply
    moved = configuration.closed != present.closed
    operations = (
        moved.sum()
        + (configuration.forming != present.forming).sum()
        + BY_HAND * (moved & situation.needs_crew).sum()
        + OFF_NORMAL * (moved & (configuration.closed != grid.normal.closed)).sum()
    )
    whole = grid.normal.supply
    worth_kw = situation.switching.operation_worth * weighted_kw(
        whole.served_kw, whole.critical_served_kw
    )
    operations += _expected_loss_kw(situation, configuration) / max(worth_kw, 1e-3)
    island_kw = grid.load_kw[supply.live & ~grid.substation[supply.fed_by]].sum()
    figures = supply.critical_served_kw, supply.served_kw, -island_kw, -operations
    return Merit(*(round(float(figure), 5) for figure in figures))


def is_permitted(situation: Situation, configuration: Configuration) -> bool:
    """Whether it can be reached, energises no hazard, and keeps every limit."""
    live, closed = configuration.supply.live, configuration.closed
    return not (
        ((closed != situation.present.closed) & ~situation.operable).any()
        or (configuration.forming & ~situation.available).any()
        or (live & situation.barred).any()
        or (closed & situation.damaged & live[situation.grid.to_bus]).any()
        or not situation.solve(configuration).is_safe
    )


def without_idle_operations(situation: Situation, configuration: Configuration) -> Configuration:
    """The same supply, with switches among dead buses left alone, but damaged ones opened."""
    grid, live = situation.grid, configuration.supply.live
    idle: Flags = ~live[grid.from_bus] & ~live[grid.to_bus]
    resting = situation.present.closed & ~(situation.damaged & situation.operable)
    closed = np.where(idle, resting, configuration.closed)
    return Configuration(grid, closed, configuration.forming, configuration.shed * live)


def _expected_loss_kw(situation: Situation, configuration: Configuration) -> float:
    """Weighted load, times the chance that a zone or a switch on its way to the source fails."""
    if not situation.risk.any():
        return 0.0
    grid, supply = situation.grid, configuration.supply
    fixed = situation.present.closed & ~situation.operable
    zone = label_parts(grid.wiring, fixed)
    line_log = np.log1p(-np.minimum(situation.risk, 1 - 1e-12))
    zone_log = np.bincount(zone[grid.from_bus], line_log * fixed, len(zone))[zone]
    over = supply.fed_over
    own_log = np.where((over == NONE) | fixed[over], 0.0, zone_log + line_log[over])
    log, above = along_paths(parents(configuration), own_log, np.add)
    stake_kw = grid.load_kw * np.where(grid.critical, CRITICAL_WEIGHT, 1) * supply.live
    return float(stake_kw @ -np.expm1(log + zone_log[above]))
