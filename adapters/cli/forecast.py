"""`stormtwin forecast`: an outage forecast, from a scenario's start or from an hour of a run."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED
from adapters.cli.options import Db, Json, Overrides, ScenarioName, Seed, read_scenario
from adapters.cli.output import print_json, progress, require_room, say, say_table, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.report.forecast_page import Bulletin

_REPORT_FOLDER = Path("out", "forecast")
_LONGEST_H = 87_600
_ROWS_SHOWN = 10


def forecast(
    scenario: ScenarioName,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=100_000,
            help="How many Monte Carlo storms. Without it, forecast.samples.",
        ),
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(
            "--run", metavar="RUN", help="Forecast from this run, drill or live run, or 'latest'."
        ),
    ] = None,
    at_h: Annotated[
        float | None,
        typer.Option(metavar="H", help="The hour of that run. Without it, its latest."),
    ] = None,
    restore_by_h: Annotated[
        float | None,
        typer.Option(metavar="H", help="Find how many crews restore 90% by this hour."),
    ] = None,
    seed: Seed = DEFAULT_SEED,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder for the report. Without it, out/forecast; with --json, no report.",
        ),
    ] = None,
    overrides: Overrides = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Forecast the customers out, the time to restore them and the crews needed."""
    from adapters.report.forecast_page import Bulletin, forecast_report
    from adapters.report.page import write_page
    from scenarios.forecasts import crews_needed, ensemble_from_run, ensemble_of, prediction_of

    folder = out or (None if as_json else _REPORT_FOLDER)
    if folder is not None:
        require_room(folder)
    if at_h is not None and run is None:
        raise InputError("--at-h is an hour of a run. Give --run too, or leave it out.")
    if restore_by_h is not None and not 0 < restore_by_h <= _LONGEST_H:
        raise InputError(f"--restore-by-h: give an hour above 0, up to {_LONGEST_H:,}.")
    loaded = read_scenario(scenario, overrides)
    if run is None:
        ensemble = ensemble_of(loaded, samples, seed)
    else:
        from adapters.app.runs import stored_run
        from twin.record.timeline import Timeline

        summary, records = stored_run(db, run)
        run = summary.id
        ensemble = ensemble_from_run(
            loaded, Timeline(records), at_h, samples, seed, overrides or ()
        )
    warn(ensemble.warnings)

    members, by_h = [], restore_by_h or loaded.document.forecast.restore_by_h
    with progress("Members") as show:
        for member in ensemble.members():
            members.append(member)
            show(len(members) / ensemble.samples, f"{len(members):,} of {ensemble.samples:,}")
        show(1.0, "crews")
        needed = None if by_h is None else crews_needed(ensemble, by_h)
    bulletin = Bulletin(ensemble, prediction_of(ensemble, members), needed, run)
    file = None if folder is None else folder / "report.html"
    if file is not None:
        write_page(file, forecast_report(bulletin))
    if as_json:
        print_json(_result(bulletin, file))
    else:
        _say(bulletin, file)


def _result(bulletin: "Bulletin", file: Path | None) -> dict[str, Any]:
    ensemble, needed = bulletin.ensemble, bulletin.needed
    figures = asdict(bulletin.prediction)
    return {
        "run": bulletin.run,
        "seed": ensemble.seed,
        "start": ensemble.start,
        "at_h": ensemble.now_h,
        **figures,
        "crews_needed": needed
        and {"by_h": needed.by_h, "samples": needed.samples, **asdict(needed.crews)},
        "varied": bulletin.varied,
        "warnings": ensemble.warnings,
        "report": file and str(file),
    }


def _say(bulletin: "Bulletin", file: Path | None) -> None:
    say(bulletin.ensemble.case.name, bold=True)
    say(f"{bulletin.origin}. {bulletin.differences}.")
    say()
    say_table(*bulletin.figures)
    say()
    for sentence in bulletin.remarks:
        say(sentence)
    for headings, rows in (bulletin.critical_loads, bulletin.lines_at_risk):
        if rows:
            say()
            say_table(headings, rows[:_ROWS_SHOWN])
            if rows[_ROWS_SHOWN:]:
                say(f"and {len(rows) - _ROWS_SHOWN:,} more in the report")
    say()
    if bulletin.needed is None:
        say("To find how many crews are needed, add --restore-by-h H.")
    say(f"Report: {file}")
