"""`--set crews.count=4`: one key of a scenario, changed from the command line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from scenarios.files.equipment_names import respell_equipment
from scenarios.files.shorthand import write_in_full
from scenarios.files.validation import plain, validated
from scenarios.files.yaml_text import Key, YamlTree, dotted, parse_yaml
from twin.case import Case
from twin.errors import InputError, did_you_mean
from twin.settings import Crews, Section, Switching

_RIVALS = (
    {
        "file": ("columns", "units", "station"),
        "track": ("storm", "issued", "land_factor", "step_h"),
        "gumbel": (),
    },
    {"normal": (), "poisson": ()},
)
"""Keys of which a mapping holds only one, each with its options. Setting one clears the rest."""


@dataclass(frozen=True)
class _Settings(Section):
    crews: Crews
    switching: Switching


def override_settings(case: Case, overrides: Sequence[str]) -> Case:
    """The case with other `crews` or `switching`: all that can change once a run has begun."""
    tree = YamlTree(plain(_Settings(case.crews, case.switching)), "--set")
    sections = list(tree.value)
    if refused := [
        f"--set {text}: only crews.* and switching.* can change once a run has begun."
        + did_you_mean(section, sections)
        for text in overrides
        if (section := text.partition("=")[0].partition(".")[0].strip()) not in sections
    ]:
        raise InputError(*refused)
    apply_overrides(_Settings, tree, overrides)
    respell_equipment(tree, case.network)
    settings = validated(_Settings, tree)
    changed = replace(case, crews=settings.crews, switching=settings.switching)
    changed.verify()
    return changed


def apply_overrides(kind: type, tree: YamlTree, overrides: Sequence[str]) -> None:
    """Put each `KEY=VALUE` into the tree of a `kind`. A value is YAML, and replaces the old one."""
    problems: list[str] = []
    for text in overrides:
        # A key cannot be set within a shorthand without losing what that said.
        write_in_full(kind, tree)
        try:
            _apply(tree, text)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def _apply(tree: YamlTree, text: str) -> None:
    origin = f"--set {text}"
    name, equals, written = text.partition("=")
    steps = name.strip().split(".")
    if not equals or not all(steps):
        raise InputError(f"{origin}: write it as KEY=VALUE, such as --set crews.count=4.")
    value = parse_yaml(written, origin, numbered=False).value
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
