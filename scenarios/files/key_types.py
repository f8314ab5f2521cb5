"""Inspect the declared types of a scenario's keys."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints


def _members_of(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return members_of(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [m for arg in get_args(kind) if arg is not NoneType for m in members_of(arg)]
    return [kind]


members_of: Callable[[Any], list[Any]] = cache(_members_of)
"""The types that a kind allows, bare, and without None."""


def _types_of_keys(kind: Any) -> Mapping[str, Any]:
    if not is_dataclass(kind):
        return {}
    hints = get_type_hints(kind)
    return {key.name: hints[key.name] for key in fields(kind)}


types_of_keys: Callable[[Any], Mapping[str, Any]] = cache(_types_of_keys)
"""A section's keys in order, each with its type. Any other kind has none."""


def section_meant(sections: Sequence[Any], value: Any) -> Any:
    """Of the sections that a mapping may be, the one whose first key it has, else the first."""
    keys = value if isinstance(value, dict) else ()
    return next((s for s in sections if next(iter(types_of_keys(s))) in keys), sections[0])
