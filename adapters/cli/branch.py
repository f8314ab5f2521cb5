"""`stormtwin branch`: what if, from one instant of a stored run, as a new run."""

from typing import Annotated

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db, Json, Out, Overrides, RunName
from adapters.cli.output import require_room, say, say_table


def branch(
    run: RunName,
    at_h: Annotated[
        float, typer.Option(metavar="H", help="The past is kept up to and including this hour.")
    ],
    overrides: Overrides = None,
    decisions: Annotated[
        list[str] | None,
        typer.Option(
            "--do",
            metavar="ACTION:LINE",
            help="An order at that hour: open:L3, close:T1 or dispatch:L2. Repeat it.",
        ),
    ] = None,
    hold_h: Annotated[
        float | None,
        typer.Option(
            metavar="H",
            help="How long switches stay as ordered. Without it, until all is repaired.",
        ),
    ] = None,
    out: Out = None,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Continue a stored run from an instant, with other crews, policy or decisions."""
    from adapters.app.runs import new_run_id, recorded_run, stored_run, stream
    from adapters.checks.pandapower_flow import PandapowerChecker
    from adapters.cli.compiling import announce_compiling
    from adapters.cli.results import present, storm_progress
    from scenarios.what_if.branching import plan_branch
    from twin.record.timeline import Timeline

    require_room(out)
    announce_compiling()
    parent, past = stored_run(db, run)
    planned = plan_branch(Timeline(past), at_h, overrides or (), decisions or (), hold_h)
    new = new_run_id()
    with (
        stream(broker, db) as opened,
        storm_progress(new) as watch,
        recorded_run(opened, "run", new, watch=watch) as recorded,
    ):
        planned.finish(recorded.emit, PandapowerChecker())
        records = recorded.read_back()
    present(records, out, as_json, parent=parent.id, at_h=planned.at_h)
    if parent.metrics and not as_json:
        say()
        _compare(parent.metrics, records[-1].data["metrics"], f"From hour {planned.at_h:g}")


def _compare(parent: dict[str, float | None], own: dict[str, float | None], title: str) -> None:
    from adapters.report.review_page import COMPARED, STILL_OUT, compared, ends_with_load_out

    rows, is_cut_short = [], ends_with_load_out(parent) or ends_with_load_out(own)
    for key, *cells in zip(COMPARED, compared(parent), compared(own), strict=True):
        (label, places), before, after = COMPARED[key], parent.get(key), own.get(key)
        if before is None or after is None or is_cut_short:
            rows.append([label, *cells, "-"])
        else:
            rows.append([label, *cells, f"{after - before:+z,.{places}f}"])
    say_table([title, "Parent", "Branch", "Change"], rows)
    if is_cut_short:
        say(STILL_OUT)
