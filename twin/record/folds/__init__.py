"""How each kind of event changes the state. The engine, the console and replay all use this."""

from collections.abc import Iterable

from twin.errors import StormtwinError
from twin.record.events import Event, RunStarted
from twin.record.folds import crews, grid, orders, telemetry  # noqa: F401  (They fill FOLDS.)
from twin.record.folds.registry import FOLDS
from twin.record.state import State


def fold_in(state: State, t_h: float, event: Event) -> None:
    """Change a state by one event."""
    state.t_h = t_h
    if fold := FOLDS.get(type(event)):
        fold(state, event)


def fold_events(events: Iterable[tuple[float, Event]]) -> State:
    """The state after a run's timed events, from its first one on."""
    remaining = iter(events)
    _, started = next(remaining, (0.0, None))
    if not isinstance(started, RunStarted):
        raise StormtwinError("This run cannot be read: its first event is missing.")
    state = State(started)
    for t_h, event in remaining:
        fold_in(state, t_h, event)
    return state
