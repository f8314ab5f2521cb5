"""Results on standard output, and all else on standard error. Users' text is never markup."""

import csv
import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.app.plain_json import strict
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.report.wording import TextTable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FIGURE = re.compile(r"[-+]?[\d,.]+%?|-|not yet|")
_WIDEST = 100
REPORTS = Path("out")
"""Without `--out`, each run's report goes to a folder of its own in here."""


def say(text: str = "", *, bold: bool = False) -> None:
    """A line of a result."""
    text = _printable(text)
    print(f"\x1b[1m{text}\x1b[0m" if bold and sys.stdout.isatty() else text)


def note(text: str) -> None:
    """A line that is no part of the result: progress, a warning or an error."""
    print(_printable(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")


def say_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Labels and their values, in two columns."""
    rows = list(facts)
    width = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        say(f"  {label:<{width}}  {value}")


def say_list(title: str, items: Sequence[str]) -> None:
    """Sentences under a heading; nothing if there are none. Only a terminal gets them wrapped."""
    if items:
        say()
        say(title, bold=True)
    width = min(shutil.get_terminal_size().columns, _WIDEST) if sys.stdout.isatty() else sys.maxsize
    for item in items:
        say(textwrap.fill(item, width, initial_indent="  - ", subsequent_indent="    "))


def say_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns that are never cut short. Those that hold only figures are set to the right."""
    columns = list(zip(headings, *rows, strict=True))
    widths = [max(map(len, column)) for column in columns]
    sides = [">" if all(map(_FIGURE.fullmatch, column[1:])) else "<" for column in columns]
    for number, row in enumerate([headings, *rows]):
        cells = (f"{c:{side}{width}}" for c, side, width in zip(row, sides, widths, strict=True))
        say("  ".join(cells).rstrip(), bold=number == 0)


def say_titled(table: "TextTable", most_rows: int | None = None) -> None:
    """A report's table under its title; nothing if it has no rows."""
    if not table.rows:
        return
    say()
    if table.title:
        say(table.title, bold=True)
    shown = table.rows[:most_rows]
    say_table(table.headings, shown)
    if more := len(table.rows) - len(shown):
        say(f"The report has {more:,} more.")


def print_json(result: Mapping[str, Any], *, indent: int | None = 2) -> None:
    """Strict JSON: a figure that is not finite becomes null, and a time is ISO 8601."""
    print(json.dumps(strict(result), indent=indent, allow_nan=False))


def print_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """CSV in which no text can be taken for a formula. None is an empty cell."""
    from scenarios.readers.table import guarded

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (strict(row[column]) for column in columns)
        writer.writerow(guarded(cell) if isinstance(cell, str) else cell for cell in cells)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal's standard error. Call what it yields with the share done and a word."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(_printable(label), total=1.0, detail="")
        yield lambda share, detail: bar.update(task, completed=share, detail=_printable(detail))


def report_file(out: Path | None, run: str) -> Path:
    return (REPORTS / run if out is None else out) / "report.html"


def require_room(out: Path | None) -> None:
    """Refuse a folder that cannot take a report, before any work is done. Nothing is made."""
    folder = REPORTS if out is None else out
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is not a folder. Give --out a folder for the report.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: this folder cannot be written to. Give --out another.")


def _printable(text: str) -> str:
    """A name from a file must not be able to move the cursor or recolour the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
