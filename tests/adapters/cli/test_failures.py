import os
import subprocess
import sys
from pathlib import Path

import pytest

from adapters.app import runs as wiring
from adapters.cli import build_app
from tests.servers import free_port
from twin.record.events import LineRepaired, PlanChecked


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run", "Name a scenario"),
        ("run irma69", "Did you mean 'irma-69'?"),
        ("run storm.yaml", "storm.yaml: there is no such file"),
        ("run two-feeders --set crews.count=-1", "crews.count: must be at least 0"),
        ("run two-feeders --set crews", "KEY=VALUE"),
        ("run two-feeders --set damage.0.line=L22 --json", "Did you mean 'L2'?"),
        ("run two-feeders --set wind.file=gone.csv", "gone.csv: there is no such file"),
        ("run two-feeders --seed -1", "--seed"),
        ("run two-feeders --db mysql://localhost/x", "not supported"),
        (f"run two-feeders --out {os.devnull}/deeper", "not a folder"),
        ("run --resume latest", "There are no runs"),
        ("run --resume latest --seed 2", "Leave out"),
        ("export latest curve", "There are no runs"),
        ("export latest curves", "curves"),
        ("init mine --from nothing.dss", "nothing.dss"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing_behind(stormtwin, arguments, words):
    assert words in stormtwin.refusal(*arguments.split())
    assert list(Path().iterdir()) == []


def test_problems_in_a_table_and_in_the_wind_come_together(stormtwin):
    stormtwin("init", "mine", "--from", "two-feeders")
    for name, old, new in (("network/lines.csv", "L3,B,C", "L3,B,Z"), ("wind.csv", ",25,", ",x,")):
        file = Path("mine", name)
        file.write_text(file.read_text().replace(old, new, 1))
    message = stormtwin.refusal("run", "mine")
    assert "lines.csv" in message
    assert "wind.csv" in message
    assert stormtwin.json("runs") == {"runs": []}


def test_a_broker_that_is_down_exits_1_without_its_password(stormtwin):
    broker = f"mqtt://me:hunter2@127.0.0.1:{free_port()}"
    result = stormtwin("run", "two-feeders", "--broker", broker, "--debug", exit_code=1)
    assert "127.0.0.1" in result.stderr
    assert "hunter2" not in result.stderr


def test_a_bug_shows_its_traceback_only_with_debug(stormtwin, monkeypatch):
    monkeypatch.setattr("scenarios.load_scenario", lambda *_: 1 / 0)
    assert "Traceback" not in stormtwin("check", "irma-69", exit_code=1).stderr
    assert "Traceback" in stormtwin("check", "irma-69", "--debug", exit_code=1).stderr


def test_ctrl_c_says_how_to_finish_the_run(stormtwin, monkeypatch):
    emit = wiring.RecordedRun.emit

    def emit_until_a_repair(run, t_h, event):
        if isinstance(event, LineRepaired):
            raise KeyboardInterrupt
        emit(run, t_h, event)

    with monkeypatch.context() as patch:
        patch.setattr(wiring.RecordedRun, "emit", emit_until_a_repair)
        message = stormtwin("run", "two-feeders", exit_code=1).stderr
    assert "Traceback" not in message
    advice = message.partition("stormtwin ")[2].split()
    assert stormtwin.json(*advice)["metrics"]["energy_not_served_kwh"] == 1050


def test_a_disagreement_of_the_solvers_is_in_the_summary_and_the_report(stormtwin, monkeypatch):
    verdict = PlanChecked("pandapower", False, 0.8, 0.1, "bus B is too low")
    monkeypatch.setattr(wiring, "PandapowerChecker", lambda: lambda flow: verdict)
    result = stormtwin("run", "two-feeders", "--out", ".")
    assert "DISAGREES" in result.stdout
    assert "bus B is too low" in result.stderr
    assert "bus B is too low" in Path("report.html").read_text()


def test_a_closed_pipe_ends_quietly(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "adapters.cli", "runs", "--db", tmp_path / "none.db"]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (0, b"")


def test_help_imports_nothing_heavy():
    program = "import sys, adapters.cli; adapters.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "sqlalchemy", "yaml", "jinja2", "nicegui"} & set(loaded)


@pytest.mark.parametrize("command", build_app().registered_commands, ids=lambda c: c.name)
def test_every_command_has_help_and_takes_debug(stormtwin, command):
    assert command.callback.__doc__
    assert "--debug" in stormtwin(command.name, "--help").stdout
