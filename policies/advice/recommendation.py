"""Turn a policy's plan into advice: checked, explained, and with the next-best plans."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from policies.advice.unserved_load import unserved_loads
from policies.catalogue import POLICIES
from policies.switching.alternatives import candidates
from policies.switching.composite import rate
from policies.switching.objective import is_permitted
from policies.switching.switching_order import plan_for
from twin.control_room.ports import Plan, PlanChecker
from twin.control_room.situation import Situation
from twin.errors import StormtwinError, listing
from twin.grid.configuration import Configuration, Flow
from twin.grid.connectivity import label_parts
from twin.metrics.composite.score import Rating
from twin.record.advice import Advice, Island, PlanScore, Proposal, SecondOpinion
from twin.record.events import PlanChecked

USUAL_ALTERNATIVES = 3

_BREACHES = {
    "low_voltage": "the voltage is too low at bus",
    "high_voltage": "the voltage is too high at bus",
    "line_rating": "there is an overload on line",
    "source_rating": "there is an overload on source",
    "loop": "there is a loop in the part fed by",
    "collapse": "the power flow does not converge in the part fed by",
}


def advise(
    situation: Situation,
    *,
    alternatives: int = USUAL_ALTERNATIVES,
    checker: PlanChecker | None = None,
) -> Advice:
    """The advice of the situation's own policy. The present state need not be safe or radial.

    A next-best plan that the `checker` fails is not shown. If it fails the policy's own, this
    raises `StormtwinError`: two solvers that disagree give no plan.
    """
    plan = POLICIES.switching(situation.switching)(situation)
    plan = isolating_first(situation, plan)
    return advice_for(situation, plan, alternatives=alternatives, checker=checker)


def advice_for(
    situation: Situation,
    plan: Plan,
    *,
    alternatives: int = USUAL_ALTERNATIVES,
    checker: PlanChecker | None = None,
) -> Advice:
    """As `advise`, around a plan that has been through `isolating_first`."""
    shown, warnings = [(plan, checked(situation, plan, checker))], list(warnings_of(situation))
    for other in candidates(situation, alternatives + 1, first=plan.configuration)[1:]:
        next_best = _by_way_of_isolation(situation, other) or plan_for(situation, other)
        verdict = checker(next_best.flow) if checker else None
        if verdict is None or verdict.passed:
            shown.append((next_best, verdict))
        else:
            warnings.append(
                f"An alternative is not shown. According to {verdict.solver}, {verdict.problem}."
            )
    ratings = rate(situation, [each.configuration for each, _ in shown])
    best, *others = (
        _proposal(situation, *each, rating)
        for each, rating in zip(shown, ratings.each, strict=True)
    )
    whole = situation.grid.normal.supply
    proposed: dict[str, Any] = vars(best)
    return Advice(
        **proposed,
        policy=situation.switching.policy,
        load_kw=whole.served_kw,
        critical_load_kw=whole.critical_served_kw,
        gap=plan.gap,
        left_out=unserved_loads(situation, plan.configuration),
        alternatives=tuple(others),
        score_bounds=dict(vars(ratings.bounds)),
        score_notes=ratings.approximations,
        warnings=tuple(warnings),
    )


def as_broken(situation: Situation) -> Configuration:
    """The present state, with nothing passing the damage that has yet to be isolated."""
    grid, present, barred = situation.grid, situation.present, situation.barred
    broken = situation.damaged | barred[grid.from_bus] | barred[grid.to_bus]
    return replace(present, closed=present.closed & ~broken)


def isolating_first(situation: Situation, plan: Plan) -> Plan:
    """The plan with an order that makes all live damage dead before it restores anything.

    In a storm protection has done that. Here it may not have, or no one has said so.
    """
    return replace(plan, steps=(_by_way_of_isolation(situation, plan.configuration) or plan).steps)


def _by_way_of_isolation(situation: Situation, target: Configuration) -> Plan | None:
    if not _has_live_hazard(situation) or (halfway := made_safe(situation, target)) is None:
        return None
    rest = plan_for(replace(situation, present=halfway), target)
    return replace(rest, steps=plan_for(situation, halfway).steps + rest.steps)


def _has_live_hazard(situation: Situation) -> bool:
    present, live = situation.present, situation.present.supply.live
    is_carrying = present.closed & live[situation.grid.to_bus]
    return bool((situation.damaged & is_carrying).any() or (situation.barred & live).any())


def made_safe(situation: Situation, target: Configuration) -> Configuration | None:
    """A safe state on the way to `target`, with all damage dead, that takes no closing to reach."""
    grid, present = situation.grid, situation.present
    if not _has_live_hazard(situation) and situation.solve(present).is_safe:
        return present
    a, b = grid.from_bus, grid.to_bus
    part = label_parts(grid.wiring, present.closed & target.closed)
    hazards = np.concatenate([part[situation.barred], part[b[situation.damaged & target.closed]]])
    must_die = np.isin(part, hazards)
    isolating = ~target.closed & (situation.damaged | must_die[a] | must_die[b])
    isolated = replace(
        present,
        closed=present.closed & ~isolating,
        forming=present.forming & ~must_die[grid.wiring.source["bus"]],
    )
    # Isolating one of two parallel lines can overload the other. Then all load goes off first.
    cut_back = Configuration(
        grid,
        present.closed & target.closed,
        present.forming & target.forming,
        np.maximum(present.shed, target.shed),
    )
    return next((each for each in (isolated, cut_back) if situation.solve(each).is_safe), None)


def checked(situation: Situation, plan: Plan, checker: PlanChecker | None) -> PlanChecked | None:
    """The second solver's verdict. Raises `StormtwinError` unless both find the plan safe."""
    verdict = checker(plan.flow) if checker else None
    if not is_permitted(situation, plan.configuration):
        problem = _breach(plan.flow) or "damage or a tagged zone would be live"
        raise StormtwinError(f"No safe plan was found. In the best candidate, {problem}.")
    if verdict is not None and not verdict.passed:
        raise StormtwinError(
            f"No safe plan was found: {verdict.solver} rejects the best candidate. In its "
            f"solution, {verdict.problem}. Check the impedances and loads with 'stormtwin check'."
        )
    return verdict


def warnings_of(situation: Situation) -> Iterator[str]:
    """What is wrong with the present state, besides its damage."""
    if breach := _breach(situation.solve(as_broken(situation))):
        yield f"With the present switch positions, {breach}."
    grid = situation.grid
    stuck = np.flatnonzero(situation.damaged & grid.switched & ~situation.operable)
    if names := [grid.network.lines[k].id for k in stuck if situation.present.closed[k]]:
        yield f"The switch of {listing(names)} cannot be opened now, so its zone stays dead."


def _breach(flow: Flow) -> str | None:
    return None if flow.breach is None else f"{_BREACHES[flow.breach]} {flow.breach_at}"


def _proposal(
    situation: Situation, plan: Plan, verdict: PlanChecked | None, rating: Rating
) -> Proposal:
    at, network = plan.configuration, situation.grid.network
    closed = np.flatnonzero(at.closed & at.grid.switched & ~situation.damaged)
    parts: dict[str, Any] = vars(rating.parts)
    check = None
    if verdict is not None:
        check = SecondOpinion(verdict.solver, verdict.vmin_pu, verdict.largest_difference_pu)
    return Proposal(
        closed_switches=tuple(network.lines[k].id for k in closed),
        served_kw=at.supply.served_kw,
        critical_served_kw=at.supply.critical_served_kw,
        customers_out=at.supply.customers_out,
        vmin_pu=plan.flow.vmin_pu and round(plan.flow.vmin_pu, 6),
        steps=plan.steps,
        islands=tuple(islands_of(situation, at)),
        curtailment={network.buses[b].id: float(at.shed[b]) for b in np.flatnonzero(at.shed)},
        score=PlanScore(rating.score, **parts),
        check=check,
    )


def islands_of(situation: Situation, at: Configuration) -> Iterator[Island]:
    grid, network = at.grid, at.grid.network
    may_follow = situation.available & ~grid.substation & ~at.forming
    for former in np.flatnonzero(at.forming & ~grid.substation):
        inside = at.supply.fed_by == former
        followers = np.flatnonzero(may_follow & inside[grid.wiring.source["bus"]])
        kw = grid.load_kw * (1 - at.shed) * inside
        yield Island(
            network.sources[former].id,
            tuple(network.sources[s].id for s in followers),
            tuple(network.buses[b].id for b in np.flatnonzero(inside)),
            round(float(kw.sum()), 6),
            round(float(kw @ grid.critical), 6),
        )
