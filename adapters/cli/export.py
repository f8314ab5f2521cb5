"""`stormtwin export`: a stored run, for a spreadsheet or a script."""

from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json, RunName
from adapters.cli.output import print_csv, print_json, warn

if TYPE_CHECKING:
    from storage import Store


def export(
    run: RunName,
    part: Annotated[
        Literal["curve", "repairs", "feeders", "substations", "events"],
        typer.Argument(metavar="curve|repairs|feeders|substations|events", help="What to write."),
    ],
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Write a stored run's curve, repairs or results as CSV, or its events as JSON Lines."""
    from storage import Store

    with Store(db, create=False) as store:
        summary = store.resolve(run)
        if summary.status != "finished":
            warn([f"run {summary.id} is {summary.status}, and stops at {summary.t_h:g} h."])
        columns: list[str] = []
        if part == "events":
            rows = _envelopes(store, summary.id)
        elif part in ("feeders", "substations"):
            columns, rows = _results(store, summary.id, part)
        else:
            columns, rows = _table(store, summary.id, part)
        if as_json:
            print_json({"run": summary.id, part: list(rows)})
        elif columns:
            print_csv(columns, rows)
        else:
            for row in rows:
                print_json(row, indent=None)


def _envelopes(store: "Store", run: str) -> Iterator[dict[str, Any]]:
    """Each event as it crossed MQTT."""
    from twin.record.envelope import FORMAT, Record

    for record in store.records(run):
        yield {"v": FORMAT} | {key.name: getattr(record, key.name) for key in fields(Record)}


def _results(store: "Store", run: str, part: str) -> tuple[list[str], Iterator[dict[str, Any]]]:
    from adapters.cli.compiling import announce_compiling
    from twin.metrics.feeder_results import AreaResult
    from twin.metrics.run_walk import results_by_area
    from twin.record.timeline import Timeline

    announce_compiling()
    results = getattr(results_by_area(Timeline(store.records(run))), part)
    return [key.name for key in fields(AreaResult)], map(asdict, results)


def _table(store: "Store", run: str, part: str) -> tuple[list[str], Iterator[dict[str, Any]]]:
    from twin.metrics.outage_log_metrics import NOT_IN_A_LOG, ORIGIN, OUTAGE_LOG
    from twin.record.events import CurvePoint, LineRepaired

    kind: type[CurvePoint | LineRepaired] = CurvePoint if part == "curve" else LineRepaired
    names = [key.name for key in fields(kind)]
    is_log = store.resolve(run).labels.get(ORIGIN) == OUTAGE_LOG
    blank = dict.fromkeys(NOT_IN_A_LOG if is_log else ())
    rows = (
        {"t_h": record.t_h, "time": record.time}
        | {name: record.data.get(name) for name in names}
        | blank
        for record in store.records(run, types=[kind.type])
    )
    return ["t_h", "time", *names], rows
