"""The data for one screen refresh. It is computed in a thread, and touches no UI element."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from adapters.console import panel_text as boards
from adapters.console.details import Details, details_of
from adapters.console.diagram import Mark, Picture, picture_of
from adapters.console.event_list import Item
from adapters.console.panels import Action
from adapters.console.view import View
from adapters.console.widgets import Row

Offer: TypeAlias = Callable[[View, Item], Iterable[Action]]


@dataclass(frozen=True)
class Frame:
    view: View
    picture: Picture
    figures: list[boards.Figure]
    crews: list[Row]
    advice: tuple[str, list[Row], list[Row]]
    events: list[Row]
    details: Details | None
    actions: list[Action]


def frame_of(
    view: View,
    item: Item | None,
    marks: Sequence[Mark],
    offers: Sequence[Offer],
    event_filter: tuple[str, str],
) -> Frame:
    return Frame(
        view,
        picture_of(view, item, marks),
        boards.figures(view),
        boards.crew_rows(view),
        (*boards.advice_rows(view), boards.reason_rows(view)),
        boards.event_rows(view, *event_filter),
        details_of(view, item) if item else None,
        [action for offer in offers if item and view.has(item) for action in offer(view, item)],
    )
