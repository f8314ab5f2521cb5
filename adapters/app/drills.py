"""Start and resume drills, recorded over MQTT into SQL like any other run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from adapters.app.runs import DivergedError, RecordedRun, recorded_run
from adapters.app.runs import events_of as events_of
from adapters.mqtt import Stream
from scenarios.drills.order_script import ScriptRow
from scenarios.drills.play import Play
from scenarios.drills.setup import TRAINEE, Setup
from storage import RunSummary, Store
from twin.errors import InputError
from twin.record.drill_events import DrillRewound
from twin.record.envelope import Record


@dataclass(frozen=True)
class DrillResult:
    """A finished drill. `recorded_at` is when it began, in UTC."""

    run: str
    trainee: str | None
    name: str
    seed: int | None
    recorded_at: datetime
    score: float
    rewound: bool


def stored_scores(store: Store) -> list[DrillResult]:
    """Oldest first."""
    return [
        DrillResult(
            r.id, r.labels.get(TRAINEE), r.name, r.seed, r.recorded_at, r.score, bool(r.parent)
        )
        for r in reversed(store.runs())
        if r.mode == "drill" and r.score is not None
    ]


def record_script(
    opened: Stream, setup: Setup, script: Sequence[ScriptRow], run: str
) -> list[Record]:
    """Play a drill to its end by a script, and return its records as they were stored."""
    with recorded_run(opened, "drill", run) as recorded:
        play = Play(setup, recorded.emit)
        play.follow(script)
        play.finish()
        return recorded.read_back()


def finish_script(opened: Stream, run: str, script: Sequence[ScriptRow]) -> list[Record]:
    """Resume an interrupted drill, from the first row of its script that was not played."""
    with recorded_run(opened, "drill", run) as recorded:
        play = taken_up(recorded)
        if not play.is_finished:
            given = play.orders_given
            if given != [row.order for row in script[: len(given)]]:
                raise InputError(
                    f"--script: drill {run} began with other orders. Give the script that it "
                    "was started with, or leave --script out to go on in the console."
                )
            play.follow(script[len(given) :])
            play.finish()
        return recorded.read_back()


def taken_up(recorded: RecordedRun) -> Play:
    """A stored drill, played again as far as it came; if that differs, from its stored state."""
    events = events_of(recorded.retrace())
    setup = Setup.stored(events)
    with suppress(DivergedError):
        play = Play(setup, recorded.emit)
        play.retrace(events)
        if not recorded.is_retracing:
            return play
    recorded.skip_to_end()
    return Play(setup, recorded.emit, events)


def present_run(store: Store, run: str) -> RunSummary:
    """A drill by its id, or the newest for `latest`; if it was rewound, the run that it became."""
    drills = (summary for summary in store.runs() if summary.mode == "drill")
    summary = (next(drills, None) if run == "latest" else None) or store.resolve(run)
    if summary.mode != "drill":
        raise InputError(f"Run {summary.id} is not a drill. 'stormtwin runs' lists them all.")
    for _, event in events_of(store.records(summary.id, types=[DrillRewound.type])):
        if isinstance(event, DrillRewound):
            return present_run(store, event.run)
    return summary
