"""Figures and cases in words, the same on the terminal and in a report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from twin.errors import counted

if TYPE_CHECKING:
    from adapters.report.decoded_run import Story
    from twin.case import Case
    from twin.settings import Duration

UNDEFINED = "-"


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class TextTable:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def without(self, *headings: str) -> "TextTable":
        """The table, narrower by these columns."""
        kept = [i for i, heading in enumerate(self.headings) if heading not in headings]
        rows = [[row[i] for i in kept] for row in self.rows]
        return TextTable([self.headings[i] for i in kept], rows, self.title)


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    """`1,234.5 kW`, or a dash for a figure that is undefined."""
    return UNDEFINED if value is None else f"{value:z,.{decimals}f} {unit}".rstrip()


def percent(share: float | None, decimals: int = 0) -> str:
    """A share from 0 to 1. One that is not quite all, or not quite none, never rounds to it."""
    if share is None:
        return UNDEFINED
    least = 10.0 ** -(decimals + 2)
    return f"{min(max(share, least), 1 - least) if 0 < share < 1 else share:z.{decimals}%}"


def utc(time: datetime) -> str:
    return f"{time.day} {time:%b %Y %H:%M} UTC"


def without_kind(substation: str) -> str:
    """A substation's name for a column or a map that already says what it is."""
    return substation.removesuffix(" Substation").removesuffix(" substation")


def duration(hours: "Duration") -> str:
    """`1.5 h`, or a distribution by its mean."""
    if isinstance(hours, int | float):
        return f"{hours * 60:.3g} min" if 0 < hours < 1 else f"{hours:g} h"
    if hasattr(hours, "normal"):
        return f"{hours.normal[0]:g} h (sd {hours.normal[1]:g})"
    return f"{hours.poisson:g} h (Poisson)"


def headline(story: "Story") -> list[Fact]:
    """The six figures that sum a run up."""
    figure = story.metrics.get
    restored_h, most_h = figure("restored_h"), figure("restored_90_h")
    if restored_h is None:
        restored = Fact("Restored", "not yet", "load is still out at the end")
    elif restored_h == 0:
        restored = Fact("Restored", UNDEFINED, "no load was lost")
    else:
        detail = f"90% of customers by {most_h:,.1f} h" if most_h else ""
        restored = Fact("Restored", number(restored_h, 1, "h"), detail)
    return [
        Fact(
            "Lines down",
            number(len(story.damaged_lines)),
            f"of {len(story.case.network.lines):,}{_about_sources(story)}",
        ),
        Fact("Low point", percent(figure("min_served_fraction")), _about_low_point(story)),
        Fact("Customers out", number(figure("peak_customers_out")), _about_peak(story)),
        Fact(
            "Energy not served",
            number(figure("energy_not_served_kwh"), 0, "kWh"),
            f"{number(figure('critical_energy_not_served_kwh'), 0, 'kWh')} of it critical",
        ),
        restored,
        Fact("SAIDI", number(figure("saidi_min"), 0, "min"), f"SAIFI {number(figure('saifi'), 2)}"),
    ]


def _about_sources(story: "Story") -> str:
    network, lost = story.case.network, story.failed_sources
    kinds = {network.sources[network.source_index[source]].kind for source in lost}
    noun = "substation" if kinds == {"substation"} else "source"
    return f"; {counted(len(lost), noun)} lost" if lost else ""


def _about_low_point(story: "Story") -> str:
    """A recloser's trip can take all load for a minute, which must not read as a blackout."""
    lowest, load = story.metrics.get("min_served_fraction"), story.lasting_load
    if lowest is not None and (lasting := percent(load.lowest / load.full)) != percent(lowest):
        return f"served briefly, else {lasting}"
    return "of load served"


def _about_peak(story: "Story") -> str:
    peak, customers = story.metrics.get("peak_customers_out"), story.lasting_customers
    lasting = round(customers.full - customers.lowest)
    when = "at worst" if peak in (None, lasting) else f"briefly, else {lasting:,}"
    return f"of {customers.full:,} {when}"


def checks_in_words(story: "Story") -> str:
    """The second solver's verdict on a run's plans."""
    from twin.record.events import PlanChecked

    checks = [check for _, check in story.of_type(PlanChecked)]
    if not checks:
        return "none to check"
    if failed := len(story.failed_checks):
        return f"{checks[0].solver} DISAGREES with {failed} of {counted(len(checks), 'plan')}"
    return f"{len(checks):,} checked with {checks[0].solver}, and all agree"


def describe_case(case: "Case") -> list[tuple[str, str]]:
    """What a case holds, as labelled lines."""
    return [
        *_about_network(case),
        ("Wind", _about_wind(case)),
        ("Damage", _about_damage(case)),
        *_about_crews(case),
        (
            "Switching",
            f"policy {case.switching.policy}, isolation by {case.switching.isolation}; "
            f"remote {duration(case.switching.remote_h)}, "
            f"manual {duration(case.switching.manual_h)}",
        ),
        ("Limits", f"{case.limits.vmin_pu:g} to {case.limits.vmax_pu:g} pu"),
    ]


def _about_network(case: "Case") -> list[tuple[str, str]]:
    network, grid = case.network, case.grid
    supply, flow = grid.normal.supply, grid.normal_flow
    overhead_km = sum(line.length_km for line in network.lines if not line.underground)
    switches = Counter(line.switch for line in network.lines if line.switch)
    kinds = [
        counted(count, kind if kind in ("fuse", "recloser") else f"{kind} switch")
        for kind, count in switches.most_common()
    ]
    sources = [
        counted(count, "storage unit" if kind == "storage" else kind)
        for kind, count in Counter(source.kind for source in network.sources).items()
    ]
    ties = sum(line.normally_open for line in network.lines)
    feeders = case.feeders.is_station.count(False)
    substations = sum(source.kind == "substation" for source in network.sources)
    return [
        (
            "Network",
            f"{counted(len(network.buses), 'bus')}, {counted(len(network.lines), 'line')} "
            f"({overhead_km:,.1f} km overhead), {counted(len(grid.zone_names), 'zone')}",
        ),
        ("Feeders", f"{feeders:,}, from {counted(substations, 'substation')}"),
        ("Switches", f"{', '.join(kinds)}; {ties} normally open" if kinds else "none"),
        ("Sources", ", ".join(sources)),
        (
            "Load",
            f"{supply.served_kw:,.1f} kW, of which {supply.critical_served_kw:,.1f} critical; "
            f"{counted(int(grid.customers.sum()), 'customer')}",
        ),
        (
            "Calm weather",
            f"losses {number(flow.loss_kw, 1, 'kW')}, "
            f"lowest voltage {number(flow.vmin_pu, 4, 'pu')}",
        ),
    ]


def _about_wind(case: "Case") -> str:
    wind = case.wind
    if not wind.t_h:
        return "calm"
    since = "" if wind.gumbel else f" from {utc(wind.start)}"
    return (
        f"{wind.origin}: {wind.end_h:.4g} h{since}, peak {wind.peak_sustained_ms:.1f} m/s "
        f"sustained and {wind.peak_gust_ms:.1f} in gusts"
    )


def _about_damage(case: "Case") -> str:
    fragility, parts = case.fragility, []
    if fragility.model != "none":
        parts.append(f"{fragility.model} curves, {fragility.draw} draw")
        if fragility.median_scale != 1:
            parts.append(f"strength x {fragility.median_scale:g}")
        trees = fragility.trees
        parts.append(f"trees {trees.rate_per_km_h:g} per km and hour" if trees else "no trees")
        if supply := fragility.transmission:
            parts.append(f"half of substations lose supply in gusts of {supply.median_ms:g} m/s")
    if scripted := len(case.damage) + len(case.source_damage):
        parts.append(counted(scripted, "scripted failure"))
    return "; ".join(parts) or "none"


def _about_crews(case: "Case") -> list[tuple[str, str]]:
    crews = case.crews
    aid = "".join(f", {more.count} more at {more.at_h:g} h" for more in crews.mutual_aid)
    shift = f"; {crews.shift.on_h:g} h on, {crews.shift.off_h:g} off" if crews.shift else ""
    travel = f"at {crews.speed_kmh:g} km/h" if crews.speed_kmh else duration(crews.travel_h)
    tree = f"; {counted(crews.tree, 'tree crew')}" if crews.tree else ""
    depots = f"; {counted(len(set(crews.depots)), 'depot')}" if crews.depots else ""
    return [
        (
            "Crews",
            f"{crews.count}{aid}{tree}{depots}; {crews.dispatch} dispatch; "
            f"stand down at {crews.stand_down_ms:g} m/s{shift}",
        ),
        (
            "Crew times",
            f"response {duration(crews.response_h)}, travel {travel}, "
            f"pole {duration(crews.pole_repair_h)}, conductor {duration(crews.conductor_repair_h)}"
            + (f"; productivity {crews.productivity:g}" if crews.productivity != 1 else ""),
        ),
    ]
