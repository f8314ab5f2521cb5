from dataclasses import asdict, replace

import pytest

from adapters import advise, run_storm, run_study, simulate_storm
from adapters.app.plain_json import strict
from scenarios import load_scenario
from storage import Store
from tests.command_line import stormtwin  # noqa: F401
from twin import InputError, ScriptedDamage, Timeline


@pytest.fixture
def command(stormtwin):  # noqa: F811
    return stormtwin.json


def test_a_storm_in_memory_and_a_stored_one_equal_the_command(command, tmp_path):
    case, printed = load_scenario("cir-33").case, command("run", "cir-33", "--seed", 4)
    failed = []
    metrics = simulate_storm(case, 4, sink=lambda t_h, event: failed.append(event.type))
    assert metrics.as_dict() == run_storm(case, 4, db=tmp_path / "a.db").metrics
    assert metrics.as_dict() == printed["metrics"]
    assert failed.count("line_failed") == len(printed["damaged_lines"]) > 0


def test_a_state_equals_the_replay(command):
    run = command("run", "two-feeders")["run"]
    with Store("stormtwin.db") as store:
        state = Timeline(store.records(run)).state_at(4)
    printed = command("replay", run, "--at-h", 4)
    for name in ("served_kw", "critical_served_kw", "customers_out", "closed_switches"):
        assert getattr(state, name) == printed[name]


def test_advice_equals_the_command_and_one_id_needs_no_list(command):
    advice = advise(load_scenario("two-feeders").case, "L2", opened=["L1"])
    printed = command("advise", "two-feeders", "--damaged", "L2", "--open", "L1")
    assert strict(asdict(advice)) | {"unbalanced": None} == printed


def test_a_study_equals_the_command(command):
    printed = command("study", "cir-33", "--samples", 4, "--seed", 2)
    del printed["report"], printed["sample_table"]
    assert run_study(load_scenario("cir-33"), 4, 2, db="other.db") == printed


def test_bad_input_is_refused_before_anything_is_stored(tmp_path):
    scenario, db = load_scenario("two-feeders"), tmp_path / "a.db"
    with pytest.raises(InputError, match="no line 'L9'"):
        run_storm(replace(scenario.case, damage=(ScriptedDamage("L9", 1),)), db=db)
    with pytest.raises(InputError, match="seed"):
        run_storm(scenario.case, -1, db=db)
    with pytest.raises(InputError, match="samples"):
        run_study(scenario, 0, db=db)
    assert not db.exists()
