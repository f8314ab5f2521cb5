"""The after-action review of one run, as a page."""

from collections.abc import Mapping, Sequence

from adapters.report import territory_tables as tables
from adapters.report.crew_hours import CrewSection
from adapters.report.page import render
from adapters.report.review_data import ReviewStory, in_words
from adapters.report.review_figures import (
    customers_figure,
    what_if_figure,
    what_if_letters,
)
from adapters.report.territory_map import is_territory
from adapters.report.wording import number, percent
from scenarios.what_if.branching import BRANCHED_AT, CHANGES
from scenarios.what_if.no_switching_baseline import Saving
from twin.errors import listing
from twin.grid.network import EquipmentKind
from twin.hazard.wind import TIMELESS_START
from twin.metrics.outage_log_metrics import outages_in

_Rows = list[list[str]]
_Metrics = Mapping[str, float | None]
_MOST_LOGGED = 5000
_MOST_OUTAGES = 20
COMPARED = {
    "restored_90_h": ("90% back, h", 1),
    "restored_h": ("All back, h", 1),
    "energy_not_served_kwh": ("Not served, kWh", 0),
    "critical_energy_not_served_kwh": ("Critical, kWh", 0),
    "saidi_min": ("SAIDI, min", 0),
}
WHAT_IF_HEADINGS = ["What if", "From, h", *(label for label, _ in COMPARED.values()), "Run"]
STILL_OUT = 'A run with "never" ended with load still out. Its losses count only up to its end.'


def review_report(told: ReviewStory) -> str:
    story = told.story
    wind, labels = story.case.wind, story.started.labels
    return render(
        "review.html",
        told=told,
        story=story,
        branched_at_h=float(labels.get(BRANCHED_AT, 0)),
        changes=labels.get(CHANGES, ""),
        time_at=None if wind.start == TIMELESS_START else wind.time_at,
        customers=customers_figure(told),
        territory=_territory(told),
        critical=tables.critical_loads(told.review.critical or ()),
        lost_sources=tables.lost_sources(story),
        crews=CrewSection.of(told.review.crews or ()),
        ties=_named(told, "line", told.saving.ties if told.saving else ()),
        islands=_named(told, "source", told.saving.islands if told.saving else ()),
        saving_rows=_saving_rows(told.saving) if told.saving else [],
        what_ifs=what_if_figure(told),
        what_if_headings=WHAT_IF_HEADINGS,
        what_if_rows=what_if_rows(told),
        ends_with_load_out=ends_with_load_out(story.metrics),
        still_out=STILL_OUT if any_still_out(told) else "",
        outage_rows=_outage_rows(told),
        most_logged=_MOST_LOGGED,
    )


def ends_with_load_out(metrics: _Metrics | None) -> bool:
    """Of a finished run, such as one without crews."""
    found = metrics or {}
    return found.get("energy_not_served_kwh") is not None and found.get("restored_h") is None


def any_still_out(told: ReviewStory) -> bool:
    own = told.story.metrics if told.story.is_finished else None
    return any(map(ends_with_load_out, [own, *(each.metrics for each in told.what_ifs)]))


def compared(metrics: _Metrics | None, *, is_finished: bool = True) -> list[str]:
    """The figures of `COMPARED`. A loss that was cut short by the run's end says so."""
    is_cut_short, cells = is_finished and ends_with_load_out(metrics), []
    for key, (_, places) in COMPARED.items():
        value = (metrics or {}).get(key)
        cell = number(value, places)
        if is_cut_short and key.startswith("restored"):
            cell = "never" if value is None else cell
        elif is_cut_short and value is not None:
            cell = f"{cell} or more"
        cells.append(cell)
    return cells


def what_if_rows(told: ReviewStory) -> _Rows:
    """The run itself, and then each what-if."""
    story = told.story
    own = compared(story.metrics, is_finished=story.is_finished)
    rows = [["This run" + " so far" * (not story.is_finished), "", *own, ""]]
    for letter, each in zip(what_if_letters(len(told.what_ifs)), told.what_ifs, strict=True):
        name = f"{letter}{': ' * bool(letter)}{each.changes}{' (unfinished)' * (not each.metrics)}"
        rows.append([name, number(each.at_h, 1), *compared(each.metrics), each.run])
    return rows


def _territory(told: ReviewStory) -> dict[str, object] | None:
    story = told.story
    if not is_territory(story.case):
        return None
    return {
        "map": tables.outage_map(story, told.review.critical or ()),
        "substations": tables.substations(story),
        "feeders": tables.worst_feeders(story),
    }


def _named(told: ReviewStory, kind: EquipmentKind, ids: Sequence[str]) -> str:
    return listing([told.story.case.network.name_of(kind, each) for each in ids])


def _saving_rows(saving: Saving) -> _Rows:
    names = {
        "energy_not_served_kwh": "Energy not served, kWh",
        "critical_energy_not_served_kwh": "Of it critical, kWh",
        "customer_hours": "Customer-hours out",
    }
    rows = []
    for key, name in names.items():
        baseline, actual, saved = (
            getattr(losses, key) for losses in (saving.baseline, saving.actual, saving.saved)
        )
        share = percent(saved / baseline if baseline else None)
        rows.append([name, number(baseline), number(actual), number(saved), share])
    return rows


def _outage_rows(told: ReviewStory) -> _Rows:
    """An imported log's outages that cost most customer-hours."""
    outages = outages_in(told.story.events)
    outages.sort(key=lambda outage: -outage.customers * (outage.earliest_end_h - outage.start_h))
    return [
        [
            outage.id + (f", on {outage.line}" if outage.line else ""),
            number(outage.customers),
            number(outage.start_h, 1),
            in_words(outage.lasted_h, 1),
        ]
        for outage in outages[:_MOST_OUTAGES]
    ]
