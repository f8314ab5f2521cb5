"""A case written out as a commented scenario with its tables, which gives the same run."""

import os
import re
import shutil
import tempfile
import textwrap
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from scenarios.files.formats import NEWEST_FORMAT, with_old_defaults
from scenarios.files.scenario import Scenario, case_of
from scenarios.files.schema import Document
from scenarios.files.validation import plain
from scenarios.files.wind_writing import write_wind
from scenarios.readers.network.writing import write_tables
from twin.case import Case
from twin.errors import InputError, listing
from twin.hazard.fragility import Trees
from twin.settings import Section

_COMMENTS = {
    "assumptions": "What a reader of the report should know. Remove what your edits make untrue.",
    "network": "A folder with buses.csv, lines.csv and sources.csv. Paths are from this file.",
    "location": "Moves the network's centre. A track needs this, unless buses have lat and lon.",
    "wind": "One of {file: wind.csv}, {track: hurdat2.txt, storm: AL112017} and {gumbel: [55, 8]}.",
    "wind.step_h": "the time between rows of wind",
    "wind.gust_factor": "the gust over the sustained wind",
    "wind.land_factor": "the wind over land, as a share of that at sea",
    "fragility": (
        "How gusts break lines. The timber curves overstate damage, and the default rate of trees\n"
        "# is illustrative: 'stormtwin calibrate' fits median_scale and trees to a past storm."
    ),
    "fragility.model": "timber, lognormal, piecewise, table or none",
    "fragility.draw": "hourly, or capacity: one strength for the whole storm",
    "fragility.pole_age_years": "where lines.csv gives none",
    "fragility.adjacent_load_factor": "the extra load beside a broken pole",
    "fragility.median_scale": "scales the strength of poles and conductors",
    "fragility.trees": "faults per km and hour in gusts of 30 m/s",
    "fragility.classes": "by the fragility_class of lines.csv",
    "fragility.transmission": "the gust that cuts off a substation",
    "damage": "Lines or sources that fail at set hours, on top of what the wind breaks.",
    "crews": "A time is in hours: a number, {normal: [mean, sd]} or {poisson: mean}.",
    "crews.count": "each works on one job at a time",
    "crews.dispatch": "priority or fifo",
    "crews.response_h": "from the call to setting out",
    "crews.speed_kmh": "travel by distance, in place of travel_h",
    "crews.depot": "the bus that crews start from",
    "crews.depots": "buses that take the crews in turn",
    "crews.tree": "tree crews, who clear a site for the line crews",
    "crews.clearing_share": "of a tree fault's repair time",
    "crews.tree_productivity": "how many times as fast a tree crew clears",
    "crews.pole_repair_h": "for each pole",
    "crews.conductor_repair_h": "for each span",
    "crews.travel_h": "to the fault",
    "crews.productivity": "repair times are divided by this",
    "crews.stand_down_ms": "no work in a sustained wind of this or more",
    "crews.shift": "without it, crews never rest",
    "crews.mutual_aid": "mutual aid: more crews, from a given hour",
    "switching": "FLISR: how the control room isolates faults and restores load.",
    "switching.policy": "resilient, composite, optimal or none",
    "switching.isolation": "zone, or line: every line isolates itself",
    "switching.remote_h": "for each remote operation; a minute unless given",
    "switching.manual_h": "a crew's time at a manual switch or a fuse",
    "switching.operation_worth": "the share of load that a precaution must protect",
    "switching.budget_s": "the search time of policy optimal",
    "switching.cold_load": "cold load pickup after an outage",
    "switching.score": "the composite score R",
    "limits": "A bus that is outside these in calm weather is held to its calm voltage.",
    "window_h": "The period whose demand CIR compares the losses with.",
    "composite": "What 'stormtwin assess composite' compares.",
    "modularity": "For 'stormtwin assess modularity'.",
    "study": "How 'stormtwin study' samples and scores storms.",
    "variants": "Strategies that 'stormtwin study' compares, each with its cost.",
    "drill": "For 'stormtwin drill'.",
    "live": "For 'stormtwin live'.",
    "forecast": "For 'stormtwin forecast'.",
    "calibration": "For 'stormtwin calibrate'.",
}
_EXAMPLES = {
    "location": "{lat: 28.54, lon: -81.38}",
    "wind": "{track: irma-2017}",
    "damage": "[{line: ID, at_h: 2, repair_h: 4, cost: 10000}]",
    "fragility.trees": f"{{rate_per_km_h: {Trees().rate_per_km_h:g}}}",
    "fragility.classes": "{wooded: {tree_scale: 2}}",
    "fragility.transmission": "{median_ms: 50}",
    "crews.shift": "{on_h: 16, off_h: 8}",
    "crews.mutual_aid": "[{count: 4, at_h: 48}]",
    "switching.remote_h": "0.05",
}
"""Shown, commented out, for a key that the case does not use."""
_IN_BRIEF = ("fragility.classes", "crews.mutual_aid", "switching.score")
"""Keys with many keys of their own, of which only those off their defaults are written."""
_SELDOM_CHANGED = (
    "fragility.adjacent_load_factor",
    "crews.speed_kmh",
    "crews.depot",
    "crews.depots",
    "crews.clearing_share",
    "crews.tree_productivity",
    "crews.productivity",
    "switching.operation_worth",
    "switching.budget_s",
    "switching.cold_load",
)
"""Keys that are written only where they are off their defaults."""
_WIDTH = 100
_COMMENT_COLUMN = 42
_WHOLE: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}


def write_scenario(
    case: Case | Scenario, file: str | PathLike[str], *, like: Scenario | None = None
) -> list[Path]:
    """Write `file` with its tables and wind beside it, and return the paths written.

    Beside `scenario.yaml` go `network/` and `wind.csv` or `track.csv`; beside `fitted.yaml`,
    `fitted-network/` and so on. Sections of `like` that a case does not hold, such as a study's,
    are carried over; a `Scenario` is its own `like`. If any of the paths exists, this raises
    `InputError` and writes nothing.
    """
    like = like or (case if isinstance(case, Scenario) else None)
    case, file = case_of(case), Path(file)
    folder, prefix = file.parent, "" if file.stem == "scenario" else f"{file.stem}-"
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        write_tables(case.network, draft / f"{prefix}network")
        document = _document(case, f"{prefix}network", write_wind(case.wind, draft, prefix))
        if like is not None:
            stated = plain(like.document, defaults=False)
            document |= {k: v for k, v in stated.items() if k not in document}
            if case.wind.track and not case.wind.track.issued and case.wind == like.case.wind:
                # Hours that were found from the track must follow an edit of it or of the place.
                asked = like.document.wind
                if asked.start is None and asked.end is None:
                    document["wind"].pop("start")
                    document["wind"].pop("end")
            if case.wind.track or case.wind.gumbel:
                # Reading says these again, and rightly even after the wind has been edited.
                document["assumptions"] = [
                    text for text in case.assumptions if text not in like.wind_assumptions
                ]
            # The tables are clean, but a gap in the wind is no less a gap for having been filled.
            document["assumptions"] += [
                text
                for text in like.file_warnings
                if text in case.warnings and text not in document["assumptions"]
            ]
        document = with_old_defaults(document, case)
        (draft / file.name).write_text("\n".join(_lines(document)) + "\n", encoding="utf-8")
        names = sorted(path.relative_to(draft) for path in draft.rglob("*") if path.is_file())
        _refuse_to_overwrite([folder / name for name in names])
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(draft / name, folder / name)
    return [folder / name for name in names]


def _refuse_to_overwrite(files: list[Path]) -> None:
    folders = {folder for file in files for folder in file.parents}
    taken = [path for path in files if os.path.lexists(path)]
    taken += [path for path in folders if os.path.lexists(path) and not path.is_dir()]
    if taken:
        raise InputError(
            f"{listing(list(map(str, taken)))}: already there, so nothing was written. "
            "Name another place, or move what is in the way."
        )


def _document(case: Case, network: str, wind: dict[str, Any]) -> dict[str, Any]:
    return {
        "format": NEWEST_FORMAT,
        "name": case.name,
        "description": case.description,
        "network": network,
        # The tables hold the place, to the last digit.
        "location": None,
        "wind": wind,
        "fragility": _section("fragility", case.fragility),
        "damage": [
            plain(failure, defaults=False) for failure in (*case.damage, *case.source_damage)
        ],
        "crews": _section("crews", case.crews),
        "switching": _section("switching", case.switching),
        "limits": plain(case.limits),
        "window_h": None if case.window_h == Document.window_h else case.window_h,
        "assumptions": list(case.assumptions),
    }


def _section(name: str, section: Section) -> dict[str, Any]:
    """The keys that have a comment, and those others that are not at their defaults."""
    stated = plain(section, defaults=False)
    written = {}
    for key, value in plain(section).items():
        dotted = f"{name}.{key}"
        if key in stated:
            written[key] = stated[key] if dotted in _IN_BRIEF else value
        elif dotted in _EXAMPLES:
            written[key] = None
        elif dotted in _COMMENTS and dotted not in (*_IN_BRIEF, *_SELDOM_CHANGED):
            written[key] = value
    return written


def _lines(document: dict[str, Any]) -> Iterator[str]:
    yield "# A Stormtwin scenario. 'stormtwin check' shows how it is understood."
    yield "# Only network is required. The manual's page on scenarios lists the rarer keys."
    for key, value in document.items():
        if _is_unused(value) and key not in _EXAMPLES:
            continue
        if key not in ("format", "name", "description"):
            yield ""
        if key in _COMMENTS:
            yield f"# {_COMMENTS[key]}"
        if _is_unused(value):
            yield f"# {key}: {_EXAMPLES[key]}"
        elif isinstance(value, dict):
            yield f"{key}:"
            yield from (_key_line(f"{key}.{name}", name, inner) for name, inner in value.items())
        elif isinstance(value, list):
            yield f"{key}:"
            yield from _block(value, "  ")
        else:
            yield f"{key}: {_wrapped(value)}"


def _key_line(key: str, name: str, value: Any) -> str:
    """One key of a section with its comment, and below it what does not fit beside it."""
    comment = f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""
    below: list[str] = []
    if _is_unused(value) and key in _EXAMPLES:
        line = f"  # {name}: {_EXAMPLES[key]}"
    else:
        line, *below = f"  {_flow(name)}: {_wrapped(value)}".split("\n")
        if isinstance(value, dict | list) and (key in _IN_BRIEF or len(line + comment) > _WIDTH):
            line, below = f"  {_flow(name)}:", [*_block(value, "    ")]
    return "\n".join([f"{line:<{_COMMENT_COLUMN}}{comment}".rstrip(), *below])


def _block(value: dict[str, Any] | list[Any], indent: str) -> Iterator[str]:
    """A mapping or a list, with a line for each item that fits on one."""
    if isinstance(value, list) and all(_is_word(item) for item in value):
        yield from textwrap.wrap(
            _flow(value), _WIDTH, initial_indent=indent, subsequent_indent=f"{indent} ", **_WHOLE
        )
        return
    pairs = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    for name, item in pairs:
        head = f"{indent}-" if name is None else f"{indent}{_flow(name)}:"
        if len(line := f"{head} {_flow(item)}") <= _WIDTH or not item:
            yield line
        elif not isinstance(item, dict | list):
            yield f"{head} {_wrapped(item, indent)}"
        else:
            first, *rest = _block(item, f"{indent}  ")
            yield from [f"{head} {first.lstrip()}"] if name is None else [head, first]
            yield from rest


def _is_word(value: Any) -> bool:
    return not isinstance(value, dict | list) and " " not in _flow(value)


def _is_unused(value: Any) -> bool:
    return value in (None, "", [], {})


def _wrapped(value: Any, indent: str = "  ") -> str:
    """As `_flow`, with long prose folded over several lines."""
    written = value.removesuffix("\n").split("\n") if isinstance(value, str) else [""]
    is_prose = all(p.isprintable() and p == " ".join(p.split()) for p in written)
    if not (is_prose and written[0] and written[-1]) or len(indent) + len(value) < _WIDTH - 20:
        return _flow(value)
    margin = f"{indent}  "
    if written[1:]:
        style, lines = "|", written
    else:
        style, lines = ">", textwrap.wrap(written[0], _WIDTH - len(margin), **_WHOLE)
    head = style if value.endswith("\n") else f"{style}-"
    return "\n".join([head, *(f"{margin}{line}".rstrip() for line in lines)])


def _flow(value: Any) -> str:
    """Any value as YAML on one line."""
    return yaml.dump(
        [value],
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=2**30,
    ).strip()[1:-1]


class _Dumper(yaml.SafeDumper):
    def represent_float(self, data: float) -> yaml.ScalarNode:
        return self.represent_int(int(data)) if data.is_integer() else super().represent_float(data)

    def represent_str(self, data: str) -> yaml.ScalarNode:
        if re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.[0-9]{0,3}[1-9])?", data):
            # Any YAML reader gives these digits back as they are.
            return self.represent_float(float(data))
        style = None if data.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(float, _Dumper.represent_float)
_Dumper.add_representer(str, _Dumper.represent_str)
