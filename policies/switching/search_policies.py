"""The switching policies that the compiled search answers."""

from collections.abc import Callable

import numpy as np

from policies.switching.search.best_configuration import best_configuration
from policies.switching.switching_order import plan_for
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration
from twin.grid.subgrid import Subgrid


def resilient(situation: Situation) -> Plan:
    """Most critical load, then most load, then the grid before an island, then fewest operations.

    Operations are weighed against the loss that they would spare in the wind still to come.
    """
    return _remembered(situation, resilient_configuration)


def resilient_configuration(situation: Situation) -> Configuration:
    grid = situation.grid
    if can_return_to_normal(situation):
        return grid.normal
    return best_configuration(situation, grid.every_line, grid.every_source)


def none(situation: Situation) -> Plan:
    """Isolate damage and reclose upstream, but use no tie and form no island."""
    return _remembered(situation, _without_ties)


def _without_ties(situation: Situation) -> Configuration:
    normal = situation.grid.normal
    if can_return_to_normal(situation):
        return normal
    return best_configuration(situation, normal.closed, normal.forming)


def _remembered(situation: Situation, choose: Callable[[Situation], Configuration]) -> Plan:
    """The storms of a study, and the jobs of one storm, ask the same questions again and again."""
    grid = situation.grid
    if situation.load_scale is not grid.full_load or isinstance(grid, Subgrid):
        return plan_for(situation, choose(situation))
    by_zone = situation.switching.isolation == "zone"
    has_risk = np.count_nonzero(situation.risk)
    question = (
        choose,
        by_zone,
        situation.present.key,
        situation.hazardous.tobytes(),
        (situation.damaged & grid.switched if by_zone else situation.damaged).tobytes(),
        situation.operable.tobytes(),
        situation.needs_crew.tobytes(),
        situation.available.tobytes(),
        (situation.risk.tobytes(), situation.switching.operation_worth) if has_risk else None,
        situation.is_rough,
    )
    plan: Plan | None = grid.orders.get(question)
    if plan is None:
        plan = plan_for(situation, choose(situation))
        grid.remember(question, plan)
    return plan


def can_return_to_normal(situation: Situation) -> bool:
    """Whether nothing is damaged, and the normal state is both within reach and safe."""
    normal = situation.grid.normal
    return not (
        situation.faults
        or situation.damaged.any()
        or situation.barred.any()
        or (normal.forming & ~situation.available).any()
        or ((normal.closed != situation.present.closed) & ~situation.operable).any()
        or not situation.solve(normal).is_safe
    )
