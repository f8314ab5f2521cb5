"""The sentence for an event, and the table of the functions that write one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

from twin.record import events as ev
from twin.record.state import State

Equipment: TypeAlias = tuple[Literal["line", "zone", "bus", "source", "crew"], str]


@dataclass(frozen=True, slots=True)
class Narration:
    text: str
    category: str
    """`run`, `storm`, `protection`, `switching`, `crews`, `sources`, or one that a mode adds."""
    abnormal: bool = False
    equipment: tuple[Equipment, ...] = ()
    """What it concerns, as (kind, id). A zone goes by the id of one of its buses."""
    routine: bool = False
    """A reading or a check that went well, which a list for people may leave out."""


_Event = TypeVar("_Event", bound=ev.Event)
_Narrator: TypeAlias = Callable[[_Event, State], Narration]
NARRATORS: dict[type[ev.Event], _Narrator[Any]] = {}


def narrates(kind: type[_Event]) -> Callable[[_Narrator[_Event]], _Narrator[_Event]]:
    """Register the function that words one kind of event."""

    def register(narrator: _Narrator[_Event]) -> _Narrator[_Event]:
        NARRATORS[kind] = narrator
        return narrator

    return register
