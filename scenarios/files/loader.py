"""Load a scenario file or a bundled case into a `Case` that is ready to run."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from scenarios.files.bundled import GENERATED_NETWORKS, LIBRARY, bundled_cases, bundled_networks
from scenarios.files.equipment_names import respell_equipment
from scenarios.files.formats import FIRST_FORMAT, NEWEST_FORMAT, with_new_defaults
from scenarios.files.overrides import Overrides, apply_overrides
from scenarios.files.scenario import Scenario, base_folder, exists
from scenarios.files.schema import Document, Location
from scenarios.files.shorthand import write_in_full
from scenarios.files.validation import validated
from scenarios.files.warnings import overloads, scenario_warnings
from scenarios.files.yaml_text import Key, YamlTree, read_yaml
from scenarios.readers.network import read_network
from scenarios.readers.network.geography import centre_of, placed_at
from scenarios.readers.network.reading import NetworkReading
from scenarios.readers.text import describe_missing
from scenarios.readers.wind.reading import read_wind
from scenarios.readers.wind.spec import WindReading
from twin.case import Case
from twin.errors import InputError, did_you_mean
from twin.hazard.wind import CALM
from twin.settings import ScriptedDamage, SourceDamage

SCENARIO_FILE = "scenario.yaml"
_YAML_SUFFIXES = (".yaml", ".yml")
_NETWORK_FORMS = (
    "Name a folder of tables, a workbook, a pandapower, MATPOWER or OpenDSS file, or a bundled "
    "case such as irma-69."
)
_BEGINS_WITH_KEY = re.compile(r"((?:wind|fragility|damage|crews|switching)(?:\.\w+)*): (.*)", re.S)


def load_scenario(name_or_path: str | os.PathLike[str], overrides: Overrides = ()) -> Scenario:
    """Read a YAML file, a folder with a `scenario.yaml`, a bundled case, or a bare network.

    `overrides` is a dict, or a list of `KEY=VALUE`. Raises `InputError` with every problem.
    """
    tree, file = _find(os.fspath(name_or_path))
    apply_overrides(Document, tree, overrides)
    return scenario_of(tree, file)


def scenario_of(tree: YamlTree, file: Path | None) -> Scenario:
    """The scenario that a tree describes, such as a changed copy of another scenario's `tree`."""
    folder = file.parent if file else Path()
    document = _document(tree)
    problems: list[str] = []
    reading = wind = None
    with _gathering(problems, tree):
        network_file, home = _find_network(document.network, tree, folder)
        reading = _read_network(network_file, document.location or home)
    if reading is not None or document.wind.track is None:
        with _gathering(problems, tree):
            wind = _read_wind(document, tree, folder, reading)
    if reading is None:
        raise InputError(*problems)
    if respell_equipment(tree, reading.network):
        document = _document(tree)
    name = document.name or _name_of(file or network_file)
    wind = wind or WindReading(CALM)
    case = _case(name, document, reading, wind)
    with _gathering(problems, tree, otherwise=network_file):
        _verify(case, reading)
    if problems:
        raise InputError(*problems)
    case = replace(
        case, warnings=(*case.warnings, *case.hazard.warnings, *scenario_warnings(case, tree))
    )
    # The user cannot fix a bundled network's ratings. docs/cases.md states them.
    if not network_file.is_relative_to(LIBRARY):
        case = replace(case, warnings=(*case.warnings, *overloads(case)))
    return Scenario(
        case,
        document,
        tree,
        file,
        folder,
        network_file,
        reading.dropped,
        wind.assumptions,
        (*reading.warnings, *(wind.warnings if document.wind.file else ())),
    )


def _verify(case: Case, reading: NetworkReading) -> None:
    """What an import changed, such as opening loops, is the likeliest cause of no solution."""
    try:
        _ = case.grid
    except InputError as error:
        raise InputError(*error.problems, *reading.warnings) from None
    case.verify()


def _find(name: str) -> tuple[YamlTree, Path | None]:
    """A user's own file comes before a bundled case of the same name."""
    path, cases = Path(os.path.expanduser(name)), bundled_cases()  # noqa: PTH111
    if exists(path / SCENARIO_FILE):
        path /= SCENARIO_FILE
    elif name in cases and not path.is_file():
        path = cases[name]
    elif not exists(path) and name not in bundled_networks():
        if path.suffix or len(path.parts) > 1:
            raise InputError(describe_missing(path))
        raise InputError(
            f"There is no file or bundled case '{name}'."
            f"{did_you_mean(name, [*cases, *bundled_networks()])} "
            f"The bundled cases are: {', '.join(cases)}."
        )
    elif path.suffix.lower() not in _YAML_SUFFIXES:
        return YamlTree({"network": name}, name), None
    tree = read_yaml(path)
    if tree.value is None:
        tree.value = {}
    if not isinstance(tree.value, dict):
        raise InputError(
            f"{path}: a scenario is a mapping of keys, such as 'network: irma-69'. "
            "'stormtwin init DIR' writes one to start from."
        )
    return tree, path


def _document(tree: YamlTree) -> Document:
    # A section whose keys are all commented out is as good as absent.
    sections = Document.__dataclass_fields__
    tree.value = {k: v for k, v in tree.value.items() if v is not None or k not in sections}
    written = str(tree.value.get("format", FIRST_FORMAT))
    version = float(written) if re.fullmatch(r"\+?\d+(\.\d*)?", written) else FIRST_FORMAT
    if version > NEWEST_FORMAT:
        newer = f"this version reads up to format {NEWEST_FORMAT}, not {written}."
        raise InputError(tree.problem(("format",), f"{newer} Upgrade Stormtwin."))
    if version > FIRST_FORMAT:
        write_in_full(Document, tree)
        tree = replace(tree, value=with_new_defaults(tree.value))
    try:
        return validated(Document, tree)
    except InputError as error:
        bare = tree.problem(("network",), "this is missing. Give text.")
        helpful = tree.problem(("network",), f"this is missing. {_NETWORK_FORMS}")
        raise InputError(*(helpful if p == bare else p for p in error.problems)) from None


def _find_network(name: str, tree: YamlTree, folder: Path) -> tuple[Path, Location | None]:
    """The network's file, and the location of the bundled case that it is taken from, if any."""
    path = base_folder(tree, ("network",), name, folder) / os.path.expanduser(name)  # noqa: PTH111
    cases, networks = bundled_cases(), bundled_networks()
    is_own = exists(path / "buses.csv") or (exists(path) and path.is_file())
    if not is_own and name in cases and folder != cases[name].parent:
        lender = read_yaml(cases[name])
        lent = _document(lender)
        return _find_network(lent.network, lender, cases[name].parent)[0], lent.location
    if not is_own and name in networks:
        return networks[name], None
    if not exists(path):
        bundled = list(dict.fromkeys([*cases, *networks]))
        missing = f"{describe_missing(path)} The bundled networks are: {', '.join(bundled)}."
        raise InputError(tree.problem(("network",), missing))
    return path, None


def _read_network(path: Path, location: Location | None) -> NetworkReading:
    generate = GENERATED_NETWORKS.get(path)
    reading = NetworkReading(generate()) if generate else read_network(path)
    if location is None:
        return reading
    return replace(reading, network=placed_at(reading.network, location.lat, location.lon))


def _read_wind(
    document: Document, tree: YamlTree, folder: Path, reading: NetworkReading | None
) -> WindReading:
    spec = document.wind
    for key, written in (("file", spec.file), ("track", spec.track)):
        if written is not None:
            folder = base_folder(tree, ("wind", key), written, folder)
    return read_wind(spec, folder, centre_of(reading.network) if reading else None)


def _case(name: str, document: Document, reading: NetworkReading, wind: WindReading) -> Case:
    return Case(
        name=name,
        network=reading.network,
        wind=wind.wind,
        fragility=document.fragility,
        damage=tuple(d for d in document.damage if isinstance(d, ScriptedDamage)),
        source_damage=tuple(d for d in document.damage if isinstance(d, SourceDamage)),
        crews=document.crews,
        switching=document.switching,
        limits=document.limits,
        window_h=document.window_h,
        description=document.description.strip(),
        assumptions=(
            *dict.fromkeys((*document.assumptions, *reading.assumptions, *wind.assumptions)),
            *(f"Dropped: {what}" for what in reading.dropped),
        ),
        warnings=(*reading.warnings, *wind.warnings),
    )


@contextmanager
def _gathering(
    problems: list[str], tree: YamlTree, otherwise: Path | None = None
) -> Iterator[None]:
    """Keep the problems of one part, so that the next is still looked at, and say where each is."""
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            if keyed := _BEGINS_WITH_KEY.match(problem):
                problems.append(tree.problem(_as_written(keyed[1], tree), keyed[2]))
            else:
                problems.append(f"{otherwise}: {problem}" if otherwise else problem)


def _as_written(dotted: str, tree: YamlTree) -> Key:
    """A case numbers its lines' damage and its sources' apart. A file has them in one list."""
    match key := tuple(int(step) if step.isdecimal() else step for step in dotted.split(".")):
        case ("damage", int(number), kind):
            alike = [i for i, item in enumerate(tree.value["damage"]) if kind in item]
            return "damage", alike[number], kind
    return key


def _name_of(path: Path) -> str:
    path = path.resolve()
    return path.parent.name if path.name == SCENARIO_FILE else path.stem
