import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from adapters.app.service import ailment
from adapters.mqtt import stream
from storage import Store
from tests.adapters.cli.test_run import events_of
from tests.e2e.faults import (
    RUN,
    STORMTWIN,
    TWIN,
    Supervised,
    check_stored,
    recording,
    survive,
    witnessed,
)
from tests.numbered import numbered, whole_run
from tests.servers import eventually

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of processes")


@pytest.mark.parametrize("seed", [1, 2])
def test_every_event_is_stored_once_and_in_order_through_every_fault(
    seed, mosquitto, postgres, tmp_path
):
    assert survive(seed, mosquitto, postgres, tmp_path) > 20


@linux_only
def test_a_storm_killed_midway_is_interrupted_and_resumes_to_the_very_same_events(
    stormtwin, broker_url, postgres_url, tmp_path
):
    db = ("--db", postgres_url)
    servers = (*db, "--broker", broker_url)
    with (
        Store(postgres_url) as store,
        Supervised([*STORMTWIN, "run", "irma-69", *servers], tmp_path / "log") as twin,
    ):
        (running,) = eventually(lambda: [run for run in store.runs() if run.events > 100], 180)
        twin.kill()
    assert (running.status, twin.process.returncode) == ("running", -signal.SIGKILL)
    assert [run["status"] for run in stormtwin.json("runs", *db)["runs"]] == ["interrupted"]
    before = events_of(stormtwin, running.id, *db)

    assert stormtwin.json("run", "--resume", "latest", *servers)["run"] == running.id
    undisturbed = events_of(stormtwin, stormtwin.json("run", "irma-69")["run"])
    assert events_of(stormtwin, running.id, *db) == undisturbed
    assert len(before) < len(undisturbed)
    assert [run["status"] for run in stormtwin.json("runs", *db)["runs"]] == ["finished"]


def test_a_broker_outage_longer_than_mqtt_can_number_loses_nothing(mosquitto, tmp_path):
    records = whole_run(RUN, 66_000)
    with (
        recording(mosquitto.url, tmp_path / "a.db", tmp_path),
        stream(mosquitto.url, None) as opened,
        opened.publisher("run", RUN) as publisher,
    ):
        mosquitto.kill()
        for record in records:
            publisher.publish(record)
        assert publisher.committed_seq == 0
        mosquitto.start()
    with Store(tmp_path / "a.db") as store:
        assert list(store.records(RUN)) == records


@linux_only
def test_a_twin_killed_with_its_broker_and_recorder_is_interrupted_and_can_finish(tmp_path):
    db = tmp_path / "a.db"
    with (
        Store(db, create=False) as store,
        Supervised([*TWIN, RUN, tmp_path, "--db", db, "--count", "600"], tmp_path / "log") as twin,
    ):
        eventually(lambda: store.position(RUN) and len(witnessed(tmp_path)) > 300, 60)
        assert store.resolve(RUN).status == "running"
        twin.kill()
        assert store.resolve(RUN).status == "interrupted"
        (tmp_path / "finish").touch()
        twin.revive()
        assert twin.process.wait(60) == 0
        assert check_stored(store, tmp_path) > 300


@linux_only
def test_the_recorder_reports_a_full_file_outlasts_it_and_a_lock_and_stops_on_sigterm(
    broker_url, tmp_path
):
    db, health = tmp_path / "a.db", tmp_path / "recorder"
    check = [sys.executable, "-m", "adapters.app.service", health]
    with recording(broker_url, db, tmp_path) as recorder, stream(broker_url, None) as opened:
        assert subprocess.run(check).returncode == 0
        with opened.publisher("run", RUN) as publisher:
            pid = recorder.process.pid
            roomy = resource.prlimit(pid, resource.RLIMIT_FSIZE)
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (100_000, roomy[1]))
            publisher.publish(numbered(RUN, 1, case="x" * 200_000))
            eventually(lambda: "Cannot use the database" in (ailment(health) or ""))
            assert subprocess.run(check, capture_output=True).returncode == 1
            with closing(sqlite3.connect(db, timeout=30)) as other:
                other.execute("BEGIN IMMEDIATE")
                resource.prlimit(pid, resource.RLIMIT_FSIZE, roomy)
                publisher.publish(numbered(RUN, 2, "run_finished"))
                assert publisher.committed_seq == 0
        recorder.process.terminate()
        assert recorder.process.wait(30) == 0
    with Store(db) as store:
        assert (store.resolve(RUN).status, store.position(RUN)) == ("finished", 2)
    log = (tmp_path / "recorder.log").read_text().splitlines()
    assert all(line.startswith("time=") for line in log)
    assert log[-1].endswith('message="Stopped"')
    assert not health.exists()
