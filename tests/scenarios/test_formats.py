"""The table of defaults by format, tried with a default that no real format changes."""

import pytest

from scenarios import load_scenario, write_scenario
from scenarios.files import formats


@pytest.fixture
def load(tmp_path, monkeypatch):
    changed = [
        formats.ChangedDefault("crews.pole_cost", "2500", "9000"),
        formats.ChangedDefault("limits.vmin_pu", "0.9", "0.8", lambda case: bool(case.damage)),
    ]
    monkeypatch.setattr(formats, "CHANGED_DEFAULTS", changed)

    def loaded(text):
        (tmp_path / "storm.yaml").write_text(f"network: two-feeders\n{text}")
        return load_scenario(tmp_path / "storm.yaml")

    return loaded


@pytest.mark.parametrize(
    ("text", "cost", "changes"),
    [
        ("", 2500, ("crews.pole_cost would be 9000, not 2500.",)),
        ("format: 1\ncrews: {pole_cost: 2500}", 2500, ()),
        ("format: 2", 9000, ()),
        ("format: 2\ncrews: 3", 9000, ()),
        ("format: 2\ncrews: {pole_cost: 2500}", 2500, ()),
    ],
)
def test_a_default_follows_the_format_and_survives_writing(load, tmp_path, text, cost, changes):
    scenario = load(text)
    assert (scenario.case.crews.pole_cost, scenario.format_changes) == (cost, changes)
    write_scenario(scenario, tmp_path / "copy" / "scenario.yaml")
    copy = load_scenario(tmp_path / "copy")
    assert (copy.document.format, copy.case.crews) == (2, scenario.case.crews)


def test_a_change_is_told_only_where_it_matters(load):
    assert len(load("damage: {line: L1, at_h: 1}").format_changes) == 2
