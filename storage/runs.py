"""Each run's summary, which is available without reading its events."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

import sqlalchemy as sa

from storage.tables import runs, writers
from storage.writer_heartbeats import is_alive
from twin.record.envelope import Mode

Status: TypeAlias = Literal["running", "finished", "interrupted"]


@dataclass(frozen=True, slots=True)
class RunSummary:
    """A stored run. `events` and `t_h` are the count and the last hour of its gapless prefix.

    `recorded_at` is when its first event was stored, in UTC. `metrics` and `score` are those of
    its `run_finished` event, and None until then.
    """

    id: str
    mode: Mode
    name: str
    seed: int | None
    parent: str | None
    status: Status
    recorded_at: datetime
    events: int
    t_h: float
    metrics: dict[str, Any] | None
    score: Any
    labels: dict[str, str]


def summaries(
    connection: sa.Connection, *, run: str | None = None, limit: int | None = None
) -> list[RunSummary]:
    """The runs whose first event is stored, newest first."""
    query = (
        sa.select(runs, writers.c.heard_at, writers.c.process, writers.c.gone)
        .outerjoin(writers, writers.c.run == runs.c.id)
        .where(runs.c.position > 0)
        .order_by(runs.c.number.desc())
        .limit(limit)
    )
    if run is not None:
        query = query.where(runs.c.id == run)
    return [
        RunSummary(
            id=row.id,
            mode=row.mode,
            name=row.name or "",
            seed=row.seed,
            parent=row.parent,
            status=_status(row.finished, row.gone, row.heard_at or row.recorded_at, row.process),
            recorded_at=row.recorded_at,
            events=row.position,
            t_h=row.t_h,
            metrics=row.metrics,
            score=row.score,
            labels=row.labels or {},
        )
        for row in connection.execute(query)
    ]


def _status(finished: bool, gone: bool | None, heard_at: datetime, process: str | None) -> Status:
    if finished:
        return "finished"
    return "running" if not gone and is_alive(heard_at, process) else "interrupted"
