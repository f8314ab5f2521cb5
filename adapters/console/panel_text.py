"""The text of the side panels: headline figures, alarms, crews, advice and events."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from adapters.console.event_list import EventLine, Item, backwards
from adapters.console.view import NO_ETR, PENDING, View
from adapters.console.widgets import Row, Tone
from adapters.report.territory_map import is_territory
from adapters.report.wording import percent
from twin.errors import counted, listing
from twin.metrics.feeder_results import area_name
from twin.metrics.outage_log_metrics import is_outage_log
from twin.narration import Narration
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Fault
from twin.record.switching_steps import Step

NOTABLE, ABNORMAL, EVERYTHING = "notable", "abnormal", "everything"
FILTERS = {NOTABLE: "Notable", ABNORMAL: "Abnormal", EVERYTHING: "Everything"}
_MOST_ROWS = 60
_STAGES = {
    "idle": "Free",
    "response": "Getting ready",
    "travel": "Driving",
    "clearing": "Clearing trees",
    "isolating": "Isolating",
    "repair": "Repairing",
    "fusing": "Replacing the fuse",
    "switching": "Switching",
}


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str
    tone: Tone = ""


@dataclass(frozen=True)
class Alarm:
    """A sentence for the strip under the banner. `urgent` ones come first, in red."""

    text: str
    urgent: bool = False


@dataclass(frozen=True)
class _Order:
    t_h: float
    plan: ev.SwitchingPlanned
    to_do: int
    """How many of its steps are left."""
    check: Narration | None


def figures(view: View) -> list[Figure]:
    state, grid, supply = view.state, view.state.grid, view.state.configuration.supply
    if is_outage_log(state.started):
        out = state.history.curve[-1][1].customers_out if state.history.curve else 0
        return [Figure("Customers out", f"{out:,}", "by the outage log", _warn(out))]
    out, critical = supply.customers_out, len(view.critical_out)
    customers, load_kw = int(grid.customers.sum()), grid.normal.supply.served_kw
    other = view.other
    waiting = sum(fault.crew is None for fault in state.faults.values())
    return [
        Figure(
            "Customers out",
            f"{out:,}",
            f"other run {other.customers_out:,}" if other else f"of {customers:,}",
            _warn(out),
        ),
        Figure(
            "Critical loads out",
            f"{critical:,}",
            f"of {grid.critical.sum():,}" if grid.critical.any() else "none is marked",
            "alarm" if critical else "",
        ),
        Figure(
            "Load served",
            percent(supply.served_kw / load_kw if load_kw else None),
            f"{supply.served_kw:,.0f} of {load_kw:,.0f} kW",
        ),
        Figure("Open faults", f"{len(state.faults):,}", f"{waiting:,} without a crew"),
        Figure(
            "Wind",
            f"{state.wind.sustained_ms:.0f} m/s",
            f"gusts {state.wind.gust_ms:.0f} m/s",
            _warn(state.stood_down),
        ),
        Figure("All back by", *_all_back(view)),
    ]


def alarms(view: View) -> list[Alarm]:
    state, found = view.state, []
    if names := view.critical_out:
        are_ids = all(name in state.case.network.bus_index for name in names)
        where = ("bus " if len(names) == 1 else "buses ") * are_ids
        found.append(Alarm(f"Critical load out at {where}{listing(names)}", urgent=True))
    is_off = state.grid.normal.forming & state.available & ~state.configuration.forming
    sources = state.case.network.sources
    if off := [sources[s].name or sources[s].id for s in np.flatnonzero(is_off)]:
        found.append(Alarm(f"Breaker open at {listing(off)}", urgent=True))
    lost = [sources[s] for s in np.flatnonzero(~state.available)]
    if dark := [each.name or each.id for each in lost if each.kind == "substation"]:
        found.append(Alarm(f"No supply to {listing(dark)}", urgent=True))
    if failed := [each.name or each.id for each in lost if each.kind != "substation"]:
        found.append(Alarm(f"Source {listing(failed)} cannot run"))
    if state.stood_down:
        held = sum(view.hold_of(crew) == "stood down" for crew in state.crews.values())
        who = "Crews" if held == len(state.crews) else f"{held:,} of {len(state.crews):,} crews"
        wind = f"wind of {state.case.crews.stand_down_ms:g} m/s or more"
        found.append(Alarm(f"{who} stood down: {wind}" + " in places" * (who != "Crews")))
    return found


def crew_rows(view: View) -> list[Row]:
    """The crews, then the faults that wait for one. Free crews that may not work come last."""
    state = view.state
    crews = sorted(state.crews.values(), key=lambda crew: (len(crew.id), crew.id))
    busy = [crew for crew in crews if crew.stage != "idle"]
    busy += [crew for crew in crews if crew.stage == "idle" and not view.hold_of(crew)]
    free = [crew for crew in crews if crew.stage == "idle" and view.hold_of(crew)]
    waiting = [fault for fault in state.faults.values() if fault.crew is None]
    repaired_h = view.outlook.etrs.repaired_h if view.outlook else {}
    waiting.sort(key=lambda fault: repaired_h.get(fault.id) or float("inf"))
    rows = [_crew_row(view, crew) for crew in busy[:_MOST_ROWS]]
    for fault in waiting[:_MOST_ROWS]:
        cells = ("", "Waits for a crew", job_of(fault), view.repair_time(fault.id))
        rows.append(Row(cells, "quiet", Item("fault", fault.id)))
    rows += [_crew_row(view, crew) for crew in free[:_MOST_ROWS]]
    if left := len(crews) + len(waiting) - len(rows):
        rows.append(Row(("", f"and {left:,} more", "", ""), "quiet"))
    return rows


def job_of(fault: Fault) -> str:
    return f"{fault.id} on {fault.line}" if fault.line else f"{fault.id} in zone {fault.zone}"


def stage_of(view: View, crew: Crew) -> str:
    held = view.hold_of(crew)
    if held and crew.stage == "idle":
        return held.capitalize()
    return _STAGES[crew.stage] + (f", {held}" if held else "")


def advice_rows(view: View) -> tuple[str, list[Row]]:
    """Every switching order in progress, or else the latest: a sentence, and their steps."""
    orders = {id(order): order for _, order in sorted(view.state.switching.items())}.values()
    shown = [found for each in orders if (found := _last_order(view, each.planned_h, each.steps))]
    if len(shown) > 1:
        rows = []
        for order in shown:
            problem = order.check.text if order.check and order.check.abnormal else ""
            title = f"{_where(view, order.plan)}, {view.when(order.t_h)}. {problem}".rstrip(". ")
            rows.append(Row(("", title, "", ""), "alarm" if problem else "warning"))
            rows += _step_rows(view, order.plan.steps, order.to_do)
        return f"{len(shown):,} orders in hand.", rows
    if (only := shown[0] if shown else _last_order(view, view.t_h)) is None:
        return "No switching has been needed.", []
    plan = only.plan
    where = f" on {_where(view, plan)}" if is_territory(view.state.case) else ""
    summary = f"{'In hand' if only.to_do else 'Last order'}{where}, {view.when(only.t_h)}: "
    summary += f"serves {plan.served_kw:,.0f} kW"
    summary += f", lowest {plan.vmin_pu:.3f} pu." if plan.vmin_pu else "."
    summary += f" {only.check.text}" if only.check else ""
    return summary, list(_step_rows(view, plan.steps, only.to_do))


def _last_order(view: View, t_h: float, to_do: tuple[Step, ...] = ()) -> _Order | None:
    """The latest plan up to an hour that ends with these steps."""
    journal = view.source.journal
    for entry in backwards(journal.plans, t_h, truth=view.truth):
        plan, check = entry.event, journal.check_of(entry)
        if (
            isinstance(plan, ev.SwitchingPlanned)
            and plan.steps[len(plan.steps) - len(to_do) :] == to_do
        ):
            return _Order(entry.t_h, plan, len(to_do), check.told if check else None)
    return None


def _where(view: View, plan: ev.SwitchingPlanned) -> str:
    feeders = plan.switched or plan.feeders
    return listing([area_name(view.state.case, each) for each in feeders]) or "the network"


def _step_rows(view: View, steps: tuple[Step, ...], to_do: int) -> Iterator[Row]:
    state, done = view.state, len(steps) - to_do
    for number, step in enumerate(steps, 1):
        status = "next" if number == done + 1 else "to do" if number > done else "done"
        if number <= done and step.line and number == _last_use(steps, step.line):
            is_closed = state.topology.closed[state.case.network.line_index[step.line]]
            status = "done" if is_closed == (step.action == "close") else "overtaken"
        yield step_row(number, step, status, "" if number > done else "quiet")


def step_row(number: int, step: Step, status: str = "", tone: Tone = "") -> Row:
    """A step of a switching order, for a `Rows` of the class `steps`."""
    order = str(step)[0].upper() + str(step)[1:] + (", by hand" if step.needs_crew else "")
    gain = f"{step.restores_kw:+,.0f} kW" if abs(step.restores_kw) >= 0.5 else ""
    item = Item("line", step.line) if step.line else None
    item = Item("source", step.source) if step.source else item
    return Row((str(number), order, gain, status), tone, item)


def reason_rows(view: View) -> list[Row]:
    """Who is left out and why, the worst first."""
    reasons = view.outlook.unserved if view.outlook else ()
    return [
        Row(
            (
                f"{each.kw:,.0f} kW shed"
                if each.curtailed
                else counted(each.customers, "customer"),
                each.explanation,
            ),
            "alarm" if each.critical_kw else "",
            Item("bus", each.buses[0]),
        )
        for each in reasons[:_MOST_ROWS]
    ]


def event_rows(view: View, shown: str, text: str) -> list[Row]:
    """The newest events that pass a filter, which is one of `FILTERS` or a category."""
    journal = view.source.journal
    entries: Iterable[EventLine] = backwards(journal.entries, view.t_h, truth=view.truth)
    if shown == EVERYTHING:
        readings = backwards(journal.readings, view.t_h, truth=view.truth)
        entries = heapq.merge(readings, entries, key=lambda entry: -entry.t_h)
    elif shown == ABNORMAL:
        entries = (entry for entry in entries if entry.told.abnormal)
    elif shown != NOTABLE:
        entries = (entry for entry in entries if entry.told.category == shown)
    if text := text.strip().casefold():
        entries = (entry for entry in entries if text in entry.told.text.casefold())
    rows = [entry_row(view, entry) for entry in islice(entries, _MOST_ROWS + 1)]
    if len(rows) > _MOST_ROWS:
        rows[-1] = Row(("", "Filter the list, or go back in time, for older events."), "quiet")
    return rows


def entry_row(view: View, entry: EventLine) -> Row:
    told = entry.told
    tone: Tone = "quiet" if told.routine else _warn(told.abnormal)
    return Row(
        (view.when(entry.t_h), told.text), "unseen" if entry.event.hidden else tone, entry.item
    )


def _all_back(view: View) -> tuple[str, str]:
    if not view.dead.any():
        return "\N{EN DASH}", "nobody is out"
    if not (view.outlook and view.outlook.etrs.restored_h):
        return PENDING, "if nothing else fails"
    if (back_h := view.outlook.etrs.all_restored_h) is None:
        return "\N{EN DASH}", NO_ETR + ("" if view.state.crews else ": no crews")
    return view.when(back_h), "if nothing else fails"


def _crew_row(view: View, crew: Crew) -> Row:
    fault = view.state.faults.get(crew.fault or "")
    place = view.state.case.network.name_of("bus", crew.bus)
    job = job_of(fault) if fault else listing(crew.switches) or f"at {place}"
    cells = (crew.id, stage_of(view, crew), job, view.repair_time(fault.id) if fault else "")
    done = None if crew.stage == "idle" else round(view.share_done(crew), 2)
    return Row(cells, "", Item("crew", crew.id), done)


def _last_use(steps: tuple[Step, ...], line: str) -> int:
    return max(number for number, step in enumerate(steps, 1) if step.line == line)


def _warn(is_abnormal: object) -> Tone:
    return "warning" if is_abnormal else ""
