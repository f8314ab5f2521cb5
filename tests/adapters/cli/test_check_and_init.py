from pathlib import Path

import pytest

from scenarios import load_scenario

MATPOWER = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  1 3 0   0    0 0 1 1 0 12.66 1 1.1 0.9;
  2 1 0.1 0.06 0 0 1 1 0 12.66 1 1.1 0.9;
  3 1 0.2 0.04 0 0 1 1 0 12.66 1 1.1 0.9;
  4 4 0   0    0 0 1 1 0 12.66 1 1.1 0.9;
];
mpc.gen = [1 0 0 10 -10 1 100 1 10 0];
mpc.branch = [
  1 2 0.01 0.01 0 0 0 0 0 0 1 -360 360;
  2 3 0.03 0.02 0 0 0 0 0 0 1 -360 360;
];
"""


def test_check_gives_the_published_figures_of_the_69_bus_feeder(stormtwin):
    found = stormtwin.json("check", "irma-69", "--db", "unused.db")
    assert (found["buses"], found["lines"], found["ties"]) == (69, 73, 5)
    # Its reclosers stand along the trunk, and not at the substation's busbars.
    assert (found["feeders"], found["substations"], found["format_changes"]) == (1, 1, [])
    assert found["load_kw"] == pytest.approx(3802.10)
    assert found["loss_kw"] == pytest.approx(224.99, abs=0.005)
    assert found["vmin_pu"] == pytest.approx(0.90919, abs=5e-6)
    assert found["warnings"] == []
    assert list(Path().iterdir()) == []


def test_check_lists_each_assumption_and_all_that_was_dropped(stormtwin):
    Path("three.m").write_text(MATPOWER)
    found, text = stormtwin.json("check", "three.m"), stormtwin("check", "three.m").stdout
    assert any("Customers" in assumption for assumption in found["assumptions"])
    assert found["dropped"]
    assert all(sentence in text for sentence in found["assumptions"] + found["dropped"])


def test_init_turns_a_network_file_into_tables_that_run(stormtwin):
    Path("three.m").write_text(MATPOWER)
    original = load_scenario("three.m").case
    stormtwin("init", "mine", "--from", "three.m")
    Path("three.m").unlink()
    assert load_scenario("mine").case == original
    assert stormtwin.json("run", "mine/scenario.yaml")["metrics"]["min_served_fraction"] == 1


def test_init_never_overwrites_and_then_writes_nothing(stormtwin):
    Path("mine/network").mkdir(parents=True)
    Path("mine/network/lines.csv").write_text("a week's work")
    assert "lines.csv" in stormtwin.refusal("init", "mine")
    assert [path.name for path in Path("mine").rglob("*")] == ["network", "lines.csv"]
    assert Path("mine/network/lines.csv").read_text() == "a week's work"
