"""Files of fixed records, which have no header to find columns by."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from scenarios.readers.table_cells import MAX_PROBLEMS_SHOWN, MAX_ROWS
from twin.errors import InputError

HEAD_CHARS = 20_000
"""How much of a file is looked at to tell its format."""

_Record = TypeVar("_Record")


def cells_of(line: str) -> list[str]:
    """A record's cells, also after a spreadsheet has changed its commas or quoted them."""
    return [cell.strip(' "\u00a0').upper() for cell in re.split(r"[,;\t]", line)]


def parse_rows(
    lines: Sequence[tuple[int, str]], parse: Callable[[int, str], _Record], name: str, form: str
) -> list[_Record]:
    """Parse numbered lines, and raise one `InputError` for all that are not in the `form`."""
    if len(lines) > MAX_ROWS:
        raise InputError(
            f"{name}: it has more than the limit of {MAX_ROWS:,} rows. Cut it to the rows you need."
        )
    records, problems = [], []
    for row, line in lines:
        try:
            records.append(parse(row, line))
        except (ValueError, IndexError, OverflowError):
            problems.append(
                f"{name}, row {row}: '{line.strip()[:60]}' is not {form}. "
                "Fix or remove the row, or get the file again."
            )
    if (hidden := len(problems) - MAX_PROBLEMS_SHOWN) > 0:
        problems[MAX_PROBLEMS_SHOWN:] = [f"{name}: and {hidden:,} more problems."]
    if problems:
        raise InputError(*problems)
    return records
