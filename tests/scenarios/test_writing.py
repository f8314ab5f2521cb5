import re
from dataclasses import replace

import pytest

from scenarios import bundled_cases, load_scenario, write_scenario


def unlabelled(case):
    """All that steers a run."""
    return replace(case, wind=replace(case.wind, origin=""), assumptions=(), warnings=())


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        *((name, []) for name in bundled_cases()),
        ("irma-69", ["wind.step_h=0.25", "wind.land_factor=0.7", "crews.speed_kmh=30"]),
        ("irma-69", ["wind={gumbel: [55, 8]}", "crews.mutual_aid=[{count: 3, at_h: 9}]"]),
        ("two-feeders", ["window_h=24", "switching.budget_s=1", "switching.cold_load=on"]),
        ("two-feeders", ["wind.end=2024-09-01T03:30Z", 'name="no: #\\n\u00e9"', "crews.depot=A"]),
        (
            "irma-69",
            [
                "crews={depots: [1, 9, 9], tree: 2, mutual_aid: [{count: 3, at_h: 9, depot: 5}]}",
                "fragility.transmission={median_ms: 40, repair_h: {poisson: 9}}",
                "damage=[{source: substation, at_h: 1, repair_h: 2}, {line: 5-6, at_h: 3}]",
                "damage.1.tree=yes",
            ],
        ),
        (
            "feeder-33",
            ["fragility={model: table, classes: {default: {points: [[9, 0], [60, 1]]}}}"],
        ),
    ],
)
def test_a_written_case_reads_back_as_the_same_case(tmp_path, name, overrides):
    scenario = load_scenario(name, overrides)
    write_scenario(scenario.case, tmp_path / "scenario.yaml", like=scenario)
    written = load_scenario(tmp_path)
    again = written.case
    assert unlabelled(again) == unlabelled(scenario.case)
    for section in ("composite", "study", "variants", "modularity", "drill", "live", "forecast"):
        assert getattr(written.document, section) == getattr(scenario.document, section)
    assert max(map(len, (tmp_path / "scenario.yaml").read_text().splitlines())) <= 100
    assert set(again.assumptions) >= set(scenario.case.assumptions)


def test_observed_wind_reads_back_the_same(tmp_path, real_data):
    wind = real_data / "wind" / "orlando_irma2017_hourly.csv"
    case = load_scenario("irma-69", [f"wind.file={wind}", "wind.units=ms"]).case
    write_scenario(case, tmp_path / "fitted.yaml")
    assert unlabelled(load_scenario(tmp_path / "fitted.yaml").case) == unlabelled(case)


def test_what_is_at_its_default_and_has_no_comment_is_left_out(tmp_path):
    scenario = load_scenario("feeder-33", ["study.samples=1000", "switching.score.realisations="])
    write_scenario(scenario.case, tmp_path / "scenario.yaml", like=scenario)
    text = (tmp_path / "scenario.yaml").read_text()
    assert "score" not in text and "study" not in text
    assert "budget_s" not in text and "window_h" not in text
    assert len(text.splitlines()) < 60


def test_every_example_in_the_comments_works_when_it_is_switched_on(tmp_path):
    file = tmp_path / "scenario.yaml"
    write_scenario(load_scenario("feeder-33").case, file)
    text, count = re.subn(r"(?m)^( *)# ([a-z_]+: )", r"\1\2", file.read_text())
    file.write_text(text.replace("line: ID", "line: 1-2"))
    case = load_scenario(file).case
    assert count == 9
    assert case.wind.track and case.damage and case.crews.shift and case.fragility.trees


def test_the_hours_of_a_written_track_follow_the_place_unless_they_were_stated(tmp_path):
    def start_at_the_keys(name, *overrides):
        scenario = load_scenario("irma-69", overrides)
        write_scenario(scenario.case, tmp_path / name / "scenario.yaml", like=scenario)
        return load_scenario(tmp_path / name, ["location=[24.6, -81.8]"]).case.wind.start

    assert start_at_the_keys("found") < load_scenario("irma-69").case.wind.start
    assert start_at_the_keys("stated", "wind.start=2017-09-10").isoformat()[:13] == "2017-09-10T00"


def test_a_gap_in_the_wind_is_still_told_after_the_copy_has_filled_it(tmp_path):
    rows = (f"2024-09-01T0{hour}:00Z,{ms}\n" for hour, ms in enumerate((5, 25, "", "", 25, 5)))
    (tmp_path / "gap.csv").write_text("time,sustained_ms\n" + "".join(rows))
    scenario = load_scenario("two-feeders", [f"wind.file={tmp_path / 'gap.csv'}"])
    write_scenario(scenario.case, tmp_path / "scenario.yaml", like=scenario)
    assert "GAP IN THE PEAK" in " ".join(load_scenario(tmp_path).case.assumptions)
