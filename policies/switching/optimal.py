"""The policy `optimal`: the search's answer, then improved or proved by a MILP."""

import time
from dataclasses import replace

import numpy as np

from policies.switching.milp.formulation import Formulation
from policies.switching.milp.reduced_network import circuit_of
from policies.switching.objective import Merit, is_permitted, merit, without_idle_operations
from policies.switching.search_policies import can_return_to_normal, resilient_configuration
from policies.switching.switching_order import plan_for
from twin.arrays import Floats
from twin.control_room.ports import Plan
from twin.control_room.situation import Situation
from twin.grid.configuration import Configuration

TOLERANCE = 1e-4
"""A smaller share of load is no gain, and no gap."""

_BISECTIONS = 20
_SAME_KW = 1e-4


def optimal(situation: Situation) -> Plan:
    """Most critical load, then most load, then the grid before an island, then fewest operations.

    It is never worse than `resilient`. It stops after `switching.budget_s`, and a plan that it
    finished before then is the same on every run.
    """
    deadline = time.monotonic() + situation.switching.budget_s
    if can_return_to_normal(situation):
        return replace(plan_for(situation, situation.grid.normal), gap=0.0)
    start = resilient_configuration(situation)
    # An earlier plan that the search cannot find again must not be given up for a worse one.
    standing = without_idle_operations(situation, situation.present)
    if is_permitted(situation, standing) and merit(situation, standing) > merit(situation, start):
        start = standing
    best, gap = improve(situation, start, deadline)
    return replace(plan_for(situation, best), gap=gap)


def improve(
    situation: Situation, start: Configuration, deadline: float
) -> tuple[Configuration, float]:
    """The best configuration found from a safe `start` by `time.monotonic` `deadline`; its gap."""
    grid, circuit = situation.grid, circuit_of(situation)
    if not circuit.zones:
        return start, 0.0
    model = Formulation(situation, circuit)
    solver, gaps = _Solver(situation, model, start, deadline), []
    for buses, time_share in ((grid.critical, 0.5), (np.ones_like(grid.critical), 0.9)):
        worth = model.served_kw(buses)
        bound_kw = solver.maximise(worth, time_share, np.maximum(worth, 0).sum())
        gaps.append(1 - solver.hold(worth) / bound_kw if bound_kw > _SAME_KW else 0.0)
    spared = -model.island_kw()
    solver.maximise(spared, 0.5, 0.0)
    solver.hold(spared)
    if not solver.best.same_as(situation.present):
        solver.maximise(-model.operations(), 1.0, np.inf)
    return solver.best, round(max(gaps), 6) if max(gaps) > TOLERANCE else 0.0


class _Solver:
    """Solves, checks each solution by AC power flow, corrects the program and solves again."""

    def __init__(
        self, situation: Situation, model: Formulation, start: Configuration, deadline: float
    ) -> None:
        self._situation, self._model, self._deadline = situation, model, deadline
        self._start = self.best = start

    def maximise(self, worth: Floats, time_share: float, bound: float) -> float:
        """Improve `best` for a share of the time left. Returns the least `bound` proved."""
        model = self._model
        until = time.monotonic() + time_share * (self._deadline - time.monotonic())
        # What a tree is worth with curtailment is not settled by a failed check of it.
        set_aside: list[int] = []
        unsettled = -np.inf
        while not self._reaches(worth, bound) and (seconds := until - time.monotonic()) > 0:
            outcome = model.program.maximise(worth, model.trees.values_of(self.best), seconds)
            bound = min(bound, max(outcome.bound, unsettled))
            for solution in outcome.solutions:
                self._consider(model.configuration(solution))
            if not (outcome.is_finished and outcome.solutions):
                break
            last = outcome.solutions[-1]
            is_safe = self._situation.solve(model.configuration(last)).is_safe
            if is_safe or self._reaches(worth, outcome.bound):
                break
            is_corrected = model.correct_losses(last)
            if not model.can_curtail:
                model.trees.exclude(last)
            elif not is_corrected:
                set_aside.append(model.trees.exclude(last))
                unsettled = max(unsettled, outcome.bound)
        model.program.lift(set_aside)
        return max(bound, model.worth_of(self.best, worth))

    def hold(self, worth: Floats) -> float:
        """Keep later solutions at the worth of `best`, which it returns.

        They may give up a sliver of what was gained on the start, for a real gain in a later aim.
        """
        reached, at_start = (self._model.worth_of(c, worth) for c in (self.best, self._start))
        sliver = np.clip(reached - at_start, 0, abs(reached) * TOLERANCE / 2)
        columns = np.flatnonzero(worth)
        self._model.program.row((worth[columns], columns), least=reached - sliver - _SAME_KW / 100)
        return reached

    def _reaches(self, worth: Floats, bound: float) -> bool:
        reached = self._model.worth_of(self.best, worth)
        return bool(bound - reached <= TOLERANCE * abs(reached) + _SAME_KW)

    def _consider(self, proposed: Configuration) -> None:
        situation = self._situation
        found = _curtailed_enough(situation, proposed)
        new, best, start = (merit(situation, c) for c in (found, self.best, self._start))
        if new > start and _is_gain(new, best) and is_permitted(situation, found):
            self.best = found


def _is_gain(new: Merit, old: Merit) -> bool:
    """A sliver of load, more or less, decides nothing."""
    for new_kw, old_kw in zip(new[:2], old[:2], strict=True):
        if abs(new_kw - old_kw) > old_kw * TOLERANCE * 0.6 + _SAME_KW:
            return new_kw > old_kw
    return new[2:] > old[2:]


def _curtailed_enough(situation: Situation, proposed: Configuration) -> Configuration:
    """Deepen curtailment as little as makes it safe, if any does: ordinary load first."""
    grid = situation.grid
    room = grid.wiring.bus["curtailable"] * proposed.supply.live - proposed.shed
    if not room.any() or situation.solve(proposed).is_safe:
        return proposed

    def cut(depth: float) -> Configuration:
        share = np.clip(np.where(grid.critical, depth - 1, depth), 0, 1)
        return proposed.with_shed(proposed.shed + room * share)

    safe = 1.0 if situation.solve(cut(1.0)).is_safe else 2.0
    unsafe = safe - 1
    for _ in range(_BISECTIONS):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if situation.solve(cut(middle)).is_safe else (safe, middle)
    return cut(safe)
