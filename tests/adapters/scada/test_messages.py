import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.scada.messages import MAX_BYTES, MAX_READINGS, decode, encode
from scenarios.evidence.simulated_scada import play
from twin.telemetry import KINDS, CrewStatus, Link, Load, Reading, Rejected, SourceStatus, WindSpeed

NOW = datetime(2024, 9, 1, 5, tzinfo=UTC)
TWO = datetime(2024, 9, 1, 2, tzinfo=UTC)


def read(**fields):
    message = {"time": "2024-09-01T02:00:00Z", "kind": "damage", "id": "L2", "value": True}
    (item,) = decode(json.dumps(message | fields).encode(), NOW)
    return item


@pytest.mark.parametrize(
    ("kind", "sent", "value"),
    [
        ("damage", True, True),
        ("damage", "repaired", False),
        ("switch", "Open", False),
        ("switch", 1, True),
        ("fault_indicator", 0.0, False),
        ("wind", 21.5, WindSpeed(21.5)),
        ("wind", {"gust_ms": 30, "direction": 90}, WindSpeed(None, 30)),
        ("load", "12.5", Load(12.5)),
        ("load", {"kw": -3, "at": "line"}, Load(-3, "line")),
        ("source", False, SourceStatus(running=False)),
        ("source", 1, SourceStatus(kw=1)),
        ("source", {"available": 0, "energy_kwh": 9}, SourceStatus(None, False, None, 9)),
        ("crew", "En route", CrewStatus("en_route")),
        ("crew", False, CrewStatus("off_duty")),
        ("crew", {"status": "working", "line": 7}, CrewStatus("on_site", "7")),
    ],
)
def test_each_spelling_of_a_value_is_understood(kind, sent, value):
    assert read(kind=kind, value=sent) == Reading(TWO, kind, "L2", value)


@pytest.mark.parametrize(
    "time", ["2024-08-31T22:00:00-04:00", "2024-09-01 02:00", 1725156000, 1725156000000]
)
def test_times_come_out_in_utc(time):
    assert read(time=time).time.isoformat() == "2024-09-01T02:00:00+00:00"


def test_a_reading_without_a_time_was_taken_on_arrival():
    assert read(time=None).time == NOW


def test_any_quality_but_a_good_one_is_bad():
    qualities = [None, "GOOD", True, "bad", "stale", False, 192]
    assert [read(quality=quality).good for quality in qualities] == [True] * 3 + [False] * 4
    assert read(quality="bad", value=None).good is False


@pytest.mark.parametrize(
    "fields",
    [
        {"value": None},
        {"value": 2},
        {"value": "closed"},
        {"id": None},
        {"id": "x" * 201},
        {"id": "L\x1b[2J"},
        {"id": "\ud800"},
        {"time": "yesterday"},
        {"time": 1e300},
        {"time": "0001-01-01T00:00+05:00"},
        {"kind": None},
        {"kind": "wind", "value": -1},
        {"kind": "wind", "value": True},
        {"kind": "wind", "value": {}},
        {"kind": "load", "value": float("nan")},
        {"kind": "load", "value": 10**400},
        {"kind": "crew", "value": "lunch"},
    ],
)
def test_a_malformed_reading_is_rejected_in_words_fit_for_a_log(fields):
    rejected = read(**fields)
    assert rejected.reason == "malformed"
    assert rejected.detail.isprintable() and len(rejected.detail) < 200


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (b"\xff\xfe\x00", "malformed"),
        (b"[" * 100_000, "malformed"),
        (b"7", "malformed"),
        (b'{"kind": "voltage"}', "unknown"),
        (b" " * (MAX_BYTES + 1), "huge"),
        (json.dumps([0] * (MAX_READINGS + 1)).encode(), "huge"),
    ],
    ids=range(7),
)
def test_a_bad_payload_is_one_rejection(payload, reason):
    assert [item.reason for item in decode(payload, NOW)] == [reason]


def test_a_bad_reading_does_not_spoil_its_neighbours_and_an_empty_list_is_a_heartbeat():
    batch = decode(b'[3, {"kind": "switch", "id": 7, "value": true}]', NOW)
    assert batch[1:] == (Reading(NOW, "switch", "7", True),)
    assert decode(b"[]", NOW) == (Link("heard"),)


def test_what_is_encoded_is_decoded(irma):
    for moment in play(irma, 1):
        assert decode(encode(moment.readings).encode(), NOW) == moment.readings


KEYS = st.sampled_from(["kw", "at", "gust_ms", "running", "stored_kwh", "status", "line"])
TEXTS = st.sampled_from(["", "1", "nan", "bus", "idle", "2024-09-01", "\0", "\udc00"])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=4,
)


@given(st.sampled_from(KINDS), st.sampled_from(["value", "id", "time", "quality"]), ANYTHING)
def test_no_message_raises(kind, field, anything):
    assert isinstance(read(**{"kind": kind, field: anything}), Reading | Rejected)
