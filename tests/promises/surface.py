"""All that a user's program can depend on, as one line for each promise.

`python -m tests.promises.surface` adds what is new to promised.txt. It never takes a line away.
"""

import dataclasses
import inspect
import re
import tempfile
import typing
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import typer

import stormtwin
import twin.record.folds  # noqa: F401  (It registers the events of every mode.)
from adapters.cli import build_app
from adapters.mqtt import topics
from scenarios import bundled_cases, bundled_networks
from scenarios.evidence.simulated_scada import Moment
from scenarios.files.schema import Document
from scenarios.readers.network.tables import COLUMNS
from storage import tables
from tests.command_line import CommandLine
from twin.modes.live_entries import Entries
from twin.record.events import EVENT_TYPES

ROOT = Path(__file__).parents[2]
PROMISED = Path(__file__).with_name("promised.txt")
MODULES = {
    "adapters": None,
    "adapters.live": None,
    "adapters.mqtt": ("stream",),
    "adapters.scada": None,
    "scenarios": None,
    "scenarios.calibration": None,
    "scenarios.forecasts": None,
    "scenarios.readers.points": ("read_points",),
    "storage": ("RunSummary", "Store", "StoreError"),
    "twin": None,
    "twin.telemetry": ("Batch", "Link", "Reading", "Rejected"),
}
"""The public names of each module. None stands for its `__all__`."""
MEMBERS = {
    "Comparison": ("faults",),
    "Ensemble": ("members",),
    "Field": ("url", "points", "moment", "step"),
    "InputError": (),
    "Present": ("of",),
    "Session": ("run", "site", "entries", "state", "close"),
    "Metrics": ("as_dict",),
    "Scenario": ("case", "file", "dropped"),
    "State": (
        "served_kw",
        "critical_served_kw",
        "customers_out",
        "damaged_lines",
        "closed_switches",
    ),
    "Store": ("runs", "resolve", "records", "close"),
    "Timeline": ("state_at", "end_h", "extend"),
}
MADE_BY_US = (
    *("Advice", "AreaResult", "Event", "Metrics", "RunSummary", "Scenario", "State"),
    *("Comparison", "CrewsNeeded", "Fit", "Member", "Prediction", "Present", "Range"),
    *("Field", "Link", "Reading", "Rejected", "Session"),
)
"""Users read these and never build them, so they may gain fields that have no default."""
HANDED_OUT = {
    "adapters.live.Session.entries()": (Entries, ("confirm_damage", "report_repair", "set_switch")),
    "adapters.scada.Field.moment": (Moment, ("t_h", "energised")),
}
"""Objects whose class is internal, with the members that are public."""

FILES = {
    "orders.csv": "at_h,action,target\n3,close,L2\n",
    "log.csv": "start,end,customers\n2024-09-01T00:00Z,2024-09-01T13:00Z,10\n",
    "seen.csv": "time,customers_out,customers_served\n"
    + "".join(
        f"2017-09-{day}T12:00Z,{out},100\n"
        for day, out in enumerate((0, 50, 35, 20, 8, 2), start=10)
    ),
}
JSON_COMMANDS = (
    "run two-feeders",
    "check two-feeders",
    "init mine --from two-feeders",
    "runs",
    "export latest curve",
    "export latest repairs",
    "report latest",
    "replay latest --at-h 4",
    "branch latest --at-h 4 --set crews.count=2",
    "review latest",
    "advise irma-69 --damaged 5-6,60-61",
    "assess composite two-feeders",
    "assess modularity irma-69",
    "study cir-33 --samples 3",
    "study --list",
    "forecast irma-69 --samples 3",
    "calibrate irma-69 --observed seen.csv --samples 100 --out fitted.yaml",
    "drill two-feeders --script orders.csv",
    "scores",
    "import-log log.csv --customers-served 100",
)


def public_names():
    for package, names in MODULES.items():
        module = import_module(package)
        for name in names or module.__all__:
            yield package, name, getattr(module, name)


def python():
    for package, name, value in public_names():
        yield f"{package}.{name}"
        is_called = inspect.isfunction(value) or isinstance(value, type)
        if is_called and name not in MADE_BY_US and not name.endswith("Error"):
            yield from _arguments(f"{package}.{name}", value)
        fields = [f.name for f in dataclasses.fields(value)] if _is_record(name, value) else []
        members = (*MEMBERS.get(name, ()), *(fields if name in MADE_BY_US else ()))
        yield from _members(f"{package}.{name}", value, members)
    for path, (kind, members) in HANDED_OUT.items():
        yield from _members(path, kind, members)
    yield from (f"stormtwin.{name}" for name in stormtwin.__all__)


def _members(path, kind, members):
    for member in members:
        is_field = member in getattr(kind, "__dataclass_fields__", ())
        if hasattr(kind, member) or is_field or member in kind.__init__.__code__.co_names:
            yield f"{path}.{member}"
        if inspect.isroutine(method := getattr(kind, member, None)):
            yield from _arguments(f"{path}.{member}", method)


def _is_record(name, value):
    return dataclasses.is_dataclass(value) and name != "Scenario"


def _arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} needs ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for position, parameter in enumerate(parameters):
        place = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        yield f"{name} takes {parameter.name} {place}"


def commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield name
        for parameter in command.params:
            flags = [f for f in (*parameter.opts, *parameter.secondary_opts) if f[0] == "-"]
            yield from (f"{name} {flag}" for flag in flags)
            if parameter.envvar:
                yield f"{name} ${parameter.envvar}"


def json_fields():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        for command in JSON_COMMANDS:
            printed = CommandLine().json(*command.split(), "--db", "runs.db")
            yield from (f"{command.split()[0]} {key}" for key in _keys(printed))


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, path)
    elif isinstance(value, dict):
        # Other keys are the ids and names of the scenario.
        for key in filter(re.compile(r"[a-z][a-z0-9_]*").fullmatch, value):
            yield path + key
            # Each metric of a study has the same figures.
            step = "*" if path.endswith(("metrics.", "differences.")) else key
            yield from _keys(value[key], f"{path}{step}.")


def _fields(kind, path):
    """Every field within a type, at any depth."""
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        for field in dataclasses.fields(kind):
            has_default = {id(field.default), id(field.default_factory)} != {
                id(dataclasses.MISSING)
            }
            yield f"{path}{field.name}{'' if has_default else ' (required)'}"
            yield from _fields(hints[field.name], f"{path}{field.name}.")
    for inner in typing.get_args(kind):
        yield from _fields(inner, path)


def events():
    for name, kind in EVENT_TYPES.items():
        if kind.__module__.startswith("twin."):
            yield name
            yield from _fields(kind, f"{name}.")


def scenario_keys():
    yield from _fields(Document, "")
    yield from (f"{table}.csv {column.name}" for table in COLUMNS for column in COLUMNS[table])
    yield from (f"bundled {name}" for name in (*bundled_cases(), *bundled_networks()))


def routes():
    for file in (ROOT / "adapters" / "console").rglob("*.py"):
        yield from re.findall(r'@(?:ui\.page|app\.get|app\.post)\("([^"]+)"', file.read_text())


def mqtt_topics():
    yield topics.event_topic("run", "RUN", "TYPE")
    yield topics.scada_topic("SITE")
    yield topics.heartbeat_topic("RUN")
    yield topics.ack_topic("RUN")


def sql_columns():
    for table in tables.metadata.tables.values():
        yield from (f"{table.name}.{column.name}" for column in table.columns)


KINDS = {
    "python": python,
    "command": commands,
    "json": json_fields,
    "event": events,
    "scenario": scenario_keys,
    "route": routes,
    "topic": mqtt_topics,
    "sql": sql_columns,
}


def offered(kind):
    return {f"{kind} {line}" for line in KINDS[kind]()}


def promised():
    return set(PROMISED.read_text().splitlines())


if __name__ == "__main__":
    lines = promised().union(*map(offered, KINDS))
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(lines)))
