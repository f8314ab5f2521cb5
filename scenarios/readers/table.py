"""The one reader for every table that users give, however they saved it.

Name the columns, take each as the type it should be, add checks of your own, and then raise
everything that is wrong at once:

    table = read_table(path, [Column("time", required=True), Column("gust_ms", ("gust",))])
    times = table.required_times("time")
    gusts_ms = table.numbers("gust_ms", at_least=0)
    for index, gust_ms in enumerate(gusts_ms):
        if gust_ms is not None and gust_ms > 120:
            table.reject(index, "gust_ms", "no wind is so strong. Check the unit.")
    table.raise_problems()

Every list has one item for each row. A blank or missing cell is None, as is each cell of a
column that the file lacks. A bad cell is None too, and is noted as a problem. The `required_`
forms note blank cells as well and give a stand-in for None, so trust their values only after
`raise_problems`.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TypeVar, cast

from scenarios.readers import numerals, timestamps
from scenarios.readers.columns import Column, bare, locate
from scenarios.readers.delimited import NumberedRow, find_separator, has_more_rows, split_rows
from scenarios.readers.table_cells import MAX_ROWS, Sheet, TooManyRowsError
from scenarios.readers.text import read_text
from scenarios.readers.timestamps import DateOrder
from twin.errors import InputError, did_you_mean

__all__ = ["Column", "Conventions", "DateOrder", "Table", "guarded", "parse_table", "read_table"]

_NEEDS_GUARD = ("=", "+", "-", "@", "'", "#")
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2014", "\\n"})
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "x", "on", "\u2713"), True),
    **dict.fromkeys(("wahr", "ja", "vrai", "oui", "verdadero", "s\u00ed", "si"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "off"), False),
    **dict.fromkeys(("falsch", "nein", "faux", "non", "falso"), False),
}
_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Conventions:
    """What a file cannot say about itself."""

    missing: Collection[str] = ()
    """Codes for no value, such as `M` or `-9999`, in cells other than text. `NA` always is one."""
    time_zone: str | None = None
    """Of times that name none: `UTC`, `-05:00` or `America/New_York`. None is UTC, with a note."""
    date_order: DateOrder | None = None
    """Settles `03/04/2024` where no other row does."""
    time_zone_key: str = "time_zone"
    date_order_key: str = "date_order"
    """How the user sets these two, for messages: `wind.date_order` or `--date-order`."""


def read_table(
    path: Path,
    columns: Sequence[Column],
    conventions: Conventions | None = None,
    *,
    max_rows: int = MAX_ROWS,
) -> "Table":
    """Read a delimited text file. Raises `InputError` if it has no usable header."""
    return parse_table(read_text(path), str(path), columns, conventions, max_rows=max_rows)


def parse_table(
    text: str,
    name: str,
    columns: Sequence[Column],
    conventions: Conventions | None = None,
    *,
    max_rows: int = MAX_ROWS,
) -> "Table":
    """As `read_table`, for text that `read_text` gave. Messages call the file `name`."""
    if has_more_rows(text, max_rows):
        raise TooManyRowsError.of(name, max_rows)
    separator = find_separator(text, lambda cells: len(locate(columns, cells)))
    return Table(split_rows(text, separator, name), name, columns, conventions, separator, max_rows)


def guarded(text: str) -> str:
    """Text for a CSV cell that no spreadsheet will run. `Table.texts` takes the guard off again."""
    return f"'{text}" if text.startswith(_NEEDS_GUARD) else text


class Table(Sheet):
    """A sheet whose cells can be taken as text, numbers, choices and times."""

    def __init__(
        self,
        rows: Iterable[NumberedRow],
        name: str,
        columns: Sequence[Column],
        conventions: Conventions | None = None,
        separator: str = ",",
        max_rows: int = MAX_ROWS,
    ) -> None:
        super().__init__(rows, name, columns, separator, max_rows)
        self.notes: list[str] = []
        """Assumptions made in reading, as sentences to show the user."""
        self._conventions = conventions or Conventions()
        self._no_value = _NO_VALUE | {code.casefold() for code in self._conventions.missing}

    def texts(self, column: str) -> list[str | None]:
        """Cells as text: `007`, `1e3` and `NA` stay as they are."""
        cells = self._column(column)
        if (joined := "".join(cells)).isascii() and "'" not in joined and '="' not in joined:
            return [cell or None for cell in cells]
        return [_unguard(_normalised(cell)) or None for cell in cells]

    def numbers(
        self, column: str, *, at_least: float = -math.inf, at_most: float = math.inf
    ) -> list[float | None]:
        """Cells as finite numbers, with either decimal mark and any grouping of thousands."""
        codes = {numerals.parse_number(code) for code in self._conventions.missing}
        cells = self._column(column)
        plain = None if codes else numerals.plain_numbers(cells)
        if plain and at_least <= min(plain.values()) and max(plain.values()) <= at_most:
            return list(map(plain.get, cells))
        find_mark = cache(lambda: self._decimal_mark(column))

        def convert(cell: str) -> float | None:
            mark = find_mark() if numerals.has_two_readings(cell) else "."
            if mark is None:
                raise ValueError(
                    f"'{cell}' could have a decimal mark or a thousands mark. "
                    f"Write {re.sub('[.,]', '', cell)} or {cell}0."
                )
            number = numerals.parse_number(cell, mark)
            if number is None:
                raise ValueError(f"'{cell[:40]}' is not a number. Write digits only, with no unit.")
            if number in codes:
                return None
            if not at_least <= number <= at_most:
                raise ValueError(f"{cell} is out of range. {_describe_range(at_least, at_most)}")
            return number

        return self._convert(column, convert)

    def shares(self, column: str) -> list[float | None]:
        """Cells as shares from 0 to 1: `0.25` or `25%`. Yes is all, and no is none."""

        def convert(cell: str) -> float:
            if cell.casefold() in _FLAGS:
                return float(_FLAGS[cell.casefold()])
            number = numerals.parse_number(cell.removesuffix("%").strip().replace(",", "."))
            if number is not None and cell.endswith("%"):
                number /= 100
            if number is None or not 0 <= number <= 1:
                raise ValueError(f"'{cell[:40]}' is not a share. Write 0 to 1, or 0% to 100%.")
            return number

        return self._convert(column, convert)

    def flags(self, column: str, **more: bool) -> list[bool | None]:
        """Cells as yes or no: `true`, `Y`, `1`, `x`, `off` and the like, and `more` words."""
        return self.choices(column, _FLAGS | more, described_as="yes or no")

    def choices(
        self, column: str, meanings: Mapping[str, _Value], *, described_as: str | None = None
    ) -> list[_Value | None]:
        """Cells as what they mean in `meanings`, whatever their letter case and spacing."""
        by_word = {_as_word(word): meaning for word, meaning in meanings.items()}
        allowed = described_as or f"one of {', '.join(meanings)}"

        def convert(cell: str) -> _Value:
            word = _as_word(cell)
            if word not in by_word:
                hint = "" if described_as else did_you_mean(cell, meanings)
                raise ValueError(f"'{cell[:40]}' is not understood. Write {allowed}.{hint}")
            return by_word[word]

        return self._convert(column, convert, keep=by_word)

    def times(self, column: str) -> list[datetime | None]:
        """Cells as times in UTC. See `timestamps.parse_time` for the spellings."""
        conventions, cells = self._conventions, self._column(column)
        order = conventions.date_order or timestamps.date_order_of(cells)
        if order is None and (unclear := next(filter(timestamps.has_two_orders, cells), None)):
            self.reject(
                cells.index(unclear),
                column,
                f"'{unclear}' could be day first or month first. Set "
                f"{conventions.date_order_key} to dmy or mdy, or write dates as 2024-04-03.",
            )
            return [None] * len(self)

        def convert(cell: str) -> datetime:
            moment = timestamps.parse_time(cell, order)
            if moment is None:
                read_as = f" in the order {order}" if order else ""
                raise ValueError(
                    f"'{cell[:40]}' is not a date and time{read_as}. Write it as 2024-09-01T14:00Z."
                )
            return moment

        return self._in_utc(column, self._convert(column, convert))

    def required_texts(self, column: str) -> list[str]:
        return self._require(column, self.texts(column), "")

    def required_numbers(
        self, column: str, *, at_least: float = -math.inf, at_most: float = math.inf
    ) -> list[float]:
        numbers = self.numbers(column, at_least=at_least, at_most=at_most)
        return self._require(column, numbers, math.nan)

    def required_choices(self, column: str, meanings: Mapping[str, _Value]) -> list[_Value]:
        return self._require(column, self.choices(column, meanings), next(iter(meanings.values())))

    def required_times(self, column: str) -> list[datetime]:
        return self._require(column, self.times(column), datetime.fromtimestamp(0, UTC))

    def _convert(
        self, column: str, convert: Callable[[str], _Value | None], keep: Collection[str] = ()
    ) -> list[_Value | None]:
        """Convert each distinct cell once. A `ValueError` is the problem with those cells."""
        cells = self._column(column)
        values: dict[str, _Value | None] = {}
        problems: dict[str, str] = {}
        for cell in set(cells):
            if (folded := cell.casefold()) not in self._no_value or folded in keep:
                try:
                    values[cell] = convert(_unguard(cell, always=True) or cell)
                except ValueError as error:
                    problems[cell] = str(error)
        if problems:
            for index, cell in enumerate(cells):
                if cell in problems:
                    self.reject(index, column, problems[cell])
        return list(map(values.get, cells))

    def _require(self, column: str, values: list[_Value | None], stand_in: _Value) -> list[_Value]:
        if None not in values:
            return cast(list[_Value], values)
        for index, (cell, value) in enumerate(zip(self._column(column), values, strict=True)):
            if value is None and self._is_missing(cell):
                self.reject(index, column, "a value is needed here. Fill it in, or remove the row.")
        return [stand_in if value is None else value for value in values]

    def _is_missing(self, cell: str) -> bool:
        cell = _unguard(cell, always=True)
        if cell.casefold() in self._no_value:
            return True
        number = numerals.parse_number(cell)
        return number is not None and number in map(
            numerals.parse_number, self._conventions.missing
        )

    def _decimal_mark(self, column: str) -> numerals.DecimalMark | None:
        """By the column's other cells, else the table's, else what the separator implies."""
        cells = self._cells[column]
        if marks := numerals.decimal_marks(cells):
            return marks.pop() if len(marks) == 1 else None
        marks = numerals.decimal_marks(chain.from_iterable(self._cells.values()))
        if len(marks) == 1:
            return marks.pop()
        if self._separator == ";":
            return None if any("." in cell for cell in cells) else ","
        return None if self._separator != "," and any("," in cell for cell in cells) else "."

    def _in_utc(self, column: str, moments: list[datetime | None]) -> list[datetime | None]:
        zone = self._zone(column) if any(m and not m.tzinfo for m in moments) else UTC
        previous = None
        for index, moment in enumerate(moments):
            if moment is None:
                continue
            in_utc = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)
            # When the clocks go back an hour is shown twice: the order of the rows tells which.
            if not moment.tzinfo and previous is not None and in_utc <= previous:
                in_utc = max(in_utc, moment.replace(tzinfo=zone, fold=1).astimezone(UTC))
            moments[index] = previous = in_utc
        return moments

    def _zone(self, column: str) -> tzinfo:
        name, key = self._conventions.time_zone, self._conventions.time_zone_key
        if name is None and "utc" not in bare(self.heading(column)):
            self.notes.append(
                f"{self.name}: '{self.heading(column)}' names no time zone, so it is read as "
                f"UTC. Set {key} if it is local time."
            )
        zone = timestamps.parse_zone(name or "UTC")
        if zone is None:
            raise InputError(
                f"{key}: '{name}' is not a time zone. Write UTC, -05:00 or America/New_York."
            )
        return zone


def _as_word(cell: str) -> str:
    return bare(cell) if cell[:1].isalpha() else cell


def _normalised(cell: str) -> str:
    """One spelling for text that looks the same, so that an id matches from table to table."""
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " ")


def _unguard(cell: str, *, always: bool = False) -> str:
    """Take off what keeps a spreadsheet from changing a cell: `'=x` or `="007"`."""
    if cell.startswith("'") and (always or cell[1:].startswith(_NEEDS_GUARD)):
        return cell[1:]
    if cell.startswith('="') and cell.endswith('"') and len(cell) > 2:
        return cell[2:-1]
    return cell


def _describe_range(at_least: float, at_most: float) -> str:
    if at_most == math.inf:
        return f"Give {at_least:g} or more."
    if at_least == -math.inf:
        return f"Give {at_most:g} or less."
    return f"Give a number from {at_least:,.10g} to {at_most:,.10g}."
