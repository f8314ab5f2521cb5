"""A branch of a stored run, over MQTT into SQL like any other run."""

from collections.abc import Iterable, Sequence

from adapters.app.runs import recorded_run
from adapters.checks.pandapower_flow import PandapowerChecker
from adapters.mqtt import Stream
from scenarios.what_if.branching import Branch, plan_branch
from twin.record.envelope import Record
from twin.record.events import EventSink
from twin.record.timeline import Timeline


def record_branch(
    opened: Stream,
    records: Iterable[Record],
    at_h: float,
    overrides: Sequence[str] = (),
    decisions: Sequence[str] = (),
    *,
    hold_h: float | None = None,
    run: str | None = None,
    watch: EventSink | None = None,
) -> list[Record]:
    """Branch the run that has these records, and return the new run's as they were stored.

    `overrides` read like `crews.count=4`, and `decisions` like `open:L3`. If any is bad or is
    refused, this raises `InputError` and stores nothing.
    """
    branch = plan_branch(Timeline(records), at_h, overrides, decisions, hold_h)
    return record_planned(opened, branch, run=run, watch=watch)


def record_planned(
    opened: Stream, branch: Branch, *, run: str | None = None, watch: EventSink | None = None
) -> list[Record]:
    """Run a branch that `plan_branch` has checked to its end."""
    with recorded_run(opened, "run", run, watch=watch) as recorded:
        branch.finish(recorded.emit, PandapowerChecker())
        return recorded.read_back()
