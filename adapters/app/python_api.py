"""The main commands as functions, for a user's own scripts."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

from adapters.app.dask_cluster import sampler_for
from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED, MAX_SEED
from adapters.app.plain_json import strict
from adapters.app.reported_damage import Reported, checked_hour, state_after
from adapters.app.runs import record_storm, stream
from adapters.app.studies import conduct_study
from adapters.app.study_json import study_data
from adapters.checks.pandapower_flow import PandapowerChecker
from policies import POLICIES
from policies.advice.network_advice import advise_network
from policies.advice.recommendation import USUAL_ALTERNATIVES
from scenarios.files.scenario import Scenario, case_of
from scenarios.studies.plan import plan_study
from storage import RunSummary, Store
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.errors import InputError
from twin.metrics.summary import Metrics
from twin.record.advice import Advice
from twin.record.events import EventSink, RunStarted


def simulate_storm(
    case: Case | Scenario, seed: int = DEFAULT_SEED, *, sink: EventSink | None = None
) -> Metrics:
    """One storm in memory: nothing is stored, and no plan is checked by pandapower.

    `sink` is called with the hour and the event, for each event in turn.
    """
    return Simulation.start(_started(case, seed), POLICIES, sink).finish()


def run_storm(
    case: Case | Scenario,
    seed: int = DEFAULT_SEED,
    *,
    db: str | PathLike[str] = DEFAULT_DB,
    broker: str | None = None,
) -> RunSummary:
    """As `stormtwin run`, without the report: one storm, over MQTT into the store."""
    started = _started(case, seed)
    with stream(broker, fspath(db), buses=len(started.case.network.buses)) as opened:
        run = record_storm(opened, started)[0].run
    with Store(db, create=False) as store:
        return store.resolve(run)


def advise(
    case: Case | Scenario,
    damaged: Iterable[str] = (),
    *,
    damaged_buses: Iterable[str] = (),
    damaged_sources: Iterable[str] = (),
    opened: Iterable[str] = (),
    closed: Iterable[str] = (),
    at_h: float = 0.0,
    alternatives: int = USUAL_ALTERNATIVES,
) -> Advice:
    """As `stormtwin advise`, without the unbalanced check. The arguments are ids."""
    named = (damaged, damaged_buses, damaged_sources, opened, closed)
    case = case_of(case).for_seed(DEFAULT_SEED)
    reported = Reported.of(case, *([ids] if isinstance(ids, str) else [*ids] for ids in named))
    return advise_network(
        state_after(case, reported),
        checked_hour(at_h),
        alternatives=alternatives,
        checker=PandapowerChecker(),
    )


def run_study(
    scenario: Scenario,
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    *,
    db: str | PathLike[str] = DEFAULT_DB,
    workers: int = 1,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """As `stormtwin study`, without its files. Returns what `--json` prints."""
    asked = scenario.document.study
    if samples is not None:
        if samples < 1:
            raise InputError(f"samples: give 1 or more, not {samples}.")
        asked = replace(asked, samples=samples)
    plan, sampler = plan_study(scenario, _checked(seed)), sampler_for(workers, scheduler)
    with Store(db) as store:
        data: dict[str, Any] = strict(study_data(*conduct_study(store, plan, asked, sampler)))
    return data


def _started(case: Case | Scenario, seed: int) -> RunStarted:
    case = case_of(case).for_seed(_checked(seed))
    case.verify()
    return RunStarted(case.name, int(seed), case)


def _checked(seed: int) -> int:
    if not 0 <= seed <= MAX_SEED or seed != int(seed):
        raise InputError(f"seed: give a whole number from 0 to {MAX_SEED}, not {seed}.")
    return int(seed)
