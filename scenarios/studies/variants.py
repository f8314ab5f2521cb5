"""A scenario's variants as cases. Lines keep their ids, so that they get the same random draws."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from scenarios.files.scenario import Scenario
from scenarios.files.sections.study import Hardening, Variant
from scenarios.files.shorthand import write_in_full
from scenarios.files.validation import plain, validated
from scenarios.files.yaml_text import Key, YamlTree
from twin.case import Case
from twin.errors import InputError
from twin.grid.network import Line, Network, Source
from twin.hazard.fragility import DEFAULT_CLASS, Fragility
from twin.settings import Crews, Limits, Section, Switching

_DISTRIBUTIONS = {"normal", "poisson"}
_DEPOT_KEYS = {"depot", "depots"}


@dataclass(frozen=True)
class _VariantSettings(Section):
    fragility: Fragility
    crews: Crews
    switching: Switching
    limits: Limits


class _VariantTree(YamlTree):
    """A variant's settings, whose problems are worded at its place in the scenario."""

    def __init__(self, value: Any, scenario: YamlTree, position: int) -> None:
        super().__init__(value, scenario.origin, scenario.places)
        self._position = position

    def problem(self, key: Key, text: str) -> str:
        return super().problem(("variants", self._position, *key), text)

    def where(self, *key: str | int) -> str:
        return self.problem(key, "").removesuffix(": ")


def variant_case(scenario: Scenario, position: int) -> Case:
    """The case of one of the scenario's variants, or an `InputError`."""
    base, variant = scenario.case, scenario.document.variants[position]
    changes = {key.name: deepcopy(getattr(variant, key.name)) for key in fields(_VariantSettings)}
    tree = _VariantTree(changes, scenario.tree, position)
    write_in_full(_VariantSettings, tree)
    tree.value = {key: _merged(plain(getattr(base, key)), new) for key, new in tree.value.items()}
    problems = list(_misnamed(base.network, variant, tree))
    try:
        case = replace(base, **vars(validated(_VariantSettings, tree)))
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    case = replace(case, network=_rebuilt(base.network, variant))
    if variant.harden and variant.harden.median_scale:
        case = _strengthened(case, variant.harden.lines, variant.harden.median_scale)
    try:
        case.verify()
    except InputError as error:
        raise InputError(*(tree.problem((), problem) for problem in error.problems)) from None
    warnings = (*base.warnings, *case.hazard.warnings, *_warnings(case, base, variant))
    name = f"{base.name}: {variant.name}"
    return replace(case, name=name, warnings=tuple(dict.fromkeys(warnings)))


def _merged(base: Any, changes: Any) -> Any:
    """Mappings are merged key by key. All else, and a distribution, is replaced whole."""
    if isinstance(base, dict) and isinstance(changes, dict) and not _DISTRIBUTIONS & base.keys():
        if _DEPOT_KEYS & changes.keys():
            base = {key: value for key, value in base.items() if key not in _DEPOT_KEYS}
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    return changes


def _misnamed(network: Network, variant: Variant, tree: _VariantTree) -> Iterator[str]:
    hardened = variant.harden.lines if variant.harden else ()
    named: list[tuple[Literal["bus", "line"], str, Key]] = []
    named += [("line", line, ("harden", "lines", i)) for i, line in enumerate(hardened)]
    named += [("line", line, ("bury", i)) for i, line in enumerate(variant.bury)]
    named += [("bus", s.bus, ("add_sources", i, "bus")) for i, s in enumerate(variant.add_sources)]
    for i, tie in enumerate(variant.add_ties):
        named += [
            ("bus", getattr(tie, end), ("add_ties", i, end)) for end in ("from_bus", "to_bus")
        ]
    for kind, name, key in named:
        try:
            network.find(kind, name, tree.where(*key))
        except InputError as error:
            yield from error.problems

    kv = {bus.id: bus.kv for bus in network.buses}
    for i, tie in enumerate(variant.add_ties):
        if len(levels := {kv[bus] for bus in (tie.from_bus, tie.to_bus) if bus in kv}) > 1:
            unlike = f"it joins {min(levels):g} kV to {max(levels):g} kV. Tie buses of one voltage."
            yield tree.problem(("add_ties", i), unlike)
    for section, index in (("add_ties", network.line_index), ("add_sources", network.source_index)):
        taken = set(index)
        for i, new in enumerate(getattr(variant, section)):
            if new.id in taken:
                yield tree.problem((section, i, "id"), f"'{new.id}' is taken. Choose another id.")
            taken.add(new.id)


def _rebuilt(network: Network, variant: Variant) -> Network:
    lines = (
        _hardened(
            replace(line, underground=True) if line.id in variant.bury else line, variant.harden
        )
        for line in network.lines
    )
    ties = (Line(**vars(tie), normally_open=True) for tie in variant.add_ties)
    sources = (Source(**vars(source)) for source in variant.add_sources)
    return Network(network.buses, (*lines, *ties), (*network.sources, *sources))


def _hardened(line: Line, how: Hardening | None) -> Line:
    if how is None or line.id not in how.lines:
        return line
    age = line.pole_age_years if how.pole_age_years is None else how.pole_age_years
    kind = how.fragility_class or line.fragility_class
    return replace(line, fragility_class=kind, pole_age_years=age)


def _strengthened(case: Case, chosen: tuple[str, ...], scale: float) -> Case:
    """Move the chosen lines to stronger copies of their own classes."""
    fragility, lines = case.fragility, list(case.network.lines)
    in_use = [line.fragility_class or DEFAULT_CLASS for line in lines]
    classes = dict(fragility.classes) or {name: fragility.line_class(name) for name in in_use}
    for i, name in enumerate(in_use):
        # An unknown class is left for `Case.verify` to name.
        if lines[i].id in chosen and (name in classes or name == DEFAULT_CLASS):
            own, stronger = fragility.line_class(name), f"{name} x {scale:g}"
            classes[stronger] = replace(own, median_scale=(own.median_scale or 1) * scale)
            lines[i] = replace(lines[i], fragility_class=stronger)
    network = replace(case.network, lines=tuple(lines))
    return replace(case, network=network, fragility=replace(fragility, classes=classes))


def _warnings(case: Case, base: Case, variant: Variant) -> Iterator[str]:
    about = f"Variant '{variant.name}'"
    if case == base:
        yield f"{about} changes nothing."
    own_ages = sum(line.pole_age_years is not None for line in base.network.lines)
    if "pole_age_years" in variant.fragility and own_ages:
        yield (
            f"{about}: fragility.pole_age_years leaves alone the lines with an age of their own "
            f"({own_ages} of {len(base.network.lines)}). Use harden to change those."
        )
    if (variant.add_ties or variant.add_sources) and case.switching.policy == "none":
        yield f"{about} adds ties or sources, but policy 'none' closes no tie and forms no island."
    changed = {*variant.bury, *(variant.harden.lines if variant.harden else ())}
    if scripted := sorted(changed & {damage.line for damage in case.damage}):
        yield f"{about}: scripted damage still brings down {', '.join(scripted)}."
