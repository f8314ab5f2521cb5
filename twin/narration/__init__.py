"""Events in a control room's words: one sentence each, for event lists, logs and reviews."""

from twin.narration import drill_events, live_events  # noqa: F401  (They fill NARRATORS.)
from twin.narration.sentence import NARRATORS, Equipment, Narration
from twin.narration.storm_events import device, named, narrate_storm
from twin.record.events import Event
from twin.record.state import State

__all__ = ["Equipment", "Narration", "describe", "device", "named"]


def describe(event: Event, state: State) -> Narration:
    """Describe an event. Any state of its run works; the one just after it gives most detail."""
    return NARRATORS.get(type(event), narrate_storm)(event, state)
