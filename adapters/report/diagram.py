"""The one-line diagram: who has power at an instant, and why not."""

from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from adapters.report import figures
from twin.arrays import Flags, Floats
from twin.grid.diagram_layout import positions
from twin.record.state import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_BUSES = 150
_MOST_NAMED_SOURCES = 12
_MOST_NAMED_LINES = 20
_LONGEST_NAME = 18
_SOURCE_MARKS = {"substation": "s", "generator": "h", "storage": "P"}


def diagram_figure(state: State) -> Markup:
    """The network in a state, with its true damage. A large one is drawn without names."""
    points = positions(state.case.network)
    width, height = np.ptp(points, axis=0)
    shape = height / width if width else 1.0
    tallest_in = 8.0 if len(points) > 20 else 3.0
    with figures.canvas(float(np.clip(shape * figures.WIDTH_IN + 0.7, 2.4, tallest_in))) as figure:
        axes = figure.subplots()
        draw_network(axes, state, points)
        figure.legend(loc="outside lower center", ncols=6, columnspacing=1.8)
        return figures.inline_svg(figure, "The network, with its live, dead and damaged lines")


def draw_network(axes: "Axes", state: State, points: Floats) -> None:
    """Draw on any axes, with a label for each kind of mark that is used."""
    grid, network, at = state.grid, state.case.network, state.configuration
    is_small = len(points) <= _MOST_NAMED_BUSES
    size = 1.0 if is_small else 0.55
    live = at.supply.live
    island = live & ~grid.substation[at.supply.fed_by]
    damaged = np.zeros(len(network.lines), dtype=bool)
    damaged[[network.line_index[line] for line in state.damaged_lines]] = True
    ends = np.stack([points[grid.from_bus], points[grid.to_bus]], axis=1)
    whole = at.closed & ~damaged

    def lines(which: Flags, label: str | None, colour: str, width: float, **style: Any) -> None:
        if which.any():
            x, y = figures.with_gaps(ends[which])
            axes.plot(x, y, color=colour, lw=width * size, label=label, **style)

    def marks(where: Floats, label: str | None, marker: str, points: float, **style: Any) -> None:
        if len(where):
            axes.plot(*where.T, ls="", marker=marker, ms=points * size, label=label, **style)

    lines(~at.closed & ~damaged, None, figures.FAINT, 1.0, ls=(0, (2, 2)))
    lines(whole & (live & ~island)[grid.from_bus], "Fed from the grid", figures.BLUE, 1.8)
    lines(whole & island[grid.from_bus], None, figures.TEAL, 1.8)
    lines(whole & ~live[grid.from_bus], "Dead", figures.FAINT, 1.8)
    lines(damaged, None, figures.RED, 1.4)
    if island.any():
        axes.plot([], [], color=figures.TEAL, lw=1.8, label="Island")
    for which, colour in (
        (live & ~island, figures.BLUE),
        (island, figures.TEAL),
        (~live, figures.FAINT),
    ):
        marks(points[which & is_small], None, "o", 4, color=colour, mew=0)
    middles = ends.mean(axis=1)
    hollow = {"mfc": "white", "mec": figures.MUTED, "mew": 0.9}
    marks(middles[~at.closed & ~damaged], "Open switch", "s", 5, **hollow)
    tied = whole & ~grid.normal.closed
    marks(middles[tied], "Closed tie", "D", 5 if is_small else 8, color=figures.INK, mew=0)
    marks(middles[damaged], "Damage", "x", 7, color=figures.RED, mew=2 * size)
    marks(points[grid.critical], "Critical load", "o", 10, mfc="none", mec=figures.AMBER, mew=1.5)
    _draw_sources(axes, state, points)
    if is_small:
        for bus, point in zip(network.buses, points, strict=True):
            _name(axes, bus.name or bus.id, point, (5, 5), ha="left", size=6.5, color=figures.MUTED)
    if len(network.lines) <= _MOST_NAMED_LINES:
        for line, middle in zip(network.lines, middles, strict=True):
            _name(
                axes,
                line.name or line.id,
                middle,
                (5, -11),
                size=6.5,
                color=figures.MUTED,
                style="italic",
            )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.04, 0.08)
    axes.set_axis_off()


def _draw_sources(axes: "Axes", state: State, points: Floats) -> None:
    """Where there are many, such as rooftop panels, only those that can form a grid are drawn."""
    network, live = state.case.network, state.configuration.supply.live
    is_few = len(network.sources) <= _MOST_NAMED_SOURCES
    shown = [
        (source, available)
        for source, available in zip(network.sources, state.available, strict=True)
        if is_few or source.grid_forming or source.kind == "substation"
    ]
    for kind, marker in _SOURCE_MARKS.items():
        if any(source.kind == kind for source, _ in shown):
            label = kind.capitalize() if is_few or kind != "generator" else "Standby generator"
            axes.plot([], [], ls="", marker=marker, ms=7, color=figures.INK, mew=0, label=label)
    for source, available in shown:
        bus = network.bus_index[source.bus]
        axes.plot(
            *points[bus],
            ls="",
            marker=_SOURCE_MARKS[source.kind],
            ms=8 if is_few or source.kind == "substation" else 6,
            color=figures.INK if live[bus] and available else figures.FAINT,
            mew=0,
        )
        if is_few:
            clear = {"fc": "white", "lw": 0, "pad": 1}
            _name(
                axes,
                source.name or source.id,
                points[bus],
                (0, -15),
                ha="center",
                size=7.5,
                bbox=clear,
            )


def _name(axes: "Axes", name: str, point: Floats, offset: tuple[int, int], **style: Any) -> None:
    shown = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}..."
    axes.annotate(shown, tuple(point), offset, textcoords="offset points", **style)
