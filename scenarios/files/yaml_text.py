"""YAML read as plain data, within limits, with the place that each value came from.

Scalars stay text: YAML's own guesses would turn the ids `no`, `010` and `1e3` into other things.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from scenarios.readers.text import read_text
from twin.errors import InputError

MAX_YAML_MB = 10
MAX_DEPTH = 32
MAX_ALIASES = 50_000
MAX_VALUES = 500_000
"""Counted with every alias written out."""

Key: TypeAlias = tuple[str | int, ...]
"""The way down to a value: `("damage", 0, "line")`."""

_TOO_DEEP = f"the limit is {MAX_DEPTH} levels of nesting. Use fewer."
_TOO_MANY = f"the limit is {MAX_VALUES:,} values, with aliases written out. Use fewer."
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")
}
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class OverridePlace(str):
    """The place of a value that came from an override, and not from a file."""


@dataclass
class YamlTree:
    """Dicts, lists, text and None. `origin` names the whole, and `places` each part."""

    value: Any
    origin: str
    places: dict[Key, str] = field(default_factory=dict)

    def place(self, key: Key) -> str:
        """Where a key was written, or else the nearest one above it."""
        above = (key[:length] for length in range(len(key), 0, -1))
        return next((self.places[part] for part in above if part in self.places), self.origin)

    def is_override(self, key: Key) -> bool:
        return isinstance(self.place(key), OverridePlace)

    def problem(self, key: Key, text: str) -> str:
        """`storm.yaml, line 9: crews.count: ...`"""
        return f"{self.place(key)}: {dotted(key)}: {text}" if key else f"{self.origin}: {text}"


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def read_yaml(path: Path) -> YamlTree:
    """A YAML file. Raises `InputError` for bad syntax, a repeated key or a limit passed."""
    return parse_yaml(read_text(path, max_mb=MAX_YAML_MB), str(path))


def parse_yaml(text: str, origin: str, *, numbered: bool = True) -> YamlTree:
    """As `read_yaml`. Without `numbered`, places are `origin` alone, with no line."""
    # Each key has a value. Counting keys takes a moment, where parsing so many takes seconds.
    if 2 * re.sub("#.*", "", text).count(": ") > MAX_VALUES:
        raise InputError(f"{origin}: {_TOO_MANY}")
    parser = _Parser(text, origin, numbered)
    tree = YamlTree(None, origin)
    try:
        if root := parser.document():
            tree.value = parser.written_out(root, (), tree.places)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_problem(error, parser, text)) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{origin}: it holds a control character. Remove it.") from None
    if parser.problems:
        raise InputError(*parser.problems)
    return tree


@dataclass(frozen=True, slots=True)
class _Node:
    value: "str | list[_Node] | dict[str, _Node] | None"
    line: int
    size: int = 1


class _Parser:
    """Reads the parser's events one at a time, so that a limit stops it before harm is done."""

    def __init__(self, text: str, origin: str, numbered: bool) -> None:
        self.problems: list[str] = []
        self._events: Iterator[Any] = yaml.parse(text, _PARSER)
        self._origin, self._numbered = origin, numbered
        self._anchors: dict[str, _Node] = {}
        self._aliases = self._values = 0

    def at(self, line: int) -> str:
        return f"{self._origin}, line {line}" if self._numbered else self._origin

    def document(self) -> _Node | None:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if root is not None and node.value is not None:
                    raise self._refusal(node.line, "a second document begins. Remove the ---.")
                root = root or node
        return root

    def written_out(self, node: _Node, key: Key, places: dict[Key, str]) -> Any:
        """Plain data, in which each alias is a copy that can be changed by itself."""
        self._check_depth(len(key), node.line)
        places[key] = self.at(node.line)
        if isinstance(node.value, list):
            return [self.written_out(n, (*key, i), places) for i, n in enumerate(node.value)]
        if isinstance(node.value, dict):
            return {k: self.written_out(n, (*key, k), places) for k, n in node.value.items()}
        return node.value

    def _node(self, event: Any, depth: int) -> _Node:
        line = event.start_mark.line + 1
        self._check_depth(depth, line)
        if isinstance(event, yaml.AliasEvent):
            return self._aliased(str(event.anchor), line)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self._refusal(line, f"the tag {event.tag} is not allowed. Remove it.")
        before = self._values
        self._count(1, line)
        value: str | list[_Node] | dict[str, _Node] | None
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.implicit[0] and event.value in _NULLS
            value = None if is_null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list(self._children(depth))
        else:
            value = self._mapping(depth)
        node = _Node(value, line, self._values - before)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self, depth: int) -> Iterator[_Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _mapping(self, depth: int) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        children = self._children(depth)
        for key in children:
            node = next(children)
            if not isinstance(key.value, str):
                raise self._refusal(key.line, "a key must be text. Put it in quotes.")
            if key.value in own:
                self.problems.append(
                    f"{self.at(key.line)}: the key '{key.value}' is given twice, first on "
                    f"line {own[key.value].line}. Keep one."
                )
            own.setdefault(key.value, _Node(node.value, key.line, node.size))
        if merged := own.pop("<<", None):
            for base in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(base.value, dict):
                    raise self._refusal(merged.line, "<< takes a mapping, or a list of them.")
                own = base.value | own
        return own

    def _aliased(self, anchor: str, line: int) -> _Node:
        if anchor not in self._anchors:
            raise self._refusal(
                line, f"*{anchor} names no finished value above it. If it is text, quote it."
            )
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._refusal(line, f"the limit is {MAX_ALIASES:,} aliases. Use fewer.")
        self._count(self._anchors[anchor].size, line)
        return self._anchors[anchor]

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._refusal(line, _TOO_MANY)

    def _check_depth(self, depth: int, line: int) -> None:
        if depth > MAX_DEPTH:
            raise self._refusal(line, _TOO_DEEP)

    def _refusal(self, line: int, text: str) -> InputError:
        return InputError(*self.problems, f"{self.at(line)}: {text}")


def _syntax_problem(error: yaml.MarkedYAMLError, parser: _Parser, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    begun = error.context_mark.line if error.context_mark else line
    since = f", in what begins on line {begun + 1}" if begun != line else ""
    written = "".join(text.split("\n")[line : line + 1])
    if "nesting depth" in str(error.problem):
        # libyaml looks ahead, and so can reach its own, higher limit before ours is reached.
        return f"{parser.at(line + 1)}: {_TOO_DEEP}"
    if written.lstrip(" ").startswith("\t"):
        remedy = "Indent with spaces, not tabs."
    elif "\N{NO-BREAK SPACE}" in text:
        found = text.count("\n", 0, text.index("\N{NO-BREAK SPACE}")) + 1
        remedy = f"Line {found} has a no-break space, as pasted text may. Type a plain one."
    elif written.startswith("```"):
        remedy = "Remove the lines of backticks."
    elif "\\" in written:
        remedy = "Put text that has a backslash in single quotes."
    else:
        remedy = "Check the indentation and the brackets, and quote text that has a colon."
    return f"{parser.at(line + 1)}: this is not valid YAML ({error.problem}{since}). {remedy}"
