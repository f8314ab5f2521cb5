"""The tables in a pandapower JSON file, read as plain data.

pandapower's own reader imports and calls the classes that a file names, so it is not used.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.readers.text import read_text
from twin.errors import InputError


@dataclass(frozen=True, slots=True)
class TableRow:
    """One row of one of pandapower's tables."""

    path: Path
    table: str
    index: str
    cells: dict[str, Any]

    def optional(self, column: str) -> float | None:
        """The number in a column, or None if it is absent, blank or not finite."""
        value = self.cells.get(column)
        if value is None:
            return None
        if not isinstance(value, int | float) or (isinstance(value, int) and abs(value) > 1e18):
            raise self.problem(f"{column} is not a number")
        return float(value) if math.isfinite(value) else None

    def number(self, column: str, default: float | None = None) -> float:
        """The number in a column. Without a default, it must be there."""
        value = self.optional(column)
        if value is not None:
            return value
        if default is None:
            raise self.problem(f"{column} is missing")
        return default

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            raise self.problem(f"{column} must be above 0")
        return value

    def reference(self, column: str) -> str:
        """The index of the element that a column points to."""
        return str(int(self.number(column)))

    def text(self, column: str) -> str:
        value = self.cells.get(column)
        return "" if value is None else " ".join(str(value).split())

    @property
    def in_service(self) -> bool:
        return bool(self.number("in_service", 1))

    @property
    def label(self) -> str:
        return f"{self.table} {self.index}"

    def problem(self, what: str) -> InputError:
        return InputError(f"{self.path}, {self.label}: {what}. Correct it in pandapower.")


@dataclass(frozen=True)
class PandapowerFile:
    tables: dict[str, list[TableRow]]
    frequency_hz: float

    def rows(self, table: str) -> list[TableRow]:
        return self.tables.get(table, [])

    def row(self, table: str) -> dict[str, TableRow]:
        """A table's rows by their index."""
        return {element.index: element for element in self.rows(table)}


def load(path: Path) -> PandapowerFile:
    """Read what `pandapower.to_json` wrote, in version 2 or 3."""
    text = read_text(path)
    try:
        net = json.loads(text)
        net = net.get("_object", net)
        net = json.loads(net) if isinstance(net, str) else net
        tables = {
            name: _elements(path, name, frame)
            for name, frame in net.items()
            if isinstance(frame, dict) and str(frame.get("_class")).endswith("DataFrame")
        }
        frequency = net.get("f_hz", 50)
        frequency_hz = float(frequency["_object"] if isinstance(frequency, dict) else frequency)
    except json.JSONDecodeError as error:
        place = f", line {error.lineno}" if error.doc == text else ""
        raise InputError(
            f"{path}{place}: the JSON is damaged ({error.msg}). Save it with pandapower.to_json."
        ) from None
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        tables, frequency_hz = {}, 0.0
    if not tables.get("bus"):
        raise InputError(
            f"{path}: this is not a pandapower network with buses. Save one with "
            "pandapower.to_json, in version 2 or 3."
        )
    return PandapowerFile(tables, frequency_hz)


def _elements(path: Path, table: str, frame: dict[str, Any]) -> list[TableRow]:
    content = frame["_object"]
    content = json.loads(content) if isinstance(content, str) else content
    rows: dict[str, dict[str, Any]] = {}
    if "data" in content and "columns" in content:
        columns = [str(column) for column in content["columns"]]
        for index, cells in zip(content["index"], content["data"], strict=True):
            rows[str(index)] = dict(zip(columns, cells, strict=True))
    elif frame.get("_class") == "DataFrame":
        for column, cells in content.items():
            for index, cell in cells.items():
                rows.setdefault(index, {})[column] = cell
    else:
        for feature in content["features"]:
            rows[str(feature["id"])] = {**feature["properties"], "geo": feature["geometry"]}
    return [TableRow(path, table, index, cells) for index, cells in rows.items()]
