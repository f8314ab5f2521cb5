"""`stormtwin report`: a stored run's report, written again."""

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json, Out, RunName
from adapters.cli.output import print_json, report_file, say
from twin.errors import InputError


def report(run: RunName, out: Out = None, db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """Write the HTML report of a stored run."""
    from adapters.app.runs import first_event, stored_run
    from adapters.report import Story, run_report, write_page
    from twin.metrics.outage_log_metrics import is_outage_log

    summary, records = stored_run(db, run)
    if is_outage_log(first_event(records[0])):
        raise InputError(
            f"Run {summary.id} is an imported outage log, with no network or wind to report on. "
            f"To review it: stormtwin review {summary.id}"
        )
    file = report_file(out, summary.id)
    write_page(file, run_report(Story.of(records)))
    if as_json:
        print_json({"run": summary.id, "report": str(file)})
    else:
        say(str(file))
