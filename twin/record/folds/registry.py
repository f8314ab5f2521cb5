"""The table from each kind of event to its fold."""

from collections.abc import Callable
from typing import Any, TypeVar

from twin.record.events import Event
from twin.record.state import State

_Event = TypeVar("_Event", bound=Event)
FOLDS: dict[type[Event], Callable[[State, Any], None]] = {}


def folds(
    kind: type[_Event],
) -> Callable[[Callable[[State, _Event], None]], Callable[[State, Any], None]]:
    """Register how one kind of event changes the state. A kind without a fold is only a note."""
    return lambda fold: FOLDS.setdefault(kind, fold)
