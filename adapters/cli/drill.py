"""`stormtwin drill`: operator training, in the console or from a script."""

import secrets
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED, MAX_SEED
from adapters.cli.options import Broker, Db, Json, Out, Overrides, read_scenario, seed_option
from adapters.cli.output import (
    note,
    print_json,
    report_file,
    require_room,
    say,
    say_facts,
    say_list,
    warn,
)
from adapters.console.options import ConsoleOptions
from twin.errors import InputError, StormtwinError, counted

if TYPE_CHECKING:
    from scenarios.drills.setup import Setup
    from twin.record.envelope import Record


def drill(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="SCENARIO", help="Any scenario, or drill-1-tie to begin with."),
    ] = None,
    script: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play a CSV of at_h,action,target, with no console."),
    ] = None,
    write_script: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the twin's own orders as a script, and stop."),
    ] = None,
    instructed: Annotated[
        bool,
        typer.Option(
            "--instructed", help="An instructor controls the clock, from another browser."
        ),
    ] = False,
    trainee: Annotated[
        str | None, typer.Option(metavar="NAME", help="The trainee's name, for 'stormtwin scores'.")
    ] = None,
    seed: Annotated[
        int | None,
        seed_option(
            f"Default: drill.seed if set, else a new storm, or {DEFAULT_SEED} for a script."
        ),
    ] = None,
    resume: Annotated[
        str | None, typer.Option(metavar="RUN", help="Resume a stopped drill.")
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
    *,
    options: ConsoleOptions,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Operate the network through a storm, and be scored against the twin."""
    is_served = script is None and write_script is None
    if script is not None and write_script is not None:
        raise InputError("Give --script to play orders, or --write-script to get the twin's.")
    if is_served and (as_json or out):
        raise InputError("--json and --out need --script. In the console, the debrief is a page.")
    if instructed and not is_served:
        raise InputError("--instructed needs the console. Write a script's injects in 'drill'.")
    if resume is None and scenario is None:
        raise InputError("Name a scenario, as in 'stormtwin drill drill-1-tie'.")
    if resume and (scenario or overrides or trainee or write_script or seed is not None):
        raise InputError(
            "--resume takes the drill from the store. "
            "Leave out SCENARIO, --seed, --set, --trainee and --write-script."
        )
    start: Setup | str = (
        str(resume) if scenario is None else _setup(scenario, overrides, seed, trainee, is_served)
    )
    if script is not None:
        _play(start, script, out, db, broker, as_json)
    elif write_script is not None and not isinstance(start, str):
        _write_script(start, write_script, as_json)
    else:
        _serve(start, instructed, options, db, broker)


def _setup(
    name: str, overrides: list[str] | None, seed: int | None, trainee: str | None, is_served: bool
) -> "Setup":
    from scenarios.drills.setup import Setup

    scenario = read_scenario(name, overrides)
    usual = secrets.randbelow(MAX_SEED) if is_served else DEFAULT_SEED
    warn(scenario.case.warnings)
    return Setup.of(scenario, seed, usual_seed=usual, trainee=trainee)


def _write_script(setup: "Setup", file: Path, as_json: bool) -> None:
    from scenarios.drills.order_script import script_text
    from scenarios.drills.play import twins_script

    rows = twins_script(setup)
    try:
        with file.open("x", encoding="utf-8", newline="") as text:
            text.write(script_text(rows))
    except FileExistsError:
        raise InputError(f"{file}: it exists already. Remove it, or give another name.") from None
    except OSError as error:
        raise StormtwinError(f"{file}: cannot write the script ({error.strerror}).") from error
    if as_json:
        print_json({"script": str(file), "seed": setup.started.seed, "orders": len(rows)})
    else:
        say(f"Wrote the twin's {counted(len(rows), 'order')} to {file}.")


def _play(
    start: "Setup | str", file: Path, out: Path | None, db: str, broker: str | None, as_json: bool
) -> None:
    from adapters.app.drills import finish_script, present_run, record_script
    from adapters.app.runs import new_run_id, require_store, stream
    from scenarios.drills.order_script import read_script

    require_room(out)
    script, run = read_script(file), new_run_id()
    if isinstance(start, str):
        require_store(db, start)
    with stream(broker, db) as opened:
        try:
            if isinstance(start, str):
                assert opened.store is not None
                run = present_run(opened.store, start).id
                records = finish_script(opened, run, script)
            else:
                records = record_script(opened, start, script, run)
        except KeyboardInterrupt as interruption:
            interruption.add_note(f"To finish it: stormtwin drill --resume {run} --script {file}")
            raise
    _present(records, out, as_json)


def _present(records: list["Record"], out: Path | None, as_json: bool) -> None:
    from adapters.app.drills import events_of
    from adapters.cli.results import present
    from adapters.report import write_page
    from adapters.report.debrief_page import debrief_report, decision_in_words, score_facts
    from scenarios.drills.debrief import Debrief

    run, debrief = records[0].run, Debrief(events_of(records))
    file = report_file(out, run).with_name("debrief.html")
    write_page(file, debrief_report(run, debrief))
    present(
        records,
        out,
        as_json,
        **asdict(debrief.scored),
        refused=[asdict(refusal) for refusal in debrief.refused],
        goals=[asdict(goal) for goal in debrief.goals],
        decisions=[asdict(decision) for decision in debrief.costliest],
        debrief=str(file),
    )
    if as_json:
        return
    say()
    facts = [(fact.label, f"{fact.value}  {fact.detail}") for fact in score_facts(debrief)]
    say_facts([*facts, ("Debrief", str(file))])
    say_list("Goals not met", [goal.text for goal in debrief.goals if goal.met_h is None])
    say_list("What cost the most", [decision_in_words(each) for each in debrief.costliest])
    say_list("Refused", [str(refusal) for refusal in debrief.refused])


def _serve(
    start: "Setup | str", instructed: bool, options: ConsoleOptions, db: str, broker: str | None
) -> None:
    from adapters.app.runs import require_store
    from adapters.console.drill.plugin import Drills
    from adapters.console.server import serve
    from adapters.console.shared_state import Room

    def begin(room: Room) -> str:
        drills = room.plugin(Drills)
        if isinstance(start, str):
            return drills.resume(start)
        note("If this is stopped, 'stormtwin drill --resume latest' resumes the drill.")
        return drills.begin(start, instructed=instructed)

    if isinstance(start, str):
        require_store(db, start)
    serve(options, db, broker, begin)
