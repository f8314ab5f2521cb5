"""The orders card: the latest refusal, the rest of a hint, and the pending orders."""

from collections.abc import Iterator
from functools import partial

from nicegui import ui

from adapters.console.drill.session import DrillSession
from adapters.console.event_list import Item, backwards
from adapters.console.run_screen import Screen
from adapters.console.view import View
from adapters.console.widgets import Row, Rows, action_button, card, on_enter, perform
from scenarios.drills.score import HINT_COSTS
from twin.control_room.order_parsing import ACTIONS
from twin.record import drill_events as drill
from twin.record.events import FaultReported, LineRepaired, SourceLost
from twin.record.orders_and_injects import Order, QueuedOrder

_LONGEST_ORDER = 200
_OUTDATES_A_HINT = FaultReported | LineRepaired | SourceLost | drill.SwitchFoundStuck


def orders_card(screen: Screen, empty: str) -> ui.element:
    """Returns its head, which has room for `order_controls`."""
    with card("Orders", "orders") as head:
        rows = Rows(empty=empty, on_pick=screen.select).classes("log scroll")
    screen.on_frame(lambda view: rows.show(order_rows(view)))
    return head


def order_controls(session: DrillSession) -> None:
    """The field for typed orders, and the button for a hint."""

    async def give(text: str) -> None:
        action, _, target = text.strip()[:_LONGEST_ORDER].partition(" ")
        order = Order(action.casefold(), target.strip())
        if action and await perform(partial(session.give, order)):
            field.set_value("")

    field = ui.input(placeholder="Type an order").classes("bare")
    field.props('dense outlined aria-label="Type an order"')
    field.props["title"] = f"An action and an id, then Enter. The actions: {', '.join(ACTIONS)}."
    on_enter(field, give)
    hint = action_button("Hint", partial(session.give, Order("hint")))
    hint.props["title"] = f"What the twin would do now. It costs {HINT_COSTS:g} points."


def order_rows(view: View) -> list[Row]:
    in_hand = [_in_hand(view, hand) for hand in view.state.orders.values()]
    return in_hand if view.state.finished else [*_refusal(view), *_hint(view), *in_hand]


def _refusal(view: View) -> Iterator[Row]:
    """The latest, until another order is given."""
    for entry in backwards(view.source.journal.entries, view.t_h, truth=False):
        if isinstance(entry.event, drill.OrderRefused):
            yield Row((view.when(entry.t_h), entry.told.text), "warning", entry.item)
        if isinstance(entry.event, drill.OrderRefused | drill.OrderGiven):
            return


def _hint(view: View) -> Iterator[Row]:
    """The steps of the latest hint that have not been ordered, until news overtakes it."""
    given: list[str] = []
    for entry in backwards(view.source.journal.entries, view.t_h, truth=False):
        event, when = entry.event, view.when(entry.t_h)
        if isinstance(event, _OUTDATES_A_HINT):
            return
        if isinstance(event, drill.OrderGiven):
            given.append(str(event.order))
        elif isinstance(event, drill.HintGiven):
            if not (event.orders or given):
                yield Row((when, entry.told.text))
            for order in event.orders:
                if str(order) in given:
                    given.remove(str(order))
                else:
                    yield Row((when, f"Hint: {order}"), item=_item_of(view, order))
            return


def _in_hand(view: View, hand: QueuedOrder) -> Row:
    if hand.ready_h is not None:
        status = "ready"
    elif hand.crew is not None:
        status = f"crew {hand.crew} has it"
    elif view.t_h <= hand.given_h + view.state.remote_h:
        status = "in hand"
    else:
        status = "waits for a crew, or an earlier order"
    cells = (view.when(hand.given_h), f"{hand.number}. {hand.order}: {status}")
    return Row(cells, item=_item_of(view, hand.order))


def _item_of(view: View, order: Order) -> Item | None:
    name = order.target
    return next(
        filter(view.has, (Item("line", name), Item("source", name), Item("fault", name))), None
    )
