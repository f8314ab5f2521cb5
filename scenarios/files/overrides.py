"""Overrides of a scenario's keys: `["crews.count=4"]` or `{"crews.count": 4}`."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass, replace
from datetime import date
from numbers import Number
from pathlib import PurePath
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from scenarios.files.equipment_names import respell_equipment
from scenarios.files.scenario import Scenario, case_of
from scenarios.files.shorthand import write_in_full
from scenarios.files.validation import plain, validated
from scenarios.files.yaml_text import MAX_DEPTH, Key, OverridePlace, YamlTree, dotted, parse_yaml
from twin.case import Case
from twin.errors import InputError, did_you_mean
from twin.option_names import option
from twin.settings import Crews, Section, Switching

Overrides: TypeAlias = Sequence[str] | Mapping[str, Any]

_RIVALS = (
    {
        "file": ("columns", "units", "station"),
        "track": ("storm", "issued", "land_factor", "step_h"),
        "gumbel": (),
    },
    {"normal": (), "poisson": ()},
    {"depot": (), "depots": ()},
    {"line": ("cost", "tree"), "source": ()},
)
"""Keys of which a mapping holds only one, each with its options. Setting one clears the rest."""


class _Override(NamedTuple):
    place: OverridePlace
    steps: list[str]
    value: Callable[[], Any]
    """Deferred, so that one error can list the problems of every override."""


@dataclass(frozen=True)
class _Settings(Section):
    crews: Crews
    switching: Switching


def override_settings(case: Case | Scenario, overrides: Overrides) -> Case:
    """The case with other `crews` or `switching`: all that can change once a run has begun."""
    return _with_settings(case_of(case), _parsed(overrides))


def override_settings_only(case: Case, overrides: Overrides) -> Case:
    """As `override_settings`, ignoring the overrides of other sections."""
    kept = [each for each in _parsed(overrides) if each.steps[0] in ("crews", "switching")]
    return _with_settings(case, kept)


def apply_overrides(kind: type, tree: YamlTree, overrides: Overrides) -> None:
    """Put each override into the tree of a `kind`, replacing the old value."""
    _apply_all(kind, tree, _parsed(overrides))


def _with_settings(case: Case, overrides: Sequence[_Override]) -> Case:
    origin = OverridePlace(option("--set", "overrides"))
    tree = YamlTree(plain(_Settings(case.crews, case.switching)), origin)
    if refused := [
        f"{each.place}: only crews.* and switching.* can change once a run has begun."
        + did_you_mean(each.steps[0], tree.value)
        for each in overrides
        if each.steps[0] not in tree.value
    ]:
        raise InputError(*refused)
    _apply_all(_Settings, tree, overrides)
    write_in_full(_Settings, tree)
    respell_equipment(tree, case.network)
    settings = validated(_Settings, tree)
    changed = replace(case, crews=settings.crews, switching=settings.switching)
    changed.verify()
    return changed


def _parsed(overrides: Overrides) -> list[_Override]:
    if isinstance(overrides, Mapping):
        return [each for k, v in overrides.items() for each in _leaves(str(k).split("."), v)]
    texts = [overrides] if isinstance(overrides, str) else overrides
    return [_from_text(str(text)) for text in texts]


def _from_text(text: str) -> _Override:
    place = OverridePlace(f"{option('--set', 'override')} {text}")
    name, equals, written = text.partition("=")
    steps = name.strip().split(".")

    def value() -> Any:
        if not equals or not all(steps):
            example = option("--set crews.count=4", "crews.count=4")
            raise InputError(f"{place}: write it as KEY=VALUE, such as {example}.")
        return parse_yaml(written, place, numbered=False).value

    return _Override(place, steps, value)


def _leaves(steps: list[str], value: Any) -> Iterator[_Override]:
    """A nested dict changes only the keys that it names."""
    if isinstance(value, Mapping) and len(steps) < MAX_DEPTH:
        for key, inner in value.items():
            yield from _leaves([*steps, str(key)], inner)
    else:
        place = OverridePlace(f"override {'.'.join(steps)}={reprlib.repr(value)}")
        yield _Override(place, steps, lambda: _as_yaml(value, place))


def _as_yaml(value: Any, place: str, depth: int = 0) -> Any:
    """A Python value as the YAML reader would give it, with every scalar as text."""
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: the limit is {MAX_DEPTH} levels of nesting.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        value = plain(value)
    if value is None:
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | Number | PurePath | date):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _as_yaml(inner, place, depth + 1) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_yaml(inner, place, depth + 1) for inner in value]
    raise InputError(f"{place}: give a number, text, a list or a dict, not {type(value).__name__}.")


def _apply_all(kind: type, tree: YamlTree, overrides: Sequence[_Override]) -> None:
    problems: list[str] = []
    for override in overrides:
        # Setting a key inside a shorthand would lose the rest of the shorthand.
        write_in_full(kind, tree)
        try:
            _apply(tree, override.place, override.steps, override.value())
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def _apply(tree: YamlTree, origin: OverridePlace, steps: list[str], value: Any) -> None:
    holder: Any = tree.value
    key: Key = ()
    for count, word in enumerate(steps, start=1):
        step = _slot(holder, word, f"{origin}: {dotted(key)}")
        key = (*key, step)
        if count == len(steps):
            holder[step] = value
        elif not isinstance(holder[step], dict | list):
            holder[step] = [] if steps[count] == "0" else {}
            tree.places[key] = origin
        holder = holder[step]
    tree.places = {k: place for k, place in tree.places.items() if k[: len(key)] != key}
    tree.places[key] = origin


def _slot(holder: dict[str, Any] | list[Any], word: str, where: str) -> Any:
    """The key or index that `word` names in `holder`, made if it is new."""
    if isinstance(holder, list):
        if word not in map(str, range(len(holder) + 1)):
            raise InputError(
                f"{where} is a list of {len(holder)}. Name an item by its number, from 0; "
                f"{len(holder)} adds one."
            )
        if int(word) == len(holder):
            holder.append(None)
        return int(word)
    for rivals in _RIVALS:
        if word in rivals:
            for rival in (rivals.keys() - {word}) & holder.keys():
                for name in (rival, *rivals[rival]):
                    holder.pop(name, None)
    holder.setdefault(word, None)
    return word
