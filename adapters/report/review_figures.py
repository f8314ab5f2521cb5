"""The figures of a review: customers out, the crews' hours, and the what-ifs."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from adapters.report import figures
from adapters.report.curve import shade_stand_down, shown_until_h
from adapters.report.review_data import ReviewStory
from adapters.report.wording import utc
from twin.hazard.wind import TIMELESS_START
from twin.metrics.crew_hours import CrewHours
from twin.metrics.curve import Curve
from twin.record import events as ev

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CREW_USES = {
    "repair_h": ("Repair", figures.BLUE),
    "clearing_h": ("Clearing", "#6f9a3d"),
    "isolating_h": ("Isolating", "#7a55a3"),
    "fusing_h": ("Fusing", "#c75c9a"),
    "switching_h": ("Switching", figures.TEAL),
    "travel_h": ("Travel", figures.SKY),
    "response_h": ("Response", figures.AMBER),
    "wind_h": ("Wind", figures.MUTED),
    "rest_h": ("Rest", figures.FAINT),
    "idle_h": ("Idle", figures.RULE),
}
_WHAT_IF_COLOURS = (figures.AMBER, figures.TEAL, figures.RED, "#7a4fa3", figures.MUTED, figures.SKY)
_DASHES = ("dashed", "dashdot", "dotted")
MOST_DRAWN = len(_WHAT_IF_COLOURS)
_MOST_CREWS_DRAWN = 24
_BACKING = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1}


def what_if_letters(count: int) -> list[str]:
    """A letter for each what-if that is drawn: the newest, where there are many."""
    return [""] * max(count - MOST_DRAWN, 0) + list(ascii_uppercase[: min(count, MOST_DRAWN)])


def customers_figure(told: ReviewStory) -> Markup:
    best, worst, saving = told.review.best, told.review.worst, told.saving
    end_h = max(shown_until_h(told.story), saving.customers.end_h if saving else 0)
    with figures.canvas(3.6) as figure:
        axes = figure.subplots()
        shade_stand_down(axes, _stand_downs(told))
        if best != worst:
            _step(axes, _out(worst), end_h, color=figures.AMBER, lw=1.2, label="Maybe still out")
        label = "Customers out" if best == worst else "Surely out"
        _step(axes, _out(best), end_h, color=figures.BLUE, lw=1.6, label=label, fill=True)
        if saving and (saving.ties or saving.islands):
            label = "Without ties and islands"
            baseline = _out(saving.customers)
            _step(axes, baseline, end_h, color=figures.MUTED, lw=1.1, ls="dashed", label=label)
        marked: dict[float, str] = {}
        for share, when in told.milestones.items():
            if when.most is not None:
                marked[when.most] = f"{share}%"
        for at_h, text in marked.items():
            out = worst.full - worst.at(at_h)
            axes.plot(at_h, out, "o", color=figures.INK, ms=4, clip_on=False, zorder=5)
            axes.annotate(
                text, (at_h, out), (5, 6), textcoords="offset points", size=8, bbox=_BACKING
            )
        _finish(axes, told, end_h)
        return figures.inline_svg(figure, "Customers out, by the hour")


def what_if_figure(told: ReviewStory) -> Markup | None:
    drawn = [each for each in told.what_ifs[-MOST_DRAWN:] if each.customers_out]
    if not drawn:
        return None
    end_h = 1.03 * max(told.story.end_h, *(each.customers_out[-1][0] for each in drawn))
    with figures.canvas(3.6) as figure:
        axes = figure.subplots()
        own_h = end_h if told.story.is_finished else told.story.end_h
        style: dict[str, Any] = {"color": figures.BLUE, "lw": 2, "label": "This run"}
        _step(axes, _out(told.review.worst), own_h, fill=True, **style)
        for k, each in enumerate(told.what_ifs[-MOST_DRAWN:]):
            if each in drawn:
                label = f"{ascii_uppercase[k]}: {each.changes[:36]}"
                style = {"color": _WHAT_IF_COLOURS[k], "ls": _DASHES[k % 3], "label": label}
                until_h = end_h if each.metrics else each.customers_out[-1][0]
                _step(axes, each.customers_out, until_h, lw=1.4, **style)
        _finish(axes, told, end_h, ncols=3)
        return figures.inline_svg(figure, "Customers out in this run and in each what-if")


def crews_figure(crews: Sequence[CrewHours]) -> Markup | None:
    """A bar for each crew, or for their mean where there are many."""
    if not any(getattr(crew, use) for crew in crews for use in CREW_USES):
        return None
    groups = {crew.crew[:24]: [crew] for crew in crews}
    if len(crews) > _MOST_CREWS_DRAWN:
        groups = {f"Mean of {len(crews):,}": list(crews)}
    with figures.canvas(1.0 + 0.3 * len(groups)) as figure:
        axes, left = figure.subplots(), [0.0] * len(groups)
        for use, (label, colour) in CREW_USES.items():
            hours = [sum(getattr(c, use) for c in group) / len(group) for group in groups.values()]
            if any(hours):
                axes.barh(range(len(groups)), hours, 0.62, left, color=colour, label=label)
                left = [a + b for a, b in zip(left, hours, strict=True)]
        axes.set_yticks(range(len(groups)), list(groups))
        axes.invert_yaxis()
        axes.grid(False)
        figures.hours_axis(axes, max(left), "Hours")
        figures.legend_above(axes)
        return figures.inline_svg(figure, "Each crew's hours, by activity")


def _out(customers: Curve) -> list[tuple[float, float]]:
    points = zip(customers.t_h, customers.level, strict=True)
    return [(0.0, 0.0), *((t_h, customers.full - level) for t_h, level in points)]


def _step(
    axes: "Axes",
    points: Sequence[tuple[float, float]],
    end_h: float,
    fill: bool = False,
    **style: Any,
) -> None:
    t_h, out = zip(*points, (end_h, points[-1][1]), strict=True)
    axes.step(t_h, out, where="post", **style)
    if fill:
        axes.fill_between(t_h, out, step="post", color=style["color"], alpha=0.1, lw=0)


def _stand_downs(told: ReviewStory) -> list[tuple[float, float]]:
    """From the events: a branch's limit and a live run's wind are not those of the case."""
    story = told.story
    ends_h = [*(t_h for t_h, _ in story.of_type(ev.CrewsResumed)), story.end_h]
    starts_h = [t_h for t_h, _ in story.of_type(ev.CrewsStoodDown)]
    return [(from_h, min(t_h for t_h in ends_h if t_h >= from_h)) for from_h in starts_h]


def _finish(axes: "Axes", told: ReviewStory, end_h: float, **legend: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    start = told.story.case.wind.start
    top = max(axes.get_ylim()[1], 1)
    axes.set_ylim(-0.012 * top, top)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=(1, 2, 5, 10)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylabel("Customers out")
    figures.legend_above(axes, **legend)
    since = "the start" if start == TIMELESS_START else utc(start)
    figures.hours_axis(axes, end_h, f"Hours from {since}")
