"""The report of `assess composite`, and its plots."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from adapters.report import composite_tables as tables
from adapters.report.figures import (
    AMBER,
    BLUE,
    FAINT,
    INK,
    MUTED,
    RED,
    SKY,
    TEAL,
    canvas,
    inline_svg,
    legend_above,
)
from adapters.report.page import render
from scenarios.indices.composite import CaseScore, CompositeAssessment, EventScore
from twin.case import Case

_PART_COLOURS = (BLUE, TEAL, AMBER, SKY, MUTED)
_MOST_LABELLED = 32
_EVENTS_IN_A_ROW = 4


def composite_report(case: Case, assessment: CompositeAssessment) -> str:
    """One self-contained page."""
    return render(
        "composite.html",
        case=case,
        assessment=assessment,
        tables=tables,
        configurations_plot=_configurations_plot,
        cases_plot=_cases_plot,
        events_plot=_events_plot,
    )


def _configurations_plot(scored: CaseScore) -> Markup:
    numbers = np.arange(1, len(scored.ratings) + 1)
    shares = np.array([rating.shares.values() for rating in scored.ratings]).T
    tops = shares.cumsum(axis=0)
    are_few = len(numbers) <= _MOST_LABELLED
    with canvas(3.3) as figure:
        axes = figure.subplots()
        for share, top, name, colour in zip(
            shares, tops, tables.NAMES.values(), _PART_COLOURS, strict=True
        ):
            if are_few:
                axes.bar(numbers, share, 0.7, top - share, color=colour, label=name)
            else:
                edges = np.arange(len(numbers) + 1) + 0.5
                axes.stairs(top, edges, baseline=top - share, fill=True, color=colour, label=name)
        for k in range(len(numbers)) if are_few else [scored.best]:
            axes.annotate(
                f"{scored.ratings[k].score:.2f}",
                (numbers[k], tops[-1, k]),
                (0, 3),
                textcoords="offset points",
                ha="center",
                color=INK if k == scored.best else MUTED,
                weight="bold" if k == scored.best else "normal",
            )
        if are_few:
            axes.set_xticks(numbers)
        axes.set(xlabel="Configuration", ylabel="R", xlim=(0.4, len(numbers) + 0.6))
        axes.set_ylim(0, max(tops.max() * 1.12, 0.1))
        legend_above(axes)
        return inline_svg(figure, f"R of each configuration of case {scored.case}, by its parts")


def _cases_plot(cases: dict[str, tuple[CaseScore, ...]]) -> Markup:
    from matplotlib.colors import LinearSegmentedColormap

    fleets = list(zip(*cases.values(), strict=True))
    shade = LinearSegmentedColormap.from_list("generators", [SKY, BLUE])
    width = 0.8 / len(fleets)
    with canvas(3.1) as figure:
        axes = figure.subplots()
        for k, fleet in enumerate(fleets):
            count = len(fleet[0].generators)
            axes.bar(
                np.arange(len(cases)) - 0.4 + (k + 0.5) * width,
                [scored.score for scored in fleet],
                width * 0.9,
                color=shade(k / (len(fleets) - 1)) if count else FAINT,
                label=str(count) if count else "No generator",
            )
        axes.set_xticks(range(len(cases)), list(cases))
        axes.set(xlabel="Case", ylabel="R_C", ylim=(0, 1))
        legend_above(axes)
        return inline_svg(figure, "The composite score of each case, as generators are added")


def _events_plot(events: Sequence[EventScore]) -> Markup:
    columns = min(len(events), _EVENTS_IN_A_ROW)
    rows = math.ceil(len(events) / columns)
    with canvas(2.9 * rows) as figure:
        for k, event in enumerate(events):
            axes = figure.add_subplot(rows, columns, k + 1)
            stages = {
                "Before": event.before,
                "After": event.after,
                "Reconfigured": event.reconfigured,
            }
            scores = [scored.score for scored in stages.values()]
            bars = axes.bar(list(stages), scores, 0.6, color=[FAINT, RED, TEAL])
            axes.bar_label(bars, fmt="%.3f", padding=3)
            axes.set_title(event.name, loc="left", weight="bold", size=10)
            axes.set(ylim=(0, 1.08), ylabel="" if k % columns else "R_C")
            axes.tick_params(labelleft=not k % columns)
        return inline_svg(figure, "The composite score before each event, after, and reconfigured")
