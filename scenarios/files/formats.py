"""The versions of the scenario format, which differ only in some defaults.

A section's dataclass always holds the default of format 1, so that old files, stored runs and
programs keep their meaning. A later format's default is filled in as the file is loaded.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from twin.case import Case

FIRST_FORMAT = 1
"""That of a file which names none."""
NEWEST_FORMAT = 2
"""The newest that this version reads, and the one that it writes."""


@dataclass(frozen=True)
class ChangedDefault:
    key: str
    """Dotted, such as `wind.model`."""
    old: str
    new: str
    """Both as they would be written in a file."""
    matters: Callable[[Case], bool] = lambda _: True
    """Whether the key has any effect on a case: a model of tracks has none on a table of wind."""


CHANGED_DEFAULTS: list[ChangedDefault] = []
"""Every default that format 2 changes. Loading, writing and `check` all follow this table."""


def with_new_defaults(keys: dict[str, Any]) -> dict[str, Any]:
    """A format 2 file's keys, written in full, with its defaults stated."""
    for default in CHANGED_DEFAULTS:
        keys = _with_default(keys, default.key.split("."), default.new)
    return keys


def with_old_defaults(keys: dict[str, Any], case: Case) -> dict[str, Any]:
    """Keys that omit the dataclasses' defaults, made to mean the same in a format 2 file."""
    for default in CHANGED_DEFAULTS:
        if default.matters(case):
            keys = _with_default(keys, default.key.split("."), default.old)
    return keys


def newest_format_changes(keys: dict[str, Any], case: Case) -> Iterator[str]:
    """What `format: 2` would change in a format 1 file with these keys, written in full."""
    for default in CHANGED_DEFAULTS:
        is_unstated = _with_default(keys, default.key.split("."), default.new) != keys
        if is_unstated and default.matters(case):
            yield f"{default.key} would be {default.new}, not {default.old}."


def _with_default(section: Any, steps: list[str], value: str) -> Any:
    """A copy with the value at a key that was absent. What is no mapping is left to validation."""
    if section is None:
        section = {}
    if not isinstance(section, dict):
        return section
    step, *rest = steps
    if not rest:
        return section if step in section else section | {step: value}
    return section | {step: _with_default(section.get(step), rest, value)}
