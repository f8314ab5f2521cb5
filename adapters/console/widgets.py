"""The console's own elements, and the few pieces that every page is made of."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeAlias, cast, get_args

from nicegui import ui

from adapters.app.service import without_secrets
from adapters.console.access import Visitor
from adapters.console.event_list import Item, Kind
from adapters.console.request_guard import STYLE_PATH, visitor_of
from adapters.console.users import Role
from twin.errors import StormtwinError

Tone: TypeAlias = Literal["", "quiet", "warning", "alarm", "unseen"]


@dataclass(frozen=True)
class Row:
    """`item` makes it clickable. `done`, from 0 to 1, draws a bar under the second cell."""

    cells: tuple[str, ...]
    tone: Tone = ""
    item: Item | None = None
    done: float | None = None


@dataclass(frozen=True)
class Goto:
    """What an action returns to send the browser to another page."""

    address: str


Work: TypeAlias = Callable[[], str | Goto | None]
"""Done in a thread. Text that it returns, or a `StormtwinError`, is shown as a notice."""


class Rows(ui.element, component="browser/rows.js"):
    def __init__(
        self,
        headings: Sequence[str] = (),
        *,
        empty: str = "",
        on_pick: Callable[[Item | None], object] | None = None,
    ) -> None:
        super().__init__()
        self.props.update(rows=[], headings=list(headings), empty=empty)
        self._shown: Sequence[Row] = []
        if on_pick:
            self.on("pick", lambda event: on_pick(item_of(event.args)))

    def show(self, rows: Sequence[Row]) -> None:
        if rows != self._shown:
            self._shown = rows
            self.props["rows"] = [{**vars(r), "item": r.item and vars(r.item)} for r in rows]


class Watchdog(ui.element, component="browser/watchdog.js"):
    """Call `beat` every second for as long as the page is up to date."""

    def beat(self) -> None:
        if self.client.has_socket_connection:
            self.run_method("beat")


def item_of(sent: object) -> Item | None:
    """The item that a browser names, if that is what it sent."""
    match sent:
        case [kind, str(name)] if kind in get_args(Kind):
            return Item(cast(Kind, kind), name)
    return None


def current_visitor() -> Visitor:
    return visitor_of(ui.context.client.request)


def begin_page(title: str) -> None:
    """Give a page the console's look. Call it before the page's first `await`."""
    ui.add_head_html(f'<link rel="stylesheet" href="{STYLE_PATH}">')
    ui.colors(primary="#2b333c", negative="#c81e1e")
    ui.page_title(f"{title} - Stormtwin")


def box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


@contextmanager
def card(title: str, classes: str = "") -> Iterator[ui.element]:
    """A titled panel to fill. What it yields is the title's row, which has room for controls."""
    with box(f"card {classes}", "section"):
        with box("card-head") as head:
            ui.label(title).classes("card-title").props("role=heading aria-level=2")
        yield head


def push_button(label: str, on_click: Callable[[], object], classes: str = "") -> ui.button:
    """For what changes only this page. All else takes an `action_button`."""
    button = ui.button(label, on_click=on_click, color=None)
    return button.props("flat no-caps dense :ripple=false").classes(f"button {classes}")


def action_button(label: str, work: Work, role: Role = "operator", classes: str = "") -> ui.button:
    """The role is checked on the server at each click. Without it, the button is also dimmed."""

    async def click() -> None:
        button.disable()
        try:
            await perform(work, role)
        finally:
            if not button.is_deleted:
                button.enable()

    button = push_button(label, click, classes)
    if not current_visitor().may(role):
        button.classes("barred").props["title"] = f"Needs the role {role}"
    return button


async def perform(work: Work, role: Role = "operator") -> bool:
    """Check the visitor's role, do the work in a thread, and show the outcome. True if it held."""
    client = ui.context.client
    try:
        current_visitor().require(role)
        outcome = await asyncio.to_thread(work)
    except StormtwinError as error:
        with client:
            ui.notify(without_secrets(str(error)), type="negative", multi_line=True, timeout=9000)
        return False
    with client:
        if isinstance(outcome, Goto):
            ui.navigate.to(outcome.address)
        elif outcome:
            ui.notify(outcome)
    return True


def choice(
    label: str, options: Sequence[str] | dict[str, str], value: str | None, *, bare: bool = False
) -> ui.select:
    """A drop-down list. If it is `bare`, only a screen reader gets its label."""
    listed = options if isinstance(options, dict) else list(options)
    select = ui.select(listed, label=None if bare else label, value=value)
    select.props("dense outlined options-dense").props["aria-label"] = label
    return select.classes("bare" if bare else "")


def search_box(placeholder: str) -> ui.input:
    field = ui.input(placeholder=placeholder).props("dense outlined clearable").classes("bare")
    field.props["aria-label"] = placeholder
    return field


def on_enter(field: ui.input, handler: Callable[[str], object]) -> None:
    """The text comes with the key, since the field's own updates may lag behind it."""
    script = "(event) => emit(event.target.value)"
    field.on("keydown.enter", lambda event: handler(str(event.args)), js_handler=script)


def account() -> None:
    """Who is logged in, and the way out. Nothing in a console without logins."""
    visitor = current_visitor()
    if visitor.name is not None:
        with box("account", "form").props("method=post action=/logout"):
            ui.label(f"{visitor.name}, {visitor.role_now()}")
            with box("button", "button"):
                ui.label("Log out")


def refusal(message: str) -> None:
    """A page's whole content, where there is nothing else to show."""
    with box("plain"), box("sheet"):
        ui.label("Stormtwin").classes("brand")
        ui.label(without_secrets(message)).classes("refusal").props("role=alert")
        ui.link("Home", "/").classes("button")
