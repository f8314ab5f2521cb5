"""A fit in tables and plots: its values, and the fitted curve against each observed one."""

from markupsafe import Markup

from adapters.report import figures
from adapters.report.forecast_page import Table, share_out_axis
from adapters.report.page import render
from adapters.report.wording import UNDEFINED, number, percent, utc
from scenarios.calibration import Comparison, Fit
from scenarios.files.sections.forecast import Parameter

KEYS: dict[Parameter, str] = {
    "rate_per_km_h": "fragility.trees.rate_per_km_h",
    "exponent": "fragility.trees.exponent",
    "median_scale": "fragility.median_scale",
    "productivity": "crews.productivity",
}


def calibration_report(fit: Fit) -> str:
    """A fit as one page."""
    return render(
        "calibration.html",
        fit=fit,
        values=values_table(fit),
        errors=errors_table(fit),
        plots=[(each.storm, _figure(each)) for each in fit.comparisons],
    )


def values_table(fit: Fit) -> Table:
    rows = []
    for name, value in fit.values.items():
        spread = fit.ranges.get(name)
        ends = [f"{spread.p10:.3g}", f"{spread.p90:.3g}"] if spread else [UNDEFINED] * 2
        rows.append([KEYS[name] + ("" if spread else " (held)"), f"{value:.3g}", *ends])
    return ["Parameter", "Fitted", "P10", "P90"], rows


def errors_table(fit: Fit) -> Table:
    rows = [
        [
            each.storm.name,
            percent(each.storm.figures.peak_out_fraction),
            percent(each.figures.peak_out_fraction),
            number(each.storm.figures.restored_90_h),
            number(each.figures.restored_90_h),
            number(100 * each.rms_error, 1),
            "poor" if each.faults else "fair",
        ]
        for each in fit.comparisons
    ]
    return ["Storm", "Peak", "Fitted", "90% back at hour", "Fitted", "RMS, points", "Fit"], rows


def _figure(comparison: Comparison) -> Markup:
    storm, t_h = comparison.storm, comparison.t_h
    wind = storm.case.wind
    with figures.canvas(3.8) as figure:
        above, axes = figure.subplots(2, sharex=True, height_ratios=(1, 4))
        above.stairs(wind.gust_ms, (*wind.t_h, wind.end_h), fill=True, color=figures.FAINT)
        above.set_ylabel("Gust, m/s")
        axes.plot(storm.t_h, storm.shares, ".", ms=4, color=figures.INK, label="Observed")
        axes.plot(t_h, comparison.mean, color=figures.BLUE, lw=2, label="Fitted: mean of the runs")
        band = (t_h, comparison.p10, comparison.p90)
        axes.fill_between(*band, color=figures.BLUE, alpha=0.14, lw=0, label="One run, P10 to P90")
        share_out_axis(axes, float(max(comparison.p90.max(), storm.shares.max())))
        end_h = max(1.05 * float(storm.t_h[-1]), wind.end_h)
        figures.hours_axis(axes, end_h, f"Hours from {utc(wind.start)}")
        axes.legend(loc="upper right")
        return figures.inline_svg(figure, f"Fitted against observed: {storm.name}")
