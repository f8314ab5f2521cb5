"""The relay against a stand-in recorder, which commits only what the test tells it to."""

from contextlib import contextmanager

import pytest

from adapters.mqtt.messages import Ack, Heartbeat
from adapters.mqtt.outbox_relay import OutboxRelay
from adapters.mqtt.topics import ack_topic, heartbeat_topic
from tests.adapters.mqtt.test_outbox import filled, payload
from tests.servers import eventually
from twin.errors import StormtwinError


class SlowRecorder:
    """Replaces the relay's connection. It acknowledges, then answers, each heartbeat."""

    connected = True

    def __init__(self):
        self.committed, self.heard, self.grants = 0, [], True

    def connect(self, url, topics, receive, qos):
        self._receive = receive
        return self

    def publish(self, topic, message, qos=1):
        if topic == heartbeat_topic("a"):
            self.acknowledge(self.committed)
            self.acknowledge(self.committed, Heartbeat.model_validate_json(message))
        else:
            self.heard.append(message)
        return True

    def acknowledge(self, seq, answers=None):
        ack = Ack(run="a", store="db", seq=seq, answers=answers, granted=self.grants)
        self._receive(ack_topic("a"), ack.model_dump_json().encode())

    def commit(self, seq):
        self.committed = seq
        self.acknowledge(seq)

    def close(self):
        pass


@pytest.fixture
def recorder(monkeypatch):
    """Each event has a segment of its own, so that trimming shows to the event."""
    monkeypatch.setattr("adapters.mqtt.outbox._SEGMENT_BYTES", 1)
    recorder = SlowRecorder()
    monkeypatch.setattr("adapters.mqtt.outbox_relay.connect", recorder.connect)
    return recorder


@contextmanager
def relaying(outbox):
    relay = OutboxRelay("unused", outbox, "run", "a", None)
    try:
        yield relay
    finally:
        relay.close(5)
        outbox.close(remove=False)


def test_what_was_sent_but_not_committed_is_kept_for_the_next_process(tmp_path, recorder):
    with relaying(outbox := filled(tmp_path, 9)) as relay:
        eventually(lambda: payload(9) in recorder.heard, 5)
        recorder.commit(3)
        assert relay.wait_until(lambda: relay.committed_seq == 3, 5)
    assert outbox.first_seq == 4
    recorder.heard.clear()
    with relaying(filled(tmp_path, 0)):
        eventually(lambda: payload(9) in recorder.heard, 5)
    assert recorder.heard[:6] == [payload(seq) for seq in range(4, 10)]


def test_an_acknowledgement_of_more_than_was_written_trims_nothing(tmp_path, recorder):
    with relaying(outbox := filled(tmp_path, 9)) as relay:
        assert relay.wait_until(lambda: relay.granted, 5)
        recorder.acknowledge(10)
        recorder.commit(2)
        assert relay.wait_until(lambda: relay.committed_seq >= 2, 5)
    assert (relay.committed_seq, outbox.first_seq) == (2, 3)


def test_a_late_acknowledgement_takes_nothing_back(tmp_path, recorder):
    with relaying(filled(tmp_path, 9)) as relay:
        assert relay.wait_until(lambda: relay.granted, 5)
        recorder.commit(9)
        recorder.committed = 4
    assert (relay.committed_seq, relay.failure) == (9, None)


def test_only_what_follows_the_last_commit_is_sent_again(tmp_path, recorder):
    with relaying(filled(tmp_path, 9)) as relay:
        eventually(lambda: payload(9) in recorder.heard, 5)
        recorder.commit(6)
        assert relay.wait_until(lambda: relay.committed_seq == 6, 5)
        before = len(recorder.heard)
        eventually(lambda: len(recorder.heard) >= before + 3, 5)
    assert set(recorder.heard[before:]) == {payload(7), payload(8), payload(9)}


@pytest.mark.parametrize(
    ("stored", "problem"), [(2, "starts at event 4"), (10, "resumed from another outbox")]
)
def test_an_outbox_that_does_not_join_up_with_the_store_is_left_alone(
    tmp_path, recorder, stored, problem
):
    outbox, recorder.committed = filled(tmp_path, 9), stored
    outbox.trim(3)
    with relaying(outbox) as relay, pytest.raises(StormtwinError, match=problem):
        relay.wait_until(lambda: relay.granted, 5)
    assert (outbox.first_seq, recorder.heard) == (4, [])


def test_an_outbox_that_the_store_has_in_full_sends_nothing(tmp_path, recorder):
    recorder.committed = 9
    with relaying(filled(tmp_path, 9)) as relay:
        assert relay.wait_until(lambda: relay.granted, 5)
    assert (relay.committed_seq, recorder.heard) == (9, [])


@pytest.mark.parametrize(("written", "stored", "grants"), [(9, 3, False), (1, 2, True)])
def test_the_commits_of_another_writer_neither_grant_the_run_nor_trim(
    tmp_path, recorder, written, stored, grants
):
    recorder.committed, recorder.grants = stored, grants
    outbox = filled(tmp_path, written)
    with relaying(outbox) as relay, pytest.raises(StormtwinError, match="another outbox"):
        relay.wait_until(lambda: relay.granted, 5)
    assert (relay.granted, outbox.first_seq, recorder.heard) == (False, 1, [])
