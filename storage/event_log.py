"""Write each event once, and keep each run's gapless position beside its events."""

import hashlib
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from storage.database import insert_if_absent, storable
from storage.tables import events, runs, set_aside
from twin.record.envelope import Mode, Record, parse_without_network, to_json

_PAGE = 2000
_MOST_BYTES_SET_ASIDE = 1 << 20
_COLUMNS = ("run", "seq", "t_h", "time", "type", "data")
_INSERT_COLUMNS = f"""
    INSERT INTO events ({", ".join(_COLUMNS)})
    SELECT %s, seq, t_h, time, type, data::json
    FROM unnest(%b::bigint[], %b::float8[], %b::timestamptz[], %b::text[], %b::text[])
        AS fresh (seq, t_h, time, type, data)
"""

_HEADING = [events.c[name] for name in _COLUMNS[:-1]]
_RECORDS = sa.select(*_HEADING, sa.cast(events.c.data, sa.Text))
_INSERT_TEXT = events.insert().values(data=sa.bindparam("text", type_=sa.Text))


class _Run(NamedTuple):
    id: str
    mode: Mode
    position: int
    highest_seq: int


def append(
    connection: sa.Connection, mode: Mode, records: Sequence[Record], listed: dict[str, object]
) -> int:
    """Add records of one run, in any order, and give its position. Call in a transaction.

    `listed` is the `heading` of the run's first event, if that is among them.
    """
    run = _lock_run(connection, records[0].run, mode)
    position = run.position
    if run.mode != mode:
        for record in records:
            _put_record_aside(connection, record, f"the run's mode is {run.mode}, not {mode}")
        return position
    fresh = _without_repeats(connection, records, run.highest_seq)
    if not fresh:
        return position
    _insert(connection, run.id, fresh.values())
    changes: dict[str, object] = {"highest_seq": max(run.highest_seq, *fresh)}
    if 1 in fresh:
        changes |= listed
    if position + 1 in fresh:
        position = _end_of_prefix(connection, run, fresh.keys())
        changes |= _summarise(connection, run, position)
    connection.execute(runs.update().where(runs.c.id == run.id), changes)
    return position


def page(
    connection: sa.Connection, run: str, after_seq: int, last_seq: int, types: Sequence[str] | None
) -> list[Record]:
    """The next few records in (`after_seq`, `last_seq`], in order."""
    query = (
        _RECORDS.where(events.c.run == run, events.c.seq > after_seq, events.c.seq <= last_seq)
        .order_by(events.c.seq)
        .limit(_PAGE)
    )
    if types is not None:
        query = query.where(events.c.type.in_(types))
    return [_record(row) for row in connection.execute(query).all()]


def put_aside(connection: sa.Connection, origin: str, payload: bytes, reason: str) -> None:
    """Keep the first mebibyte of a message that cannot join the log. Repeats are kept once."""
    origin = storable(origin)
    insert_if_absent(
        connection,
        set_aside,
        digest=hashlib.sha256(origin.encode() + b"\0" + payload).hexdigest(),
        received_at=datetime.now(UTC),
        origin=origin,
        reason=storable(reason),
        payload=payload[:_MOST_BYTES_SET_ASIDE],
    )


def put_aside_beyond_gap(connection: sa.Connection, run: str) -> None:
    """Clear the way for a new writer, which will give the seqs after the position to new events."""
    position = connection.scalar(
        sa.select(runs.c.position).where(runs.c.id == run).with_for_update()
    )
    if position is None:
        return
    stranded = (events.c.run == run) & (events.c.seq > position)
    for row in connection.execute(_RECORDS.where(stranded)).all():
        record = _record(row)
        _put_record_aside(connection, record, "beyond a gap when another writer took over")
    connection.execute(events.delete().where(stranded))
    connection.execute(runs.update().where(runs.c.id == run).values(highest_seq=position))


def _record(row: Sequence[Any]) -> Record:
    """From a row of `_RECORDS`."""
    return Record.of_json(*row)


def _insert(connection: sa.Connection, run: str, records: Collection[Record]) -> None:
    if connection.dialect.name == "sqlite":
        rows = [
            {name: getattr(r, name) for name in _COLUMNS[:-1]} | {"text": r.data_json}
            for r in records
        ]
        connection.execute(_INSERT_TEXT, rows)
        return
    # One statement, since PostgreSQL never times out a client that freezes amid several.
    columns = zip(
        *((r.seq, float(r.t_h), r.time, r.type, r.data_json) for r in records), strict=True
    )
    connection.exec_driver_sql(_INSERT_COLUMNS, (run, *map(list, columns)))


def _lock_run(connection: sa.Connection, run: str, mode: Mode) -> _Run:
    """The run's row, made if need be. Its lock makes two recorders take turns."""
    query = (
        sa.select(runs.c.id, runs.c.mode, runs.c.position, runs.c.highest_seq)
        .where(runs.c.id == run)
        .with_for_update()
    )
    if row := connection.execute(query).first():
        return _Run(*row)
    insert_if_absent(
        connection,
        runs,
        id=run,
        mode=mode,
        recorded_at=datetime.now(UTC),
        position=0,
        highest_seq=0,
        t_h=0.0,
        finished=False,
    )
    return _Run(*connection.execute(query).one())


def _without_repeats(
    connection: sa.Connection, records: Sequence[Record], highest_seq: int
) -> dict[int, Record]:
    """The records that are new, by seq. One that contradicts an earlier one is set aside."""
    doubtful = sorted({record.seq for record in records if record.seq <= highest_seq})
    stored: dict[int, Record] = {}
    for start in range(0, len(doubtful), _PAGE):
        query = _RECORDS.where(
            events.c.run == records[0].run, events.c.seq.in_(doubtful[start : start + _PAGE])
        )
        stored |= {row.seq: _record(row) for row in connection.execute(query)}
    fresh: dict[int, Record] = {}
    for record in records:
        earlier = stored.get(record.seq) or fresh.get(record.seq)
        if earlier is None:
            fresh[record.seq] = record
        elif _as_json(earlier) != _as_json(record) and earlier != record:
            _put_record_aside(connection, record, "a different event already has this seq")
    return fresh


def _end_of_prefix(connection: sa.Connection, run: _Run, fresh: Collection[int]) -> int:
    held = set(fresh)
    if run.highest_seq > run.position:
        beyond = sa.select(events.c.seq).where(events.c.run == run.id, events.c.seq > run.position)
        held.update(connection.scalars(beyond))
    position = run.position
    while position + 1 in held:
        position += 1
    return position


def _summarise(connection: sa.Connection, run: _Run, position: int) -> dict[str, object]:
    """The columns of the run's row that change when its prefix grows to `position`."""
    telling = _RECORDS.where(
        events.c.run == run.id,
        events.c.seq.between(max(run.position, 1) + 1, position),
        (events.c.type == "run_finished") | (events.c.seq == position),
    )
    changes: dict[str, object] = {"position": position}
    for row in connection.execute(telling.order_by(events.c.seq)).all():
        event = _record(row)
        changes["t_h"] = event.t_h
        if event.type == "run_finished":
            metrics = event.data.get("metrics")
            changes["metrics"] = metrics if isinstance(metrics, dict) else None
            changes |= {"finished": True, "score": event.data.get("score")}
    return changes


def heading(first: Record) -> dict[str, object]:
    """What a listing shows of a first event, which keeps any value that does not fit its column."""
    if first.type != "run_started":
        return {"t_h": first.t_h}
    data = parse_without_network(text) if (text := first.unparsed) else first.data
    name, seed, parent, labels = map(data.get, ("name", "seed", "parent", "labels"))
    return {
        "t_h": first.t_h,
        "name": storable(name) if isinstance(name, str) else None,
        "seed": seed if type(seed) is int and abs(seed) < 2**63 else None,
        "parent": storable(parent) if isinstance(parent, str) else None,
        "labels": labels if isinstance(labels, dict) else None,
    }


def _as_json(record: Record) -> str:
    time = record.time.astimezone(UTC).isoformat()
    fields = record.run, record.seq, float(record.t_h), time, record.type
    heading = to_json(dict(zip(_COLUMNS, fields, strict=False)))
    return f'{heading[:-1]},"data":{record.data_json}}}'


def _put_record_aside(connection: sa.Connection, record: Record, reason: str) -> None:
    put_aside(connection, f"{record.run}/{record.seq}", _as_json(record).encode(), reason)
