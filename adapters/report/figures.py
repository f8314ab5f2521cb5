"""The look that every figure shares, and figures as inline SVG."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from twin.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, MUTED, FAINT, RULE = "#1d2733", "#5d6b7a", "#b4bdc7", "#e4e8ec"
BLUE, TEAL, AMBER, RED, SKY = "#1f5f99", "#1b8a7d", "#d28a12", "#c2362b", "#9fbfdc"
WIDTH_IN = 10.0
_IMAGE_DPI = 190
"""For the parts of a figure that are `rasterized`."""

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": RULE,
    "xtick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "stormtwin",
}
_DRAWING = threading.RLock()
"""Matplotlib's settings are global, so one thread draws at a time."""


@contextmanager
def canvas(height_in: float) -> Iterator["Figure"]:
    """An empty figure in the house style. Draw it and call `inline_svg` inside the block."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _DRAWING, style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, with fonts that Matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((WIDTH_IN, height_in), layout="constrained")


def inline_svg(figure: "Figure", label: str) -> Markup:
    """The figure as an element that scales to its column. `label` is for a screen reader."""
    text = io.StringIO()
    blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=blank, transparent=True, dpi=_IMAGE_DPI)
    _, attributes, body = re.split(r"<svg([^>]*)>", text.getvalue(), maxsplit=1)
    view_box = re.findall(r'viewBox="([^"]*)"', attributes)[0]
    # Groups are numbered from 1 in every figure, and a page's ids must differ.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"(?<=[ML] )(-?\d+\.\d\d)\d* (-?\d+(?:\.\d\d)?)\d*(?= \n)", r"\1 \2", body)
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(view_box, label)
    return opening + Markup(body)


def with_gaps(ends: Floats) -> Floats:
    """The x and y of one path through many lines, which is far smaller than a path for each."""
    return np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2).T


def legend_above(axes: "Axes", **options: Any) -> None:
    """One row of keys over the top left corner, unless nothing is labelled."""
    if not options.get("handles") and not axes.get_legend_handles_labels()[0]:
        return
    options = {"ncols": 9, "handlelength": 1.6, "columnspacing": 1.6, "borderpad": 0} | options
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), **options)


def hours_axis(axes: "Axes", end_h: float, label: str = "Hours from the start") -> None:
    """An x axis from hour 0, with ticks at whole parts of a day."""
    from matplotlib.ticker import MaxNLocator, MultipleLocator

    end_h = max(end_h, 1.0)
    step_h = next((h for h in (1, 2, 3, 6, 12, 24, 48, 168) if end_h / h <= 14), None)
    axes.xaxis.set_major_locator(MultipleLocator(step_h) if step_h else MaxNLocator())
    axes.set_xlim(0, end_h)
    axes.set_xlabel(label)
