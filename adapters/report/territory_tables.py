"""A run on many feeders as rows of text, the same on the terminal and in a report."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup

from adapters.report.crew_timeline import FIVE_TIMES
from adapters.report.decoded_run import Story
from adapters.report.territory_map import territory_map
from adapters.report.wording import UNDEFINED, TextTable, number, percent, without_kind
from twin.metrics.feeder_results import AreaResult
from twin.metrics.review import CriticalOutage
from twin.record import events as ev

_FIGURES = (
    "Customers",
    "Most out",
    "Customer-hours",
    "Not served, MWh",
    "SAIDI, min",
    "SAIFI",
    "Faults",
    "All back, h",
)


def outage_map(story: Story, critical: Iterable[CriticalOutage]) -> Markup:
    feeders = story.walk.areas.feeders
    hours = {row.id: row.customer_hours / row.customers for row in feeders if row.customers}
    out = tuple(load.bus for load in critical if load.spells_h)
    return territory_map(story.case, hours, "Hours out for a feeder's average customer", out)


def substations(story: Story) -> TextTable:
    """The most customer-hours first."""
    worst_first = _worst_first(story.walk.areas.substations)
    rows = [[without_kind(row.name), *_figures(row)] for row in worst_first]
    return TextTable(["Substation", *_FIGURES], rows, "By substation")


def worst_feeders(story: Story) -> TextTable:
    """Those that lost any load, the most customer-hours first."""
    name_of = story.case.network.name_of
    rows = [
        [row.name, without_kind(name_of("source", row.substation or UNDEFINED)), *_figures(row)]
        for row in _worst_first(story.walk.areas.feeders)
        if row.customer_hours or row.energy_not_served_kwh
    ]
    return TextTable(["Feeder", "Substation", *_FIGURES], rows, "The worst feeders")


def critical_loads(loads: Iterable[CriticalOutage]) -> TextTable:
    rows = []
    for load in loads:
        spells = load.spells_h
        back = "still out" if spells and spells[-1][1] is None else UNDEFINED
        rows.append(
            [
                load.name or load.bus,
                number(load.load_kw),
                number(len(spells)),
                number(spells[0][0] if spells else None, 2),
                number(spells[-1][1], 2) if spells and spells[-1][1] is not None else back,
                number(load.out_h, 2),
                number(load.islanded_h, 2),
                number(load.energy_not_served_kwh),
            ]
        )
    headings = ["Critical load", "Load, kW", "Outages", "First out, h", "Last back, h"]
    return TextTable([*headings, "Hours out", "Hours on an island", "Not served, kWh"], rows)


def lost_sources(story: Story) -> TextTable:
    """Each spell in which a source could not run."""
    network, rows = story.case.network, []
    out: dict[str, list[str]] = {}
    for t_h, event in story.events:
        if isinstance(event, ev.SourceLost) and event.source not in out:
            kind = network.sources[network.source_index[event.source]].kind
            cause = "failed" if kind != "substation" else "lost its supply"
            cause = "ran out of energy" if event.cause == "exhausted" else cause
            name = network.name_of("source", event.source)
            out[event.source] = [name, f"The {kind} {cause}", number(t_h, 1), "still out"]
            rows.append(out[event.source])
        elif isinstance(event, ev.SourceReturned) and event.source in out:
            out.pop(event.source)[-1] = number(t_h, 1)
    return TextTable(["Source", "What happened", "Lost, h", "Back, h"], rows)


def repair_times(story: Story) -> list[tuple[str, str]]:
    """The mean of each of the five times from a failure to its repair."""
    repairs = [repair for _, repair in story.of_type(ev.LineRepaired)]
    return [
        (label, number(sum(getattr(each, part) for each in repairs) / len(repairs), 1, "h"))
        for part, (label, _) in FIVE_TIMES.items()
        if repairs
    ]


def switching_counts(story: Story) -> list[tuple[str, str]]:
    network = story.case.network
    closed = {network.line_index[event.line] for _, event in story.of_type(ev.SwitchClosed)}
    started = {network.source_index[event.source] for _, event in story.of_type(ev.SourceStarted)}
    counts = {
        "Protection trips": len(story.of_type(ev.ProtectionTripped)),
        "Switches opened or closed": len(story.of_type(ev.SwitchOpened))
        + len(story.of_type(ev.SwitchClosed)),
        "Ties used": sum(network.lines[line].normally_open for line in closed),
        "Sources that formed an island": sum(
            network.sources[s].kind != "substation" for s in started
        ),
        "Operations refused": len(story.of_type(ev.CommandRefused)),
    }
    return [(label, number(count)) for label, count in counts.items()]


def _worst_first(rows: Sequence[AreaResult]) -> list[AreaResult]:
    return sorted(rows, key=lambda row: (-row.customer_hours, -row.energy_not_served_kwh))


def _figures(row: AreaResult) -> list[str]:
    return [
        number(row.customers),
        percent(row.peak_customers_out / row.customers if row.customers else None),
        number(row.customer_hours),
        number(row.energy_not_served_kwh / 1000, 1),
        number(row.saidi_min),
        number(row.saifi, 2),
        number(row.faults),
        "not yet" if row.restored_h is None else number(row.restored_h or None, 1),
    ]
