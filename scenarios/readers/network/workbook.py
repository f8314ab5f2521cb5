"""A network from an Excel workbook with the sheets buses, lines and sources."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.readers.columns import bare
from scenarios.readers.delimited import HEADER_WITHIN_ROWS, NumberedRow
from scenarios.readers.network.reading import NetworkReading
from scenarios.readers.network.tables import COLUMNS, MOST_ROWS, read_tables
from scenarios.readers.table import Column, Table
from scenarios.readers.table_cells import MAX_ROWS, TooManyRowsError
from scenarios.readers.text import MAX_FILE_MB, read_bytes
from twin.errors import InputError, listing

_MOST_COLUMNS = 256
_WORKBOOK = "xl/workbook.xml"
_FILLED_ROW_ENDS = (b"</v></c></row>", b"</is></c></row>")


def read_workbook(path: Path) -> NetworkReading:
    """Read the three sheets. A formula gives the value that was last saved with it."""
    sheets, others = _read_sheets(path)

    def open_table(name: str, columns: Sequence[Column]) -> Table:
        if name not in sheets:
            remedy = f"Add it, or rename one of {listing(others)}." if others else "Add it."
            raise InputError(f"{path}: there is no sheet '{name}'. {remedy}")
        return Table(sheets[name], f"{path}, sheet {name}", columns, max_rows=MOST_ROWS[name])

    reading = read_tables(open_table)
    if not others:
        return reading
    unused = f"Sheets that Stormtwin does not use: {listing(others)}."
    return replace(reading, dropped=(*reading.dropped, unused))


def _read_sheets(path: Path) -> tuple[dict[str, list[NumberedRow]], list[str]]:
    from openpyxl import load_workbook

    data = read_bytes(path)
    sheets, others = {}, []
    try:
        _refuse_oversize(data, path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it skips
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
                for saved in (True, False)
            )
            for sheet in values.worksheets:
                name = _table_name(sheet.title)
                if name in COLUMNS and name not in sheets:
                    sheets[name] = list(_rows(sheet, formulas[sheet.title]))
                else:
                    others.append(sheet.title)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: this is not a readable .xlsx workbook ({error}). Save it again as one, "
            "without a password."
        ) from error
    return sheets, others


def _refuse_oversize(data: bytes, path: Path) -> None:
    # The zip reader never unpacks more than a member declares.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_MB * 1_000_000:
            raise InputError(
                f"{path}: the workbook unpacks to more than the limit of {MAX_FILE_MB} MB. "
                "Remove the sheets that are not needed."
            )
        for title, member in _members(archive):
            # Reading so many rows takes minutes. Those that end in a value are quick to count.
            if most := MOST_ROWS.get(name := _table_name(title)):
                rows = sum(map(archive.read(member).count, _FILLED_ROW_ENDS))
                if rows > most + HEADER_WITHIN_ROWS:
                    raise TooManyRowsError.of(f"{path}, sheet {name}", most)


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's title and its file in the archive, if the workbook is in the usual place."""
    from openpyxl.reader.workbook import WorkbookParser

    if _WORKBOOK in (names := archive.namelist()):
        parser = WorkbookParser(archive, _WORKBOOK, keep_links=False)
        with warnings.catch_warnings(action="ignore"):
            parser.parse()
            found = [(sheet.name, link.target) for sheet, link in parser.find_sheets()]
        yield from ((title, member) for title, member in found if member in names)


def _table_name(title: str) -> str:
    return bare(title).removesuffix("csv")


def _rows(values: Any, formulas: Any) -> Iterator[NumberedRow]:
    """Cells as text. A formula with no saved value stays a formula, and so is not a blank."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write them wrongly
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    rows = []
    for number, (saved, written) in enumerate(islice(both, 2 * MAX_ROWS), start=1):
        cells = list(map(_text, saved[:_MOST_COLUMNS], written))
        if any(cells):
            rows.append((number, cells))
    width = max((len(cells) for _, cells in rows), default=0)
    return ((number, cells + [""] * (width - len(cells))) for number, cells in rows)


def _text(cell: Any, written: object) -> str:
    value = cell.value
    if value is None:
        return "" if written is None or cell.data_type == "str" else str(written)
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else repr(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return f"{value:0{len(cell.number_format)}}"  # an id shown as 007
    return str(value)
