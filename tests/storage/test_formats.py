"""Today's commands on the database, outbox and scenario that are kept for each format.

Every sample is of two-feeders: bus B, with 200 of the 1,000 kW, is out from hour 3 to hour 8.25.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from adapters.app.drills import taken_up
from adapters.app.runs import recorded_run
from adapters.live import Site, follow
from adapters.mqtt import connect, scada_topic, stream
from adapters.mqtt.outbox import outboxes_in
from scenarios import load_scenario
from storage import Store
from tests.adapters.cli.test_run import events_of
from tests.servers import eventually
from tests.storage import first_release
from tests.storage.keep_format import DB, DUMP, FORMATS, OUTBOX, SCENARIO
from twin.record.codec import decode, fold

NOT_SERVED_KWH = 200 * (8.25 - 3)


@pytest.fixture(params=sorted(FORMATS.iterdir()), ids=lambda folder: f"format {folder.name}")
def kept(request, stormtwin, monkeypatch):
    """The command line, in a folder as that format's Stormtwin left it."""
    monkeypatch.delenv("STORMTWIN_OUTBOX")
    shutil.copytree(request.param / "scenario", "scenario")
    shutil.copytree(request.param / "outbox", OUTBOX)
    with closing(sqlite3.connect(DB)) as database:
        database.executescript((request.param / DUMP).read_text())
        database.execute("PRAGMA journal_mode = WAL")
    return stormtwin


def test_its_runs_are_listed_and_exported(kept):
    runs = {run["id"]: run for run in kept.json("runs")["runs"]}
    assert (runs["storm"]["status"], runs["what-if"]["parent"]) == ("finished", "storm")
    assert runs["storm"]["metrics"]["energy_not_served_kwh"] == NOT_SERVED_KWH
    assert min(float(row["served_kw"]) for row in kept.table("export", "storm", "curve")) == 800
    assert {row["line"] for row in kept.table("export", "storm", "repairs")} == {"L2", "L3"}
    with Store(DB) as store:
        for name, run in runs.items():
            assert len([decode(record) for record in store.records(name)]) == run["events"]


def test_its_run_is_replayed_branched_and_reviewed(kept):
    state = kept.json("replay", "storm", "--at-h", 4)
    assert (state["served_kw"], sorted(state["damaged_lines"])) == (800, ["L2", "L3"])
    branch = kept.json("branch", "storm", "--at-h", 2.5)
    assert branch["metrics"]["energy_not_served_kwh"] == NOT_SERVED_KWH
    review = kept.json("review", "storm")
    assert review["restored_100_h"] == 8.25
    assert "open:T1" in Path(review["report"]).read_text()


def test_its_drill_is_scored_replayed_and_reviewed(kept):
    assert "night-desk" in kept("scores").stdout
    assert kept.json("replay", "drill", "--at-h", 4)["served_kw"] == 800
    assert kept.json("review", "drill")["metrics"]["damaged_line_count"] == 2


def test_its_live_run_is_closed_replayed_and_reviewed(kept):
    assert kept.json("live", SCENARIO, "--site", "north", "--close")["run"] == "live"
    with Store(DB) as store:
        closed = store.resolve("live")
    assert closed.status == "finished"
    assert kept.json("replay", "live", "--at-h", closed.t_h)["damaged_lines"] == ["L2"]
    assert kept.json("review", "live")["metrics"]["damaged_line_count"] == 1


def test_its_study_is_opened(kept):
    study = kept.json("study", "--open", "latest")
    assert study["samples"] == 3
    assert study["metrics"]["energy_not_served_kwh"]["mean"] == NOT_SERVED_KWH


def test_its_outbox_is_delivered(kept):
    whole = events_of(kept, "storm")
    assert 0 < len(events_of(kept, "stranded")) < len(whole)
    with stream(None, DB) as opened:
        assert opened.store.resolve("stranded").status == "finished"
        assert outboxes_in(opened.outboxes) == []
    assert events_of(kept, "stranded") == whole


@pytest.mark.parametrize("lines", [7])
def test_its_run_is_finished_after_the_rest_of_its_outbox(kept, lines):
    stored = len(events_of(kept, "stranded"))
    (segment,) = Path(OUTBOX).glob("*/*.jsonl")
    segment.write_text("".join(segment.read_text().splitlines(keepends=True)[: stored + lines]))
    result = kept.json("run", "--resume", "stranded")
    assert result["metrics"]["energy_not_served_kwh"] == NOT_SERVED_KWH
    past = slice(stored + lines)
    assert events_of(kept, "stranded")[past] == events_of(kept, "storm")[past]


@pytest.mark.parametrize("name", ["drill-1", "drill-2"])
def test_a_drill_of_the_first_release_is_taken_up_and_its_watcher_sees_it_all(tmp_path, name):
    stored, seen = first_release.records_of(name)[:120], []
    with stream(None, tmp_path / DB) as opened:
        with opened.publisher("drill", name) as publisher:
            for record in stored:
                publisher.publish(record)
        with recorded_run(opened, "drill", name, watch=lambda *t: seen.append(t)) as recorded:
            taken_up(recorded).finish()
            records = recorded.read_back()
    assert records[:120] == stored
    assert records[-1].type == "run_finished"
    assert seen == [(record.t_h, decode(record)) for record in records]


def test_its_live_run_goes_on(kept):
    site = Site("north", load_scenario(SCENARIO).case)
    with stream(None, DB) as opened, follow(opened, site) as session, connect(opened.url) as scada:
        assert session.run == "live"
        stored = opened.store.position("live")
        now = datetime.now(UTC).isoformat()
        damage = {"time": now, "kind": "damage", "id": "L3", "value": True}
        scada.publish(scada_topic("north"), json.dumps(damage))
        eventually(lambda: list(opened.store.records("live", stored, ["fault_reported"])))
        faults = fold(opened.store.records("live")).faults
    assert [fault.line for fault in faults.values()] == ["L2", "L3"]


def test_its_scenario_is_run_into_its_database(kept):
    assert kept.json("run", SCENARIO)["metrics"]["energy_not_served_kwh"] == NOT_SERVED_KWH
