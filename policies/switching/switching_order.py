"""From a configuration to the switching order that reaches it, each step safe when it is taken.

Lines that are closed both before and after hold the buses together in blocks. The order picks
blocks up outwards from the sources: it opens whatever else touches a block, and then closes the
one switch that is to feed it. So no step can make a loop or energise damage. The limits are
another matter: each step is solved, and if one breaks them a more careful sequence is tried.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration, Flow
from twin.grid.connectivity import label_parts
from twin.record.switching_steps import Action, Step
from twin.settings import CRITICAL_WEIGHT

_Move = tuple[Action, int]
"""An action, and the position of its line or source."""


def plan_for(situation: Situation, target: Configuration) -> Plan:
    """The plan that leads to a safe configuration."""
    grid, present = situation.grid, situation.present
    if target.same_as(present):
        return Plan(situation.solve(present), ())
    # Switching and dispatch often ask for the same order, as do the storms of a study.
    moved = present.closed != target.closed
    question = (
        present.key,
        target.key,
        (situation.damaged & moved).tobytes(),
        situation.needs_crew.tobytes(),
        situation.available.tobytes(),
        situation.is_rough,
    )
    known = grid.orders if situation.load_scale is grid.full_load else {}
    if (steps := known.get(question)) is None:
        steps = known[question] = _safe_steps(situation, target)
    return Plan(situation.solve(target), steps)


def _safe_steps(situation: Situation, target: Configuration) -> tuple[Step, ...]:
    for moves in _sequences(situation, target):
        steps, flows = _walk(situation, target, moves)
        if all(flow.is_safe for flow in flows) or _only_eases(situation, steps, flows):
            break
    return steps


def _sequences(situation: Situation, target: Configuration) -> Iterator[list[_Move]]:
    """Ways to reach the target, from the one that disturbs least to one that cannot fail."""
    present, grid = situation.present, situation.grid
    lines = (present.closed != target.closed).nonzero()[0].tolist()
    sources = (present.forming != target.forming).nonzero()[0].tolist()
    cuts: list[_Move] = [("stop", s) for s in sources if present.forming[s]]
    cuts += [("open", k) for k in lines if present.closed[k]]
    joins: list[_Move] = [("start", s) for s in sources if target.forming[s]]
    joins += [("close", k) for k in lines if target.closed[k]]
    isolating = [
        (action, k)
        for action, k in cuts
        if action == "open" and situation.damaged[k] and not situation.needs_crew[k]
    ]
    # A line beside one that stays closed only takes load off it, so it is closed before any pickup.
    staying_closed = present.closed & target.closed
    relieving: list[_Move] = [
        ("close", k)
        for k in lines
        if target.closed[k] and any(staying_closed[other] for other in grid.parallels(k)[1:])
    ]
    pickups, idle_joins = _pickups(situation, target, cuts, joins) if joins else ([], [])
    feeds = [moves[-1] for moves in pickups]

    yield list(dict.fromkeys(chain(isolating, relieving, *pickups, cuts, idle_joins)))
    yield list(dict.fromkeys(chain(isolating, relieving, cuts, feeds, idle_joins)))
    # Where a part needs its generators, capacitors or parallel lines to carry its load, it cannot
    # be changed while it is live. Black it out, build it dead, and energise it in one step.
    ends = np.concatenate([grid.from_bus[lines], grid.to_bus[lines]])
    changing = {*present.supply.fed_by[ends].tolist(), *target.supply.fed_by[ends].tolist()}
    staying = [
        s for s in np.flatnonzero(present.forming & target.forming).tolist() if s in changing
    ]
    for paused in ([s for s in staying if not grid.substation[s]], staying):
        stops: list[_Move] = [("stop", s) for s in paused]
        starts: list[_Move] = [("start", s) for s in paused]
        closes = [move for move in reversed(feeds) if move[0] == "close"]
        starts += [move for move in feeds if move[0] == "start"]
        yield stops + cuts + closes + idle_joins + starts


def _pickups(
    situation: Situation, target: Configuration, cuts: list[_Move], joins: list[_Move]
) -> tuple[list[list[_Move]], list[_Move]]:
    """For each block that gets a new feed, heaviest first: the cuts that it needs, then the feed.

    Also the joins that feed nothing: parallel lines, and those among dead buses.
    """
    grid, present = situation.grid, situation.present
    block = label_parts(grid.wiring, present.closed & target.closed)
    source_bus, supply = grid.wiring.source["bus"], target.supply
    cuts_at: dict[int, list[_Move]] = defaultdict(list)
    for action, k in cuts:
        for bus in (source_bus[k],) if action == "stop" else (grid.from_bus[k], grid.to_bus[k]):
            cuts_at[block[bus]].append((action, k))

    feed: dict[int, tuple[_Move, int | None]] = {}
    idle_joins: list[_Move] = []
    for action, k in joins:
        a, b = (source_bus[k],) * 2 if action == "start" else (grid.from_bus[k], grid.to_bus[k])
        if action == "start":
            feed[block[a]] = ((action, k), None)
        elif block[a] != block[b] and k in (supply.fed_over[a], supply.fed_over[b]):
            near, far = (a, b) if supply.fed_over[b] == k else (b, a)
            feed[block[far]] = ((action, k), block[near])
        else:
            idle_joins.append((action, k))
    if len(feed) == 1:
        return [[*cuts_at[far], move] for far, (move, _) in feed.items()], idle_joins

    # A block is worth the load that it adds, and the most that any block behind it adds.
    weight = grid.load_kw * np.where(grid.critical, CRITICAL_WEIGHT, 1) * ~present.supply.live
    own_kw = np.bincount(block, weight)
    worth = {far: own_kw[far] for far in feed}
    behind: dict[int | None, list[int]] = defaultdict(list)
    for far, (_, above) in feed.items():
        behind[above if above in feed else None].append(far)
        while above is not None and above in feed:
            worth[above], above = max(worth[above], own_kw[far]), feed[above][1]
    ready = sorted((-worth[far], far) for far in behind[None])
    pickups = []
    while ready:
        _, far = heapq.heappop(ready)
        pickups.append([*cuts_at[far], feed[far][0]])
        for further in behind[far]:
            heapq.heappush(ready, (-worth[further], further))
    return pickups, idle_joins


def _walk(
    situation: Situation, target: Configuration, moves: list[_Move]
) -> tuple[tuple[Step, ...], list[Flow]]:
    """The moves as steps, with curtailment deepened before them and eased after, and each flow."""
    network, now = situation.grid.network, situation.present
    steps: list[Step] = []
    flows: list[Flow] = []

    def take(after: Configuration, action: Action, k: int = 0) -> None:
        nonlocal now
        on_line, on_source = action in ("open", "close"), action in ("start", "stop")
        old, new = now.supply, after.supply
        steps.append(
            Step(
                action,
                line=network.lines[k].id if on_line else None,
                source=network.sources[k].id if on_source else None,
                shares=None if on_line or on_source else _shares(after),
                needs_crew=on_line and bool(situation.needs_crew[k]),
                restores_kw=round(new.served_kw - old.served_kw, 6),
                restores_critical_kw=round(new.critical_served_kw - old.critical_served_kw, 6),
                restores_customers=old.customers_out - new.customers_out,
            )
        )
        flows.extend(() if situation.is_rough else [situation.solve(after)])
        now = after

    curtails = target.shed.tobytes() != now.shed.tobytes()
    if curtails and (target.shed > now.shed).any():
        take(now.with_shed(np.maximum(target.shed, now.shed)), "curtail")
    for action, k in moves:
        if action in ("open", "close"):
            take(now.with_line(k, action == "close"), action, k)
        else:
            take(now.with_source(k, action == "start"), action, k)
    if curtails and (target.shed < now.shed).any():
        take(now.with_shed(target.shed), "curtail")
    return tuple(steps), flows


def _shares(configuration: Configuration) -> dict[str, float]:
    buses, shed = configuration.grid.network.buses, configuration.shed
    return {buses[b].id: float(shed[b]) for b in np.flatnonzero(shed)}


def _only_eases(situation: Situation, steps: tuple[Step, ...], flows: list[Flow]) -> bool:
    """Whether the only unsafe steps are first ones, that work off a breach that was there."""
    excess = situation.solve(situation.present).excess
    for step, flow in zip(steps, flows, strict=True):
        if not flow.is_safe and (step.action in ("close", "start") or flow.excess > excess + 1e-9):
            return False
        excess = flow.excess
    return True
