"""The map of a service territory: each feeder's lines in the colour of one of its figures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from adapters.report import figures
from adapters.report.wording import without_kind
from twin.arrays import Floats
from twin.case import Case
from twin.grid.diagram_layout import geography, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FEEDERS_IN_DETAIL = 8
_SHADES = ("#e9c46a", "#ee9a3e", "#dd5f32", "#b3262d", "#5f1040")
"""From light to dark, so that they can be told apart in grey too."""
_AS_IMAGE: dict[str, Any] = {"rasterized": True, "antialiased": False, "snap": False}
"""Tens of thousands of lines would be megabytes of SVG. Hard edges make the smaller image."""
_KEYS_IN = 0.55
_MOST_NAMED = 80
_LONGEST_NAME = 28


def is_territory(case: Case) -> bool:
    """Whether a network has too many feeders for a report that shows every line and operation."""
    return case.feeders.is_station.count(False) > _MOST_FEEDERS_IN_DETAIL


def territory_map(
    case: Case, by_feeder: Mapping[str, float], title: str, critical_out: tuple[str, ...] = ()
) -> Markup:
    """A feeder without a figure, or with 0, is grey. The buses of `critical_out` get a ring."""
    network, grid, feeders = case.network, case.grid, case.feeders
    points = positions(network)
    width, height = np.ptp(points, axis=0)
    values = np.array([by_feeder.get(name, 0.0) for name in feeders.names])
    edges = _class_edges(values.max())
    classes = edges.searchsorted(values)[feeders.of_line]
    ends = np.stack([points[grid.from_bus], points[grid.to_bus]], axis=1)
    scale = float(np.clip(9 / len(feeders) ** 0.5, 0.4, 1.3))
    shape = height / width if width else 1.0
    height_in = float(np.clip(shape * figures.WIDTH_IN + _KEYS_IN, 3.5, 9.5))
    with figures.canvas(height_in) as figure:
        # An automatic layout would draw every line twice.
        figure.set_layout_engine(None)
        axes, keys = figure.add_axes((0, 0, 1, 1 - _KEYS_IN / height_in)), []
        ties = figures.with_gaps(ends[~grid.normal.closed])
        axes.plot(*ties, color=figures.MUTED, lw=0.5 * scale, ls=(0, (2, 4)), **_AS_IMAGE)
        shades = np.linspace(0, len(_SHADES) - 1, len(edges) - 1).round().astype(int)
        for k, colour in enumerate([figures.FAINT, *(_SHADES[shade] for shade in shades)]):
            lines = figures.with_gaps(ends[grid.normal.closed & (classes == k)])
            axes.plot(*lines, color=colour, lw=scale, solid_capstyle="round", **_AS_IMAGE)
            if k or not values[~np.array(feeders.is_station)].all():
                above = f"{edges[k - 1]:,.10g}" if k > 1 else "Up"
                label = f"{above} to {edges[k]:,.10g}" if k else "Zero"
                keys += axes.plot([], [], color=colour, lw=5, label=label)
        figure.legend(handles=keys, title=title, loc="upper left", alignment="left", ncols=6)
        marks = _draw_substations(axes, case, points)
        if critical_out:
            rings: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "none", "mec": figures.BLUE}
            at = points[[network.bus_index[bus] for bus in critical_out]]
            label = "Critical load that lost power"
            marks += axes.plot(*at.T, ms=4 + 2 * scale, mew=1.2, label=label, **rings)
        figure.legend(handles=marks, loc="upper right")
        axes.margins(0.05)
        axes.set_axis_off()
        if geography(network) is not None:
            axes.set_aspect("equal", adjustable="datalim")
            _draw_scale(axes, max(width, height))
        return figures.inline_svg(figure, f"A map of the feeders. {title}")


def _class_edges(highest: float) -> Floats:
    """Round figures from 0 to the highest value, for as many classes as there are shades."""
    from matplotlib.ticker import MaxNLocator

    if highest <= 0:
        return np.zeros(1)
    locator = MaxNLocator(len(_SHADES), steps=(1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    return np.asarray(locator.tick_values(0, highest))


def _draw_substations(axes: "Axes", case: Case, points: Floats) -> list[Any]:
    network = case.network
    substations = [source for source in network.sources if source.kind == "substation"]
    at = points[[network.bus_index[source.bus] for source in substations]].reshape(-1, 2)
    is_few = len(substations) <= _MOST_NAMED / 4
    every = 1 + len(at) // _MOST_NAMED
    for source, point in zip(substations[::every], at[::every], strict=True):
        axes.annotate(
            without_kind(source.name or source.id)[:_LONGEST_NAME],
            tuple(point),
            (0, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            size=8.5 if is_few else 7,
            bbox={"fc": "white", "alpha": 0.8, "lw": 0, "pad": 1},
        )
    style: dict[str, Any] = {"ls": "", "marker": "s", "color": figures.INK, "mec": "white"}
    return list(axes.plot(*at.T, ms=7 if is_few else 5, label="Substation", zorder=4, **style))


def _draw_scale(axes: "Axes", extent_km: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    km = float(f"{extent_km / 8:.0e}")
    bar = AnchoredSizeBar(axes.transData, km, f"{km:g} km", "lower left", frameon=False, sep=4)
    axes.add_artist(bar)
