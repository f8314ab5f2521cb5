"""`stormtwin review`: the after-action report of any stored run."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json, Out, RunName
from adapters.cli.output import (
    print_json,
    report_file,
    require_room,
    say,
    say_facts,
    say_table,
    warn,
)

if TYPE_CHECKING:
    from adapters.report.review_data import ReviewStory


def review(run: RunName, out: Out = None, db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """Write the after-action review of a run, a drill, a live run or an imported log."""
    from adapters.cli.compiling import announce_compiling
    from adapters.report.review_data import ReviewStory
    from storage import Store

    require_room(out)
    announce_compiling()
    with Store(db, create=False) as store:
        told = ReviewStory.stored(store, run)
    present_review(told, out, as_json)


def present_review(told: "ReviewStory", out: Path | None, as_json: bool, **more: Any) -> None:
    """Write the page, and print its summary. `more` joins the JSON object."""
    from adapters.cli.results import say_territory
    from adapters.report import review_page, write_page

    story = told.story
    file = report_file(out, story.run).with_name("review.html")
    write_page(file, review_page.review_report(told))
    warn(story.case.warnings)
    if not story.is_finished:
        warn([f"run {story.run} is not finished. Every figure is up to hour {story.end_h:.1f}."])
    if as_json:
        print_json(_as_json(told) | {"report": str(file)} | more)
        return
    say(f"{story.started.name}: {told.kind} {story.run}", bold=True)
    say_facts(
        [
            *((fact.label, f"{fact.value}  {fact.detail}".strip()) for fact in told.headline),
            *told.totals,
            *_about_the_work(told),
            ("Review", str(file)),
        ]
    )
    say_territory(story)
    if told.what_ifs:
        say()
        say_table(review_page.WHAT_IF_HEADINGS, review_page.what_if_rows(told))
        if review_page.any_still_out(told):
            say(review_page.STILL_OUT)


def _about_the_work(told: "ReviewStory") -> list[tuple[str, str]]:
    from adapters.report.wording import number

    facts = []
    if critical := told.review.critical:
        out = [load for load in critical if load.spells_h]
        longest = ""
        if out:
            longest = f", {out[0].name or out[0].bus} longest, for {out[0].out_h:,.1f} h"
        facts.append(("Critical loads", f"{len(out)} of {len(critical)} lost power{longest}"))
    if told.saving:
        saved = told.saving.saved
        energy, hours = number(saved.energy_not_served_kwh), number(saved.customer_hours)
        facts.append(("Switching saved", f"{energy} kWh and {hours} customer-hours"))
    return facts


def _as_json(told: "ReviewStory") -> dict[str, Any]:
    """A figure that is only bounded is null, and has its range under `bounds`."""
    story, found, saving = told.story, told.review, told.saving
    figures = vars(found.restoration)
    return {
        "run": story.run,
        "name": story.started.name,
        "kind": told.kind,
        "finished": story.is_finished,
        **{name: bounds.exact for name, bounds in figures.items()},
        "bounds": {name: [bounds.least, bounds.most] for name, bounds in figures.items()},
        "metrics": story.metrics,
        "score": told.score,
        "critical_loads": found.critical and [asdict(load) for load in found.critical],
        "crews": found.crews and [asdict(crew) for crew in found.crews],
        "switching_saved": saving and asdict(saving.saved),
        "without_ties_and_islands": saving and asdict(saving.baseline),
        "what_ifs": [
            {"run": each.run, "changes": each.changes, "at_h": each.at_h, "metrics": each.metrics}
            for each in told.what_ifs
        ],
        "timeline": [{"t_h": moment.t_h, "text": moment.text} for moment in told.timeline],
        "warnings": story.case.warnings,
    }
