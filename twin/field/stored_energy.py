"""Batteries and fuel tanks: they drain as they give, and they run out."""

from twin.control_room.situation import load_scale_at
from twin.grid.configuration import Flow
from twin.grid.flat_tables import NONE
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev
from twin.record.ticks import to_ticks


def reserves(world: World) -> Process:
    state = world.state
    wakeup = world.wakeup(Turn.RESERVES, ev.SourceOutputChanged, ev.SourceReturned)
    yield wakeup.sleep(world.now)
    while True:
        empty_at = {
            source: to_ticks(since_h + (kwh and kwh / output_kw))
            for source, (since_h, kwh, output_kw) in state.reserves.items()
            if (output_kw > 0 or kwh == 0)
            and state.available[state.case.network.source_index[source]]
        }
        for source in sorted(empty_at):
            if empty_at[source] <= world.now:
                del empty_at[source]
                lose_source(world, ev.SourceLost(source, "exhausted"))
        yield wakeup.sleep(min(empty_at.values(), default=None))


def lose_source(world: World, loss: ev.SourceLost) -> None:
    """Take a source out. An island that cannot do without it goes down with it."""
    world.emit(loss)
    trip_overloaded_island(world, loss.source)


def trip_overloaded_island(world: World, lost_source: str) -> None:
    state, network = world.state, world.state.case.network
    bus = network.bus_index[network.sources[network.source_index[lost_source]].bus]
    former = state.topology.fed_by[bus]
    in_island = former != NONE and not state.grid.substation[former]
    if in_island and not _flow_at(world, bus).is_safe:
        world.emit(ev.ProtectionTripped("overload", source=network.sources[former].id))


def _flow_at(world: World, bus: int) -> Flow:
    state = world.state
    if len(state.feeders) == 1:
        return state.configuration.solve(state.available, load_scale_at(state, world.now_h))
    group = world.groups.group(int(world.state.feeders.of_bus[bus]))
    situation = world.groups.situation(group, world.now_h)
    return situation.solve(situation.present)


def read_outputs(world: World) -> None:
    """Record each change in what a source of limited energy gives."""
    state, network, now_h = world.state, world.state.case.network, world.now_h
    for name, (_, _, last_kw) in list(state.reserves.items()):
        index = network.source_index[name]
        source = network.sources[index]
        former = state.topology.fed_by[bus := network.bus_index[source.bus]]
        is_on_standby = (
            source.output_kw is None and former != index and state.grid.substation[former]
        )
        kw = 0.0
        if former != NONE and state.available[index] and not is_on_standby:
            flow = _flow_at(world, bus)
            given_kw = flow.source_kw[flow.configuration.grid.network.source_index[name]]
            kw = max(0.0, round(float(given_kw), 3))
        if kw != last_kw:
            world.emit(ev.SourceOutputChanged(name, kw, round(state.stored_kwh(name, now_h), 6)))
