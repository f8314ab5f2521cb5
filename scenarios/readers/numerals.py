"""Numbers as spreadsheets in any country write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,. '\u2019])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?")
_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+-]*")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ")


def has_two_readings(text: str) -> bool:
    """Whether the mark, as in `1,234` or `1.234`, could be for decimals or for thousands."""
    return _TWO_READINGS.fullmatch(text.translate(_TYPOGRAPHY)) is not None


def decimal_marks(texts: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[DecimalMark] = set()
    for text in set(texts):
        if ("," in text or "." in text) and not has_two_readings(text):
            text = text.translate(_TYPOGRAPHY)
            if grouped := _GROUPED.fullmatch(text):
                if grouped[3] or grouped[2] in ".,":
                    marks.add("," if grouped[3] == "," or grouped[2] == "." else ".")
            elif _PLAIN.fullmatch(text):
                marks.add(".")
            elif _DECIMAL_COMMA.fullmatch(text):
                marks.add(",")
    return marks


def plain_numbers(texts: Iterable[str]) -> dict[str, float] | None:
    """The number in each cell that is not blank, if all are finite and written as Python would.

    This is the fast way through a large column. None leaves the cells to `parse_number`.
    """
    distinct = set(texts) - {""}
    if not _PLAIN_CHARACTERS.fullmatch("".join(distinct)):
        return None
    try:
        numbers = dict(zip(distinct, map(float, distinct), strict=True))
    except ValueError:
        return None
    dotted = [text for text in distinct if "." in text]
    is_unclear = bool(dotted) and all(map(_TWO_READINGS.fullmatch, dotted))
    return None if is_unclear or not all(map(math.isfinite, numbers.values())) else numbers


def parse_number(text: str, decimal_mark: DecimalMark = ".") -> float | None:
    """The finite number that the text spells, or None.

    `decimal_mark` settles only the cells that have two readings: `0,5` is always a half.
    """
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if _TWO_READINGS.fullmatch(text):
        return float(text.replace("," if decimal_mark == "." else ".", "").replace(",", "."))
    if _PLAIN.fullmatch(text):
        number = float(text)
    elif _DECIMAL_COMMA.fullmatch(text):
        number = float(text.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(text):
        number = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    else:
        return None
    return number if math.isfinite(number) else None
