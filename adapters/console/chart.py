"""The chart of wind and resilience curve, with an overlaid run and forecast bands."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from adapters.console.run_sources import RunSource
from adapters.report.thinning import thinned
from twin.arrays import Floats
from twin.metrics.outage_log_metrics import is_outage_log

_Series: TypeAlias = dict[str, Any]
_MOST_POINTS = 600
_LEFT_PX, _RIGHT_PX = 56, 20
"""The plot's margins. The style sheet has the same, so that the scrubber lines up."""
_LEGEND_LETTERS, _KEY_LETTERS = 125, 7
_PLAIN = ("Gust", "Wind to come", "Critical load, other run")
_INK, _MUTED, _FAINT, _RULE = "#2b333c", "#5f6973", "#9aa2ab", "#dcdfe2"
_OTHER, _AHEAD = "#0b6fb8", "#7a3fb0"


@dataclass(frozen=True)
class Band:
    """A forecast of the share of customers out, from 0 to 1, at each of the run's hours `t_h`."""

    label: str
    t_h: Sequence[float]
    low: Sequence[float]
    middle: Sequence[float]
    high: Sequence[float]


def span_h(source: RunSource, other: RunSource | None, bands: Sequence[Band]) -> float:
    """The length of the time axis. While a run goes on, it grows in steps."""
    ends_h = [band.t_h[-1] for band in bands if len(band.t_h)] + [other.now_h if other else 0.0]
    if source.timeline.is_finished:
        return max(source.now_h, *ends_h, 1.0)
    wanted_h = max(source.now_h * 1.05, source.timeline.started.case.wind.end_h, *ends_h, 1.0)
    step_h = 12 if wanted_h > 6 else 2
    return math.ceil(wanted_h / step_h) * step_h


def chart_options(
    source: RunSource, other: RunSource | None, bands: Sequence[Band]
) -> dict[str, Any]:
    curves = [*_curves(source, with_customers=bool(bands)), *(_overlaid(other) if other else ())]
    series = [*_wind(source), *curves, *(each for band in bands for each in _fan(band))]
    end_h = span_h(source, other, bands)
    step_h = next((h for h in (0.5, 1, 2, 3, 6, 12, 24, 48, 168) if end_h / h <= 14), None)
    text = {"color": _MUTED, "fontSize": 11}
    hours = {
        "min": 0,
        "max": end_h,
        "interval": step_h,
        "axisLine": {"lineStyle": {"color": _FAINT}},
        "axisTick": {"show": False},
        "splitLine": {"lineStyle": {"color": _RULE}},
    }
    values = {"splitLine": {"lineStyle": {"color": _RULE}}}
    margins = {"left": _LEFT_PX, "right": _RIGHT_PX, "outerBoundsMode": "none"}
    gusts_ms = [
        *source.timeline.started.case.wind.gust_ms,
        *(row[2] for row in source.journal.wind),
    ]
    top_ms = 10 * math.ceil(max([20, *gusts_ms]) / 10)
    is_log = is_outage_log(source.timeline.started)
    options: dict[str, Any] = {
        "animation": False,
        "legend": {
            "data": _legend(series),
            "top": 4,
            "right": _RIGHT_PX,
            "itemHeight": 0,
            "itemWidth": 20,
            "itemGap": 16,
            "textStyle": text,
        },
        "tooltip": {"trigger": "axis", "renderMode": "richText", "confine": True},
        "grid": [{**margins, "top": 32, "bottom": "65%"}, {**margins, "top": "45%", "bottom": 22}],
        "xAxis": [
            {**hours, "axisLabel": {"show": False}},
            {
                **hours,
                "gridIndex": 1,
                "axisLabel": {**text, "formatter": "{value} h", "showMaxLabel": False},
            },
        ],
        "yAxis": [
            {
                **values,
                "min": 0,
                "max": top_ms,
                "interval": top_ms,
                "axisLabel": {**text, "formatter": "{value} m/s"},
            },
            {
                **values,
                "gridIndex": 1,
                "min": 0,
                "max": None if is_log else 100,
                "splitNumber": 2,
                "axisLabel": {**text, "formatter": "{value}" if is_log else "{value}%"},
            },
        ],
        "series": series,
    }
    if is_log:
        options["xAxis"][0]["show"] = options["yAxis"][0]["show"] = False
        options["grid"][1]["top"] = 40
    return options


def _legend(series: Sequence[_Series]) -> list[str]:
    """Where the names would not fit on a laptop, those that the rest explain are left out."""
    names = list(dict.fromkeys(each["name"] for each in series if each["name"]))
    if sum(len(name) + _KEY_LETTERS for name in names) <= _LEGEND_LETTERS:
        return names
    return [name for name in names if name not in _PLAIN]


def _line(name: str, points: Floats, colour: str, width: float, dash: str = "solid") -> _Series:
    return {
        "name": name,
        "type": "line",
        "step": "end",
        "xAxisIndex": 1,
        "yAxisIndex": 1,
        "symbol": "none",
        "color": colour,
        "lineStyle": {"width": width, "type": dash},
        "emphasis": {"disabled": True},
        "data": thinned(points, _MOST_POINTS).round(2).tolist(),
    }


def _wind(source: RunSource) -> list[_Series]:
    case, now_h = source.timeline.started.case, source.now_h
    wind, past = case.wind, source.journal.wind[:]
    rows = list(zip(wind.t_h, wind.sustained_ms, wind.gust_ms, strict=True))
    now = [(now_h, *past[-1][1:])] if past else []
    ahead = [] if source.timeline.is_finished else rows[bisect_right(wind.t_h, now_h) :]
    so_far = np.array(past + now).reshape(-1, 3)
    to_come = np.array(now + ahead if ahead else []).reshape(-1, 3)
    sustained = _line("Wind", so_far[:, :2], _MUTED, 1.5) | {"areaStyle": {"opacity": 0.2}}
    sustained["markLine"] = {
        "silent": True,
        "symbol": "none",
        "label": {"formatter": "crews' limit", "position": "insideEndTop", "fontSize": 10},
        "lineStyle": {"color": _MUTED, "type": "dotted"},
        "data": [{"yAxis": case.crews.stand_down_ms}],
    }
    lines = [sustained, _line("Gust", so_far[:, ::2], _FAINT, 1)]
    if len(to_come):
        lines.append(_line("Wind to come", to_come[:, :2], _MUTED, 1, "dashed"))
    return [line | {"xAxisIndex": 0, "yAxisIndex": 0} for line in lines if line["data"]]


def _shares(source: RunSource) -> dict[str, Floats]:
    """Each curve that the run has, in per cent of the whole, up to now."""
    now_h = source.now_h
    state = source.timeline.state_at(now_h)
    curve = state.history.curve
    rows = [(t, p.served_kw, p.critical_served_kw, p.customers_out) for t, p in curve]
    t_h, kw, critical_kw, out = (
        np.array(rows + [(now_h, *r[1:]) for r in rows[-1:]]).reshape(-1, 4).T
    )
    if is_outage_log(state.started):
        return {"Customers out": np.column_stack([t_h, out])}
    whole, customers = state.grid.normal.supply, int(state.grid.customers.sum())
    parts = {
        "Load served": (kw, whole.served_kw),
        "Critical load": (critical_kw, whole.critical_served_kw),
        "Customers on": (customers - out, customers),
    }
    return {
        name: np.column_stack([t_h, 100 * part / total])
        for name, (part, total) in parts.items()
        if total
    }


def _curves(source: RunSource, *, with_customers: bool) -> list[_Series]:
    """Customers track the load closely, so they are drawn only to lead into a forecast band."""
    shares = _shares(source)
    if "Load served" in shares and not with_customers:
        shares.pop("Customers on", None)
    styles = {"Critical load": (_INK, 1.3, "dashed"), "Customers on": (_AHEAD, 1.2, "solid")}
    curves = [
        _line(name, points, *styles.get(name, (_INK, 2.2, "solid")))
        | {"z": 1 if name == "Customers on" else 2}
        for name, points in shares.items()
    ]
    return [curve | {"areaStyle": {"opacity": 0.06}} for curve in curves[:1]] + curves[1:]


def _overlaid(other: RunSource) -> list[_Series]:
    styles = {"Critical load": (_OTHER, 1.3, "dotted")}
    return [
        _line(f"{name}, other run", points, *styles.get(name, (_OTHER, 1.6, "solid"))) | {"z": 1}
        for name, points in _shares(other).items()
        if name != "Customers on"
    ]


def _fan(band: Band) -> list[_Series]:
    def on(shares: Sequence[float]) -> Floats:
        return 100 * (1 - np.array(shares, dtype=float))

    t_h, worst, best = np.array(band.t_h, dtype=float), on(band.high), on(band.low)
    floor, depth = (
        _line("", np.empty((0, 2)), _AHEAD, 0)
        | {
            "data": np.column_stack([t_h, values]).round(2).tolist(),
            "stack": band.label,
            "step": False,
            "tooltip": {"show": False},
        }
        for values in (worst, best - worst)
    )
    middle = _line(band.label, np.column_stack([t_h, on(band.middle)]), _AHEAD, 1.8)
    return [floor, depth | {"areaStyle": {"opacity": 0.18}}, middle | {"step": False}]
