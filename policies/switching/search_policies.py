"""The switching policies that the compiled search answers."""

from policies.switching.search.best_configuration import best_configuration
from policies.switching.switching_order import plan_for
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration


def resilient(situation: Situation) -> Plan:
    """Most critical load, then most load, then the grid before an island, then fewest operations.

    Operations are weighed against the loss that they would spare in the wind still to come.
    """
    return plan_for(situation, resilient_configuration(situation))


def resilient_configuration(situation: Situation) -> Configuration:
    grid = situation.grid
    if can_return_to_normal(situation):
        return grid.normal
    return best_configuration(situation, grid.every_line, grid.every_source)


def none(situation: Situation) -> Plan:
    """Isolate damage and reclose upstream, but use no tie and form no island."""
    normal = situation.grid.normal
    if can_return_to_normal(situation):
        return plan_for(situation, normal)
    return plan_for(situation, best_configuration(situation, normal.closed, normal.forming))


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
