import os
import random
import resource
from concurrent.futures import ThreadPoolExecutor

import pytest

from adapters.mqtt import outbox as outbox_module
from adapters.mqtt.messages import encode
from adapters.mqtt.outbox import Outbox, RunInUseError
from tests.numbered import numbered
from twin.errors import InputError, StormtwinError


def payload(seq):
    return encode(numbered("a", seq))


def filled(root, count):
    outbox = Outbox(root, "run", "a")
    for seq in range(1, count + 1):
        outbox.append(seq, payload(seq))
    return outbox


class Disk:
    """What a power cut leaves: each file's bytes and each folder's names as last synced."""

    def __init__(self, root):
        root.mkdir()
        self.root, self.synced = root, {}

    def fsync(self, descriptor):
        for path in (self.root, *self.root.rglob("*")):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                content = list(path.iterdir()) if path.is_dir() else path.read_bytes()
                self.synced[path.stat().st_ino] = content

    def after_power_cut(self, copy, folder=None):
        copy.mkdir()
        for path in self.synced.get((folder or self.root).stat().st_ino, []):
            if path.is_dir():
                self.after_power_cut(copy / path.name, path)
            elif path.exists():
                (copy / path.name).write_bytes(self.synced.get(path.stat().st_ino, b""))
        return copy


@pytest.fixture
def disk(tmp_path, monkeypatch):
    disk = Disk(tmp_path / "disk")
    monkeypatch.setattr(os, "fsync", disk.fsync)
    return disk


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_not_committed_can_be_taken_in_order(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(outbox_module, "_SEGMENT_BYTES", 700)
    chance, outbox = random.Random(seed), filled(tmp_path, 0)
    written = taken = committed = 0
    for step in chance.choices(["append", "take", "commit", "reopen"], [12, 4, 2, 1], k=200):
        if step == "append":
            written += 1
            outbox.append(written, payload(written))
        elif step == "take":
            most = chance.randint(0, 9)
            expected = range(taken + 1, min(written, taken + most) + 1)
            assert [e.payload for e in outbox.take(taken, most)] == list(map(payload, expected))
            taken += len(expected)
        elif step == "commit":
            # After a restart the store may hold more than this process has sent.
            committed = chance.randint(committed, written)
            taken = max(taken, committed)
            outbox.trim(committed)
            assert committed - 5 < outbox.first_seq <= committed + 1
        else:
            outbox.close(remove=False)
            outbox, taken = filled(tmp_path, 0), committed
            assert outbox.last_seq == written
    outbox.close(remove=True)
    assert not outbox.folder.exists()


@pytest.mark.parametrize("batch", [1, 2, 7])
def test_a_power_cut_loses_nothing_that_was_taken_for_publishing(
    tmp_path, monkeypatch, disk, batch
):
    monkeypatch.setattr(outbox_module, "_SEGMENT_BYTES", 700)
    outbox = filled(disk.root, 0)
    for taken in range(0, 8, batch):
        written = range(1, taken + batch + 1)
        for seq in written[taken:]:
            outbox.append(seq, payload(seq))
        assert len(outbox.take(taken, batch)) == batch
        left = filled(disk.after_power_cut(tmp_path / f"cut {taken}"), 0)
        assert left.id == outbox.id
        assert [entry.payload for entry in left.take(0, 99)] == list(map(payload, written))
        left.close(remove=True)
    outbox.close(remove=True)


def test_a_power_cut_loses_nothing_of_an_outbox_that_was_closed_undelivered(tmp_path, disk):
    filled(disk.root, 3).close(remove=False)
    left = filled(disk.after_power_cut(tmp_path / "cut"), 0)
    assert left.last_seq == 3
    left.close(remove=True)


@pytest.mark.parametrize("whole", [0, 3])
def test_a_line_cut_short_by_a_kill_is_dropped(tmp_path, whole):
    outbox = filled(tmp_path, whole + 1)
    outbox.close(remove=False)
    (segment,) = outbox.folder.glob("*.jsonl")
    segment.write_bytes(segment.read_bytes()[:-9])
    outbox = filled(tmp_path, 0)
    assert outbox.last_seq == whole
    outbox.append(whole + 1, payload(whole + 1))
    assert [entry.payload for entry in outbox.take(0, 9)][whole:] == [payload(whole + 1)]
    outbox.close(remove=True)


def test_a_full_disk_is_reported_and_leaves_no_half_line(tmp_path):
    outbox = filled(tmp_path, 2)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 22, limits[1]))
    try:
        with pytest.raises(StormtwinError, match="Cannot write the outbox"):
            outbox.append(3, encode(numbered("a", 3, filler="x" * (1 << 22))))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    outbox.append(3, payload(3))
    assert [entry.payload for entry in outbox.take(0, 9)] == [payload(1), payload(2), payload(3)]
    outbox.close(remove=True)


def test_damage_in_the_middle_is_reported_and_not_skipped(tmp_path):
    outbox = filled(tmp_path, 3)
    (segment,) = outbox.folder.glob("*.jsonl")
    segment.write_bytes(segment.read_bytes().replace(b'"seq":2', b"\0" * 7))
    with pytest.raises(StormtwinError, match="is damaged"):
        outbox.take(0, 9)
    outbox.close(remove=False)


@pytest.mark.parametrize("second", [payload(3), payload(2)[:-9]], ids=["out of turn", "cut short"])
def test_a_line_that_only_begins_like_the_next_event_is_damage(tmp_path, second):
    outbox = filled(tmp_path, 3)
    (segment,) = outbox.folder.glob("*.jsonl")
    segment.write_bytes(segment.read_bytes().replace(payload(2), second))
    with pytest.raises(StormtwinError, match="is damaged"):
        outbox.take(0, 9)
    outbox.close(remove=False)


@pytest.mark.parametrize("header", ["", "{}", "[]"])
def test_a_damaged_header_is_reported(tmp_path, header):
    outbox = filled(tmp_path, 1)
    outbox.close(remove=False)
    (outbox.folder / "outbox.json").write_text(header)
    with pytest.raises(StormtwinError, match=r"outbox\.json is damaged"):
        Outbox(tmp_path, "run", "a")


def test_a_new_outbox_is_empty_and_private_to_its_owner(tmp_path):
    outbox = filled(tmp_path / "not" / "yet", 0)
    assert (outbox.first_seq, outbox.last_seq) == (0, 0)
    assert outbox.folder.stat().st_mode & 0o777 == 0o700
    outbox.close(remove=True)


def test_an_outbox_closed_from_another_thread_is_unlocked(tmp_path):
    outbox = filled(tmp_path, 1)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(outbox.close, remove=False).result()
    filled(tmp_path, 0).close(remove=True)


def test_an_outbox_has_one_holder(tmp_path):
    outbox = filled(tmp_path, 1)
    with pytest.raises(RunInUseError):
        Outbox(tmp_path, "run", "a")
    outbox.close(remove=True)


def test_a_newer_outbox_is_refused_untouched(tmp_path):
    outbox = filled(tmp_path, 0)
    outbox.close(remove=False)
    (outbox.folder / "outbox.json").write_text('{"format": 2}')
    segment = outbox.folder / "000000000001.jsonl"
    segment.write_bytes(b"no lines in this format")
    with pytest.raises(InputError, match="newer Stormtwin"):
        Outbox(tmp_path, "run", "a")
    assert segment.read_bytes() == b"no lines in this format"
