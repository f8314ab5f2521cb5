import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from adapters.app.runs import recorded_run, simulate, stream
from scenarios import load_scenario
from twin.record.events import RunStarted, WindChanged

# Worked by hand: see docs/cases.md.
AS_WRITTEN = {
    "energy_not_served_kwh": 1050,
    "min_served_fraction": 0.8,
    "restored_h": 8.25,
    "saidi_min": 63,
    "saifi": 0.2,
    "vulnerability_rate_per_h": -0.054258,
    "restoration_rate_per_h": 0.071072,
}
UNAIDED = {
    "energy_not_served_kwh": 5100,
    "min_served_fraction": 0.5,
    "restored_h": 13.5,
    "saidi_min": 306,
    "saifi": 0.5,
    "vulnerability_rate_per_h": -0.159104,
    "restoration_rate_per_h": 0.084964,
}
FIVE_TIMES = ("waiting_h", "queued_h", "response_h", "arrival_h", "repair_h")


def sets(*overrides):
    return [word for override in overrides for word in ("--set", override)]


def events_of(stormtwin, run, *options):
    """A stored run's events, without its id."""
    lines = stormtwin("export", run, "events", *options).stdout.splitlines()
    return [json.loads(line) | {"run": None} for line in lines]


def test_two_feeders_gives_both_columns_from_each_store_through_each_broker(
    stormtwin, db_url, any_broker_url
):
    where = ["--db", db_url, *(["--broker", any_broker_url] if any_broker_url else [])]
    unaided = sets("switching.policy=none", "crews.dispatch=fifo")
    for options, expected, repairs in (
        ([], AS_WRITTEN, [("L3", 8.25, 2, 0, 0.25, 1, 2), ("L2", 13.5, 3, 3.25, 0.25, 1, 4)]),
        (unaided, UNAIDED, [("L2", 10.25, 3, 0, 0.25, 1, 4), ("L3", 13.5, 2, 5.25, 0.25, 1, 2)]),
    ):
        result = stormtwin.json("run", "two-feeders", *options, *where)
        stored = stormtwin.json("runs", *where)["runs"][0]
        assert (stored["run"], stored["status"]) == (result["run"], "finished")
        assert (stored["metrics"], stored["events"]) == (result["metrics"], result["events"])
        assert {key: stored["metrics"][key] for key in expected} == pytest.approx(
            expected, abs=1e-6
        )
        assert result["damaged_lines"] == ["L2", "L3"]
        assert result["plans_checked"] > result["plans_failed"] == 0

        rows = stormtwin.table("export", "latest", "repairs", *where)
        times = [(r["line"], *(float(r[key]) for key in ("t_h", *FIVE_TIMES))) for r in rows]
        assert times == repairs
        rows = stormtwin.table("export", "latest", "curve", *where)
        curve = [(float(row["t_h"]), float(row["served_kw"])) for row in rows]
        lost_kwh = sum((1000 - kw) * (then - t_h) for (t_h, kw), (then, _) in pairwise(curve))
        assert lost_kwh == pytest.approx(expected["energy_not_served_kwh"])
        assert {t_h for t_h, _ in curve} >= set(range(14))
        assert rows[0]["time"] == "2024-09-01T00:00:00Z"


def test_the_same_seed_gives_the_same_events_and_another_does_not(stormtwin):
    first, again, other = (stormtwin.json("run", "irma-69", "--seed", seed) for seed in (7, 7, 8))
    assert first["run"] != again["run"]
    assert events_of(stormtwin, first["run"]) == events_of(stormtwin, again["run"])
    assert first["damaged_lines"] != other["damaged_lines"]
    assert first["plans_checked"] > first["plans_failed"] == 0


def test_orlando_s_observations_drive_a_run_and_the_track_peaks_near_them(stormtwin, real_data):
    observed = sets(
        f"wind.file={real_data / 'wind' / 'orlando_irma2017_hourly.csv'}", "wind.units=ms"
    )
    peak_ms = stormtwin.json("check", "irma-69", *observed)["peak_sustained_ms"]
    assert peak_ms == pytest.approx(24.2, abs=0.1)
    assert stormtwin.json("check", "irma-69")["peak_sustained_ms"] == pytest.approx(peak_ms, abs=2)
    result = stormtwin.json("run", "irma-69", *observed)
    assert result["damaged_lines"]
    assert result["metrics"]["restored_h"] > 0


@pytest.mark.parametrize("override", ["wind=", "fragility.model=none"], ids=["calm", "no damage"])
def test_without_damage_nothing_is_lost_or_switched(stormtwin, override):
    result = stormtwin.json("run", "irma-69", *sets(override))
    metrics = result["metrics"]
    assert result["damaged_lines"] == []
    assert metrics["energy_not_served_kwh"] == metrics["switching_operations"] == 0
    assert (metrics["min_served_fraction"], metrics["restored_h"]) == (1, 0)
    assert metrics["restoration_rate_per_h"] is None
    assert "Nothing failed" in Path(result["report"]).read_text()
    assert stormtwin("export", "latest", "repairs").stdout.startswith("t_h,time,fault,line")


BLACKOUT = "damage=[{line: L1, at_h: 2, repair_h: 1}, {line: L4, at_h: 2, repair_h: 1}]"


def test_a_total_blackout_ends_with_the_first_repair(stormtwin):
    result = stormtwin.json("run", "two-feeders", *sets(BLACKOUT))
    metrics = result["metrics"]
    assert (metrics["min_served_fraction"], metrics["restoration_rate_per_h"]) == (0, None)
    assert metrics["restored_h"] == 5 + 0.25 + 1 + 1
    assert metrics["energy_not_served_kwh"] == 1000 * (7.25 - 2)
    assert result["plans_failed"] == 0


def test_with_no_crews_the_run_ends_unrestored_and_says_so(stormtwin):
    result = stormtwin("run", "two-feeders", *sets("crews.count=0"), "--out", "here")
    assert "no crews" in result.stderr
    assert "not yet" in result.stdout
    assert stormtwin.json("runs")["runs"][0]["metrics"]["restored_h"] is None
    assert "Not repaired" in Path("here/report.html").read_text()


def test_a_generator_feeds_only_its_own_bus(stormtwin):
    stormtwin("init", "own", "--from", "two-feeders")
    Path("own/network/sources.csv").write_text(
        "id,bus,kind,max_kw,grid_forming\nSUB,S,substation,5000,yes\nG,B,generator,210,yes\n"
    )
    result = stormtwin.json("run", "own")
    assert result["metrics"]["energy_not_served_kwh"] == 0
    assert result["plans_failed"] == 0
    started = [e["data"] for e in events_of(stormtwin, "latest") if e["type"] == "source_started"]
    assert started == [{"source": "G"}]


def test_the_summary_gives_the_seed_and_where_the_report_went(stormtwin):
    summary = stormtwin("run", "two-feeders").stdout
    (report,) = Path("out").glob("*/report.html")
    assert "seed 1" in summary
    assert str(report) in summary
    assert report.parent.name in stormtwin("runs").stdout
    stormtwin("report", "latest", "--out", "again")
    assert Path("again/report.html").read_text() == report.read_text()


def test_users_text_is_neither_markup_nor_a_formula(stormtwin):
    stormtwin("init", "odd", "--from", "two-feeders")
    for file in (Path("odd/network/lines.csv"), Path("odd/scenario.yaml")):
        file.write_text(file.read_text().replace("L3", "=SUM(A1)").replace("L2", "<i>$\\x$"))
    name = "[bold]<script>[/red]"
    result = stormtwin("run", "odd", *sets(f'name="{name}\\e[2J"'), "--out", ".")
    assert name in result.stdout
    assert "\x1b" not in result.stdout
    assert stormtwin.table("export", "latest", "repairs")[0]["line"] == "'=SUM(A1)"
    page = Path("report.html").read_text()
    assert "<script>" not in page
    assert "<i>" not in page
    assert "&lt;i&gt;$\\x$</text>" in page


def interrupted_run(change=lambda event: event):
    """Store the first hours of two-feeders, and leave it there."""
    case = load_scenario("two-feeders").case
    with stream(None, "stormtwin.db") as opened, recorded_run(opened) as run:
        started = RunStarted(case.name, 1, case)
        simulate(started, lambda t_h, event: run.emit(t_h, change(event))).advance(6)
    return run.id


def test_an_interrupted_run_is_finished_from_the_store_alone(stormtwin):
    run = interrupted_run()
    assert stormtwin.json("runs")["runs"][0]["status"] == "interrupted"
    assert "interrupted" in stormtwin("export", run, "curve").stderr
    assert "not finished" in Path(stormtwin.json("report", run)["report"]).read_text()
    assert stormtwin.json("run", "--resume", "latest")["run"] == run
    whole = stormtwin.json("run", "two-feeders")["run"]
    assert events_of(stormtwin, run) == events_of(stormtwin, whole)
    assert "finished already" in stormtwin("run", "--resume", run).stderr


def test_a_run_that_comes_out_differently_goes_on_from_its_stored_state(stormtwin):
    run = interrupted_run(
        lambda event: replace(event, gust_ms=1.0) if isinstance(event, WindChanged) else event
    )
    before = events_of(stormtwin, run)
    assert stormtwin.json("run", "--resume", run)["metrics"]["energy_not_served_kwh"] == 1050
    after = events_of(stormtwin, run)
    assert after[: len(before)] == before
    assert "run_resumed" in str(after[len(before)])


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_network_of_only_the_required_columns_runs_without_complaint(stormtwin):
    Path("buses.csv").write_text("id,kv\nS,12\nA,12\n")
    Path("lines.csv").write_text("id,from_bus,to_bus,r_ohm,x_ohm\nL1,S,A,1,1\n")
    Path("sources.csv").write_text("id,bus,kind\nsub,S,substation\n")
    metrics = stormtwin.json("run", ".")["metrics"]
    assert (metrics["energy_not_served_kwh"], metrics["min_served_fraction"]) == (0, None)


def test_a_reclosers_trip_is_told_from_the_lasting_low_point(stormtwin):
    Path("buses.csv").write_text("id,kv,load_kw\nS,12,0\nA,12,300\nB,12,100\n")
    Path("lines.csv").write_text(
        "id,from_bus,to_bus,r_ohm,x_ohm,switch\nL1,S,A,1,1,recloser\nL2,A,B,1,1,remote\n"
    )
    Path("sources.csv").write_text("id,bus,kind\nsub,S,substation\n")
    summary = stormtwin("run", ".", "--set", "damage={line: L2, at_h: 1}").stdout
    assert "0%  served briefly, else 75%" in summary
