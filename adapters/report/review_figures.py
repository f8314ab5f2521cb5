"""The figures of a review: customers out, and the what-ifs."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from adapters.report import figures
from adapters.report.curve import shade_stand_down, shown_until_h
from adapters.report.review_data import ReviewStory
from adapters.report.thinning import thinned
from adapters.report.wording import utc
from twin.hazard.wind import TIMELESS_START
from twin.metrics.curve import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WHAT_IF_COLOURS = (figures.AMBER, figures.TEAL, figures.RED, "#7a4fa3", figures.MUTED, figures.SKY)
_DASHES = ("dashed", "dashdot", "dotted")
MOST_DRAWN = len(_WHAT_IF_COLOURS)
_BACKING = {"facecolor": "white", "alpha": 0.85, "lw": 0, "pad": 1}


def what_if_letters(count: int) -> list[str]:
    """A letter for each what-if that is drawn: the newest, where there are many."""
    return [""] * max(count - MOST_DRAWN, 0) + list(ascii_uppercase[: min(count, MOST_DRAWN)])


def customers_figure(told: ReviewStory) -> Markup:
    best, worst, saving = told.review.best, told.review.worst, told.saving
    end_h = max(shown_until_h(told.story), saving.customers.end_h if saving else 0)
    with figures.canvas(3.6) as figure:
        axes = figure.subplots()
        shade_stand_down(axes, told.story.stand_downs_h, in_places=told.story.has_uneven_wind)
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
    t_h, out = thinned([*points, (end_h, points[-1][1])]).T
    axes.step(t_h, out, where="post", **style)
    if fill:
        axes.fill_between(t_h, out, step="post", color=style["color"], alpha=0.1, lw=0)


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
