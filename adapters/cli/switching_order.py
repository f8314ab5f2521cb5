"""Advice on a terminal, set out as a control room's switching order."""

from typing import TYPE_CHECKING

from adapters.app.reported_damage import Reported
from adapters.cli.output import say, say_facts, say_list, say_table
from twin.case import Case
from twin.errors import listing
from twin.grid.network import Line
from twin.record.advice import Advice, Proposal, UnservedLoad
from twin.record.switching_steps import Step

if TYPE_CHECKING:
    from adapters.checks.opendss_flow import UnbalancedCheck

_MOST_REASONS = 20
_SHOWN_PU = 1e-4


def say_advice(
    case: Case, reported: Reported, advice: Advice, unbalanced: "UnbalancedCheck | None"
) -> None:
    say(f"Switching order: {case.name}", bold=True)
    say_facts(_given(reported, advice))
    say()
    if advice.steps:
        rows = [[str(n), *_step(case, reported, step)] for n, step in enumerate(advice.steps, 1)]
        say_table(["Step", "Operation", "Equipment", "By", "Effect"], rows)
    else:
        say("No switching is needed." if not advice.left_out else "No switching would help.")
    say()
    say("When it is done", bold=True)
    say_facts(_result(advice, unbalanced))
    reasons = [_reason(each) for each in advice.left_out[:_MOST_REASONS]]
    if rest := advice.left_out[_MOST_REASONS:]:
        reasons.append(
            f"{sum(r.kw for r in rest):,.0f} kW for {len(rest)} more causes: see --json."
        )
    say_list("Left out", reasons)
    _say_plans(advice)
    say_list("Warnings", advice.warnings + (unbalanced.warnings if unbalanced else ()))


def _given(reported: Reported, advice: Advice) -> list[tuple[str, str]]:
    named = {
        "Damaged lines": reported.lines,
        "Damaged buses": reported.buses,
        "Lost sources": reported.sources,
        "Open now": reported.opened,
        "Closed now": reported.closed,
    }
    facts = [(label, listing(names)) for label, names in named.items() if names]
    return [*(facts or [("Damage", "none reported")]), ("Policy", advice.policy)]


def _step(case: Case, reported: Reported, step: Step) -> list[str]:
    network, by = case.network, "crew" if step.needs_crew else "remote"
    if step.line is not None:
        line = network.lines[network.line_index[step.line]]
        kind: str = "tie" if line.normally_open else line.switch or "line"
        kind = "switch" if kind in ("manual", "remote") else kind
        where = f"{kind}, {line.from_bus} to {line.to_bus}"
        isolates = step.action == "open" and _borders_damage(case, reported, line)
        return [f"{step.action.upper()} {line.id}", where, by, _effect(step, isolates)]
    if step.source is not None:
        source = network.sources[network.source_index[step.source]]
        where = f"{source.kind} at {source.bus}"
        return [f"{step.action.upper()} {source.id}", where, by, _effect(step, False)]
    if not step.shares:
        return ["END CURTAILMENT", "", by, _effect(step, False)]
    return ["CURTAIL", _shares(step.shares), by, _effect(step, False)]


def _borders_damage(case: Case, reported: Reported, line: Line) -> bool:
    """Whether the line is damaged, or touches a zone that damage keeps dead."""
    network, buses = case.network, list(reported.buses)
    if case.switching.isolation == "zone":
        down = (network.lines[network.line_index[name]] for name in reported.lines)
        buses += [each.to_bus for each in down if each.switch is None]
    dead, touched = (
        {case.grid.zone[network.bus_index[bus]] for bus in names}
        for names in (buses, (line.from_bus, line.to_bus))
    )
    return line.id in reported.lines or not dead.isdisjoint(touched)


def _effect(step: Step, isolates: bool) -> str:
    effects = ["isolates the damage"] if isolates else []
    if step.restores_kw or step.restores_customers:
        verb = "restores" if step.restores_kw > 0 or step.restores_customers > 0 else "drops"
        figures = (step.restores_kw, step.restores_critical_kw, step.restores_customers)
        effects.append(f"{verb} {_load(*map(abs, figures))}")
    return "; ".join(effects) or "no change in load"


def _load(kw: float, critical_kw: float, customers: float = 0) -> str:
    critical = f" ({critical_kw:,.0f} critical)" if critical_kw else ""
    people = f", {customers:,} customer{'s' * (customers != 1)}" if customers else ""
    return f"{kw:,.0f} kW{critical}{people}"


def _shares(shares: dict[str, float]) -> str:
    return listing([f"{bus} by {share:.0%}" for bus, share in shares.items()])


def _result(advice: Advice, unbalanced: "UnbalancedCheck | None") -> list[tuple[str, str]]:
    facts = [("Load served", _out_of(advice.served_kw, advice.load_kw))]
    if advice.critical_load_kw:
        facts.append(("Critical load", _out_of(advice.critical_served_kw, advice.critical_load_kw)))
    facts.append(("Customers out", f"{advice.customers_out:,}"))
    for island in advice.islands:
        helped = f" with {listing(island.followers)}" if island.followers else ""
        load = _load(island.served_kw, island.critical_served_kw)
        facts.append(("Island", f"{island.source}{helped}: {load} at {listing(island.buses)}"))
    if advice.curtailment:
        facts.append(("Curtailed", _shares(advice.curtailment)))
    if advice.vmin_pu is not None:
        agreed = f", confirmed by {advice.check.solver}" if advice.check else ""
        if advice.check and (checked_pu := advice.check.vmin_pu or 0) > advice.vmin_pu + _SHOWN_PU:
            agreed = f"; {checked_pu:.4f} pu on the feeders planned{agreed}"
        facts.append(("Lowest voltage", f"{advice.vmin_pu:.4f} pu{agreed}"))
    if unbalanced and unbalanced.worst_vm_pu is not None:
        place = f"phase {unbalanced.worst_phase} of bus {unbalanced.worst_bus}"
        facts.append(("Worst phase", f"{unbalanced.worst_vm_pu:.4f} pu on {place}, by OpenDSS"))
    if advice.gap is not None:
        unproved = f"{advice.gap:.2%}: a better plan could serve up to this much more"
        facts.append(("Gap", unproved if advice.gap else "0: no plan serves more"))
    return facts


def _out_of(kw: float, whole_kw: float) -> str:
    share = f" ({kw / whole_kw:.1%})" if whole_kw else ""
    return f"{kw:,.0f} of {whole_kw:,.0f} kW{share}"


def _reason(out: UnservedLoad) -> str:
    load = _load(out.kw, out.critical_kw, out.customers)
    how = "curtailed at" if out.curtailed else "at"
    return f"{out.reason.upper()}: {load}, {how} {listing(out.buses)}. {out.explanation}"


def _say_plans(advice: Advice) -> None:
    plans: list[Proposal] = [advice, *advice.alternatives]
    say()
    say("This plan (1) and the next best" if advice.alternatives else "No other plan", bold=True)
    headings = [
        "Plan",
        "kW",
        "Critical",
        "Min pu",
        "Steps",
        "R",
        "PV",
        "CLS",
        "RoS",
        "Perc",
        "Cent",
    ]
    say_table(headings, [[str(n), *_figures(plan)] for n, plan in enumerate(plans, 1)])
    for number, plan in enumerate(advice.alternatives, 2):
        say(f"  Plan {number}: {_difference(plan, advice)}")
    bounds = (f"{low:.3g} to {high:.3g}" for low, high in advice.score_bounds.values())
    say()
    say("R weighs five parts, each scaled between its bounds:")
    parts = (
        "PV    path variability",
        "CLS   critical load served",
        "RoS   rating of service",
        "Perc  percolation threshold",
        "Cent  highly central nodes",
    )
    say_facts(zip(parts, bounds, strict=True))
    for note in advice.score_notes:
        say(f"  {note}")


def _figures(plan: Proposal) -> list[str]:
    *scores, central = vars(plan.score).values()
    return [
        f"{plan.served_kw:,.0f}",
        f"{plan.critical_served_kw:,.0f}",
        "-" if plan.vmin_pu is None else f"{plan.vmin_pu:.4f}",
        str(len(plan.steps)),
        *(
            "-" if score is None else f"{score:,.3f}" if score < 1e6 else f"{score:.2e}"
            for score in scores
        ),
        f"{central:.0f}",
    ]


def _difference(plan: Proposal, advised: Proposal) -> str:
    """A short order in full, and a long one by how it differs from the advised one."""
    own, usual = ([str(step) for step in each.steps] for each in (plan, advised))
    if len(own) <= 6:
        return ", ".join(own) or "no switching"
    changes = {
        "without": [step for step in usual if step not in own],
        "with": [step for step in own if step not in usual],
    }
    return "as plan 1, " + "; ".join(f"{word} {listing(s)}" for word, s in changes.items() if s)
