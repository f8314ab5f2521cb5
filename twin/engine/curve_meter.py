"""The meter: last in each instant, it reads the settled grid and draws the resilience curve."""

from twin.field.stored_energy import read_outputs
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import events as ev
from twin.record.state import State
from twin.record.ticks import to_ticks

_HOUR = to_ticks(1)
_NEWS = (
    ev.FaultReported,
    ev.ProtectionTripped,
    ev.LineRepaired,
    ev.SwitchingPlanned,
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.LoadCurtailed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.SourceLost,
    ev.SourceReturned,
)


def meter(world: World) -> Process:
    state = world.state
    wakeup = world.wakeup(Turn.METER, *_NEWS, awaited="never")
    # A run that is taken up again has had its reading for this instant.
    read_at = world.now if state.history.curve else None
    yield wakeup.sleep(world.now)
    while True:
        if state.reserves:
            read_outputs(world)
        point, history = curve_point(state), state.history
        on_the_hour = world.hourly and world.now % _HOUR == 0 and world.now != read_at
        is_same = history.has_marked(state.topology)
        if on_the_hour or not (is_same and point == history.curve[-1][1]):
            world.emit(point)
        read_at = world.now
        yield wakeup.sleep((world.now // _HOUR + 1) * _HOUR if world.hourly else None)


def curve_point(state: State) -> ev.CurvePoint:
    lines_down = len(state.faults) - state.repeat_faults
    return ev.CurvePoint(*state.topology.totals, len(state.case.network.lines) - lines_down)
