"""A forecast in words and tables, the same on the terminal and in its report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from markupsafe import Markup

from adapters.report import figures
from adapters.report.page import render
from adapters.report.wording import UNDEFINED, Fact, describe_case, number, percent, utc
from scenarios.forecasts import CrewsNeeded, Ensemble, Prediction, Range
from twin.errors import counted
from twin.hazard.wind import TIMELESS_START

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Table: TypeAlias = tuple[list[str], list[list[str]]]
_NEVER = "never"


@dataclass(frozen=True)
class Bulletin:
    ensemble: Ensemble
    prediction: Prediction
    needed: CrewsNeeded | None = None
    run: str | None = None

    @property
    def origin(self) -> str:
        now_h = round(self.ensemble.now_h, 2)
        source = "the start" if self.run is None else f"hour {now_h:g} of run {self.run}"
        return f"{counted(self.prediction.samples, 'member')} from {source}"

    @property
    def differences(self) -> str:
        *firsts, last = self.varied
        return f"They differ in {', '.join(firsts)} and {last}"

    @property
    def varied(self) -> list[str]:
        ensemble = self.ensemble
        kinds = {
            "damage": True,
            "repair times": True,
            "fitted parameters": bool(ensemble.calibration.spread),
            "track": ensemble.varies_track,
            "intensity": ensemble.varies_track,
            "peak gust": ensemble.case.wind.gumbel is not None,
        }
        return [kind for kind, varies in kinds.items() if varies]

    def when(self, t_h: float | None) -> str:
        if t_h is None:
            return _NEVER
        if t_h == 0:
            return UNDEFINED
        if self.ensemble.start == TIMELESS_START:
            return f"{t_h:,.1f} h"
        time = self.ensemble.time_at(t_h)
        return f"{t_h:,.1f} h, {time.day} {time:%b %H:%M}"

    @property
    def headline(self) -> list[Fact]:
        prediction = self.prediction
        facts = [
            _fact("Customers out at the peak", prediction.peak_out_fraction, percent),
            _fact("90% restored", prediction.restored_90_h, _hours),
            _fact(self._lines_label, prediction.lines_down, number),
        ]
        if needed := self.needed:
            facts.append(_fact(f"Crews for hour {needed.by_h:g}", needed.crews, _crews))
        return facts

    @property
    def figures(self) -> Table:
        prediction = self.prediction

        def customers(share: float | None) -> str:
            if share is None:
                return UNDEFINED
            return f"{share * prediction.customers:,.0f} ({percent(share)})"

        rows = [["Customers out at the peak", *_three(prediction.peak_out_fraction, customers)]]
        if self.run:
            rows.append(["Peak still to come", *_three(prediction.peak_ahead_fraction, customers)])
        if prediction.peak_with_trips_fraction != prediction.peak_out_fraction:
            with_trips = _three(prediction.peak_with_trips_fraction, customers)
            rows.append(["Peak with momentary outages", *with_trips])
        rows += [
            ["90% restored", *_three(prediction.restored_90_h, self.when)],
            ["All restored", *_three(prediction.restored_h, self.when)],
            [self._lines_label, *_three(prediction.lines_down, number)],
            ["Peak gust", *_three(prediction.peak_gust_ms, lambda ms: number(ms, 1, "m/s"))],
        ]
        if needed := self.needed:
            rows.append([f"Crews for 90% by hour {needed.by_h:g}", *_three(needed.crews, _crews)])
        return ["Figure", "P10", "P50", "P90"], rows

    @property
    def remarks(self) -> list[str]:
        prediction, ensemble = self.prediction, self.ensemble
        wind, area = ensemble.case.wind, prediction.mean_curve
        is_to_come = wind.t_h and wind.time_at(wind.end_h) > ensemble.time_at(ensemble.now_h)
        said = [f"{wind.origin}." if is_to_come else "No wind is to come."]
        if ensemble.start != TIMELESS_START:
            said.append(f"Hour 0 is {utc(ensemble.start)}.")
        # An area has one weather and many pasts: only then is the members' mean its curve.
        is_area = not (ensemble.varies_track or wind.gumbel or ensemble.present)
        if area.peak_out_fraction and is_area:
            back = "never has 90% back"
            if area.restored_90_h is not None:
                back = f"has 90% back by hour {area.restored_90_h:,.0f}"
            said.append(
                f"An area of many such networks follows the mean curve, which peaks at "
                f"{percent(area.peak_out_fraction)} and {back}."
            )
        if never := prediction.restored_90_h.never:
            said.append(f"In {percent(never)} of the members, 90% are never restored.")
        if needed := self.needed:
            said.append(
                f"The crews are values of crews.count, now {ensemble.case.crews.count}, from "
                f"{counted(needed.samples, 'member')} run again under the same damage."
            )
            if needed.crews.never:
                said.append(
                    f"In {percent(needed.crews.never)} of them, no number of crews is enough."
                )
        return said

    @property
    def critical_loads(self) -> Table:
        rows = [
            [
                load.bus,
                number(load.load_kw),
                "out now" if load.is_out else percent(load.outage_chance),
                *(_three(load.restored_h, self.when) if load.outage_chance else [UNDEFINED] * 3),
            ]
            for load in self.prediction.critical_loads
        ]
        return ["Critical load", "kW", "Loses power", "If so, back by P10", "P50", "P90"], rows

    @property
    def lines_at_risk(self) -> Table:
        rows = [
            [line.line, percent(line.failure_chance), number(line.customers)]
            for line in self.prediction.lines_at_risk
        ]
        return ["Line at risk", "Chance of failing", "Customers behind it"], rows

    @property
    def _lines_label(self) -> str:
        return "Lines still to fail" if self.run else "Lines down"


def forecast_report(bulletin: Bulletin) -> str:
    """A forecast as one page."""
    return render(
        "forecast.html",
        bulletin=bulletin,
        case=bulletin.ensemble.case,
        fan=_fan_figure(bulletin),
        description=describe_case(bulletin.ensemble.case),
    )


def share_out_axis(axes: "Axes", highest: float) -> None:
    """A y axis in per cent, which stops a little above the `highest` share."""
    from matplotlib.ticker import PercentFormatter

    axes.set_ylim(0, min(max(1.1 * highest, 0.05), 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Customers out")


def _fan_figure(bulletin: Bulletin) -> Markup:
    ensemble, fan, total = bulletin.ensemble, bulletin.prediction.fan, bulletin.prediction.customers
    with figures.canvas(3.8) as figure:
        axes, highest = figure.subplots(), float(max(fan.p90.max(), fan.mean.max()))
        if ensemble.present and total and (past := ensemble.present.state.history.curve):
            shares = [point.customers_out / total for _, point in past]
            t_h, highest = [*(t for t, _ in past), ensemble.now_h], max(highest, *shares)
            axes.step(t_h, [*shares, shares[-1]], where="post", color=figures.INK, label="So far")
            axes.axvline(ensemble.now_h, color=figures.FAINT, lw=1)
        axes.plot(fan.t_h, fan.p50, color=figures.BLUE, lw=2, label="P50")
        axes.plot(fan.t_h, fan.mean, color=figures.INK, lw=1, ls="dashed", label="Mean")
        axes.fill_between(
            fan.t_h, fan.p10, fan.p90, color=figures.BLUE, alpha=0.18, lw=0, label="P10 to P90"
        )
        if needed := bulletin.needed:
            axes.axvline(needed.by_h, color=figures.AMBER, lw=1.2, label="Hour to meet")
        share_out_axis(axes, highest)
        is_dated = ensemble.start != TIMELESS_START
        since = utc(ensemble.start) if is_dated else "the start"
        end_h = max(1.1 * fan.over_h, ensemble.now_h + 1, 1.05 * needed.by_h if needed else 0)
        figures.hours_axis(axes, min(end_h, float(fan.t_h[-1])), f"Hours from {since}")
        figures.legend_above(axes)
        return figures.inline_svg(figure, "The share of customers out over time")


def _three(spread: Range, worded: Callable[[float | None], str]) -> list[str]:
    return [worded(value) for value in (spread.p10, spread.p50, spread.p90)]


def _fact(label: str, spread: Range, worded: Callable[[float | None], str]) -> Fact:
    low, middle, high = _three(spread, worded)
    return Fact(label, middle, f"P10 {low}, P90 {high}")


def _hours(t_h: float | None) -> str:
    return _NEVER if t_h is None else number(t_h or None, 0, "h")


def _crews(count: float | None) -> str:
    return "out of reach" if count is None else number(count)
