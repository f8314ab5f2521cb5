"""The wind over the resilience curve."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from adapters.report import figures
from adapters.report.decoded_run import Story
from adapters.report.fan import share_axis
from adapters.report.territory_map import is_territory
from adapters.report.thinning import thinned
from adapters.report.wording import utc
from twin.case import Case
from twin.hazard.wind import TIMELESS_START
from twin.record import events as ev

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curve_figure(story: Story) -> Markup:
    case, end_h = story.case, shown_until_h(story)
    has_wind = bool(case.wind.t_h)
    with figures.canvas(5.2 if has_wind else 3.2) as figure:
        if has_wind:
            above, axes = figure.subplots(2, sharex=True, height_ratios=(1, 2.3))
            draw_wind(above, case, end_h)
        else:
            axes = figure.subplots()
        shade_stand_down(axes, story.stand_downs_h, in_places=story.has_uneven_wind)
        draw_curve(axes, case, story.of_type(ev.CurvePoint), end_h)
        for kind, marker, colour, label in (
            (ev.LineFailed, "v", figures.RED, "Failure"),
            (ev.LineRepaired, "^", figures.TEAL, "Repair"),
        ):
            if not is_territory(case) and (times := [t_h for t_h, _ in story.of_type(kind)]):
                style = {"marker": marker, "ms": 4.5, "mew": 0, "color": colour, "label": label}
                axes.plot(times, [106] * len(times), ls="", clip_on=False, **style)
        figures.legend_above(axes)
        since = "the start" if case.wind.start == TIMELESS_START else utc(case.wind.start)
        figures.hours_axis(axes, end_h, f"Hours from {since}")
        return figures.inline_svg(figure, "The wind, and the share of load served, by the hour")


def shown_until_h(story: Story) -> float:
    """A little past the end, so that the last step of a finished run can be seen."""
    return max(story.end_h * 1.03, 1.0) if story.is_finished else story.end_h


def draw_wind(axes: "Axes", case: Case, end_h: float) -> None:
    """The sustained wind and the gust, with the crews' limit."""
    wind = case.wind
    t_h = [*wind.t_h, wind.end_h]
    sustained_ms, gust_ms = ([*ms, *ms[-1:]] for ms in (wind.sustained_ms, wind.gust_ms))
    axes.fill_between(t_h, gust_ms, step="post", color=figures.RULE, lw=0, label="Gust")
    axes.fill_between(t_h, sustained_ms, step="post", color=figures.FAINT, lw=0, label="Sustained")
    limit_ms = case.crews.stand_down_ms
    axes.hlines(limit_ms, 0, end_h, colors=figures.MUTED, ls="dashed", label="Crews' limit", lw=0.8)
    axes.set_ylim(0, 1.1 * max(wind.peak_gust_ms, 10))
    axes.set_ylabel("Wind, m/s")
    figures.legend_above(axes)


def shade_stand_down(
    axes: "Axes", spells_h: Iterable[tuple[float, float]], *, in_places: bool = False
) -> None:
    """Bands behind the hours in which no crew can work."""
    for i, (from_h, to_h) in enumerate(spells_h):
        label = None if i else "Crews stood down" + ", in some or all places" * in_places
        axes.axvspan(from_h, to_h, color=figures.MUTED, alpha=0.09, lw=0, label=label)


def draw_curve(
    axes: "Axes", case: Case, points: Sequence[tuple[float, ev.CurvePoint]], end_h: float
) -> None:
    """Load, critical load and customers with power, as percentages of the normal state."""
    normal, customers = case.grid.normal.supply, int(case.grid.customers.sum())
    held = [point for _, point in (*points, *points[-1:])]
    t_h = [*(t_h for t_h, _ in points), end_h][: len(held)]

    def draw(values: list[float], full: float, label: str, colour: str, width: float) -> None:
        """The wider line lies on top."""
        if full > 0:
            shares = [100 * value / full for value in values]
            x, y = thinned(list(zip(t_h, shares, strict=True))).T
            axes.step(x, y, where="post", color=colour, lw=width, label=label, zorder=2 + width)
            if colour == figures.BLUE:
                axes.fill_between(x, y, 100, step="post", color=colour, alpha=0.1, lw=0)

    draw([p.served_kw for p in held], normal.served_kw, "Load", figures.BLUE, 2.0)
    critical_kw = [p.critical_served_kw for p in held]
    draw(critical_kw, normal.critical_served_kw, "Critical load", figures.AMBER, 1.2)
    draw([customers - p.customers_out for p in held], customers, "Customers", figures.SKY, 0.9)
    share_axis(axes, "Served", top=110)
