"""Rows of cells from delimited text, whatever separates them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import TypeAlias

from twin.errors import InputError

NumberedRow: TypeAlias = tuple[int, Sequence[str]]
"""A row's number as an editor shows it, from 1, and its cells."""

HEADER_WITHIN_ROWS = 100

_SEPARATORS = (",", ";", "\t", "|", " ")
_END = "\x00"
_FILLED_LINE = re.compile(r"\n[^\w#\n]*\w")


def find_separator(text: str, count_known: Callable[[Sequence[str]], int]) -> str:
    """The separator under which some row near the top holds the most known column names."""
    top = list(islice(filter(str.strip, _lines(text)), HEADER_WITHIN_ROWS))

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = [
                next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                for line in top
            ]
        except csv.Error:
            return 0, 0
        splits = 0 if separator == " " else sum(len(row) > 1 for row in rows)
        return max(map(count_known, rows), default=0), splits

    return max(_SEPARATORS, key=merit)


def has_more_rows(text: str, most: int) -> bool:
    """Whether the text clearly has more than `most` rows, found without splitting any."""
    most += HEADER_WITHIN_ROWS
    return text.count("\n") > most and any(islice(_FILLED_LINE.finditer(text), most, None))


def split_rows(text: str, separator: str, name: str) -> Iterator[NumberedRow]:
    """Each row of the text. A quotation mark that is never closed is an `InputError`."""
    # An open quotation swallows the rest of the file without complaint, and the end mark with it.
    rows = csv.reader(chain(_lines(text), [_END]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in rows:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield number, cells
            number = rows.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f"{name}, row {number}: a cell never ends. Close or remove its quotation mark."
    )


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end
