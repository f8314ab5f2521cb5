"""A table's header and cells, and the row and column of each problem in it."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice, repeat

from scenarios.readers.columns import Column, header_problems, locate
from scenarios.readers.delimited import HEADER_WITHIN_ROWS, NumberedRow
from twin.errors import InputError

MAX_ROWS = 1_000_000
MAX_PROBLEMS_SHOWN = 50

_PADDING = " \t\n\u00a0\u202f\u3000\u200b\u200e\u200f"
_BATCH_ROWS = 250


class TooManyRowsError(InputError):
    """A table is past its limit, so there is no point in reading those that go with it."""

    @classmethod
    def of(cls, name: str, max_rows: int) -> "TooManyRowsError":
        return cls(
            f"{name}: it has more than the limit of {max_rows:,} rows. Cut it to the rows you need."
        )


class Sheet:
    """The wanted columns of one table, and the problems found in it so far.

    The header is the row near the top that names most columns. Rows above it, empty rows,
    `#` comments and repeats of the header are passed over. `index` is a position in the lists
    that this class gives; `row_numbers[index]` is the row that the user sees.
    """

    def __init__(
        self,
        rows: Iterable[NumberedRow],
        name: str,
        columns: Sequence[Column],
        separator: str,
        max_rows: int = MAX_ROWS,
    ) -> None:
        self.name = name
        self._separator = separator
        self._problems: list[tuple[int, str]] = []
        self._rejected: set[tuple[int, str | None]] = set()

        filled = (row for row in rows if "".join(row[1]).strip(_PADDING))
        top = list(islice(filled, HEADER_WITHIN_ROWS))
        if not top:
            wanted = [column.name for column in columns if column.required] or [columns[0].name]
            raise InputError(f"{name}: it is empty. Start it with the header {','.join(wanted)}")
        at = max(range(len(top)), key=lambda i: _merit_as_header(top[i][1], columns))
        self.header = tuple(cell.strip(_PADDING) for cell in top[at][1])
        """Every heading as the user wrote it, wanted or not."""
        self._header_row = top[at][0]
        if problems := header_problems(columns, self.header):
            raise InputError(*(f"{name}, row {top[at][0]}: {problem}" for problem in problems))
        self._position = {key: found[0] for key, found in locate(columns, self.header).items()}
        self.row_numbers: list[int] = []
        self._cells: dict[str, list[str]] = {key: [] for key in self._position}
        self._take(chain(top[at + 1 :], filled), top[at][1], max_rows)

    def _take(self, rows: Iterable[NumberedRow], header: Sequence[str], max_rows: int) -> None:
        width = len(header)
        body = (row for row in rows if row[1] != header and not _is_comment(row[1], width))
        # Turning a batch of rows into columns is several times as fast as taking cell by cell.
        while batch := list(islice(body, _BATCH_ROWS)):
            if len(self) + len(batch) > max_rows:
                raise TooManyRowsError.of(self.name, max_rows)
            first = len(self)
            self.row_numbers += (number for number, _ in batch)
            even = (
                cells if len(cells) == width else self._fitted(index, cells, width)
                for index, (_, cells) in enumerate(batch, start=first)
            )
            columns = list(zip(*even, strict=True))
            for key, position in self._position.items():
                self._cells[key] += map(str.strip, columns[position], repeat(_PADDING))

    def _fitted(self, index: int, cells: Sequence[str], width: int) -> Sequence[str]:
        if "".join(cells[width:]).strip(_PADDING):
            self.reject(
                index,
                None,
                f"it has {len(cells)} cells, but the header has {width}. Put quotation marks "
                f"round a cell that holds '{self._separator}', or name the extra column.",
            )
        return [*cells[:width], *[""] * (width - len(cells))]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, column: str) -> bool:
        """Whether the file has this column, under its name or an alias."""
        return column in self._position

    def heading(self, column: str) -> str:
        """The column's heading as the user wrote it."""
        return self.header[self._position[column]] if self.has(column) else column

    @property
    def other_headings(self) -> tuple[str, ...]:
        """The headings of the columns that were not asked for."""
        taken = set(self._position.values())
        return tuple(text for i, text in enumerate(self.header) if text and i not in taken)

    def where(self, index: int, column: str | None = None) -> str:
        """A place to start a message with: `lines.csv, row 7, r_ohm`."""
        row = f"{self.name}, row {self.row_numbers[index]}"
        return row if column is None else f"{row}, {self.heading(column)}"

    def reject(self, index: int, column: str | None, problem: str) -> None:
        """Note a problem, and its remedy, with a cell or a row. Only a cell's first one is kept."""
        if column is None or (index, column) not in self._rejected:
            self._rejected.add((index, column))
            self._problems.append((index, f"{self.where(index, column)}: {problem}"))

    def reject_header(self, problem: str) -> None:
        """Note a problem, and its remedy, with the header."""
        self._problems.append((-1, f"{self.name}, row {self._header_row}: {problem}"))

    @property
    def problems(self) -> tuple[str, ...]:
        """The problems so far in row order, cut short when there are very many."""
        ordered = [text for _, text in sorted(self._problems, key=lambda problem: problem[0])]
        if (hidden := len(ordered) - MAX_PROBLEMS_SHOWN) > 0:
            ordered[MAX_PROBLEMS_SHOWN:] = [f"{self.name}: and {hidden:,} more problems."]
        return tuple(ordered)

    def raise_problems(self) -> None:
        """Raise one `InputError` with every problem, if there is any."""
        if self._problems:
            raise InputError(*self.problems)

    def _column(self, column: str) -> list[str]:
        return self._cells[column] if self.has(column) else [""] * len(self)


def _merit_as_header(cells: Sequence[str], columns: Sequence[Column]) -> tuple[int, bool]:
    return len(locate(columns, cells)), sum(map(bool, cells)) > 1


def _is_comment(cells: Sequence[str], width: int) -> bool:
    """`#1` in a full row is an id, not a comment."""
    first = cells[0]
    return first.startswith("#") and (
        first[1:2] in ("", " ", "#") or len(cells) != width or not any(cells[1:])
    )
