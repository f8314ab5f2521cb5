"""`stormtwin runs`: list the stored runs."""

from dataclasses import asdict

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json
from adapters.cli.output import print_json, say, say_table


def runs(db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """List the stored runs, newest first."""
    from adapters.report.wording import number, percent
    from storage import Store

    with Store(db, create=False) as store:
        summaries, name = store.runs(), store.database.name
    if as_json:
        print_json({"runs": [{"run": summary.id, **asdict(summary)} for summary in summaries]})
        return
    if not summaries:
        say(f"There are no runs in {name}. Make one with 'stormtwin run irma-69'.")
        return
    rows = []
    for summary in summaries:
        metrics = summary.metrics or {}
        figures = [
            "" if summary.seed is None else str(summary.seed),
            number(metrics.get("damaged_line_count")),
            percent(metrics.get("min_served_fraction")),
            number(metrics.get("restored_h"), 1),
        ]
        rows.append([summary.id, summary.mode, summary.status, *figures, summary.name])
    say_table(
        ["Run", "Mode", "Status", "Seed", "Lines down", "Low point", "Restored h", "Name"], rows
    )
