"""Which process writes each run, and whether it is still alive."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, TypeAlias

import sqlalchemy as sa

from storage.database import insert_if_absent
from storage.event_log import put_aside_beyond_gap
from storage.tables import runs, writers

LONGEST_SILENCE = timedelta(seconds=30)

Phase: TypeAlias = Literal["arriving", "writing", "gone"]


@dataclass(frozen=True, slots=True)
class Writer:
    """One opening (`session`) of one `outbox` of a run, by the `process` of `this_process`."""

    run: str
    outbox: str
    session: str
    process: str


def hear(connection: sa.Connection, writer: Writer, phase: Phase) -> bool:
    """Note a sign of life or a farewell, and say whether the run is this writer's.

    Whoever holds the run's outbox may go on, since its lock proves that the last holder is dead.
    A writer that is `arriving`, with an empty outbox, may take over from a dead one.
    """
    values = {
        "outbox": writer.outbox,
        "session": writer.session,
        "process": writer.process,
        "heard_at": datetime.now(UTC),
        "gone": phase == "gone",
    }
    of_run = writers.c.run == writer.run
    insert_if_absent(connection, writers, run=writer.run, **values)
    holder = connection.execute(sa.select(writers).where(of_run).with_for_update()).one()
    if holder.outbox != writer.outbox:
        if phase != "arriving" or (not holder.gone and is_alive(holder.heard_at, holder.process)):
            return False
        put_aside_beyond_gap(connection, writer.run)
    elif holder.gone if holder.session == writer.session else phase == "gone":
        # A slow second recorder brings old news: life after the farewell, or an earlier farewell.
        return True
    connection.execute(writers.update().where(of_run).values(values))
    if phase == "gone":
        connection.execute(
            writers.delete().where(of_run, ~sa.exists().where(runs.c.id == writer.run))
        )
    return True


def is_alive(heard_at: datetime, process: str | None) -> bool:
    """Whether a writer lives: known for one on this Linux machine, else judged by its silence."""
    machine, _, rest = (process or "").partition(" ")
    pid = rest.partition(" ")[0]
    if pid.isdecimal() and machine == this_process().partition(" ")[0]:
        return _describe(int(pid)) == process
    return datetime.now(UTC) - heard_at <= LONGEST_SILENCE


def this_process() -> str:
    """A name that no other process will have; empty where the system offers none."""
    return _describe(os.getpid())


def _describe(pid: int) -> str:
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        namespace = Path("/proc/self/ns/pid").stat().st_ino
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return ""
    # The user is part of the machine's name, since /proc may hide other users' processes.
    machine, started = f"{boot}/{namespace}/{os.getuid()}", int(fields[18])
    return "" if state == b"Z" else f"{machine} {pid} {started}"
