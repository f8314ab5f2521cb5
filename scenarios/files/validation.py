"""A YAML tree checked against dataclasses, with pydantic's errors put into plain sentences."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass, replace
from functools import cache
from itertools import groupby
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from scenarios.files.key_types import members_of, section_meant, types_of_keys
from scenarios.files.shorthand import write_in_full
from scenarios.files.yaml_text import Key, YamlTree
from twin.errors import InputError, did_you_mean
from twin.option_names import option
from twin.settings import Normal, Poisson

_Kind = TypeVar("_Kind")

_UNKNOWN_KEY = ("unexpected_keyword_argument", "extra_forbidden")
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_FORMS: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    str: "text",
    bool: "yes or no",
    Normal: "{normal: [mean, standard deviation]}",
    Poisson: "{poisson: mean}",
}
_MOST_QUOTED = 40
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def validated(kind: type[_Kind], tree: YamlTree) -> _Kind:
    """The tree as a `kind`, or an `InputError` with the file, line and key of every problem.

    The tree's shorthand is written in full on the way.
    """
    write_in_full(kind, tree)
    try:
        value: _Kind = _adapter(kind).validate_python(tree.value)
    except ValidationError as error:
        faults = [_Fault(details["loc"], details) for details in error.errors()]
        problems = (tree.problem(*found) for found in _explain(faults, kind, tree.value, ()))
        raise InputError(*dict.fromkeys(problems)) from None
    return value


def plain(value: Any, *, defaults: bool = True) -> Any:
    """A section as the dicts, lists and scalars that `validated` turns back into it."""
    return _adapter(type(value)).dump_python(value, mode="json", exclude_defaults=not defaults)


@dataclass(frozen=True)
class _Fault:
    way: Key
    """What is left of pydantic's path, which also names the member of each union that it tried."""
    details: ErrorDetails

    def deeper(self) -> "_Fault":
        return replace(self, way=self.way[1:])


def _explain(
    faults: Sequence[_Fault], kind: Any, value: Any, key: Key
) -> Iterator[tuple[Key, str]]:
    """Follow the faults down the types and the data together."""
    members = members_of(kind)
    if len(members) > 1 and all(fault.way for fault in faults):
        tried = [[f.deeper() for f in group] for _, group in groupby(faults, lambda f: f.way[0])]
        if all(map(is_dataclass, members)):
            yield from _explain_section(tried, members, value, key)
            return
        for member, attempt in zip(members, tried, strict=False):
            if _was_meant(member, attempt, value):
                yield from _explain(attempt, member, value, key)
                return
        yield key, _wrong_form(kind, value)
        return
    for step, group in groupby(faults, lambda fault: fault.way[:1]):
        found = list(group)
        if not step:
            yield from ((key, _sentence(fault.details, kind, value)) for fault in found)
        elif len(found[0].way) == 1 and found[0].details["type"] in _UNKNOWN_KEY:
            yield (*key, *step), _unknown_key(str(step[0]), members[0])
        else:
            inner_kind, inner = _inner_kind(members[0], step[0]), _inner(value, step[0])
            yield from _explain([f.deeper() for f in found], inner_kind, inner, (*key, *step))


def _explain_section(
    tried: Sequence[Sequence[_Fault]], sections: list[Any], value: Any, key: Key
) -> Iterator[tuple[Key, str]]:
    """A mapping that is one of several sections, which their first keys tell apart."""
    firsts = [next(iter(types_of_keys(section))) for section in sections]
    given = [first for first in firsts if isinstance(value, dict) and first in value]
    if given[1:]:
        yield key, f"give {_joined(given, 'or')}, not both. Write an item for each."
    elif isinstance(value, dict) and not given:
        hints = (did_you_mean(name, firsts) for name in value)
        yield key, f"give {_joined(firsts, 'or')}.{next(filter(None, hints), '')}"
    else:
        meant = section_meant(sections, value)
        yield from _explain(tried[sections.index(meant)], meant, value, key)


def _was_meant(member: Any, attempt: Sequence[_Fault], value: Any) -> bool:
    """Whether the value has this member's form, so that the fault lies within it."""
    if is_dataclass(member):
        return isinstance(value, dict) and not value.keys().isdisjoint(types_of_keys(member))
    return all(fault.way or fault.details["type"] in (*_BOUNDS, "value_error") for fault in attempt)


def _sentence(details: ErrorDetails, kind: Any, value: Any) -> str:
    name, context = details["type"], details.get("ctx", {})
    if name == "missing":
        return f"this is missing. Give {_forms(kind)}."
    if name in _BOUNDS:
        return f"must be {_BOUNDS[name]} {next(iter(context.values())):g}, not {_shown(value)}."
    if name == "value_error":
        text = str(context["error"])
        return text if text.endswith((".", "?")) else f"{text}."
    if name == "finite_number":
        return f"must be a finite number, not {_shown(value)}."
    if name.endswith(("_type", "_parsing")) or name in ("literal_error", "int_from_float"):
        return _wrong_form(kind, value)
    return f"{details['msg'].replace(' after validation', '').lower()}."


def _wrong_form(kind: Any, value: Any) -> str:
    if value is None:
        return f"has no value. Give {_forms(kind)}."
    choices = [str(c) for m in members_of(kind) if get_origin(m) is Literal for c in get_args(m)]
    hint = did_you_mean(value, choices) if isinstance(value, str) else ""
    return f"must be {_forms(kind)}, not {_shown(value)}.{hint}"


def _unknown_key(name: str, kind: Any) -> str:
    known = list(types_of_keys(kind))
    if name == "seed":
        return "unknown key. The seed is given " + option(
            "on the command line: --seed N.", "to the function that runs the storm, as `seed`."
        )
    if re.fullmatch(r"\d{3}(\.\d+)?", name):
        return "unknown key. If it is the end of a number, write that with no comma: 10000."
    if (head := name.partition(":")[0]) in known:
        return f"unknown key. Put a space after the colon: '{head}: {name.partition(':')[2]}'."
    for section, inner in types_of_keys(kind).items():
        if name in types_of_keys(inner):
            return f"unknown key. Did you mean '{section}.{name}'? Indent it under '{section}:'."
    # A unit left off, as in `travel`, is too short for the spelling to look near.
    begun = [key for key in known if key.startswith(f"{name}_")]
    hint = did_you_mean(name, known) or (f" Did you mean '{begun[0]}'?" if begun else "")
    return "unknown key." + (hint or f" The keys here are {_joined(known, 'and')}.")


def _forms(kind: Any) -> str:
    forms: list[str] = []
    for member in members_of(kind):
        if member in _FORMS:
            forms.append(_FORMS[member])
        elif get_origin(member) is Literal:
            forms += [f"'{choice}'" for choice in get_args(member)]
        elif get_origin(member) in (tuple, list):
            count = len(get_args(member))
            is_fixed = get_origin(member) is tuple and ... not in get_args(member)
            forms.append(f"a list of {count}" if is_fixed else "a list")
        elif is_dataclass(member):
            keys = list(types_of_keys(member))
            shown = ", ".join(f"{key}: ..." for key in (keys if len(keys) <= 4 else keys[:1]))
            forms.append(f"a mapping such as {{{shown}}}")
        elif get_origin(member) is dict:
            forms.append("a mapping of names to values")
    return _joined(forms or ["a value of another kind"], "or")


def _joined(words: Sequence[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else "".join(words)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"a mapping with '{next(iter(value))}'" if value else "an empty mapping"
    if isinstance(value, list):
        return "a list"
    text = str(value)
    return f"'{text[:_MOST_QUOTED]}{'...' * (len(text) > _MOST_QUOTED)}'"


def _inner_kind(kind: Any, step: str | int) -> Any:
    if is_dataclass(kind):
        return types_of_keys(kind).get(str(step), Any)
    inner = [arg for arg in get_args(kind) if arg is not ...] or [Any]
    return inner[min(step, len(inner) - 1)] if isinstance(step, int) else inner[-1]


def _inner(value: Any, step: str | int) -> Any:
    if isinstance(value, dict):
        return value.get(step)
    if isinstance(value, list) and isinstance(step, int):
        return value[step] if step < len(value) else None
    return None
