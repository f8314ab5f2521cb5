"""Numbered records, and a twin that emits nothing else and carries on after a kill.

    python -m tests.numbered RUN FOLDER [--broker URL] [--db URL] [--count N] [--rate R]

It notes "seq life" in FOLDER/witness after each event that it has emitted, where life tells this
process from earlier ones. It finishes the run once FOLDER/finish exists, and until then emits
about R events a second, up to N.
"""

import argparse
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from adapters.mqtt import stream
from twin.record.envelope import Record

LANDFALL = datetime(2017, 9, 11, tzinfo=UTC)


def numbered(run, seq, kind=None, **data):
    """Event `seq` of a run, which is at minute `seq` and, after the first, a point of the curve."""
    kind = kind or ("run_started" if seq == 1 else "curve_point")
    usual = {
        "run_started": {"name": "numbered", "seed": 7, "parent": None, "labels": {"site": "north"}},
        "curve_point": {
            "served_kw": seq * 1.5,
            "critical_served_kw": seq * 0.5,
            "customers_out": seq,
            "lines_in_service": 68,
        },
        "run_finished": {"metrics": {"saifi": 1.25, "restored_h": None}, "score": None},
    }
    when = LANDFALL + timedelta(minutes=seq)
    return Record(run, seq, seq / 60, when, kind, usual.get(kind, {}) | data)


def whole_run(run, count):
    return [*(numbered(run, seq) for seq in range(1, count)), numbered(run, count, "run_finished")]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("run")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--broker")
    parser.add_argument("--db")
    parser.add_argument("--count", type=int, default=200_000)
    parser.add_argument("--rate", type=int, default=1000)
    given = parser.parse_args()
    life = uuid4().hex[:8]
    with (
        stream(given.broker, given.db, outbox=given.folder / "outbox") as opened,
        opened.publisher("run", given.run) as publisher,
        (given.folder / "witness").open("ab", buffering=0) as witness,
    ):

        def emit(kind=None):
            publisher.publish(numbered(given.run, publisher.last_seq + 1, kind, life=life))
            witness.write(f"{publisher.last_seq} {life}\n".encode())

        deadline = time.monotonic() + 600
        while not (given.folder / "finish").exists() and time.monotonic() < deadline:
            for _ in range(min(5, given.count - publisher.last_seq)):
                emit()
            time.sleep(5 / given.rate)
        emit("run_finished")


if __name__ == "__main__":
    main()
