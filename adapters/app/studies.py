"""Run, resume and reopen a study whose samples are in the store.

with Store("stormtwin.db") as store:
    findings, rule = conduct_study(store, plan_study(scenario, 1), scenario.document.study)
    html = study_report(stored_findings(store, "latest"))
"""

import gc
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import groupby

from scenarios.files.sections.study import Study
from scenarios.studies.findings import Findings, findings_of
from scenarios.studies.monte_carlo import Sample, Sampler, Storm, sample_storms
from scenarios.studies.plan import StudyPlan
from scenarios.studies.stopping import StoppingRule
from storage import SampleRow, Store, StudyLog
from twin.errors import InputError

_COMMIT_EVERY_S = 1.0
_MOST_UNCOMMITTED = 500
_COLLECT_EVERY = 500
"""In samples. Runs leave young cycles behind, and the command line makes collections rare."""


def conduct_study(
    store: Store,
    plan: StudyPlan,
    study: Study,
    sampler: Sampler = sample_storms,
    watch: Callable[[StoppingRule], None] = lambda rule: None,
) -> tuple[Findings, StoppingRule]:
    """Run storms until `study` has enough, beginning with those that are stored already.

    `watch` is called after each storm. Whatever ends this, finished storms stay in the store.
    """
    names = [strategy.name for strategy in plan.strategies]
    log = store.begin_study(plan.id, plan.base.name, plan.seed, names, plan.text)
    log.want(study.samples)
    rule = StoppingRule(study)
    _take(_stored_storms(log, log.count()), rule, watch)
    if not rule.is_met:
        numbers = range(rule.samples, study.samples)
        with (
            closing(sampler(plan, numbers)) as storms,
            closing(_Writer(log, numbers.start)) as writer,
        ):
            _take(map(writer.keep, storms), rule, watch)
    log.want(rule.samples)
    return findings_of(plan, lambda: _stored_storms(log, rule.samples)), rule


def stored_findings(store: Store, study: str) -> Findings:
    """The findings of all that is stored of a study, by its id or `latest`, finished or not."""
    log = store.study(study)
    if not (samples := log.count()):
        raise InputError(f"{log.id} has no storms yet. Run the study again to resume it.")
    return findings_of(StudyPlan.from_text(log.plan()), lambda: _stored_storms(log, samples))


def _take(
    storms: Iterable[Storm], rule: StoppingRule, watch: Callable[[StoppingRule], None]
) -> None:
    for storm in storms:
        rule.see(storm)
        watch(rule)
        if rule.is_met:
            return


def _stored_storms(log: StudyLog, samples: int) -> Iterator[Storm]:
    for _, rows in groupby(log.rows(samples), lambda row: row.number):
        yield tuple(Sample(row.seed, row.metrics, **row.detail) for row in rows)


class _Writer:
    """Commits storms in batches, so that a study that is killed loses about a second."""

    def __init__(self, log: StudyLog, number: int) -> None:
        self._log, self._number = log, number
        self._rows: list[SampleRow] = []
        self._committed_s = time.monotonic()

    def keep(self, storm: Storm) -> Storm:
        self._rows += [self._row(position, sample) for position, sample in enumerate(storm)]
        self._number += 1
        if self._number * len(storm) % _COLLECT_EVERY < len(storm):
            gc.collect(1)
        waited_s = time.monotonic() - self._committed_s
        if waited_s > _COMMIT_EVERY_S or len(self._rows) >= _MOST_UNCOMMITTED:
            self.close()
        return storm

    def close(self) -> None:
        """Commit what is waiting."""
        if self._rows:
            self._log.add(self._rows)
        self._rows, self._committed_s = [], time.monotonic()

    def _row(self, position: int, sample: Sample) -> SampleRow:
        detail = dict(vars(sample))
        return SampleRow(self._number, position, detail.pop("seed"), detail.pop("metrics"), detail)
