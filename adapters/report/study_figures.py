"""The plots of a study. Each strategy keeps one colour throughout."""

from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from adapters.report import figures
from adapters.report.fan import draw_fan, draw_histogram, share_axis
from adapters.report.study_tables import HEADLINE, costs_by_feeder, label, scale
from adapters.report.territory_map import territory_map
from scenarios.files.sections.study import RISK_PARAMETERS
from scenarios.studies.findings import Findings, Outcome
from scenarios.studies.indices import RatePrediction, Risk, window_cir
from twin.grid.diagram_layout import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (figures.BLUE, figures.AMBER, figures.RED, figures.TEAL, "#7a55a3", "#8a6240", "#c75c9a")
_COMPARED = ("energy_not_served_kwh", "critical_energy_not_served_kwh", "restored_h", "repair_cost")
_MOST_BARS, _MOST_NAMED = 10, 3
_LONGEST_NAME = 28


def fan_figure(findings: Findings) -> Markup:
    fan = findings.fans[0]
    with figures.canvas(3.4) as figure:
        axes = figure.subplots()
        draw_fan(axes, fan, label="Load served")
        figures.legend_above(axes)
        figures.hours_axis(axes, fan.t_h[-1])
        return figures.inline_svg(figure, "The share of load served, by the hour, over all storms")


def distributions_figure(outcome: Outcome) -> Markup:
    with figures.canvas(4.4) as figure:
        panels = figure.subplots(2, 3, gridspec_kw={"hspace": 0.1, "wspace": 0.06})
        marks = {}
        for axes, metric in zip(panels.flat, HEADLINE, strict=True):
            found, times = outcome.metrics[metric], scale(metric)
            axes.set_xlabel(label(metric))
            values = times * outcome.columns[metric]
            if np.ptp(values) == 0:
                same = f"{round(values[0], 1):,.10g} in every storm"
                axes.text(0.5, 0.5, same, ha="center", va="center", transform=axes.transAxes)
                axes.set(xticks=[], yticks=[])
                continue
            draw_histogram(axes, values)
            for value, name, colour, dashes in (
                (found.mean, "Mean", figures.INK, "dashed"),
                (found.var, "VaR", figures.AMBER, "solid"),
                (found.cvar, "CVaR", figures.RED, "solid"),
            ):
                if value is not None:
                    marks[name] = axes.axvline(times * value, color=colour, ls=dashes, lw=1.2)
        if marks:
            figure.legend(marks.values(), marks, loc="outside upper left", ncols=3)
        return figures.inline_svg(figure, "How six figures are spread over the storms")


def lines_figure(outcome: Outcome) -> Markup:
    """The costliest lines as bars, beside the network with each line as heavy as its cost."""
    case, worst = outcome.strategy.case, outcome.lines[:_MOST_BARS]
    points, most_kwh = positions(case.network), worst[0].energy_not_served_kwh or 1.0
    ends = np.stack([points[case.grid.from_bus], points[case.grid.to_bus]], axis=1)
    with figures.canvas(3.6) as figure:
        bars, network = figure.subplots(1, 2, width_ratios=(1, 1.9))
        bars.barh(
            range(len(worst)), [c.energy_not_served_kwh for c in worst], 0.6, color=figures.RED
        )
        names = [case.network.name_of("line", cost.line) for cost in worst]
        _rows_axis(bars, names, "Mean energy not served, kWh")
        for chosen, dashes in ((case.grid.normal.closed, "solid"), (~case.grid.normal.closed, ":")):
            x, y = figures.with_gaps(ends[chosen])
            network.plot(x, y, color=figures.FAINT, lw=0.8, ls=dashes)
        for cost in outcome.lines[:200]:
            if (share := cost.energy_not_served_kwh / most_kwh) > 0.02:
                style: dict[str, Any] = {"lw": 1 + 4 * share, "alpha": 0.3 + 0.7 * share}
                x, y = ends[case.network.line_index[cost.line]].T
                network.plot(x, y, color=figures.RED, solid_capstyle="round", **style)
        for rank, cost in enumerate(worst[:_MOST_NAMED]):
            # Costly lines are often neighbours, so their names take turns above and below.
            middle = ends[case.network.line_index[cost.line]].mean(axis=0)
            network.annotate(
                _short(names[rank]),
                middle,
                (0, (14, -20, 28)[rank]),
                textcoords="offset points",
                ha="center",
                size=8,
                arrowprops={"arrowstyle": "-", "color": figures.MUTED, "lw": 0.6, "shrinkA": 0},
            )
        roots = points[case.grid.wiring.source["bus"][case.grid.normal.forming]]
        network.plot(*roots.T, ls="", marker="s", color=figures.INK)
        network.set_axis_off()
        return figures.inline_svg(figure, "The lines that cost the most energy")


def feeders_figure(outcome: Outcome) -> Markup:
    mwh = {
        feeder: sum(cost.energy_not_served_kwh for cost in costs) / 1000
        for feeder, costs in costs_by_feeder(outcome).items()
    }
    return territory_map(outcome.strategy.case, mwh, "Mean energy lost to a feeder's faults, MWh")


def curves_figure(findings: Findings) -> Markup:
    with figures.canvas(3.4) as figure:
        axes = figure.subplots()
        for position, fan in enumerate(findings.fans):
            axes.plot(fan.t_h, 100 * fan.mean, **_style(position))
        depth = max(100 - 100 * min(fan.mean.min() for fan in findings.fans), 1)
        axes.set(ylim=(100 - 1.1 * depth, 100 + 0.04 * depth), ylabel="Mean load served")
        axes.yaxis.set_major_formatter("{x:g}%")
        figures.hours_axis(axes, findings.fans[0].t_h[-1])
        _strategy_legend(figure, findings)
        return figures.inline_svg(figure, "The mean share of load served under each strategy")


def differences_figure(findings: Findings) -> Markup:
    variants = findings.outcomes[1:]
    with figures.canvas(1.1 + 0.32 * len(variants)) as figure:
        panels = figure.subplots(1, 4, sharey=True, gridspec_kw={"wspace": 0.08})
        for axes, metric in zip(panels, _COMPARED, strict=True):
            axes.axvline(0, color=figures.MUTED, lw=0.8)
            for row, outcome in enumerate(variants):
                found, colour = outcome.differences[metric], _style(row + 1)["color"]
                if found.mean is not None:
                    axes.plot(found.ci95 or [found.mean] * 2, [row, row], color=colour, lw=2)
                    axes.plot(found.mean, row, marker="o", ms=5, color=colour)
            _rows_axis(axes, [each.strategy.name for each in variants], label(metric))
            if not any(each.differences[metric].mean for each in variants):
                axes.set_xticks([0], ["no change"])
        return figures.inline_svg(figure, "How far each variant is from the base")


def cir_figure(findings: Findings) -> Markup:
    """Expected CIR as each variant's cost rises, against the base's."""
    variants, base_cir = findings.outcomes[1:], findings.base.metrics["window_cir"].mean or 0
    dearest = max(max(each.strategy.cost, each.break_even_cost or 0) for each in variants)
    costs = np.linspace(0, 1.1 * dearest or 10_000, 60)
    with figures.canvas(3.6) as figure:
        axes = figure.subplots()
        axes.axhline(base_cir, **_style(0))
        for position, outcome in enumerate(variants, start=1):
            style = _style(position)
            expected = [window_cir(outcome.columns, findings.demand_kwh, c).mean() for c in costs]
            axes.plot(costs, expected, **style)
            mark: dict[str, Any] = {"marker": "o", "color": style["color"], "clip_on": False}
            axes.plot(outcome.strategy.cost, outcome.metrics["window_cir"].mean or 0, **mark)
            if outcome.break_even_cost is not None:
                axes.plot(outcome.break_even_cost, base_cir, mfc="white", **mark)
        axes.set(xlim=(0, costs[-1]), xlabel="Investment, $", ylabel="Expected CIR")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        _strategy_legend(figure, findings)
        return figures.inline_svg(figure, "Expected CIR against the cost of each variant")


def rates_figure(findings: Findings) -> Markup:
    """The loss and the recovery time that the two rates predict, by the length of an event."""
    longest_h = 2 * max(each.prediction.event_h for each in findings.outcomes if each.prediction)
    event_h = np.linspace(0, longest_h, 50)
    with figures.canvas(3.0) as figure:
        loss, recovery = figure.subplots(1, 2)
        for position, outcome in enumerate(findings.outcomes):
            if found := outcome.prediction:
                rates = found.vulnerability_rate_per_h, found.restoration_rate_per_h
                each = [RatePrediction.at(*rates, hours) for hours in event_h]
                loss.plot(event_h, [100 * p.loss_fraction for p in each], **_style(position))
                recovery.plot(event_h, [p.recovery_h for p in each], **_style(position))
        share_axis(loss, "Load lost")
        recovery.set(ylabel="Hours to recover", ylim=(0, None))
        for axes in (loss, recovery):
            figures.hours_axis(axes, longest_h, "Length of the event, h")
        _strategy_legend(figure, findings)
        return figures.inline_svg(figure, "The loss and the recovery time that the rates predict")


def risk_figure(findings: Findings, risk: Risk) -> Markup:
    count = len(findings.outcomes)
    panels = (
        ([*map(label, RISK_PARAMETERS)], risk.scaled_cvar, "CVaR, from the worst seen to the best"),
        (
            [score.name for score in risk.scores],
            tuple(zip(*(score.choquet for score in risk.scores), strict=True)),
            "Choquet score",
        ),
    )
    with figures.canvas(1.4 + 0.2 * count * max(5, len(risk.scores))) as figure:
        for axes, (names, rows, title) in zip(figure.subplots(1, 2), panels, strict=True):
            for position, values in enumerate(rows):
                places = np.arange(len(names)) + 0.7 * ((position + 0.5) / count - 0.5)
                colour = _style(position)["color"]
                bars = axes.barh(places, [v or 0 for v in values], 0.65 / count, color=colour)
                words = ["undefined" if v is None else f"{v:.3f}" for v in values]
                axes.bar_label(bars, words, padding=3, color=figures.MUTED, fontsize=8)
            _rows_axis(axes, names, title)
            axes.set_xlim(0, 1.08)
        _strategy_legend(figure, findings)
        return figures.inline_svg(figure, "The five risk parameters and the Choquet scores")


def _style(position: int) -> dict[str, Any]:
    turn, colour = divmod(position, len(_COLOURS))
    return {"color": _COLOURS[colour], "ls": ("-", "--", ":")[turn % 3], "lw": 1.7}


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _strategy_legend(figure: "Figure", findings: Findings) -> None:
    from matplotlib.lines import Line2D

    names = [_short(strategy.name) for strategy in findings.plan.strategies]
    if len(names) > 1:
        keys = [Line2D([], [], **_style(position)) for position in range(len(names))]
        figure.legend(keys, names, loc="outside upper left", ncols=5)


def _rows_axis(axes: "Axes", names: list[str], title: str) -> None:
    """Names down the side, the first on top, and figures along the bottom."""
    axes.set_yticks(range(len(names)), [_short(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=title)
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.grid(axis="x")
    axes.grid(axis="y", visible=False)
