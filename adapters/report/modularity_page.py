"""The report of `assess modularity`, and its plots."""

from functools import partial

import numpy as np
from markupsafe import Markup

from adapters.report import modularity_tables as tables
from adapters.report.figures import AMBER, BLUE, FAINT, SKY, canvas, inline_svg, legend_above
from adapters.report.modularity_diagram import arrangement_figure, survivability_figure
from adapters.report.page import render
from scenarios.indices.modularity import ModularityAssessment, name_order
from twin.case import Case

_MOST_PLOTTED = 2000
_MOST_NAMED = 60


def modularity_report(case: Case, assessment: ModularityAssessment) -> str:
    """One self-contained page."""
    plots = {
        "arrangement": arrangement_figure,
        "survivability": survivability_figure,
        "microgrids": _microgrids_plot,
        "dependency": _dependency_plot,
        "outcomes": _outcomes_plot,
    }
    return render(
        "modularity.html",
        case=case,
        assessment=assessment,
        tables=tables,
        plots={name: partial(plot, assessment) for name, plot in plots.items()},
        most_plotted=_MOST_PLOTTED,
    )


def _microgrids_plot(assessment: ModularityAssessment) -> Markup:
    from matplotlib.ticker import PercentFormatter

    every = assessment.main.microgrids
    sample = every[:: -(-len(every) // _MOST_PLOTTED)]
    with canvas(3.2) as figure:
        left, right = figure.subplots(1, 2)
        for microgrids, label, colour, size in (
            (sample, "Formable", SKY, 3.5),
            (assessment.main.arrangement, "In the best arrangement", AMBER, 7),
        ):
            style = {"ls": "", "marker": "o", "ms": size, "mew": 0, "color": colour}
            dependency = [each.indices.dependency for each in microgrids]
            efficiency = [each.indices.efficiency for each in microgrids]
            survival = list(map(assessment.survival.of_microgrid, microgrids))
            left.plot(dependency, efficiency, label=label, **style)
            right.plot(dependency, survival, **style)
        for axes, name in ((left, "Efficiency, MGE"), (right, "Chance of survival")):
            axes.set(xlabel="Dependency, MGD", ylabel=name, xlim=(0, None), ylim=(0, None))
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_above(left)
        return inline_svg(figure, "Each microgrid's efficiency and survival against its dependency")


def _dependency_plot(assessment: ModularityAssessment) -> Markup:
    from matplotlib.ticker import PercentFormatter

    hosted = sorted((s for s in assessment.sections if s.hosts), key=lambda s: name_order(s.name))
    least, mean, most = np.array(
        [(s.least_dependency, s.mean_dependency, s.most_dependency) for s in hosted]
    ).T
    places = np.arange(len(hosted))
    with canvas(2.8) as figure:
        axes = figure.subplots()
        axes.vlines(places, least, most, color=FAINT, lw=3, label="Least to most MGD of its hosts")
        axes.plot(places, mean, "o", color=BLUE, ms=5, label="AHSeD")
        names = [s.name[:18] for s in hosted] if len(hosted) <= _MOST_NAMED else []
        is_crowded = sum(len(name) + 1 for name in names) > 130
        axes.set_xticks(places[: len(names)], names, rotation=90 * is_crowded, size=8)
        axes.set(xlabel="Section", ylim=(0, None), xlim=(-0.7, len(hosted) - 0.3))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        legend_above(axes)
        return inline_svg(figure, "The dependency of each section's host microgrids")


def _outcomes_plot(assessment: ModularityAssessment) -> Markup:
    from matplotlib.colors import LinearSegmentedColormap

    outcomes = assessment.outcomes
    winds = sorted({outcome.wind_factor for outcome in outcomes})
    shade = LinearSegmentedColormap.from_list("wind", [SKY, BLUE, "#0b2a47"])
    with canvas(3.2) as figure:
        axes = figure.subplots()
        for k, wind in enumerate(winds):
            row = [(o.load_factor, o.sysres) for o in outcomes if o.wind_factor == wind]
            label = f"Wind {wind:.0%}" if len(winds) > 1 else "SysRes"
            colour = shade((k + 0.5) / len(winds))
            axes.plot(*zip(*row, strict=True), "o-", ms=4, color=colour, label=label)
        axes.axhline(assessment.expected_sysres or 0, color=AMBER, ls="--", label="Expected")
        axes.set(xlabel="Load factor", ylabel="SysRes")
        legend_above(axes, ncols=8)
        return inline_svg(figure, "SysRes at each level of load and wind output")
