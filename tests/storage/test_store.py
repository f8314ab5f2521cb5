"""One contract, on SQLite and on PostgreSQL."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import pytest
import sqlalchemy as sa

from storage import Store, StoreError, database, event_log, tables
from storage.writer_heartbeats import Writer, this_process
from tests.numbered import numbered, whole_run
from twin.errors import InputError


@pytest.fixture
def store(db_url):
    with Store(db_url) as opened:
        yield opened


def ask(store, sql):
    with store.database.reading() as connection:
        return [tuple(row) for row in connection.execute(sa.text(sql))]


def fall_silent(store, seconds):
    with store.database.writing() as connection:
        then = datetime.now(UTC) - timedelta(seconds=seconds)
        connection.execute(tables.writers.update().values(heard_at=then))


def test_any_order_with_repeats_shows_exactly_the_gapless_prefix(store):
    chance = random.Random(1)
    records = whole_run("a", 120)
    arrivals = sorted(
        records + chance.sample(records, 60), key=lambda r: r.seq + chance.gauss(0, 8)
    )
    seen = set()
    while arrivals:
        batch, arrivals = arrivals[:7], arrivals[7:]
        seen |= {record.seq for record in batch}
        prefix = min(set(range(1, 122)) - seen) - 1
        assert store.append("run", batch) == {"a": prefix}
        assert list(store.records("a")) == records[:prefix]
    assert ask(store, "SELECT count(*) FROM events") == [(120,)]
    assert ask(store, "SELECT * FROM set_aside") == []


def test_a_run_is_not_finished_until_the_gap_before_its_end_is_filled(store):
    first, second, last = whole_run("a", 3)
    store.append("drill", [first, replace(last, data=last.data | {"score": 81.5})])
    before = store.resolve("a")
    assert (before.status, before.events, before.metrics) == ("running", 1, None)
    store.append("drill", [second])
    after = store.resolve("a")
    assert (after.status, after.events, after.t_h, after.score) == ("finished", 3, 3 / 60, 81.5)
    assert (after.mode, after.name, after.seed, after.parent) == ("drill", "numbered", 7, None)
    assert (after.labels, after.metrics) == ({"site": "north"}, {"saifi": 1.25, "restored_h": None})
    assert abs(after.recorded_at - datetime.now(UTC)) < timedelta(minutes=5)


def test_records_are_paged_and_filtered_and_the_curve_view_agrees(store):
    records = whole_run("a", 4500)
    store.append("run", [*records, *whole_run("b", 2), numbered("b", 9)])
    assert list(store.records("a", after_seq=17)) == records[17:]
    assert list(store.records("a", types=["run_finished"])) == records[-1:]
    assert list(store.records("a", types=[])) == list(store.records("unknown")) == []
    figures = "served_kw, critical_served_kw, customers_out, lines_in_service"
    assert ask(store, f"SELECT {figures} FROM curve WHERE seq = 10") == [(15, 5, 10, 68)]
    assert ask(store, "SELECT run, count(*) FROM curve GROUP BY run") == [("a", 4498)]


def test_awkward_text_numbers_and_zones_come_back_unchanged(store):
    text = "'; DROP TABLE runs; -- \0 \ud800 Añasco 🌀"
    first = numbered("a", 1, name=text, seed=2**70, labels={text: text}, z=1e22, a=0.1 + 0.2)
    first = replace(first, time=datetime(2017, 9, 10, 20, 0, 0, 5, timezone(timedelta(hours=-4))))
    store.append("run", [first])
    (read,) = store.records("a")
    assert read == first
    assert read.time.tzinfo is UTC
    assert list(read.data) == list(first.data)
    assert store.resolve("a").labels == {text: text}


def test_a_contradiction_is_set_aside_and_the_first_event_stands(store):
    store.append("run", whole_run("a", 3))
    for _ in range(2):
        store.append("run", [numbered("a", 2, served_kw=-1)])
    store.append("live", [numbered("a", 4)])
    assert list(store.records("a")) == whole_run("a", 3)
    assert ask(store, "SELECT origin FROM set_aside ORDER BY origin") == [("a/2",), ("a/4",)]


def test_a_batch_that_fails_leaves_neither_events_nor_position(store):
    with pytest.raises(ValueError, match="JSON"):
        store.append("run", [numbered("a", 1), numbered("b", 1, seed=float("nan"))])
    assert ask(store, "SELECT * FROM events") == ask(store, "SELECT * FROM runs") == []


def test_latest_is_the_newest_run_and_a_slip_gets_a_suggestion(store):
    with pytest.raises(InputError, match="no runs"):
        store.resolve("latest")
    for run in ("irma-1", "charley-2"):
        store.append("run", whole_run(run, 2))
    assert [run.id for run in store.runs()] == ["charley-2", "irma-1"]
    assert store.resolve("latest").id == "charley-2"
    for slip, meant in (("imra-1", "irma-1"), ("ch", "charley-2"), ("lastest", "latest")):
        with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
            store.resolve(slip)


def test_threads_that_append_the_same_events_store_each_once(store):
    records = whole_run("a", 300)

    def append_all(size):
        for start in range(0, 300, size):
            store.append("run", records[start : start + size])

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(append_all, [11, 17, 29]))
    assert list(store.records("a")) == records


def test_a_run_has_one_writer_until_that_one_falls_silent(store):
    first, second = Writer("a", "box1", "s1", "far 1 1"), Writer("a", "box2", "s2", this_process())
    assert store.hear(first, "arriving")
    store.append("run", [numbered("a", seq) for seq in (1, 2, 4)])
    fall_silent(store, 25)
    assert store.resolve("a").status == "running"
    assert not store.hear(second, "arriving")
    fall_silent(store, 35)
    assert store.resolve("a").status == "interrupted"
    assert store.hear(second, "arriving")
    assert not store.hear(first, "writing")
    if this_process():
        fall_silent(store, 3600)
        assert store.resolve("a").status == "running"
    assert store.append("run", [numbered("a", 3)]) == {"a": 3}
    assert ask(store, "SELECT origin FROM set_aside") == [("a/4",)]


def test_old_news_from_a_slow_recorder_does_not_change_the_status(store):
    first, second = Writer("a", "box", "s1", ""), Writer("a", "box", "s2", "")
    store.append("run", [numbered("a", 1)])
    for writer, phase, status in [
        (first, "arriving", "running"),
        (first, "gone", "interrupted"),
        (first, "writing", "interrupted"),
        (second, "writing", "running"),
        (first, "gone", "running"),
    ]:
        store.hear(writer, phase)
        assert store.resolve("a").status == status


def test_a_store_outlives_a_crash_of_its_server(postgres, postgres_url):
    with Store(postgres_url) as store:
        store.append("run", whole_run("a", 3))
        postgres.kill()
        with pytest.raises(StoreError, match="Cannot use the database"):
            store.runs()
        postgres.start()
        assert list(store.records("a")) == whole_run("a", 3)


def test_a_writer_that_freezes_in_a_transaction_does_not_hold_up_another(postgres, monkeypatch):
    monkeypatch.setattr(database, "FROZEN_S", 1)
    url, records = postgres.new_database(), whole_run("storm", 4)
    with Store(url) as frozen, Store(url) as other:
        frozen.append("run", records[:1])
        with pytest.raises(StoreError), frozen.database.writing() as connection:
            event_log.append(connection, "run", records[1:3], {})
            assert other.append("run", records) == {"storm": 4}
        assert list(frozen.records("storm")) == records
