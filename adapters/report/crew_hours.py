"""Where the crews' hours went, as a figure and as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

from markupsafe import Markup

from adapters.report import figures
from adapters.report.wording import TextTable, number, percent
from twin.metrics.crew_hours import CrewHours

_Crews: TypeAlias = Sequence[CrewHours]
_USES = {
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
_MOST_DRAWN = 24


@dataclass(frozen=True)
class CrewSection:
    figure: Markup
    table: TextTable
    each: TextTable | None
    """Crew by crew, where there are so many that the figure and `table` go by kind of crew."""

    @classmethod
    def of(cls, crews: _Crews) -> Self | None:
        """`None` if no time was recorded."""
        uses = [use for use in _USES if any(getattr(crew, use) for crew in crews)]
        if not uses:
            return None
        singly, is_many = {crew.crew: [crew] for crew in crews}, len(crews) > _MOST_DRAWN
        groups = _by_kind(crews) if is_many else singly
        headings = ["Crew", "Jobs", *(f"{_USES[use][0]}, h" for use in uses)]
        totals = [_hours(crews, use) for use in uses]
        rows = [
            _row("All", crews, uses, 0 if is_many else 1),
            ["Share", "", *(percent(hours / sum(totals)) for hours in totals)],
        ]
        if len(groups) > 1 or not is_many:
            rows += [_row(name, group, uses, 0 if is_many else 1) for name, group in groups.items()]
        each = TextTable(headings, [_row(name, one, uses, 1) for name, one in singly.items()])
        return cls(_figure(groups, uses), TextTable(headings, rows), each if is_many else None)


def _by_kind(crews: _Crews) -> dict[str, list[CrewHours]]:
    kinds: dict[str, list[CrewHours]] = {}
    for crew in crews:
        kind = "Mutual aid" if crew.crew.startswith("M") else "Line crews"
        kinds.setdefault("Tree crews" if crew.trade == "tree" else kind, []).append(crew)
    return {f"{kind} ({len(group):,})": group for kind, group in kinds.items()}


def _hours(crews: _Crews, use: str) -> float:
    return float(sum(getattr(crew, use) for crew in crews))


def _row(name: str, crews: _Crews, uses: Sequence[str], decimals: int) -> list[str]:
    jobs = sum(crew.repairs + crew.sites_cleared for crew in crews)
    return [name, number(jobs), *(number(_hours(crews, use), decimals) for use in uses)]


def _figure(groups: dict[str, list[CrewHours]], uses: Sequence[str]) -> Markup:
    with figures.canvas(1.0 + 0.3 * len(groups)) as figure:
        axes, left = figure.subplots(), [0.0] * len(groups)
        for use in uses:
            label, colour = _USES[use]
            hours = [_hours(group, use) / len(group) for group in groups.values()]
            axes.barh(range(len(groups)), hours, 0.62, left, color=colour, label=label)
            left = [a + b for a, b in zip(left, hours, strict=True)]
        axes.set_yticks(range(len(groups)), [name[:24] for name in groups])
        axes.invert_yaxis()
        axes.grid(False)
        are_means = any(len(group) > 1 for group in groups.values())
        figures.hours_axis(axes, max(left), "Hours of the average crew" if are_means else "Hours")
        figures.legend_above(axes, ncols=len(uses), handlelength=1.0, columnspacing=1.1)
        return figures.inline_svg(figure, "The crews' hours, by activity")
