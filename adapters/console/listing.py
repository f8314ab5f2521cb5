"""The lists of runs and studies, as rows of text and links for `listing.js`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from urllib.parse import quote

from nicegui import ui

from adapters.console.access import Visitor
from adapters.console.shared_state import Room, run_address
from adapters.report.wording import number
from scenarios.what_if.branching import BRANCHED_AT, CHANGES
from storage import RunSummary
from twin.metrics.outage_log_metrics import ORIGIN, OUTAGE_LOG

RUN_HEADINGS = ("Run", "Status", "Recorded, UTC", "Most out", "Not served", "Restored", "")
STUDY_HEADINGS = ("Study", "Status", "Updated, UTC", "Storms", "Strategies", "")
_MOST_RUNS = 200


@dataclass(frozen=True)
class Listed:
    kind: str
    name: str
    note: str
    address: str
    status: str
    cells: tuple[str, ...]
    links: tuple[tuple[str, str], ...]


class Listing(ui.element, component="browser/listing.js"):
    def __init__(self, headings: Sequence[str], empty: str) -> None:
        super().__init__()
        self.props.update(rows=[], headings=list(headings), empty=empty)
        self._shown: list[Listed] = []

    def show(self, rows: list[Listed]) -> None:
        if rows != self._shown:
            self._shown = rows
            self.props["rows"] = [asdict(row) for row in rows]


def origin_of(run: RunSummary) -> str:
    """A run's id, and for a branch what it does differently."""
    if BRANCHED_AT not in run.labels:
        return run.id
    changes = run.labels.get(CHANGES) or "no change"
    return f"{run.id}, a branch at hour {float(run.labels[BRANCHED_AT]):.2f}: {changes}"


def title_of(run: RunSummary) -> str:
    """For a narrow list, where ids look alike: the distinguishing part comes first."""
    if BRANCHED_AT not in run.labels:
        return f"{run.name}, {run.id}"
    changes = run.labels.get(CHANGES) or "No change"
    return f"{changes} from hour {float(run.labels[BRANCHED_AT]):.2f}, {run.id}"


def report_links(run: RunSummary) -> tuple[tuple[str, str], ...]:
    """Each page's name and address. An imported log has only a review."""
    names = ("review",) if run.labels.get(ORIGIN) == OUTAGE_LOG else ("report", "review")
    return tuple((name.capitalize(), f"{run_address(run.id)}/{name}") for name in names)


def listed_runs(room: Room, visitor: Visitor, text: str) -> list[Listed]:
    """The newest runs whose name, id or mode has the text in it."""
    text, rows = text.strip().casefold(), []
    for run in room.runs(visitor):
        if text not in f"{run.mode} {run.name} {origin_of(run)}".casefold():
            continue
        metrics = run.metrics or {}
        cells = (
            f"{run.recorded_at.day} {run.recorded_at:%b %H:%M}",
            number(metrics.get("peak_customers_out")),
            number(metrics.get("energy_not_served_kwh"), 0, "kWh"),
            number(metrics.get("restored_h"), 1, "h"),
        )
        status = run.status if run.status == "finished" else f"{run.status}, hour {run.t_h:.1f}"
        links = report_links(run)
        own = room.address_of(run, visitor)
        rows.append(Listed(run.mode, run.name, origin_of(run), own, status, cells, links))
        if len(rows) == _MOST_RUNS:
            break
    return rows


def listed_studies(room: Room) -> list[Listed]:
    return [
        Listed(
            "study",
            study.name,
            study.id,
            address := f"/study/{quote(study.id, safe='')}",
            "finished" if study.is_finished else "unfinished",
            (
                f"{study.updated_at.day} {study.updated_at:%b %H:%M}",
                f"{study.samples:,}",
                f"{len(study.strategies):,}",
            ),
            (("Report", address),),
        )
        for study in room.store.studies()
    ]
