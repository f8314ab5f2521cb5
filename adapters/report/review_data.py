"""The data of an after-action review, gathered once for the page, the terminal and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from adapters.report.decoded_run import Story
from adapters.report.wording import UNDEFINED, Fact, number
from scenarios.what_if.branching import BRANCHED_AT, CHANGES
from scenarios.what_if.no_switching_baseline import Saving, switching_saving
from storage import RunSummary, Store
from twin.errors import counted
from twin.metrics.outage_log_metrics import is_outage_log
from twin.metrics.restoration import Bounds, peak_h, peak_out
from twin.metrics.review import Review, review
from twin.narration import describe
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State

_PEOPLES_DOING = (ev.SettingsChanged, ev.DecisionTaken, ev.CommandRefused)
_OF_SOURCES = (ev.SourceLost, ev.SourceReturned)
_TURNING_POINTS = (ev.CrewsStoodDown, ev.CrewsResumed, *_OF_SOURCES, *_PEOPLES_DOING)
_USUAL = ("run", "storm", "protection", "switching", "crews", "sources")


@dataclass(frozen=True)
class WhatIf:
    """A branch of the run under review, or its parent. An unfinished one has no metrics."""

    run: str
    changes: str
    at_h: float | None
    """Where it branched off; `None` for the parent."""
    metrics: dict[str, float | None] | None
    customers_out: Sequence[tuple[float, int]]


@dataclass(frozen=True)
class KeyEvent:
    t_h: float
    text: str
    category: str = "run"
    abnormal: bool = False
    is_key: bool = True


@dataclass(frozen=True)
class ReviewStory:
    story: Story
    review: Review
    saving: Saving | None
    """`None` for an imported log."""
    what_ifs: tuple[WhatIf, ...] = ()

    @classmethod
    def of(cls, story: Story, what_ifs: Sequence[WhatIf] = ()) -> Self:
        events, walk = story.events, story.walk
        saving = None if is_outage_log(story.started) else switching_saving(events, walk.state)
        return cls(story, review(events, walk), saving, tuple(what_ifs))

    @classmethod
    def stored(cls, store: Store, run: str) -> Self:
        """Review a run by its id or `latest`, beside its parent and its branches."""
        summary = store.resolve(run)
        what_ifs = [
            _what_if(store, other, is_parent=other.id == summary.parent)
            for other in reversed(store.runs())
            if other.parent == summary.id or other.id == summary.parent
        ]
        return cls.of(Story.of(store.records(summary.id)), what_ifs)

    @property
    def kind(self) -> str:
        started = self.story.started
        if is_outage_log(started):
            return "imported outage log"
        return "branch" if started.parent else {"live": "live run"}.get(started.mode, started.mode)

    @property
    def headline(self) -> list[Fact]:
        figures, worst_h = self.review.restoration, peak_h(self.review.worst)
        at_peak = "" if worst_h is None else f"at worst, at hour {worst_h:,.1f}"
        if (lasting := self.lasting_peak) is not None:
            at_peak = f"briefly, at hour {worst_h:,.1f}; else {lasting:,}"
        facts = [Fact("Customers out", in_words(figures.peak_customers_out), at_peak)]
        for share, when in self.milestones.items():
            if worst_h is None:
                value, detail = UNDEFINED, "nobody lost power"
            elif when.least is None:
                value, detail = "not yet", f"by hour {self.story.end_h:,.1f}"
            elif when.most is None:
                value, detail = "not known", f"hour {when.least:,.1f} at the earliest"
            else:
                value, detail = in_words(when, 1, "h"), "from the start"
                if when.exact is not None:
                    detail = f"{when.exact - worst_h:,.1f} h after the peak"
            facts.append(Fact(f"{share}% restored", value, detail))
        long_out = in_words(figures.customers_out_over_12_h)
        return [
            *facts,
            Fact("Out over 12 h", long_out, "customers, without a break"),
        ]

    @cached_property
    def lasting_peak(self) -> int | None:
        """The most customers out for longer than a recloser's trip, if that is not the peak."""
        if is_outage_log(self.story.started):
            return None
        lasting = peak_out(self.review.worst.without_trips())
        return None if lasting == peak_out(self.review.worst) else lasting

    @property
    def milestones(self) -> dict[int, Bounds]:
        figures = self.review.restoration
        return {50: figures.restored_50_h, 90: figures.restored_90_h, 100: figures.restored_100_h}

    @property
    def totals(self) -> list[tuple[str, str]]:
        """Those that this kind of run can give."""
        figures, metrics = self.review.restoration, self.story.metrics
        rows = [
            ("Customer-hours out", in_words(figures.customer_hours)),
            ("SAIDI", in_words(figures.saidi_min, 1, "min")),
            ("SAIFI", in_words(figures.saifi, 3)),
            ("Energy not served", number(metrics.get("energy_not_served_kwh"), 0, "kWh")),
            ("Drill score", number(self.score)),
        ]
        return [row for row in rows if row[1] != UNDEFINED]

    @property
    def score(self) -> float | None:
        return next((end.score for _, end in self.story.of_type(ev.RunFinished)), None)

    @cached_property
    def log(self) -> list[KeyEvent]:
        """Every event but the routine ones. Those that a mode adds, such as advice, are key."""
        state, moments = State(self.story.started), []
        for t_h, event in self.story.events[1:]:
            fold_in(state, t_h, event)
            told = describe(event, state)
            if not (told.routine or event.hidden):
                is_key = (
                    isinstance(event, _TURNING_POINTS)
                    or told.category not in _USUAL
                    or event.type.startswith("advice")
                )
                moments.append(KeyEvent(t_h, told.text, told.category, told.abnormal, is_key))
        return moments

    @property
    def timeline(self) -> list[KeyEvent]:
        """The turning points, in their order."""
        story, worst = self.story, self.review.worst
        faults, repairs = story.of_type(ev.FaultReported), story.of_type(ev.LineRepaired)
        began = story.of_type(ev.OutageBegan)
        firsts: list[tuple[Sequence[tuple[float, ev.Event]], str]] = [
            (faults[:1], f"The first of {counted(len(faults), 'fault')} was reported."),
            (faults[1:][-1:], "The last fault was reported."),
            (began[:1], f"The first of {counted(len(began), 'outage')} began."),
            (began[1:][-1:], "The last outage began."),
            (repairs[:1], "The first repair was done."),
            (repairs[1:][-1:], f"The last of {counted(len(repairs), 'repair')} was done."),
        ]
        moments = [KeyEvent(timed[0][0], text) for timed, text in firsts if timed]
        if (worst_h := peak_h(worst)) is not None:
            out = in_words(self.review.restoration.peak_customers_out)
            moments.append(KeyEvent(worst_h, f"The peak of customers out: {out}.", abnormal=True))
        for share, when in self.milestones.items():
            if when.most is not None:
                who = "All customers" if share == 100 else f"{share}% of those out at the peak"
                by = "" if when.exact is not None else ", at the latest"
                moments.append(KeyEvent(when.most, f"{who} were permanently restored{by}."))
        spells = [spell for load in self.review.critical or () for spell in load.spells_h]
        if spells:
            first_h = min(start_h for start_h, _ in spells)
            moments.append(KeyEvent(first_h, "A critical load first lost power.", abnormal=True))
            if all(end_h is not None for _, end_h in spells):
                last_h = max(end_h or 0.0 for _, end_h in spells)
                moments.append(KeyEvent(last_h, "Every critical load was permanently restored."))
        return sorted([*(m for m in self.log if m.is_key), *moments], key=lambda m: m.t_h)


def in_words(bounds: Bounds, decimals: int = 0, unit: str = "") -> str:
    """`12`, `12 to 15` or `12 or more`; a dash for a figure that is undefined."""
    least, most = number(bounds.least, decimals), number(bounds.most, decimals)
    if least == most:
        return number(bounds.most, decimals, unit)
    if bounds.most is None:
        return f"{number(bounds.least, decimals, unit)} or more"
    return f"{least} to {number(bounds.most, decimals, unit)}"


def _what_if(store: Store, summary: RunSummary, *, is_parent: bool) -> WhatIf:
    points = store.records(summary.id, types=[ev.CurvePoint.type])
    curve = [(point.t_h, point.data["customers_out"]) for point in points]
    if is_parent:
        return WhatIf(summary.id, "The parent run", None, summary.metrics, curve)
    changes = summary.labels.get(CHANGES) or "The policies, with no change"
    at_h = float(summary.labels.get(BRANCHED_AT, 0))
    return WhatIf(summary.id, changes, at_h, summary.metrics, curve)
