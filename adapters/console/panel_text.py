"""The text of the side panels: headline figures, alarms, crews, advice and events."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from adapters.console.event_list import EventLine, Item, backwards
from adapters.console.view import NO_ETR, PENDING, View
from adapters.console.widgets import Row, Tone
from adapters.report.wording import percent
from twin.errors import counted, listing
from twin.metrics.outage_log_metrics import is_outage_log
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
        where = "bus" if len(names) == 1 else "buses"
        found.append(Alarm(f"Critical load out at {where} {listing(names)}", urgent=True))
    is_off = state.grid.normal.forming & state.available & ~state.configuration.forming
    if off := [state.case.network.sources[s].id for s in np.flatnonzero(is_off)]:
        found.append(Alarm(f"Breaker open at {listing(off)}", urgent=True))
    sources = zip(state.case.network.sources, state.available, strict=True)
    if lost := [source.id for source, can_run in sources if not can_run]:
        found.append(Alarm(f"Source {listing(lost)} cannot run"))
    if state.stood_down:
        found.append(
            Alarm(f"Crews stood down: wind of {state.case.crews.stand_down_ms:g} m/s or more")
        )
    return found


def crew_rows(view: View) -> list[Row]:
    """The crews, then the faults that wait for one. Free crews that may not work come last."""
    state = view.state
    crews = sorted(state.crews.values(), key=lambda crew: (len(crew.id), crew.id))
    busy = [crew for crew in crews if crew.stage != "idle"]
    free = [crew for crew in crews if crew.stage == "idle"]
    waiting = [fault for fault in state.faults.values() if fault.crew is None]
    repaired_h = view.outlook.etrs.repaired_h if view.outlook else {}
    waiting.sort(key=lambda fault: repaired_h.get(fault.id) or float("inf"))
    if not (state.stood_down or view.crews_rest):
        busy, free = busy + free, []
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
    held = "stood down" if view.state.stood_down else "at rest" if view.crews_rest else ""
    if held and crew.stage == "idle":
        return held.capitalize()
    return _STAGES[crew.stage] + (f", {held}" if held else "")


def advice_rows(view: View) -> tuple[str, list[Row]]:
    """The policy's latest switching order: a sentence about it, and its steps."""
    journal = view.source.journal
    entry = next(backwards(journal.plans, view.t_h, truth=view.truth), None)
    if entry is None or not isinstance(plan := entry.event, ev.SwitchingPlanned):
        return "No switching has been needed.", []
    orders = (each for each in view.state.switching.values() if each.planned_h == entry.t_h)
    to_do = next((o.steps for o in orders if plan.steps[-len(o.steps) :] == o.steps), ())
    at = view.state.configuration
    rows = []
    for number, step in enumerate(plan.steps, 1):
        is_due = number > len(plan.steps) - len(to_do)
        is_next = number == len(plan.steps) - len(to_do) + 1
        status = "next" if is_next else "to do" if is_due else "done"
        if not is_due and step.line and number == _last_use(plan.steps, step.line):
            is_closed = at.closed[view.state.case.network.line_index[step.line]]
            status = "done" if is_closed == (step.action == "close") else "overtaken"
        rows.append(step_row(number, step, status, "" if is_due else "quiet"))
    summary = f"{'In hand' if to_do else 'Last order'}, {view.when(entry.t_h)}: "
    summary += f"serves {plan.served_kw:,.0f} kW"
    summary += f", lowest {plan.vmin_pu:.3f} pu." if plan.vmin_pu else "."
    check = next(backwards(journal.checks, entry.t_h, truth=view.truth), None)
    if check and check.t_h == entry.t_h:
        summary += f" {check.told.text}"
    return summary, rows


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
    job = job_of(fault) if fault else listing(crew.switches) or f"at {crew.bus}"
    cells = (crew.id, stage_of(view, crew), job, view.repair_time(fault.id) if fault else "")
    done = None if crew.stage == "idle" else round(view.share_done(crew), 2)
    return Row(cells, "", Item("crew", crew.id), done)


def _last_use(steps: tuple[Step, ...], line: str) -> int:
    return max(number for number, step in enumerate(steps, 1) if step.line == line)


def _warn(is_abnormal: object) -> Tone:
    return "warning" if is_abnormal else ""
