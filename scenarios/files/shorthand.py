"""Expand a scenario's shorthand into the full form that is validated.

Only what can mean one thing is rewritten. All else is left as it is, for validation to refuse.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from scenarios.files.key_types import members_of, section_meant, types_of_keys
from scenarios.files.schema import Location
from scenarios.files.yaml_text import Key, YamlTree
from scenarios.readers.wind.spec import COLUMN_KEYS, WindSpec
from scenarios.readers.wind.tracks import bundled_tracks
from twin.hazard.fragility import (
    CURVE_KEYS,
    DEFAULT_CLASS,
    Fragility,
    LineClass,
    Transmission,
    Trees,
)
from twin.hazard.wind import Gumbel
from twin.settings import Crews, MutualAid, Normal, Shift, Switching

_ON = ("true", "yes", "on")
_OFF = ("false", "no", "off", "none")
_VALUE_ALONE: dict[Any, str] = {
    WindSpec: "file",
    Fragility: "model",
    Trees: "rate_per_km_h",
    Transmission: "median_ms",
    Crews: "count",
    Switching: "policy",
}
"""The key that a value is for, where it stands in place of the whole mapping."""
_PAIRS: dict[Any, tuple[str, str]] = {
    Location: ("lat", "lon"),
    Gumbel: ("location_ms", "scale_ms"),
    Trees: ("rate_per_km_h", "exponent"),
    Shift: ("on_h", "off_h"),
}
_OTHER_NAMES: dict[Any, dict[str, tuple[str, ...]]] = {
    Location: {"lat": ("latitude",), "lon": ("longitude",)},
    Gumbel: {
        "location_ms": ("location", "loc", "mu", "mode"),
        "scale_ms": ("scale", "beta", "sigma"),
    },
    Trees: {"rate_per_km_h": ("rate",)},
    LineClass: {"median_ms": ("median",), "beta": ("sigma",), "points": ("table",)},
    Transmission: {"median_ms": ("median",), "beta": ("sigma",)},
    Crews: {"tree": ("tree_crews",)},
    Shift: {"on_h": ("on", "work_h"), "off_h": ("off", "rest_h")},
    MutualAid: {"count": ("crews",), "at_h": ("after_h", "arrive_h", "arrival_h")},
}
_CURVE_KEYS = ("per", *(key for keys in CURVE_KEYS.values() for key in keys))


def write_in_full(kind: Any, tree: YamlTree) -> None:
    """Rewrite a tree that is meant to be a `kind`. Each value keeps the place it was written at."""
    tree.value = _in_full(kind, tree.value, (), tree)


def _in_full(kind: Any, value: Any, key: Key, tree: YamlTree) -> Any:
    members = members_of(kind)
    if members[0] in (str, float, int, bool) and not isinstance(value, dict):
        return value
    word = value.casefold() if isinstance(value, str) else None
    if len(members) > 1 and not _is_section(kind):
        return _distribution(value) if Normal in members else value
    member = section_meant(members, value) if members[1:] else members[0]
    inner = get_args(member)
    if get_origin(member) is Literal:
        return word if word in inner else value
    if get_origin(member) is tuple and ... in inner:
        if value is None or (word in _OFF and _is_section(inner[0])):
            return None if NoneType in get_args(kind) else []
        if isinstance(value, dict) and _is_section(inner[0]):
            value = [value] if value else []
            _move_places(tree, key, (*key, 0))
        if isinstance(value, list):
            return [_in_full(inner[0], item, (*key, i), tree) for i, item in enumerate(value)]
    if get_origin(member) is dict and isinstance(value, dict):
        return {name: _in_full(inner[1], item, (*key, name), tree) for name, item in value.items()}
    if is_dataclass(member):
        if word in (*_ON, *_OFF) and NoneType in get_args(kind):
            return {} if word in _ON else None
        return _section(member, _as_mapping(member, value), key, tree)
    return value


def _is_section(kind: Any) -> bool:
    return all(map(is_dataclass, members_of(kind)))


def _as_mapping(kind: Any, value: Any) -> Any:
    if isinstance(value, list) and len(value) == 2 and kind in _PAIRS:
        return dict(zip(_PAIRS[kind], value, strict=True))
    if kind is WindSpec and isinstance(value, str) and value.casefold() in bundled_tracks():
        return {"track": value.casefold()}
    if isinstance(value, str) and kind in _VALUE_ALONE:
        is_calm = kind is WindSpec and value.casefold() in ("calm", *_OFF)
        return {} if is_calm else {_VALUE_ALONE[kind]: value}
    return value


def _section(kind: Any, value: Any, key: Key, tree: YamlTree) -> Any:
    if not isinstance(value, dict):
        return value
    for name, others in _OTHER_NAMES.get(kind, {}).items():
        for other in others:
            _move(value, other, (name,), key, tree)
    if kind in _OWN_FORMS:
        _OWN_FORMS[kind](value, key, tree)
    kinds = types_of_keys(kind)
    return {
        name: _in_full(kinds[name], item, (*key, name), tree) if name in kinds else item
        for name, item in value.items()
    }


def _move(
    section: dict[str, Any], name: str, to: tuple[str, ...], key: Key, tree: YamlTree
) -> None:
    """Move a value within a section. Only an override may displace another."""
    if name not in section:
        return
    holder: Any = section
    for step in to[:-1]:
        holder = holder.setdefault(step, {}) if isinstance(holder, dict) else None
    if isinstance(holder, dict) and (to[-1] not in holder or tree.is_override((*key, name))):
        holder[to[-1]] = section.pop(name)
        _move_places(tree, (*key, name), (*key, *to))


def _move_places(tree: YamlTree, old: Key, new: Key) -> None:
    moved = {(*new, *k[len(old) :]): at for k, at in tree.places.items() if k[: len(old)] == old}
    tree.places = tree.places | moved


def _distribution(value: Any) -> Any:
    match value:
        case {"normal": {"mean": mean, **rest}} if list(rest) in (["sd"], ["std"], ["sigma"]):
            return value | {"normal": [mean, *rest.values()]}
        case {"poisson": [mean]}:
            return value | {"poisson": mean}
    return value


def _one_curve(fragility: dict[str, Any], key: Key, tree: YamlTree) -> None:
    """A curve that is written beside `model` is the default class's."""
    for name in _CURVE_KEYS:
        for written in (name, *_OTHER_NAMES[LineClass].get(name, ())):
            _move(fragility, written, ("classes", DEFAULT_CLASS, name), key, tree)


def _one_depot(crews: dict[str, Any], key: Key, tree: YamlTree) -> None:
    if isinstance(depots := crews.get("depots"), str):
        crews["depots"] = [depots]


def _points_as_mapping(line_class: dict[str, Any], key: Key, tree: YamlTree) -> None:
    if isinstance(points := line_class.get("points"), dict):
        line_class["points"] = [list(point) for point in points.items()]


def _wind(wind: dict[str, Any], key: Key, tree: YamlTree) -> None:
    match wind:
        case {"storm": {"name": str(name), "year": str(year), **rest}} if not rest:
            wind["storm"] = f"{name} {year}"
        case {"storm": [str(name), str(year)]}:
            wind["storm"] = f"{name} {year}"
        case {"storm": str(name), "year": str(year)}:
            wind["storm"] = f"{name} {year}"
            del wind["year"]
    if isinstance(columns := wind.get("columns"), dict):
        for heading, meaning in list(columns.items()):
            if heading not in COLUMN_KEYS and meaning in COLUMN_KEYS and meaning not in columns:
                columns[columns.pop(heading)] = heading
        for other in ("speed", "wind", "wind_speed"):
            _move(columns, other, ("sustained",), (*key, "columns"), tree)
    if isinstance(units := wind.get("units"), dict):
        for speed in ("sustained", "gust"):
            _move(units, f"{speed}_ms", (speed,), (*key, "units"), tree)


_OWN_FORMS: dict[Any, Callable[[dict[str, Any], Key, YamlTree], None]] = {
    Crews: _one_depot,
    Fragility: _one_curve,
    LineClass: _points_as_mapping,
    WindSpec: _wind,
}
