"""Tokenise an OpenDSS script as OpenDSS's own parser does."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_VALUE = r"""(?:"[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:[^\s,=!/]|/(?!/))+)"""
_WORD = re.compile(rf"\s*({_VALUE})?\s*(?:(=)\s*({_VALUE})?\s*)?,?")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


class Word(NamedTuple):
    """`name=value`, or a value alone. The value keeps its quotation marks or brackets."""

    name: str
    value: str

    @property
    def text(self) -> str:
        return _unquoted(self.value)

    def __str__(self) -> str:
        value = self.value or '""'
        return f"{self.name}={value}" if self.name else value


def statements(text: str) -> Iterator[tuple[int, list[Word]]]:
    """The number and the words of each line that is not blank or a comment."""
    in_comment = False
    for number, line in enumerate(_CONTROL.sub(" ", text).split("\n"), start=1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        elif words := _words(re.sub(r"^\s*~", "~ ", line)):
            yield number, words


def resolve(abbreviation: str, names: Sequence[str]) -> str | None:
    """The name that OpenDSS takes this for: itself, or else the first that starts with it."""
    short = abbreviation.lower()
    if short in names:
        return short
    return next((name for name in names if name.startswith(short)), None) if short else None


def _words(line: str) -> list[Word]:
    words, at = [], 0
    while (found := _WORD.match(line, at)) and found.end() > at:
        first, equals, second = found.groups("")
        if equals:
            words.append(Word(_unquoted(_closed(first)), _closed(second)))
        elif first or found[0].endswith(","):
            words.append(Word("", _closed(first)))
        at = found.end()
    return words if any(word.value for word in words) else []


def _closed(value: str) -> str:
    closing = _CLOSING.get(value[:1], "")
    return value if value[1:].endswith(closing) else value + closing


def _unquoted(value: str) -> str:
    return value[1:-1].strip() if value[:1] in _CLOSING else value
