"""What a live screen adds, as text: the advice and its basis, the outages, and the telemetry."""

from adapters.console.diagram import Mark
from adapters.console.event_list import Item
from adapters.console.panel_text import Alarm, step_row
from adapters.console.view import View
from adapters.console.widgets import Row
from twin.control_room.alarms import point_name
from twin.errors import counted, listing
from twin.record import live_events as live
from twin.record.state import State

MARKS = {"I": "Indicator set", "S": "Suspected", "Q": "Unreliable point"}

_MOST_ROWS = 60
_TROUBLES: dict[live.Trouble, str] = {
    "repeated": "Repeated",
    "late": "Late or out of order",
    "unknown": "Unknown point",
    "malformed": "Malformed",
    "huge": "Too large",
    "bad_quality": "Bad quality",
    "chatter": "Chatter",
}


def alarms(state: State) -> list[Alarm]:
    found = [Alarm(alarm.text, alarm.urgent) for alarm in state.alarms.values()]
    return [*found, Alarm("No advice can be given", urgent=True)] if state.withheld else found


def marks(state: State) -> list[Mark]:
    """An item has room for one: the last of `MARKS` that it has earned."""
    points = state.points.values()
    letters = {
        Item("line", p.id): "I" for p in points if p.quantity == "fault_indicator" and p.value
    }
    letters |= {Item("bus", zone): "S" for zone in state.suspected_zones}
    letters |= {Item("line", line): "S" for line in state.suspected_lines}
    letters |= {item: "Q" for p in points if p.quality != "good" and (item := _item_of(p))}
    return [Mark(item, letter) for item, letter in letters.items()]


def summary(view: View) -> str:
    state, advice = view.state, view.state.advice
    if state.withheld:
        return state.withheld.reason
    if advice is None:
        return "Nothing to advise: the grid is in its normal state."
    if state.withdrawn:
        return f"Advice {advice.number} is withdrawn: {state.withdrawn.reason}."
    text = f"Advice {advice.number}, {view.when(state.advised_h)}. "
    if not advice.steps:
        return f"{text}No switching is needed."
    text += f"It leaves {counted(advice.customers_out, 'customer')} out"
    text += f", lowest {advice.vmin_pu:.3f} pu." if advice.vmin_pu else "."
    return text + (f" Checked by {advice.check.solver}." if advice.check else "")


def answer(state: State) -> str:
    if state.standing is None or state.answer is None:
        return ""
    said = "Accepted" if state.answer.accepted else "Declined"
    return f"{said} by {state.answer.by or 'the operator'}. Nothing was sent to the field."


def caution_rows(advice: live.LiveAdvice) -> list[Row]:
    return [Row((warning,), "warning") for warning in advice.warnings]


def order_rows(advice: live.LiveAdvice) -> list[Row]:
    """The switching order, and then each free crew's next job."""
    rows = [step_row(number, step) for number, step in enumerate(advice.steps, 1)]
    for job in advice.jobs:
        is_seen = job.line in advice.rests_on.damaged_lines
        task = f"{'Repair' if is_seen else 'Patrol'} {job.line or f'zone {job.zone}'} ({job.fault})"
        task = task if job.fault else f"Switch {listing(job.switches)}"
        rows.append(Row((job.crew, task, f"{job.hours:.1f} h", ""), "", Item("crew", job.crew)))
    return rows[:_MOST_ROWS] + _more(len(rows), 4)


def basis_rows(advice: live.LiveAdvice) -> list[Row]:
    basis = advice.rests_on
    facts = {
        "Damaged": basis.damaged_lines,
        "Suspected zones": basis.suspected_zones,
        "Suspected lines": basis.suspected_lines,
        "Open": basis.opened,
        "Closed ties": basis.closed,
        "Lost": basis.lost_sources,
        "Tagged": basis.tags,
        "Position assumed": basis.unreported,
        "Loads": ("As measured" if basis.loads == "measured" else "Assumed, not measured",),
    }
    rows = [Row((label, listing(names))) for label, names in facts.items() if names]
    rows += [
        Row(
            ("Left out", f"{listing(each.buses)}. {each.explanation}"),
            "",
            Item("bus", each.buses[0]),
        )
        for each in advice.left_out
    ]
    return rows[:_MOST_ROWS] + _more(len(rows), 2)


def outage_rows(view: View) -> list[Row]:
    index, rows = view.state.case.network.bus_index, []
    for outage in view.state.outages:
        # An estimate follows the state by a moment.
        if view.dead[index[outage.buses[0]]]:
            cells = (f"{outage.customers:,}", listing(outage.buses), view.when(outage.restored_h))
            rows.append(
                Row(cells, "alarm" if outage.critical_kw else "", Item("bus", outage.buses[0]))
            )
    return rows[:_MOST_ROWS] + _more(len(rows), 3)


def telemetry_rows(state: State, tally: live.ReadingsTaken) -> list[Row]:
    rows = [
        Row(
            ("Feed", feed.status, f"{feed.feed} {feed.detail}"),
            "" if feed.status == "up" else "alarm",
        )
        for feed in state.feeds.values()
    ] or [Row(("Feed", "", "No telemetry received yet"), "quiet")]
    rows.append(Row(("Readings", f"{tally.readings:,}", counted(len(state.points), "point"))))
    for trouble, label in _TROUBLES.items():
        count = tally.troubles.get(trouble, 0)
        rows.append(
            Row((label, f"{count:,}", tally.examples.get(trouble, "")), "" if count else "quiet")
        )
    doubted = [point for point in state.points.values() if point.quality != "good"]
    rows += [
        Row(("Unreliable", point.quality, point_name(point)), "warning", _item_of(point))
        for point in doubted[:_MOST_ROWS]
    ]
    return rows + _more(len(doubted), 3)


def _item_of(point: live.Point) -> Item | None:
    match point.quantity:
        case "switch" | "fault_indicator" | "damage" | "line_kw":
            return Item("line", point.id)
        case "bus_kw":
            return Item("bus", point.id)
        case "running" | "available" | "source_kw" | "stored_kwh":
            return Item("source", point.id)
    return None


def _more(count: int, columns: int) -> list[Row]:
    cells = ("", f"and {count - _MOST_ROWS:,} more", *[""] * (columns - 2))
    return [Row(cells, "quiet")] if count > _MOST_ROWS else []
