import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest
import sqlalchemy as sa

from adapters.mqtt import connect, stream
from adapters.mqtt.messages import encode
from adapters.mqtt.outbox import outboxes_in
from adapters.mqtt.recorder import Recorder
from adapters.mqtt.topics import topics_of_every_run
from storage import Store, tables
from tests.numbered import numbered, whole_run
from tests.servers import eventually, free_port
from twin.errors import InputError, StormtwinError


def publish(opened, records, mode="run"):
    with opened.publisher(mode, records[0].run) as publisher:
        for record in records:
            publisher.publish(record)


@pytest.fixture
def far_away(monkeypatch):
    """Writers seem to be on another machine, so that only their heartbeats show that they live."""
    monkeypatch.setattr("adapters.mqtt.outbox_relay.this_process", lambda: "elsewhere 1 1")


def test_a_run_crosses_each_broker_into_each_database(any_broker_url, db_url):
    with stream(any_broker_url, db_url) as opened:
        publish(opened, whole_run("a", 100))
        assert outboxes_in(opened.outboxes) == []
    with Store(db_url) as store:
        assert list(store.records("a")) == whole_run("a", 100)
        assert store.resolve("a").status == "finished"


def test_a_case_of_20_mb_crosses_each_broker(any_broker_url, tmp_path):
    records = [numbered("a", 1, case="0123456789" * 2_000_000), numbered("a", 2)]
    with stream(any_broker_url, tmp_path / "a.db") as opened:
        publish(opened, records)
        assert list(opened.store.records("a")) == records


def test_a_subscriber_sees_the_documented_topics_and_envelopes_and_nothing_else(tmp_path):
    heard = {}
    with (
        stream(None, tmp_path / "a.db") as opened,
        connect(opened.url, ["stormtwin/v1/#"], heard.__setitem__),
    ):
        publish(opened, [numbered("a", 1), numbered("a", 2, "advice", steps=[])], "live")
        eventually(lambda: len(heard) >= 2)
    assert list(heard) == ["stormtwin/v1/live/a/run_started", "stormtwin/v1/live/a/advice"]
    assert json.loads(heard["stormtwin/v1/live/a/advice"]) == {
        "v": 1,
        "run": "a",
        "seq": 2,
        "t_h": 2 / 60,
        "time": "2017-09-11T00:02:00Z",
        "type": "advice",
        "data": {"steps": []},
    }


def test_threads_share_a_stream(any_broker_url, tmp_path):
    runs = {run: whole_run(run, 150) for run in "abc"}
    with stream(any_broker_url, tmp_path / "a.db") as opened, ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda records: publish(opened, records), runs.values()))
        assert {run: list(opened.store.records(run)) for run in runs} == runs


def test_an_exception_interrupts_the_run_and_it_can_be_finished(tmp_path):
    records = whole_run("a", 9)
    with stream(None, tmp_path / "a.db") as opened:
        with pytest.raises(KeyboardInterrupt), opened.publisher("drill", "a") as publisher:
            for record in records[:5]:
                publisher.publish(record)
            raise KeyboardInterrupt
        assert (opened.store.resolve("a").status, opened.store.position("a")) == ("interrupted", 5)
        with pytest.raises(InputError, match="began as 'drill'"):
            publish(opened, records[5:], "run")
        with opened.publisher("drill", "a") as publisher:
            assert opened.store.resolve("a").status == "running"
            assert list(publisher.emitted()) == records[:5]
            for record in records[publisher.last_seq :]:
                publisher.publish(record)
        assert list(opened.store.records("a")) == records


def test_a_quiet_run_stays_running(tmp_path, monkeypatch, far_away):
    monkeypatch.setattr("adapters.mqtt.outbox_relay._BEAT_S", 0.05)
    monkeypatch.setattr("storage.writer_heartbeats.LONGEST_SILENCE", timedelta(seconds=1))
    with stream(None, tmp_path / "a.db") as opened, opened.publisher("live", "a") as publisher:
        publisher.publish(numbered("a", 1))
        publisher.flush()
        time.sleep(1.2)
        eventually(lambda: opened.store.resolve("a").status == "running", 5)


@pytest.mark.parametrize("other_outbox", ["here", "elsewhere"])
def test_a_run_has_one_writer(tmp_path, other_outbox):
    with (
        stream(None, tmp_path / "a.db", outbox=tmp_path / "here") as opened,
        opened.publisher("run", "a") as publisher,
    ):
        with (
            stream(None, tmp_path / "a.db", outbox=tmp_path / other_outbox) as other,
            pytest.raises(InputError, match="another process"),
        ):
            publish(other, [numbered("a", 1, name="second")])
        publisher.publish(numbered("a", 1))
        publisher.flush()
        assert opened.store.resolve("a").name == "numbered"


def test_bad_ids_gaps_and_nan_never_reach_the_outbox(tmp_path):
    with stream(None, tmp_path / "a.db") as opened:
        for run in ("a/b", "#", "+", "", "..", "latest", "a\n"):
            with pytest.raises(InputError, match="cannot be a run's id"):
                opened.publisher("run", run)
        with opened.publisher("run", "a") as publisher:
            first = numbered("a", 1)
            for bad in (
                numbered("a", 2),
                numbered("b", 1),
                numbered("a", 1, seed=float("nan")),
                numbered("a", 1, "a/#"),
                replace(first, time=first.time.replace(tzinfo=None)),
            ):
                with pytest.raises(ValueError):
                    publisher.publish(bad)
            assert publisher.last_seq == 0
        assert opened.store.runs() == outboxes_in(opened.outboxes) == []


def test_an_unreachable_broker_leaves_nothing_behind(tmp_path):
    with (
        pytest.raises(StormtwinError, match="Cannot reach the broker"),
        stream(f"mqtt://127.0.0.1:{free_port()}", tmp_path / "a.db", outbox=tmp_path),
    ):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_run_does_not_begin_without_a_recorder(broker_url, tmp_path):
    with (
        stream(broker_url, None, outbox=tmp_path, patience_s=0.3) as opened,
        pytest.raises(StormtwinError, match="no recorder answers"),
    ):
        publish(opened, whole_run("a", 2))


def strand(mosquitto, db, outbox, records):
    """Store the first record, and leave the others in the outbox."""
    with (
        stream(mosquitto.url, db, outbox=outbox, patience_s=1.5) as opened,
        pytest.raises(StormtwinError, match=r"cannot be reached.* after number 1 are safe in"),
        opened.publisher("run", "a") as publisher,
    ):
        publisher.publish(records[0])
        publisher.flush()
        mosquitto.kill()
        for record in records[1:]:
            publisher.publish(record)


def test_a_leftover_goes_to_its_own_database_when_a_stream_next_opens(mosquitto, tmp_path):
    strand(mosquitto, tmp_path / "a.db", tmp_path, whole_run("a", 50))
    with stream(None, tmp_path / "other.db", outbox=tmp_path) as opened:
        assert opened.store.runs() == []
    with stream(None, tmp_path / "a.db", outbox=tmp_path) as opened:
        assert list(opened.store.records("a")) == whole_run("a", 50)
        assert outboxes_in(opened.outboxes) == []


def test_a_leftover_is_not_spliced_onto_a_run_that_went_on_elsewhere(
    mosquitto, tmp_path, monkeypatch, caplog, far_away
):
    strand(mosquitto, tmp_path / "a.db", tmp_path / "lost", whole_run("a", 9))
    monkeypatch.setattr("storage.writer_heartbeats.LONGEST_SILENCE", timedelta(0))
    with stream(None, tmp_path / "a.db", outbox=tmp_path / "standby") as opened:
        publish(opened, [numbered("a", 2, served_kw=0)])
    with stream(None, tmp_path / "a.db", outbox=tmp_path / "lost") as opened:
        assert opened.store.position("a") == 2
        assert outboxes_in(opened.outboxes) == [("run", "a")]
    assert "resumed from another outbox" in caplog.text


def test_lost_messages_are_resent_whatever_another_store_acknowledges(
    broker_url, tmp_path, monkeypatch
):
    records = whole_run("a", 60)
    to_lose = {encode(records[index]) for index in (0, 30, 59)}
    receive = Recorder._receive

    def lossy(recorder, topic, payload):
        if recorder.store is not other and payload in to_lose:
            to_lose.remove(payload)
        else:
            receive(recorder, topic, payload)

    monkeypatch.setattr(Recorder, "_receive", lossy)
    with (
        Store(tmp_path / "other.db") as other,
        Recorder(broker_url, other, topics_of_every_run()),
        stream(broker_url, tmp_path / "a.db") as opened,
    ):
        publish(opened, records)
        assert not to_lose
        assert list(opened.store.records("a")) == records


def test_strays_are_set_aside_and_block_nothing(broker_url, db_url):
    good = encode(numbered("b", 1))
    strays = [
        b"",
        b"\xff\x00 not JSON",
        b"[1]",
        b"[" * 100_000,
        good.replace(b'"v":1', b'"v":2'),
        good.replace(b'"run":"b"', b'"run":"c"'),
        good.replace(b'"seq":1', b'"seq":0'),
        good.replace(b'"seq":1', b'"seq":1' + b"0" * 30),
        good.replace(b'"seed":7', b'"seed":NaN'),
        good.replace(b'"seed":7', b'"seed":1e999'),
        good.replace(b"00Z", b"00"),
        good.replace(b"2017-09-11T00:01:00Z", b"0001-01-01T00:00:00+05:00"),
    ]
    with stream(broker_url, db_url, record_every_run=True) as opened, connect(broker_url) as other:
        with opened.publisher("run", "a") as publisher:
            other.publish("stormtwin/delivery/v1/heartbeat/a", b"{}")
            other.publish("stormtwin/delivery/v1/ack/a", b"{}")
            for record, stray in zip(whole_run("a", len(strays)), strays, strict=True):
                other.publish("stormtwin/v1/run/b/run_started", stray)
                publisher.publish(record)

        def kept():
            with opened.store.database.reading() as connection:
                return set(connection.scalars(sa.select(tables.set_aside.c.payload)))

        eventually(lambda: kept() == {*strays, b"{}"})
        assert [(run.id, run.status) for run in opened.store.runs()] == [("a", "finished")]
