"""`stormtwin import-log`: store an OMS outage log as a run, and review it."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db, Json, Out
from adapters.cli.output import require_room


def import_log(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A table of start, end, customers and maybe line."),
    ],
    customers_served: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=10**9, help="All the utility's customers, for SAIDI and SAIFI."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The run's name. Without it, the file's.")
    ] = None,
    time_zone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="For times with no zone, as in America/New_York."),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read dates such as 03/04/2024.")
    ] = None,
    out: Out = None,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Store an outage log as a run, and review it."""
    from adapters.app.runs import recorded_run, stream
    from adapters.cli.review import present_review
    from adapters.report import Story
    from adapters.report.review_data import ReviewStory
    from scenarios.evidence.outage_log_run import log_events
    from scenarios.readers.outage_log import read_outage_log
    from scenarios.readers.table import Conventions

    require_room(out)
    conventions = Conventions(
        time_zone=time_zone,
        date_order=date_order,
        time_zone_key="--time-zone",
        date_order_key="--date-order",
    )
    log = read_outage_log(file, conventions)
    events = log_events(log, name or file.stem, customers_served)
    with stream(broker, db) as opened, recorded_run(opened) as run:
        for t_h, event in events:
            run.emit(t_h, event)
        records = run.read_back()
    told = ReviewStory.of(Story.of(records))
    present_review(told, out, as_json, outages=len(log.outages), events=len(records))
