"""Switchgear: it takes a step that the interlocks permit, unless it is stuck."""

from twin.control_room.interlocks import refusal
from twin.kernel.world import World
from twin.record.drill_events import SwitchFoundStuck
from twin.record.events import CommandRefused, event_of
from twin.record.switching_steps import Step


def operate(world: World, step: Step, *, by_hand: bool = False, crew: str | None = None) -> bool:
    """Take a step, or else record why it was not. `crew` takes it by hand, and unasked."""
    state = world.state
    if reason := refusal(state, step, by_hand=by_hand or crew is not None):
        world.emit(CommandRefused(str(step), reason))
        return False
    if step.line is not None and state.injects and state.suffers("stuck_switch", step.line):
        world.emit(SwitchFoundStuck(step.line))
        return False
    world.emit(event_of(step, crew))
    return True
