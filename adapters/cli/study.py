"""`stormtwin study`: a Monte Carlo study of a scenario and its variants."""

import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED
from adapters.cli.options import Db, Json, OptionalScenario, Overrides, Seed, read_scenario
from adapters.cli.output import note, print_json, progress, require_room, say, say_table
from twin.errors import InputError

if TYPE_CHECKING:
    from scenarios import Scenario
    from scenarios.studies.stopping import StoppingRule

_NOTE_EVERY_S = 10.0


def study(
    scenario: OptionalScenario = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=10**7, help="How many storms. Without it, study.samples."
        ),
    ] = None,
    relative_error: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Stop early at this relative standard error, such as 0.03."
        ),
    ] = None,
    seed: Seed = DEFAULT_SEED,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Use N Dask processes on this machine."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at tcp://HOST:PORT.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for what is written. Without it, out/STUDY."),
    ] = None,
    overrides: Overrides = None,
    export_variant: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write this variant to --out as a scenario, for 'run'."),
    ] = None,
    stored: Annotated[
        str | None,
        typer.Option("--open", metavar="STUDY", help="Report a stored study: an id, or 'latest'."),
    ] = None,
    listed: Annotated[bool, typer.Option("--list", help="List the stored studies.")] = False,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Run a Monte Carlo study: compare variants over many storms, and write a report.

    Storms are stored as they finish. Run the same command again to resume.
    """
    from adapters.app.dask_cluster import sampler_for
    from adapters.app.studies import conduct_study
    from adapters.cli.study_results import present_study
    from scenarios.studies.plan import plan_study
    from storage import Store

    require_room(out)
    if listed or stored is not None:
        unused = (scenario, samples, relative_error, workers, scheduler, overrides, export_variant)
        if any(given is not None for given in unused) or (listed and stored is not None):
            raise InputError("--list and --open only read the store. Leave out the other options.")
        return _list(db, as_json) if stored is None else _open(stored, db, out, as_json)
    if scenario is None:
        raise InputError("Name a scenario, as in 'stormtwin study irma-69 --samples 200'.")
    if relative_error is not None and not 0 < relative_error < 1:
        raise InputError("--relative-error must be above 0 and below 1: write 3% as 0.03.")
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers for this machine or --scheduler for a cluster, not both.")
    loaded = read_scenario(scenario, overrides)
    if export_variant is not None:
        return _export(loaded, export_variant, out, as_json)
    sampler = sampler_for(workers or 1, scheduler)
    plan, asked = plan_study(loaded, seed), loaded.document.study
    asked = replace(
        asked,
        samples=samples or asked.samples,
        relative_error=relative_error or asked.relative_error,
    )
    with Store(db) as store:
        if had := sum(summary.samples for summary in store.studies() if summary.id == plan.id):
            note(f"Resuming {plan.id}. Storms stored already: {had:,}.")
        try:
            with _progress() as watch:
                findings, rule = conduct_study(store, plan, asked, sampler, watch)
        except (Exception, KeyboardInterrupt) as error:
            if kept := sum(s.samples for s in store.studies() if s.id == plan.id):
                error.add_note(f"Storms stored: {kept:,}. Run the same command to resume.")
            raise
    return present_study(findings, rule, out, as_json)


@contextmanager
def _progress() -> Iterator[Callable[["StoppingRule"], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    noted_s, is_log = time.monotonic(), not sys.stderr.isatty()
    with progress("Storms") as show:

        def watch(rule: "StoppingRule") -> None:
            nonlocal noted_s
            detail = f"{rule.samples:,} of {rule.study.samples:,}"
            if (error := rule.relative_error) is not None:
                detail += f", relative error {error:.1%}"
            show(rule.samples / rule.study.samples, detail)
            if is_log and time.monotonic() - noted_s > _NOTE_EVERY_S:
                noted_s = time.monotonic()
                note(f"Storms: {detail}")

        yield watch


def _open(name: str, db: str, out: Path | None, as_json: bool) -> None:
    from adapters.app.studies import stored_findings
    from adapters.cli.study_results import present_study
    from storage import Store

    with Store(db, create=False) as store:
        findings = stored_findings(store, name)
    present_study(findings, None, out, as_json)


def _list(db: str, as_json: bool) -> None:
    from storage import Store

    with Store(db, create=False) as store:
        found, name = store.studies(), store.database.name
    if as_json:
        print_json({"studies": [{**asdict(s), "finished": s.is_finished} for s in found]})
    elif not found:
        say(f"There are no studies in {name}. Make one with 'stormtwin study irma-69'.")
    else:
        rows = [
            [
                summary.id,
                f"{summary.samples:,}" + ("" if summary.is_finished else f" of {summary.wanted:,}"),
                str(len(summary.strategies) - 1),
                str(summary.seed),
                f"{summary.updated_at:%Y-%m-%d %H:%M}",
                summary.name,
            ]
            for summary in found
        ]
        say_table(["Study", "Storms", "Variants", "Seed", "Updated, UTC", "Name"], rows)


def _export(scenario: "Scenario", name: str, out: Path | None, as_json: bool) -> None:
    from scenarios import write_scenario
    from scenarios.files.loader import SCENARIO_FILE
    from scenarios.studies.plan import plan_study

    if out is None:
        raise InputError("--export-variant needs --out DIR, the folder to write the scenario to.")
    case = plan_study(scenario, DEFAULT_SEED).strategy(name).case
    files = write_scenario(case, out / SCENARIO_FILE)
    if as_json:
        print_json({"scenario": str(out / SCENARIO_FILE), "files": [str(file) for file in files]})
    else:
        say(f"Wrote '{name}'. For one storm: stormtwin run {shlex.quote(str(out))} --seed SEED")
