"""A first event that is large enough to travel as text, and one that is too large."""

import json
import pickle
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pydantic import TypeAdapter

from adapters.app.runs import recorded_run, stream
from adapters.mqtt import messages
from adapters.mqtt.batching import GATHERING_S, Batching
from scenarios.synthetic import synthetic_network
from storage import Store
from twin.case import Case
from twin.errors import InputError
from twin.record import timeline
from twin.record.codec import decode, encode
from twin.record.events import RunStarted, WindChanged

CASE = Case('\u00e9 "buses":[],"lines":[] \0', synthetic_network(2))
LABELS = {"id": "a", "kv": "1", "load_kvar": "2", "from_bus": "b", "r_ohm": "3"}
STARTED = RunStarted("large", 7, CASE, labels=LABELS)
TOPIC = "stormtwin/v1/run/r/run_started"


def first_record(started=STARTED):
    return encode(started, "r", 1, 0.0, CASE.wind.start)


def test_it_has_every_field_and_is_parsed_only_on_use():
    record, plain = first_record(), TypeAdapter(RunStarted).dump_python(STARTED, mode="json")
    assert decode(record) == STARTED
    assert json.loads(messages.encode(record))["data"] == plain
    assert record.unparsed
    assert record.data == plain
    assert not record.unparsed
    assert decode(record) == STARTED
    assert pickle.loads(pickle.dumps(first_record())) == replace(first_record()) == record


def test_it_is_stored_once_listed_and_read_back(any_broker_url, db_url):
    with (
        stream(any_broker_url, db_url, buses=10**6) as opened,
        recorded_run(opened, run="r") as run,
    ):
        run.emit(0.0, STARTED)
        (stored,) = run.read_back()
    assert stored.unparsed
    assert decode(stored) == STARTED
    with Store(db_url) as store:
        assert store.append("run", [first_record()]) == {"r": 1}
        listed = store.resolve("r")
    assert (listed.name, listed.seed, listed.labels) == ("large", 7, LABELS)


def test_a_large_message_means_what_its_json_says():
    payload = messages.encode(first_record())
    assert messages.decode(TOPIC, payload[:-1] + b',"more":{}}')[1] == first_record()
    with pytest.raises(ValueError, match="unreadable"):
        messages.decode(TOPIC, payload.replace(b'"lines":[{', b'"lines":[{{'))


def test_a_network_too_large_for_a_message_is_refused_and_nothing_is_stored(tmp_path):
    network = replace(CASE.network, buses=CASE.network.buses[:1] * 3_000_000)
    with stream(None, tmp_path / "runs.db") as opened:
        with (
            pytest.raises(InputError, match=r"3,000,000 buses.*255 MiB"),
            recorded_run(opened) as run,
        ):
            run.emit(0.0, replace(STARTED, case=replace(CASE, network=network)))
        assert opened.store.runs() == []


def test_a_large_network_gets_fewer_checkpoints(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_BUSES_KEPT", 3 * len(CASE.network.buses))
    winds = (encode(WindChanged(k, k), "r", k, k, CASE.wind.start) for k in range(2, 2000))
    run = timeline.Timeline([first_record(), *winds])
    assert len(run._checkpoints) <= 3
    assert run.state_at(1234).wind.gust_ms == 1234


def test_a_burst_is_not_held_back_but_a_flood_is(monkeypatch):
    monkeypatch.setattr("adapters.mqtt.batching.time", SimpleNamespace(monotonic=lambda: 100.0))
    batching = Batching()
    for _ in range(20):
        batching.count()
    assert batching.pause_s == 0
    for _ in range(200):
        batching.count()
    assert batching.pause_s == pytest.approx(GATHERING_S)
