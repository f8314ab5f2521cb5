"""Goals: each is ticked off at the first settled instant at which it holds."""

import math
from collections.abc import Sequence

from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev
from twin.record.drill_events import GoalMet
from twin.record.events import EVENT_TYPES
from twin.record.orders_and_injects import Check, Goal
from twin.record.state import State

TARGET_KINDS: dict[Check, str] = {"served": "bus", "island": "source"}
"""What a check's target names, where that is not a line."""


def watch_goals(world: World, goals: Sequence[Goal]) -> Process:
    """Nothing counts before the first fault, since a calm grid meets most goals as it stands."""
    news = [kind for kind in EVENT_TYPES.values() if kind is not ev.WindChanged]
    wakeup = world.wakeup(Turn.METER + 1, *news, awaited="never")
    yield wakeup.sleep(world.now)
    while True:
        if world.state.faults_reported:
            tick_goals(world, goals, has_ended=False)
        yield wakeup.sleep()


def tick_goals(world: World, goals: Sequence[Goal], *, has_ended: bool) -> None:
    state = world.state
    for number, goal in enumerate(goals, start=1):
        met = state.tally.goals_met
        is_open = (
            number not in met
            and (has_ended or not (goal.at_end or goal.check == "safe"))
            and (goal.after is None or goal.after in met)
            and (goal.by_h is None or world.now_h <= goal.by_h)
        )
        if is_open and _holds(state, goal):
            world.emit(GoalMet(number, goal.text))


def _holds(state: State, goal: Goal) -> bool:
    network, present, target = state.case.network, state.configuration, goal.target
    match goal.check:
        case "open" | "closed":
            return bool(present.closed[network.line_index[str(target)]]) == (goal.check == "closed")
        case "served" if target is None:
            return present.supply.served_kw >= state.grid.normal.supply.served_kw
        case "served":
            bus = network.bus_index[str(target)]
            was_out = state.history.back_at_h[bus] > -math.inf
            return bool(present.supply.live[bus] and (was_out or goal.at_end))
        case "island":
            islands = present.forming & ~state.grid.normal.forming
            return bool(islands.any() if target is None else islands[network.source_index[target]])
        case "rerouted":
            normal = state.grid.normal
            ties, islands = present.closed & ~normal.closed, present.forming & ~normal.forming
            return bool(ties.any() or islands.any())
        case "tagged":
            return bool(state.tags) if target is None else ("line", target) in state.tags
        case "dispatched":
            # Only a line that the control room knows of, or a tick would give the damage away.
            return any(f.crew and target in (None, f.line) for f in state.faults.values())
        case "repaired" if target is None:
            return not state.faults
        case "repaired":
            return any(repair.line == target for _, repair in state.history.repairs)
        case "normal":
            return state.is_restored and not state.tags
        case "safe":
            return not state.tally.unsafe_orders
