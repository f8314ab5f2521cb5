import csv
from pathlib import Path

import pytest

from scenarios.files.sections.study import RUN_METRICS

WEIGHTS = "robustness: 0, brittleness: 0, resistance: 0, resourcefulness: 0"


def test_any_sample_of_the_base_or_a_variant_equals_the_run_with_its_seed(stormtwin):
    name = "=<b>$x_1$"
    variants = f"variants=[{{name: '{name}', cost: 9, harden: {{lines: [6-7], median_scale: 3}}}}]"
    result = stormtwin.json("study", "cir-33", "--samples", 3, "--seed", 7, "--set", variants)
    assert result["samples"] == 3
    assert all({"mean", "ci95", "cvar"} <= result["metrics"][key].keys() for key in RUN_METRICS)
    assert result["variants"][0]["differences"]["repair_cost"]["samples"] == 3
    page = Path(result["report"]).read_text()
    assert "=&lt;b&gt;$x_1$" in page
    assert name not in page

    stormtwin("study", "cir-33", "--set", variants, "--export-variant", name, "--out", "v")
    with Path(result["sample_table"]).open() as file:
        *_, base, variant = csv.DictReader(file)
    assert not variant["strategy"].startswith("=")
    assert base["repair_cost"] != variant["repair_cost"]
    for scenario, row in (("cir-33", base), ("v", variant)):
        run = stormtwin.json("run", scenario, "--seed", row["seed"])
        assert run["metrics"] == {key: float(row[key]) if row[key] else None for key in RUN_METRICS}


def test_a_study_stops_when_precise_and_opens_again_from_the_store_alone(stormtwin):
    asked = ("--samples", 50, "--relative-error", 0.5, "--set", "study.min_samples=4")
    first = stormtwin.json("study", "risk-123", *asked, "--out", "first")
    assert (first["stopped_by"], first["samples"] < 50) == ("relative_error", True)
    assert first["risk"]["scores"][0]["lambda"] == pytest.approx(-0.995909, abs=1e-6)
    assert first["study"] in stormtwin("study", "--list").stdout
    assert "Choquet score" in stormtwin("study", "--open", first["study"], "--out", "again").stdout
    page = Path("first/report.html").read_text()
    assert Path("again/report.html").read_text() == page
    # The smart network meets the same damage, and the costliest line is named on the network too.
    assert page.count(">no change</text>") == 1
    assert page.count(f">{first['lines'][0]['line']}</text>") == 2


def test_one_calm_storm_gives_nulls_and_a_report(stormtwin):
    result = stormtwin.json("study", "feeder-33", "--samples", 1, "--set", "variants=[{name: v}]")
    assert (result["metrics"]["cir"]["mean"], result["metrics"]["cir"]["ci95"]) == (1, None)
    assert result["metrics"]["restoration_rate_per_h"]["samples"] == 0
    assert "No line failed" in Path(result["report"]).read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Name a scenario"),
        (["cir-33", "--workers", 2, "--scheduler", "127.0.0.1:1"], "not both"),
        (["cir-33", "--relative-error", 3], "write 3% as 0.03"),
        (["cir-33", "--set", "variants.3.bury=[9-99]"], "no line '9-99'"),
        (["cir-33", "--set", "study.metric=saidi"], "Did you mean"),
        (["cir-33", "--export-variant", "tie", "--out", "x"], "There is no variant 'tie'"),
        (["risk-123", "--set", "study.priorities.0.robustness=1.5"], "must be below 1"),
        (
            ["cir-33", "--set", f"study.priorities=[{{availability: 0.5, {WEIGHTS}}}]"],
            "two or more",
        ),
        (["risk-123", "--set", "network=feeder-33"], "critical load, and there is none"),
        (["--open", "latest"], "There is no study 'latest'"),
        (["cir-33", "--list"], "Leave out the other"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(stormtwin, arguments, words):
    assert words in stormtwin.refusal("study", *arguments)
    assert not list(Path().iterdir())
