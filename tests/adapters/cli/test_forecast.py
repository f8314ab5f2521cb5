"""`forecast` and `calibrate`."""

from pathlib import Path

import pytest

from storage import Store
from tests.adapters.console.storms import storm

OUT = (0, 0, 20, 35, 40, 40, 38, 35, 30, 24, 18, 12, 8, 5, 2, 1, 0)
FIT = ("calibrate", "two-feeders", "--set", "damage=[]", "--samples", 100)


def write_observed(name="observed.csv", day="2024-09-01", served=100, counts=OUT):
    rows = (f"{day}T{hour:02}:30Z,{out},{served}\n" for hour, out in enumerate(counts))
    Path(name).write_text("time,customers_out,customers_served\n" + "".join(rows))


def test_a_calm_network_loses_nothing(stormtwin):
    result = stormtwin.json("forecast", "feeder-33", "--samples", 2, "--restore-by-h", 1)
    assert result["peak_out_fraction"]["p90"] == result["restored_90_h"]["p90"] == 0
    assert result["crews_needed"]["p90"] == 0
    assert "has no wind" in result["warnings"][-1]


def test_a_trip_of_minutes_is_kept_apart_from_the_peak(stormtwin):
    """The last line of feeder-33 has 2% behind it, and trips the only recloser, at the head."""
    fault = "damage={line: 17-18, at_h: 2}"
    result = stormtwin.json("forecast", "feeder-33", "--set", fault, "--samples", 1)
    assert result["peak_out_fraction"]["p50"] < 0.03
    assert result["peak_with_trips_fraction"]["p50"] == 1


def test_a_poor_fit_says_so_and_so_does_its_forecast(stormtwin):
    write_observed(counts=(0, 0, 0, 0, 0, 90, 0, 90, 0, 0, 90, 0, 90, 0, 0, 0, 0))
    assert "POOR FIT" in stormtwin(*FIT, "--observed", "observed.csv", "--out", "f.yaml").stdout
    assert "This is a poor fit" in Path("f-report.html").read_text()
    assert "POOR FIT" in stormtwin.json("forecast", "f.yaml", "--samples", 1)["warnings"][-1]


def test_each_member_draws_its_own_gumbel_storm(stormtwin):
    gusts = stormtwin.json("forecast", "cir-33", "--samples", 6)["peak_gust_ms"]
    assert gusts["p10"] < gusts["p50"] < gusts["p90"]


def test_a_stored_run_is_forecast_from_an_hour_with_other_crews(stormtwin):
    """Without the tie, one crew has both lines mended at hour 13.5, and two at 10.25."""
    with Store("stormtwin.db") as store:
        store.append("run", storm("two-feeders", "switching.policy=none", name="<b>x"))
    asked = ("forecast", "two-feeders", "--run", "latest", "--at-h", 4, "--samples", 2)
    assert stormtwin.json(*asked)["restored_90_h"]["p50"] == 13.5
    assert stormtwin.json(*asked, "--set", "crews.count=2")["restored_90_h"]["p50"] == 10.25
    assert "out now" in stormtwin(*asked, "--restore-by-h", 12).stdout
    assert "<b>x" not in Path("out/forecast/report.html").read_text()
    assert "another network" in stormtwin.refusal("forecast", "irma-69", "--run", "latest")


def test_an_outage_log_cannot_be_forecast(stormtwin):
    Path("log.csv").write_text("start,end,customers\n2024-09-01T01:00Z,2024-09-01T03:00Z,5\n")
    stormtwin("import-log", "log.csv")
    assert "imported outage log" in stormtwin.refusal("forecast", "two-feeders", "--run", "latest")


def test_a_fit_to_two_storms_writes_a_scenario_that_moves_with_its_folder(stormtwin):
    write_observed()
    write_observed("other.csv", "2023-08-30")
    Path("wind.csv").write_text("time,gust_ms\n2023-08-30T01:00Z,33\n2023-08-30T05:00Z,5\n")
    storms = "[{observed: observed.csv}, {observed: other.csv, wind: {file: wind.csv}}]"
    asked = (*FIT, "--set", f"calibration.storms={storms}", "--out", "a/fitted.yaml")
    result = stormtwin.json(*asked)
    assert [each["observed"]["peak_out_fraction"] for each in result["storms"]] == [0.4, 0.4]
    assert Path(result["report"]).read_text().count("<svg") == 2
    assert "--overwrite" in stormtwin.refusal(*asked)

    Path("a").rename("b")
    forecast = stormtwin.json("forecast", "b/fitted.yaml", "--set", "wind.file=wind.csv")
    assert forecast["start"] == "2023-08-30T01:00:00Z"
    assert "fitted parameters" in forecast["varied"]
    assert forecast["peak_out_fraction"]["p90"] > 0


@pytest.mark.parametrize(
    ("observed", "more", "words"),
    [
        ({"day": "2020-01-01"}, [], "do not overlap the wind"),
        ({"served": 30}, [], "more than the 30 served"),
        ({}, ["--set", "wind={gumbel: [50, 5]}"], "no recorded wind"),
        ({}, ["--hold", "exponnt"], "Did you mean 'exponent'"),
        ({}, ["--location", "28"], "LAT,LON"),
        ({}, ["--location", "128,1"], "--location"),
        ({}, ["--wind", "absent.csv"], "absent.csv"),
        ({}, ["--area", "a", "--area", "b", *["--location", "1,1"] * 3], "each of the 3 storms"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused_and_writes_nothing(stormtwin, observed, more, words):
    write_observed(**observed)
    assert words in stormtwin.refusal(*FIT, "--observed", "observed.csv", "--out", "f.yaml", *more)
    assert [path.name for path in Path().iterdir()] == ["observed.csv"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--at-h", 3], "Give --run too"),
        (["--restore-by-h", "nan"], "above 0"),
        (["--set", "forecast.issued=2024-09-01T00:00Z"], "only a track"),
        (["--set", "calibration={spread: {exponent: 1}, correlation: [[1, 0]]}"], "1 rows of 1"),
    ],
)
def test_a_forecast_that_cannot_be_made_is_refused(stormtwin, more, words):
    assert words in stormtwin.refusal("forecast", "two-feeders", *more)
