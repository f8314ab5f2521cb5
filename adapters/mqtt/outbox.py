"""A run's events on disk, until a recorder has committed them.

An outbox is a folder with a header and segments. A segment holds one envelope a line, and is
named after the seq of its first line.
"""

import json
import os
import re
import shutil
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from filelock import FileLock, Timeout

from adapters.mqtt.topics import MODES
from twin.errors import InputError, StormtwinError
from twin.record.envelope import Mode

_FORMAT = 1
_HEADER = "outbox.json"
_SEGMENT_BYTES = 4 << 20
_ENVELOPE = re.compile(
    rb'\{"v":1,"run":"[^"]+","seq":(\d+),"t_h":[^,]+,"time":"[^"]+","type":"([^"]+)"'
)


class RunInUseError(InputError):
    """Another process, or another publisher in this one, is writing the run."""


@dataclass(frozen=True, slots=True)
class Entry:
    seq: int
    type: str
    payload: bytes


def outboxes_in(root: Path) -> list[tuple[Mode, str]]:
    """The mode and run of each outbox under `root`, in use or not."""
    return [
        (mode, folder.name.removeprefix(f"{mode}."))
        for mode in MODES
        for folder in sorted(root.glob(f"{mode}.*"))
    ]


class Outbox:
    """The locked outbox of one run. One thread appends; another takes and trims.

    `first_seq` and `last_seq` bound what it holds, and are 0 while it has held nothing.
    """

    def __init__(self, root: Path, mode: Mode, run: str) -> None:
        self.folder = root / f"{mode}.{run}"
        self.last_seq = 0
        self._synced_seq = 0
        self._segments: deque[int] = deque()
        self._mutex = threading.Lock()
        self._writing: BinaryIO | None = None
        self._reading: BinaryIO | None = None
        self._next_to_read = 0
        # The gate keeps one process from locking a folder that another is removing.
        self._gate = FileLock(root / "lock", thread_local=False)
        self._lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            root.mkdir(parents=True, exist_ok=True)
            with self._gate:
                self.folder.mkdir(mode=0o700, exist_ok=True)
                self._lock.acquire(blocking=False)
            try:
                self.id = self._read_header()
                self._recover()
            except BaseException:
                self._lock.release()
                raise
        except Timeout:
            raise RunInUseError(
                f"Run {run} is being written by another process. Stop that one first."
            ) from None
        except OSError as error:
            raise self._unusable(error) from error

    @property
    def first_seq(self) -> int:
        with self._mutex:
            return self._segments[0] if self._segments else 0

    def append(self, seq: int, payload: bytes) -> None:
        """Add the next envelope. It outlives this process as soon as the call returns."""
        with self._mutex:
            try:
                file = self._writing
                if file is None or file.tell() >= _SEGMENT_BYTES:
                    file = self._begin_segment(seq)
                _write_whole(file, payload + b"\n")
            except OSError as error:
                raise self._unusable(error) from error
            self.last_seq = seq

    def take(self, after_seq: int, most: int) -> list[Entry]:
        """Up to `most` entries after `after_seq`, which must never go back.

        They are synced first, so that the store never holds an event that a power cut could
        make the twin forget.
        """
        last_seq = min(self.last_seq, after_seq + most)
        if last_seq <= after_seq:
            return []
        if last_seq > self._synced_seq:
            self._sync()
        entries = []
        while self._next_to_read <= last_seq:
            entry = self._read_next(after_seq + 1)
            if entry.seq > after_seq:
                entries.append(entry)
        return entries

    def trim(self, committed_seq: int) -> None:
        """Delete the segments that hold nothing after `committed_seq`, except the newest."""
        with self._mutex:
            while len(self._segments) > 1 and self._segments[1] <= committed_seq + 1:
                if self._next_to_read <= self._segments[1]:
                    self._stop_reading()
                self._path(self._segments.popleft()).unlink()

    def close(self, *, remove: bool) -> None:
        """Unlock the outbox; `remove` it only if everything in it was delivered."""
        self._stop_reading()
        if self._writing:
            if not remove:
                self._sync()
            self._writing.close()
        with self._gate:
            self._lock.release()
            if remove:
                # Oldest first, so that a kill halfway leaves an outbox without a hole.
                for first_seq in self._segments:
                    self._path(first_seq).unlink(missing_ok=True)
                shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, first_seq: int) -> Path:
        return self.folder / f"{first_seq:012d}.jsonl"

    def _read_header(self) -> str:
        path = self.folder / _HEADER
        if not path.exists():
            draft = path.with_suffix(".new")
            with draft.open("wb", buffering=0) as file:
                _write_whole(file, json.dumps({"format": _FORMAT, "id": uuid4().hex}).encode())
                os.fsync(file.fileno())
            draft.replace(path)
            _sync_folder(self.folder.parent)
        try:
            header = json.loads(path.read_bytes())
            if header["format"] == _FORMAT:
                return str(header["id"])
        except (ValueError, KeyError, TypeError):
            raise self._damaged(path) from None
        raise InputError(
            f"The outbox {self.folder} was written by a newer Stormtwin. "
            "It was left untouched; upgrade Stormtwin to deliver it."
        )

    def _recover(self) -> None:
        """Find the segments, and drop a last line that a kill cut short: it was never emitted."""
        names = (path.stem for path in self.folder.glob("*.jsonl"))
        self._segments.extend(sorted(int(name) for name in names if re.fullmatch(r"\d{12}", name)))
        while self._segments:
            path = self._path(self._segments[-1])
            content = path.read_bytes()
            if whole := content.rfind(b"\n") + 1:
                self.last_seq = self._segments[-1] + content.count(b"\n") - 1
                self._writing = path.open("r+b", buffering=0)
                self._writing.truncate(whole)
                self._writing.seek(whole)
                return
            path.unlink()
            self._segments.pop()

    def _begin_segment(self, first_seq: int) -> BinaryIO:
        if self._writing:
            os.fsync(self._writing.fileno())
        file = self._path(first_seq).open("wb", buffering=0)
        if self._writing:
            self._writing.close()
        self._writing = file
        self._segments.append(first_seq)
        _sync_folder(self.folder)
        return file

    def _sync(self) -> None:
        with self._mutex:
            assert self._writing
            # A copy of the descriptor lets `append` go on while the disk works.
            last_seq, descriptor = self.last_seq, os.dup(self._writing.fileno())
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        self._synced_seq = last_seq

    def _read_next(self, wanted_seq: int) -> Entry:
        line = self._reading.readline() if self._reading else b""
        if not self._reading or not line:
            wanted_seq = max(wanted_seq, self._next_to_read)
            with self._mutex:
                first_seq = max(seq for seq in self._segments if seq <= wanted_seq)
            if self._reading and first_seq != self._next_to_read:
                raise self._damaged(Path(self._reading.name))
            self._stop_reading()
            self._reading, self._next_to_read = self._path(first_seq).open("rb"), first_seq
            line = self._reading.readline()
        found = _ENVELOPE.match(line)
        if not found or int(found[1]) != self._next_to_read or not line.endswith(b"}\n"):
            raise self._damaged(Path(self._reading.name))
        self._next_to_read += 1
        return Entry(int(found[1]), found[2].decode(), line[:-1])

    def _stop_reading(self) -> None:
        if self._reading:
            self._reading.close()
        self._reading = None

    def _damaged(self, path: Path) -> StormtwinError:
        return StormtwinError(
            f"{path} is damaged. Move the folder {self.folder} away to go on from the last "
            "event that was stored."
        )

    def _unusable(self, error: OSError) -> StormtwinError:
        return StormtwinError(
            f"Cannot write the outbox {self.folder}: {error.strerror}. "
            "Make room, or set STORMTWIN_OUTBOX to a folder that can be written."
        )


def _write_whole(file: BinaryIO, content: bytes) -> None:
    """Write all of `content` or, on a full disk or an interrupt, none of it."""
    start, rest = file.tell(), memoryview(content)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except BaseException:
        file.truncate(start)
        file.seek(start)
        raise


def _sync_folder(folder: Path) -> None:
    """Make a new name in the folder outlive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
