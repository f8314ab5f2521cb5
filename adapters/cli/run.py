"""`stormtwin run`: one storm, over MQTT into SQL."""

from typing import TYPE_CHECKING, Annotated

import typer

from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED
from adapters.cli.options import (
    Broker,
    Db,
    Json,
    OptionalScenario,
    Out,
    Overrides,
    read_scenario,
    seed_option,
)
from adapters.cli.output import require_room, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.record.envelope import Record


def run(
    scenario: OptionalScenario = None,
    seed: Annotated[
        int | None, seed_option(f"The same seed gives the same damage. Without it, {DEFAULT_SEED}.")
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="Finish an interrupted run, from the store alone."),
    ] = None,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Run one storm, store its events and write its report."""
    from adapters.cli.results import present

    require_room(out)
    if resume is None:
        if scenario is None:
            raise InputError("Name a scenario, as in 'stormtwin run irma-69'.")
        records = _new(scenario, overrides, DEFAULT_SEED if seed is None else seed, db, broker)
    elif scenario is not None or seed is not None or overrides:
        raise InputError(
            "--resume takes the scenario and the seed from the store. "
            "Leave out SCENARIO, --seed and --set."
        )
    else:
        records = _resumed(resume, db, broker)
    present(records, out, as_json)


def _new(
    scenario: str, overrides: list[str] | None, seed: int, db: str, broker: str | None
) -> list["Record"]:
    from adapters.app.runs import new_run_id, record_storm, stream
    from adapters.cli.results import storm_progress
    from twin.record.events import RunStarted

    case = read_scenario(scenario, overrides).case.for_seed(seed)
    warn(case.warnings)
    run = new_run_id()
    buses = len(case.network.buses)
    with stream(broker, db, buses=buses) as opened, storm_progress(run) as watch:
        return record_storm(opened, RunStarted(case.name, seed, case), run=run, watch=watch)


def _resumed(run: str, db: str, broker: str | None) -> list["Record"]:
    from adapters.app.runs import finish_interrupted, require_store, stream
    from adapters.cli.compiling import announce_compiling
    from adapters.cli.results import storm_progress
    from storage import Store

    announce_compiling()
    require_store(db, run)
    # Opening the stream delivers what the run left in its outbox, maybe its first event too.
    with Store(db, create=False) as store, stream(broker, db) as opened:
        summary = store.resolve(run)
        if summary.status == "finished":
            warn([f"run {summary.id} was finished already."])
            return list(store.records(summary.id))
        with storm_progress(summary.id) as watch:
            return finish_interrupted(opened, summary, watch=watch)
