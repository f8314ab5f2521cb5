"""What follows an order that is safe for people but too much for the grid: protection trips."""

from twin.control_room.situation import load_scale_at
from twin.field.protection import trip_for_line
from twin.field.switchgear import operate
from twin.grid.configuration import Configuration, Flow
from twin.grid.flat_tables import NONE
from twin.kernel.world import World
from twin.record.events import ColdLoadWaived, ProtectionTripped
from twin.record.operations import Step
from twin.record.state import State


def would_overload(world: World, step: Step) -> bool:
    before = _flow(world, world.state.configuration)
    return _is_worse(_flow(world, _after(world.state, step)), before.excess)


def operate_under_protection(world: World, step: Step) -> bool:
    """As `operate`, with a crew at hand. A breach that was there before trips nothing."""
    state = world.state
    excess = _flow(world, state.configuration).excess
    if not operate(world, step, by_hand=True):
        return False
    while _is_worse(flow := _flow(world, state.configuration), excess):
        if _is_only_cold(state):
            world.emit(ColdLoadWaived())
        else:
            _trip(world, flow)
            if state.configuration.same_as(flow.configuration):
                break
    return True


def _flow(world: World, configuration: Configuration) -> Flow:
    return configuration.solve(world.state.available, load_scale_at(world.state, world.now_h))


def _is_worse(flow: Flow, excess: float) -> bool:
    return not flow.is_safe and flow.excess > excess + 1e-9


def _is_only_cold(state: State) -> bool:
    """Once all is repaired, cold load is picked up in small pieces, as under the policies."""
    return (
        state.case.switching.cold_load is not None
        and not (state.faults or state.cold_load_waived)
        and state.configuration.solve(state.available, state.load_scale).is_safe
    )


def _trip(world: World, flow: Flow) -> None:
    network, supply = world.state.case.network, flow.configuration.supply
    at = str(flow.breach_at)
    if flow.breach == "line_rating":
        trip_for_line(world, network.line_index[at], "overload")
        return
    is_voltage = flow.breach in ("low_voltage", "high_voltage")
    bus = network.bus_index[at if is_voltage else network.sources[network.source_index[at]].bus]
    if is_voltage and supply.fed_over[bus] != NONE:
        trip_for_line(world, int(supply.fed_over[bus]), "overload")
    else:
        world.emit(ProtectionTripped("overload", source=network.sources[supply.fed_by[bus]].id))


def _after(state: State, step: Step) -> Configuration:
    network, present = state.case.network, state.configuration
    if step.line is not None:
        return present.with_line(network.line_index[step.line], step.action == "close")
    if step.source is not None:
        return present.with_source(network.source_index[step.source], step.action == "start")
    shed, shares = 0 * present.shed, step.shares or {}
    shed[[network.bus_index[bus] for bus in shares]] = list(shares.values())
    return present.with_shed(shed)
