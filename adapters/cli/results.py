"""How a command that makes a run shows its progress, and then its result."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.cli.output import print_json, progress, report_file, say, say_facts, say_titled, warn
from adapters.report import Story, run_report, write_page
from adapters.report import territory_tables as tables
from adapters.report.territory_map import is_territory
from adapters.report.wording import checks_in_words, headline
from twin.errors import counted
from twin.record import events as ev
from twin.record.envelope import Record
from twin.record.events import EventSink

_MOST_WARNED = 10
_MOST_ROWS = 5


def present(records: Sequence[Record], out: Path | None, as_json: bool, **more: Any) -> None:
    """Write a stored run's report, and print its summary. `more` joins the JSON object."""
    story = Story.of(records)
    file = report_file(out, story.run)
    try:
        write_page(file, run_report(story))
    except (Exception, KeyboardInterrupt) as error:
        error.add_note(f"The run is stored. For its report: stormtwin report {story.run}")
        raise
    warn(
        f"{check.solver} does not accept the plan at {t_h:.2f} h: {check.problem}."
        for t_h, check in story.failed_checks[:_MOST_WARNED]
    )
    if unsaid := len(story.failed_checks[_MOST_WARNED:]):
        warn([f"{counted(unsaid, 'more plan')} failed the check. See the report."])
    if as_json:
        print_json(
            {
                "run": story.run,
                "name": story.started.name,
                "seed": story.started.seed,
                "events": len(records),
                "damaged_lines": story.damaged_lines,
                "metrics": story.metrics,
                "plans_checked": len(story.of_type(ev.PlanChecked)),
                "plans_failed": len(story.failed_checks),
                "warnings": story.case.warnings,
                "report": str(file),
                **more,
            }
        )
        return
    say(f"{story.started.name}, seed {story.started.seed}", bold=True)
    say_facts(
        [
            *((fact.label, f"{fact.value}  {fact.detail}".strip()) for fact in headline(story)),
            ("Plans", checks_in_words(story)),
            ("Run", f"{story.run}  {counted(len(records), 'event')} stored"),
            ("Report", str(file)),
        ]
    )
    say_territory(story)


def say_territory(story: Story) -> None:
    """The worst substations and feeders, where there are many."""
    if is_territory(story.case):
        substations = replace(tables.substations(story), title="The worst substations")
        for table in (substations, tables.worst_feeders(story)):
            say_titled(table.without("Not served, MWh", "SAIDI, min", "SAIFI"), _MOST_ROWS)


@contextmanager
def storm_progress(run: str) -> Iterator[EventSink]:
    """A progress bar: half for the storm, half for repairs. An interruption says how to resume."""
    with progress("Running") as show:
        storm_h, failed, repaired, begun = 0.0, 0, 0, False

        def watch(t_h: float, event: ev.Event) -> None:
            nonlocal storm_h, failed, repaired, begun
            if isinstance(event, ev.RunStarted):
                storm_h, begun = event.case.wind.end_h, True
            failed += isinstance(event, ev.LineFailed)
            repaired += isinstance(event, ev.LineRepaired)
            if isinstance(event, ev.CurvePoint):
                passed = min(t_h / storm_h, 1.0) if storm_h else 1.0
                show(
                    passed * (1 + repaired / max(failed, 1)) / 2,
                    f"hour {t_h:.0f}, {failed - repaired} down, {event.served_kw:,.0f} kW served",
                )

        try:
            yield watch
        except KeyboardInterrupt as interruption:
            if begun:
                interruption.add_note(f"To finish the run: stormtwin run --resume {run}")
            raise
