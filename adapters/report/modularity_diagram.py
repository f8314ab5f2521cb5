"""The network with its sections coloured: by microgrid, or by survivability."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from adapters.report import figures
from scenarios.indices.modularity import ModularityAssessment
from twin.arrays import Floats
from twin.grid.diagram_layout import positions
from twin.metrics.modularity.bitmasks import members

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (figures.BLUE, figures.AMBER, figures.TEAL, figures.RED, "#7a55a3", "#6d8b1f", "#c2599b")
_MOST_NAMED = 60
_LONGEST_NAME = 14


def arrangement_figure(assessment: ModularityAssessment) -> Markup:
    """The microgrids of the best arrangement, with the links that they close."""
    partition = assessment.partition
    with _sheet(assessment) as sheet:
        colours: list[Any] = [figures.FAINT] * len(partition.sections)
        for microgrid, colour in zip(assessment.main.arrangement, cycle(_COLOURS)):
            for section in members(microgrid.sections):
                colours[section] = colour
            for link in (partition.links[k] for k in microgrid.links):
                sheet.lines(link.lines, colour, 1.4, ls=(0, (3, 1.5)) if link.is_tie else "-")
            if len(assessment.main.arrangement) <= len(_COLOURS):
                master = partition.grid.network.sources[microgrid.master].id[:_LONGEST_NAME]
                sheet.axes.plot([], [], color=colour, lw=3, label=f"Formed by {master}")
        sheet.sections(colours)
        return sheet.finish("The microgrids of the best arrangement")


def survivability_figure(assessment: ModularityAssessment) -> Markup:
    """Each section in the colour of its survivability; grey where that is not known."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.ticker import PercentFormatter

    ramp = [figures.RED, figures.AMBER, figures.TEAL, figures.BLUE]
    shade = LinearSegmentedColormap.from_list("survivability", ramp)
    chances = [section.survivability for section in assessment.sections]
    with _sheet(assessment) as sheet:
        sheet.sections(
            [figures.FAINT if chance is None else shade(chance) for chance in chances],
            ["" if chance is None else f" · {chance:.0%}" for chance in chances],
        )
        scale = ScalarMappable(Normalize(0, 1), shade)
        sheet.axes.figure.colorbar(
            scale, ax=sheet.axes, shrink=0.6, aspect=30, pad=0.01, format=PercentFormatter(1)
        )
        return sheet.finish("Each section's survivability")


class _Sheet:
    def __init__(self, assessment: ModularityAssessment, axes: "Axes", points: Floats) -> None:
        self._assessment, self.axes, self._points = assessment, axes, points
        self._grid = grid = assessment.partition.grid
        self._size = 1.0 if len(points) <= 150 else 0.5
        closed = grid.normal.closed
        self.lines(np.flatnonzero(closed).tolist(), figures.FAINT, 0.8)
        self.lines(np.flatnonzero(~closed).tolist(), figures.FAINT, 0.7, ls=":", label="Tie")

    def lines(self, lines: Sequence[int], colour: Any, width: float, **style: Any) -> None:
        if which := list(lines):
            ends = [self._points[end[which]] for end in (self._grid.from_bus, self._grid.to_bus)]
            x, y = np.stack([*ends, np.full_like(ends[0], np.nan)], axis=1).reshape(-1, 2).T
            self.axes.plot(x, y, color=colour, lw=width * self._size, **style)

    def sections(self, colours: Sequence[Any], notes: Sequence[str] = ()) -> None:
        for k, section in enumerate(self._assessment.partition.sections):
            points = self._points[list(section.buses)]
            self.lines(section.lines, colours[k], 3.5)
            if self._size == 1 or not section.lines:
                self.axes.plot(*points.T, "o", ms=6 * self._size, mew=0, color=colours[k])
            if len(colours) <= _MOST_NAMED:
                middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
                self.axes.annotate(
                    self._assessment.sections[k].name[:_LONGEST_NAME] + (notes[k] if notes else ""),
                    tuple(middle),
                    (2, 6),
                    textcoords="offset points",
                    size=7.5,
                )

    def finish(self, label: str) -> Markup:
        source = self._grid.wiring.source
        for which, name, marker, fill in (
            (self._grid.substation, "Substation (lost)", "s", figures.FAINT),
            (~self._grid.substation & source["grid_forming"], "Master unit", "h", figures.INK),
            (~source["grid_forming"], "Other unit", "h", "white"),
        ):
            if which.any():
                points = self._points[source["bus"][which]].T
                size = 8 * self._size
                self.axes.plot(*points, marker, ms=size, mfc=fill, mec=figures.INK, label=name)
        self.axes.set_aspect("equal", adjustable="datalim")
        self.axes.margins(0.05, 0.06)
        self.axes.set_axis_off()
        figure = self.axes.get_figure(root=True)
        assert figure is not None
        figure.legend(loc="outside lower center", ncols=6, columnspacing=1.8)
        return figures.inline_svg(figure, label)


@contextmanager
def _sheet(assessment: ModularityAssessment) -> Iterator[_Sheet]:
    points = positions(assessment.partition.grid.network)
    width, height = np.ptp(points, axis=0)
    height_in = (height / width if width else 1.0) * figures.WIDTH_IN + 0.7
    with figures.canvas(float(np.clip(height_in, 2.4, 7 if len(points) > 20 else 3))) as figure:
        yield _Sheet(assessment, figure.subplots(), points)
