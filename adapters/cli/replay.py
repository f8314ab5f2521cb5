"""`stormtwin replay`: a stored run's state at one instant."""

from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json, RunName
from adapters.cli.output import print_json, say, say_facts, say_list
from twin.errors import listing

if TYPE_CHECKING:
    from twin.record.state import State
    from twin.record.timeline import Timeline

_Facts = list[tuple[str, str]]
_LATEST_EVENTS = 8
_MOST_CREWS = 8


def replay(
    run: RunName,
    at_h: Annotated[float, typer.Option(metavar="H", help="Hours from the start of the run.")],
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """Show the state of a stored run at an instant, from the store alone."""
    from adapters.app.runs import stored_run
    from adapters.cli.compiling import announce_compiling
    from adapters.report.wording import utc
    from twin.hazard.wind import TIMELESS_START
    from twin.metrics.outage_log_metrics import is_outage_log
    from twin.record.timeline import Timeline

    announce_compiling()
    summary, records = stored_run(db, run)
    # A trainee who is still in the drill must not learn the damage here.
    is_secret = summary.mode == "drill" and summary.status != "finished"
    timeline = Timeline(records, hidden=not is_secret)
    at_h = timeline.instant(at_h)
    state = timeline.state_at(at_h)
    is_log, wind = is_outage_log(state.started), state.case.wind
    found, facts = _of_a_log(timeline, at_h) if is_log else _of_the_grid(timeline, state, at_h)
    if as_json:
        print_json({"run": timeline.run, "t_h": at_h, "time": wind.time_at(at_h), **found})
        return
    when = "" if wind.start == TIMELESS_START else f", {utc(wind.time_at(at_h))}"
    say(f"{state.started.name} at hour {at_h:g}{when}", bold=True)
    say_facts(facts)
    say_list("Latest events", _latest(timeline, state, at_h))


def _of_the_grid(
    timeline: "Timeline", state: "State", at_h: float
) -> tuple[dict[str, Any], _Facts]:
    from scenarios.what_if.etr import estimate_etrs
    from twin.metrics.run_walk import results_by_area

    network, present, normal = state.case.network, state.configuration, state.grid.normal
    supply, etrs = present.supply, estimate_etrs(state, at_h)
    lines = list(zip(network.lines, present.closed, normal.closed, strict=True))
    reported = [fault.line for fault in state.faults.values() if fault.line]
    found = {
        "served_kw": supply.served_kw,
        "critical_served_kw": supply.critical_served_kw,
        "customers_out": supply.customers_out,
        "damaged_lines": list(dict.fromkeys([*state.damaged_lines, *reported])),
        "closed_switches": present.closed_switches,
        "opened_lines": [line.id for line, now, usual in lines if usual and not now],
        "closed_ties": [line.id for line, now, usual in lines if now and not usual],
        "islands": [
            source.id
            for source, forms in zip(network.sources, present.forming > normal.forming, strict=True)
            if forms
        ],
        "dead_buses": list(etrs.restored_h),
        "sustained_ms": state.wind.sustained_ms,
        "gust_ms": state.wind.gust_ms,
        "stood_down": state.stood_down,
        "faults": [
            {key: getattr(fault, key) for key in ("id", "zone", "line", "reported_h", "crew")}
            | {"estimated_repair_h": etrs.repaired_h[fault.id]}
            for fault in state.faults.values()
        ],
        "crews": [asdict(crew) for crew in state.crews.values()],
        "estimated_restoration_h": etrs.all_restored_h,
        "lost_sources": [
            source.id
            for source, can_run in zip(network.sources, state.available, strict=True)
            if not can_run
        ],
        **asdict(results_by_area(timeline, at_h)),
    }
    return found, _in_words(state, found)


def _in_words(state: "State", found: dict[str, Any]) -> _Facts:
    from adapters.report.wording import number

    full_kw, wind = state.grid.normal.supply.served_kw, state.wind
    network = state.case.network
    crews = [
        f"{crew.id} {crew.stage} {crew.fault or listing(crew.switches)}".strip()
        for crew in state.crews.values()
    ]
    if len(crews) > _MOST_CREWS:
        stages = Counter(crew.stage for crew in state.crews.values())
        crews = [f"{count:,} {stage}" for stage, count in stages.most_common()]
    lists = {
        "Lines down": [network.name_of("line", line) for line in found["damaged_lines"]],
        "Opened": [network.name_of("line", line) for line in found["opened_lines"]],
        "Ties closed": [network.name_of("line", line) for line in found["closed_ties"]],
        "Islands": [network.name_of("source", source) for source in found["islands"]],
        "Crews": crews,
    }
    if lost := found["lost_sources"]:
        lists["Sources lost"] = [network.name_of("source", source) for source in lost]
    if len(found["substations"]) > 1:
        worst = sorted(found["substations"], key=lambda row: -row["customers_out"])
        out = [f"{row['name']} {row['customers_out']:,}" for row in worst if row["customers_out"]]
        lists["Out by substation"] = out
    where = " where it is too strong" * (len(set(state.case.windy_spells)) > 1)
    facts = [
        ("Served", f"{number(found['served_kw'])} of {number(full_kw, 0, 'kW')}"),
        ("Customers out", f"{found['customers_out']:,} of {state.grid.customers.sum():,}"),
        (
            "Wind",
            f"{wind.sustained_ms:.1f} m/s, gusting to {wind.gust_ms:.1f}"
            + f"; crews stood down{where}" * state.stood_down,
        ),
        *((label, listing(names) or "none") for label, names in lists.items()),
    ]
    if (back_h := found["estimated_restoration_h"]) is not None:
        facts.append(("All back", f"at hour {back_h:,.1f}, as estimated from what was known then"))
    return facts


def _of_a_log(timeline: "Timeline", at_h: float) -> tuple[dict[str, Any], _Facts]:
    """A log has no load and no switches. Its `customers_out` is the most that may have been."""
    from adapters.report.review_data import in_words
    from twin.metrics.outage_log_metrics import outages_in
    from twin.metrics.restoration import Bounds

    maybe = [
        outage
        for outage in outages_in(timeline.events)
        if outage.start_h <= at_h and (outage.latest_end_h is None or at_h < outage.latest_end_h)
    ]
    surely = [outage for outage in maybe if at_h < outage.earliest_end_h]
    least, most = (sum(outage.customers for outage in each) for each in (surely, maybe))
    lines = list(dict.fromkeys(outage.line for outage in maybe if outage.line))
    found = {
        "served_kw": None,
        "customers_out": most,
        "bounds": {"customers_out": [least, most]},
        "damaged_lines": lines,
        "closed_switches": None,
        "outages": [outage.id for outage in maybe],
    }
    facts = [
        ("Customers out", in_words(Bounds(least, most))),
        ("Outages", in_words(Bounds(len(surely), len(maybe)))),
    ]
    return found, facts + [("Lines", listing(lines))] * bool(lines)


def _latest(timeline: "Timeline", state: "State", at_h: float) -> list[str]:
    from twin.narration import describe

    latest: list[str] = []
    for t_h, event in reversed(timeline.events[: timeline.count_at(at_h)]):
        if len(latest) == _LATEST_EVENTS:
            break
        if not (told := describe(event, state)).routine:
            latest.insert(0, f"{t_h:.2f} h  {told.text}")
    return latest
