"""Plots of many storms: the fan of their curves, and the spread of one figure."""

from typing import TYPE_CHECKING

import numpy as np

from adapters.report import figures
from twin.metrics.statistics import Fan, Values, defined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 30


def draw_fan(axes: "Axes", fan: Fan, colour: str = figures.BLUE, label: str = "Served") -> None:
    """Bands for half and for nine tenths of the storms, with the median and the mean."""
    bands = {point: 100 * shares for point, shares in fan.percentiles.items()}
    axes.plot(fan.t_h, bands[50], color=colour, lw=2, label="Median")
    axes.plot(fan.t_h, 100 * fan.mean, color=figures.INK, lw=1, ls="dashed", label="Mean")
    for low, high, alpha, name in ((25, 75, 0.25, "Half"), (5, 95, 0.12, "Nine tenths")):
        style = {"color": colour, "alpha": alpha, "lw": 0, "label": f"{name} of storms"}
        axes.fill_between(fan.t_h, bands[low], bands[high], **style)  # type: ignore[arg-type]
    share_axis(axes, label)


def share_axis(axes: "Axes", label: str, top: float = 103) -> None:
    """A y axis from 0 to 100%, with room up to `top` for marks."""
    axes.set_ylim(-1.5, top)
    axes.set_yticks(range(0, 101, 25), [f"{share}%" for share in range(0, 101, 25)])
    axes.set_ylabel(label)


def draw_histogram(axes: "Axes", values: Values, colour: str = figures.SKY) -> None:
    """The percentage of storms in each bin. Whole numbers get bins that are whole too."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

    known = defined(values)
    if not len(known):
        axes.text(0.5, 0.5, "undefined in every storm", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    low, high = known.min(), known.max()
    is_whole = bool((known == np.rint(known)).all())
    if is_whole or high - low < 1e-9:
        width = max(np.ceil((high - low) / _BINS), 1.0)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(low, high, _BINS + 1)
    axes.stairs(100 * np.histogram(known, edges)[0] / len(known), edges, fill=True, color=colour)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=is_whole))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(decimals=0))
