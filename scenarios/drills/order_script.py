"""Scripts: a drill's orders as a table of `at_h,action,target`, and the twin's own as one."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from scenarios.drills.setup import Timed
from scenarios.readers.table import Column, guarded, read_table
from twin.control_room.order_parsing import AND, order_for, target_for
from twin.record import events as ev
from twin.record.drill_events import SwitchFoundStuck
from twin.record.folds import fold_in
from twin.record.orders_and_injects import Order
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.record.ticks import to_hours, to_ticks

_COLUMNS = (
    Column("at_h", ("t_h", "hour"), required=True),
    Column("action", required=True),
    Column("target", required=True),
    Column("crew"),
)
_LATEST_H = 87_600.0


@dataclass(frozen=True, slots=True)
class ScriptRow:
    """An order, and the hour at which it is given. `problem` says why it has no hour."""

    at_h: float | None
    order: Order
    problem: str | None = None


def read_script(path: Path) -> list[ScriptRow]:
    """The rows by their hour, and within an hour as they were written.

    A row that makes no sense is kept, to be refused. Only a file that is no such table raises
    `InputError`.
    """
    table = read_table(path, _COLUMNS)
    hours = table.numbers("at_h", at_least=0, at_most=_LATEST_H)
    cells = zip(hours, *map(table.texts, ("action", "target", "crew")), strict=True)
    rows, problems = [], table.problems
    for index, (at_h, action, target, crew) in enumerate(cells):
        places = tuple(f"{table.where(index)}{mark}" for mark in ",:")
        problem = next((text for text in problems if text.startswith(places)), None)
        if problem is None and at_h is None:
            problem = f"{table.where(index, 'at_h')}: give an hour from 0 to {_LATEST_H:,.0f}."
        order = Order((action or "").casefold(), target or "", crew)
        rows.append(ScriptRow(None if problem else at_h, order, problem))
    return sorted(rows, key=lambda row: row.at_h or 0.0)


def script_text(rows: Sequence[ScriptRow]) -> str:
    """CSV that `read_script` reads back to the millisecond."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = 4 if any(row.order.crew for row in rows) else 3
    writer.writerow(("at_h", "action", "target", "crew")[:columns])
    for row in rows:
        at_h = f"{row.at_h:.7f}".rstrip("0").rstrip(".")
        cells = at_h, row.order.action, guarded(row.order.target), row.order.crew
        writer.writerow(cells[:columns])
    return text.getvalue()


def orders_behind(state: State, events: Sequence[Timed]) -> list[ScriptRow]:
    """The orders that bring about what the policies did in `events`, which follow `state`.

    The state is changed. An operation is ordered `remote_h` before it happens.
    """
    rows: list[ScriptRow] = []
    lead, earliest = to_ticks(state.remote_h), to_ticks(state.t_h)
    prepared: dict[str, int] = {}
    for t_h, event in events:
        if isinstance(event, ev.CrewDispatched):
            target = target_for(state, state.faults[event.fault])
            rows.append(ScriptRow(t_h, Order("dispatch", target, _named(state, event.crew))))
        elif isinstance(event, ev.CrewSentToSwitch):
            rows.append(
                ScriptRow(t_h, Order("prepare", AND.join(event.lines), _named(state, event.crew)))
            )
            prepared |= {line: to_ticks(t_h) for line in event.lines if line not in state.manned}
        elif (step := _step_behind(state, event)) and not getattr(event, "crew", None):
            order = order_for(state, step)
            earliest = max(earliest, to_ticks(t_h) - lead, prepared.get(order.target, 0))
            rows.append(ScriptRow(to_hours(earliest), order))
        fold_in(state, t_h, event)
    return sorted(rows, key=lambda row: row.at_h or 0.0)


def _named(state: State, crew: str) -> str | None:
    """It matters which crew goes only where travel goes by distance."""
    return None if state.case.crews.speed_kmh is None else crew


def _step_behind(state: State, event: ev.Event) -> Step | None:
    match event:
        case ev.SwitchOpened(line):
            return Step("open", line)
        case ev.SwitchClosed(line):
            return Step("close", line)
        case SwitchFoundStuck(line):
            is_closed = state.topology.closed[state.case.network.line_index[line]]
            return Step("open", line) if is_closed else Step("close", line)
        case ev.SourceStarted(source):
            return Step("start", source=source)
        case ev.SourceStopped(source):
            return Step("stop", source=source)
        case ev.LoadCurtailed(shares):
            return Step("curtail", shares=shares)
    return None
