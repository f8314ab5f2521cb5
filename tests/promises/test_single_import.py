"""`import stormtwin`, and what it accepts and says as a Python library."""

import ast
import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import stormtwin as st
from tests.command_line import CommandLine
from tests.promises.surface import ROOT, public_names

FLAG = re.compile(r"(?<![\w-])--[a-z]")
COMMAND_LINE_ONLY = (
    "adapters/app/drills.py",
    "adapters/cli/",
    "adapters/console/",
    "adapters/report/page.py",
    "scenarios/evidence/outage_log_run.py",
    "scenarios/indices/modularity.py",
    "scenarios/what_if/branching.py",
)
"""No public function reaches their messages."""


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return st.load_scenario("two-feeders")


def test_it_has_every_public_name_and_no_other():
    homes = {name: value for _, name, value in public_names()}
    assert len(homes) == len(list(public_names()))
    assert {name: getattr(st, name) for name in dir(st)} == homes
    assert not hasattr(st, "Follower")


def test_type_checkers_see_the_same_names():
    seen = set()
    for node in ast.walk(ast.parse(Path(st.__file__).read_text())):
        if isinstance(node, ast.ImportFrom) and node.col_offset:
            name = node.names[0].asname
            seen.update([name] if name else import_module(node.module).__all__)
    assert seen == set(st.__all__)


def test_importing_it_loads_no_engine():
    code = "import stormtwin, sys; stormtwin.InputError; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_a_scenario_stands_for_its_case(scenario):
    case = scenario.case
    assert st.simulate_storm(scenario) == st.simulate_storm(case)
    assert st.run_storm(scenario).metrics == st.simulate_storm(case).as_dict()
    assert st.advise(scenario, "L2").steps == st.advise(case, "L2").steps
    assert st.override_settings(scenario, {}) == case
    assert st.Ensemble(scenario, 1).case is case
    assert st.Storm("past", scenario, np.zeros(1), np.zeros(1)).case is case
    with st.simulate_field(scenario, "mqtt") as field:
        assert field.step()


def test_a_scenario_brings_its_other_sections(scenario):
    scenario = st.load_scenario("two-feeders", {"live.alternatives": 1, "study.samples": 77})
    site = st.Site("north", scenario)
    assert (site.case, site.settings.alternatives) == (scenario.case, 1)
    assert replace(site, name="south").settings == site.settings
    assert st.Site("north", scenario.case).settings != site.settings
    st.write_scenario(scenario, "copy.yaml")
    assert st.load_scenario("copy.yaml").document.study.samples == 77


@pytest.mark.parametrize(
    ("given", "texts"),
    [
        ({"crews.count": np.int64(3)}, ["crews.count=3"]),
        ({"crews": {"count": 3}, "window_h": 1e2}, ["crews.count=3", "window_h=100"]),
        ({"crews.pole_repair_h": {"normal": (4, 0.5)}}, ["crews.pole_repair_h={normal: [4, 0.5]}"]),
        ({"damage": [{"line": "L3", "at_h": 1}]}, ["damage=[{line: L3, at_h: 1}]"]),
        ({"damage": [st.ScriptedDamage("L3", 1.0)]}, ["damage=[{line: L3, at_h: 1}]"]),
        ({"damage.0.at_h": 0.5}, ["damage.0.at_h=0.5"]),
        ({"name": "a: [b, no"}, ["name='a: [b, no'"]),
        ({"switching.cold_load": None}, ["switching.cold_load=null"]),
        ({"calibration.poor": True}, ["calibration.poor=yes"]),
        ("crews.count=3", ["crews.count=3"]),
    ],
)
def test_a_dict_of_overrides_equals_their_text(given, texts):
    ours, theirs = (st.load_scenario("two-feeders", each) for each in (given, texts))
    assert ours.document == theirs.document


def test_an_override_may_be_a_path_a_time_or_a_whole_section(scenario):
    Path("wind.csv").write_text("time,gust_ms\n2024-09-01T00:00Z,10\n2024-09-01T02:00Z,20\n")
    start = datetime(2024, 9, 1, 2, tzinfo=UTC)
    wind = {"file": Path("wind.csv"), "start": start}
    assert st.load_scenario("two-feeders", {"wind": wind}).case.wind.start == start
    crews = replace(scenario.case.crews, count=5)
    assert st.override_settings(scenario, {"crews": crews}).crews == crews


def test_a_forecast_of_a_run_takes_a_dict(scenario):
    run = st.run_storm(scenario)
    with st.Store("stormtwin.db") as store:
        timeline = st.Timeline(store.records(run.id))
    ensemble = st.ensemble_from_run(scenario, timeline, overrides={"crews.count": 7, "name": "x"})
    assert ensemble.case.crews.count == 7
    assert "`at_h`" in ensemble.warnings[-1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: st.load_scenario("two-feeders", ["crews"]), "such as crews.count=4"),
        (lambda s: st.load_scenario("two-feeders", {"seed": 1}), "as `seed`"),
        (lambda s: st.override_settings(s, {"crews.count": -1}), "override crews.count=-1: "),
        (lambda s: st.override_settings(s, {"crews.count": True}), "a whole number"),
        (lambda s: st.override_settings(s, {"crews.count": object()}), "not object"),
        (lambda s: st.override_settings(s, {"crew": {"count": 1}}), "Did you mean 'crews'?"),
        (lambda s: st.advise(s, damaged_buses="L2"), "Name it with `damaged`"),
        (lambda s: st.advise(s, opened="T1", closed="T1"), "`opened` and `closed`"),
        (lambda s: st.run_storm(s, db="."), "Name a file"),
        (lambda s: st.run_study(s, scheduler="a b://"), "`scheduler`"),
        (lambda s: st.Store("none.db", create=False).resolve("latest"), "`run_storm`"),
        (lambda s: st.read_storms(s), "`PastStorm`"),
        (lambda s: st.refuse_taken([Path()]), "`overwrite=True`"),
        (lambda s: st.stream(None, None).__enter__(), "`db_url`"),
        (lambda s: st.simulate_field(s, "mqtt", speed=0).__enter__(), "`speed`"),
        (lambda s: st.simulate_field(s, "dnp").__enter__(), "one of mqtt, dnp3, modbus"),
    ],
)
def test_an_error_names_the_argument_and_no_flag(scenario, call, words):
    with pytest.raises(st.InputError) as raised:
        call(scenario)
    assert words in str(raised.value)
    assert not FLAG.search(str(raised.value))


def test_the_command_line_names_flags_only_while_it_runs(scenario):
    assert "--set crews.count=-1" in CommandLine().refusal(
        "check", "two-feeders", "--set", "crews.count=-1"
    )
    with pytest.raises(st.InputError, match=r"^override crews\.count=-1"):
        st.load_scenario("two-feeders", ["crews.count=-1"])


def flags_in(node):
    """Text that names a flag, other than docstrings and the first argument of `option`."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and FLAG.search(node.value):
        yield node.value
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        children = []
    elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option":
        children = node.args[1:]
    for child in children:
        yield from flags_in(child)


@pytest.mark.parametrize("package", ["twin", "policies", "scenarios", "storage", "adapters"])
def test_no_library_code_writes_a_flag_into_a_message(package):
    assert [
        (file.name, text)
        for file in (ROOT / package).rglob("*.py")
        if not file.relative_to(ROOT).as_posix().startswith(COMMAND_LINE_ONLY)
        for text in flags_in(ast.parse(file.read_text()))
    ] == []
