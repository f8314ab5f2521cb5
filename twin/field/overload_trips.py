"""What follows an order that is safe for people but too much for the grid: protection trips."""

from twin.control_room.capacity import is_worse
from twin.control_room.feeder_groups import Group
from twin.field.protection import trip_for_line
from twin.field.switchgear import operate
from twin.grid.configuration import Flow
from twin.grid.flat_tables import NONE
from twin.kernel.world import World
from twin.record.events import ColdLoadWaived, ProtectionTripped
from twin.record.switching_steps import Step


def would_overload(world: World, step: Step) -> bool:
    feeders = world.groups.changed_by([step])
    return bool(feeders) and world.capacity.would_overload(feeders, [step], world.now_h)


def operate_under_protection(world: World, step: Step) -> bool:
    """As `operate`, with a crew at hand. A breach that was there before trips nothing."""
    feeders = world.groups.changed_by([step])
    excess = excess_on(world, feeders)
    if not operate(world, step, by_hand=True):
        return False
    protect(world, feeders, excess)
    return True


def excess_on(world: World, feeders: Group) -> float:
    return _flow(world, feeders).excess if feeders else 0.0


def protect(world: World, feeders: Group, excess: float) -> None:
    """Trip until these feeders are no further beyond their limits than by `excess`."""
    state = world.state
    while feeders and is_worse(flow := _flow(world, feeders), excess):
        # Once all is repaired, cold load is picked up in small pieces, as under the policies.
        may_waive = state.case.switching.cold_load and not (state.faults or state.cold_load_waived)
        if may_waive and state.configuration.solve(state.available, state.load_scale).is_safe:
            world.emit(ColdLoadWaived())
            continue
        before = state.topology.revision.sum()
        _trip(world, flow)
        if state.topology.revision.sum() == before:
            break


def _flow(world: World, feeders: Group) -> Flow:
    situation = world.groups.situation(world.groups.group(*feeders), world.now_h)
    situation = world.capacity.shared(situation, world.now_h)
    return situation.solve(situation.present)


def _trip(world: World, flow: Flow) -> None:
    network, now = world.state.case.network, world.state.topology
    at = str(flow.breach_at)
    if flow.breach == "line_rating":
        trip_for_line(world, network.line_index[at], "overload")
        return
    is_voltage = flow.breach in ("low_voltage", "high_voltage")
    bus = network.bus_index[at if is_voltage else network.sources[network.source_index[at]].bus]
    if is_voltage and now.fed_over[bus] != NONE:
        trip_for_line(world, int(now.fed_over[bus]), "overload")
    elif now.is_live(bus):
        world.emit(ProtectionTripped("overload", source=network.sources[now.fed_by[bus]].id))
