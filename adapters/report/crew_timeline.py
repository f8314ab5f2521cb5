"""Failures and repairs over time: each one split into the five times, or else their counts."""

from typing import TYPE_CHECKING

from markupsafe import Markup

from adapters.report import figures
from adapters.report.curve import shown_until_h
from adapters.report.decoded_run import Story
from adapters.report.thinning import thinned
from twin.record import events as ev

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIVE_TIMES = {
    "waiting_h": ("Waiting for the wind", figures.FAINT),
    "queued_h": ("Queued for a crew", "#ecd3a2"),
    "response_h": ("Response", figures.AMBER),
    "arrival_h": ("Arrival", figures.SKY),
    "repair_h": ("Repair", figures.BLUE),
}
_MOST_NAMED = 40
_LONGEST_NAME = 24


def timeline_figure(story: Story) -> Markup | None:
    """A bar for each failure, the earliest on top; None if nothing failed."""
    failures = story.of_type(ev.LineFailed)
    if not failures:
        return None
    repairs = {repair.fault: repair for _, repair in story.of_type(ev.LineRepaired)}
    is_named = len(failures) <= _MOST_NAMED
    bars: dict[str, list[tuple[int, float, float]]] = {part: [] for part in FIVE_TIMES}
    left = []
    with figures.canvas(1.0 + 0.24 * len(failures) if is_named else 6.5) as figure:
        axes = figure.subplots()
        for row, (t_h, failure) in enumerate(failures):
            if (repair := repairs.get(failure.fault)) is None:
                left.append((row, t_h, shown_until_h(story)))
                continue
            for part, pieces in bars.items():
                pieces.append((row, t_h, t_h := t_h + getattr(repair, part)))
            if is_named and repair.crew:
                style = {"size": 7.5, "color": figures.MUTED, "va": "center"}
                axes.annotate(repair.crew, (t_h, row), (4, 0), textcoords="offset points", **style)  # type: ignore[arg-type]
        thickness = 0.62 if is_named else 1.0
        for part, (label, colour) in FIVE_TIMES.items():
            _draw_bars(axes, bars[part], label, colour, thickness)
        _draw_bars(axes, left, "Not repaired", "#efc3be", thickness)
        name_of = story.case.network.name_of
        names = [name_of("line", each.line)[:_LONGEST_NAME] for _, each in failures if is_named]
        axes.set_yticks(range(len(names)), names)
        axes.set_ylabel("" if is_named else f"{len(failures):,} failures, the earliest on top")
        axes.set_ylim(len(failures) - 0.4, -0.6)
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")
        figures.hours_axis(axes, shown_until_h(story))
        figures.legend_above(axes)
        return figures.inline_svg(figure, "Each failure, from its hour to its repair")


def backlog_figure(story: Story) -> Markup | None:
    """The faults reported and repaired so far; None if there was none."""
    if not story.of_type(ev.FaultReported):
        return None
    end_h = shown_until_h(story)
    with figures.canvas(2.6) as figure:
        axes = figure.subplots()
        for kind, label, colour in (
            (ev.FaultReported, "Faults reported", figures.RED),
            (ev.LineRepaired, "Repaired", figures.TEAL),
        ):
            times = [0.0, *(t_h for t_h, _ in story.of_type(kind))]
            counts = [*((t_h, n) for n, t_h in enumerate(times)), (end_h, len(times) - 1)]
            axes.step(*thinned(counts).T, where="post", color=colour, lw=1.8, label=label)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        figures.hours_axis(axes, end_h)
        figures.legend_above(axes)
        return figures.inline_svg(figure, "Faults reported and repaired, by the hour")


def _draw_bars(
    axes: "Axes", bars: list[tuple[int, float, float]], label: str, colour: str, thickness: float
) -> None:
    """Bars of (row, from, to) as one path, which stays small however many there are."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    half = thickness / 2
    boxes = [
        Path([(a, y - half), (b, y - half), (b, y + half), (a, y + half), (0, 0)], closed=True)
        for y, a, b in bars
    ]
    if boxes:
        axes.add_patch(PathPatch(Path.make_compound_path(*boxes), fc=colour, lw=0, label=label))
