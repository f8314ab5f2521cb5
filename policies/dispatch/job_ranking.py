"""Dispatch policies: the order in which crews take the jobs that are waiting."""

from collections.abc import Sequence

import numpy as np

from policies.dispatch.repair_order import repair_rates
from twin.control_room.situation import Situation
from twin.record.faults_and_crews import Job, RepairJob, SwitchingJob

_IN_HAND_H = 0.1
"""A fault that has its crew is next to no obstacle to the repairs behind it."""


def fifo(situation: Situation, jobs: Sequence[Job]) -> list[Job]:
    """Switching that brings load back, then repairs as they were reported, then other switching."""
    return sorted(jobs, key=lambda job: 1 if isinstance(job, RepairJob) else 2 * (not job.gain_kw))


def priority(situation: Situation, jobs: Sequence[Job]) -> list[Job]:
    """Most weighted load brought back for each hour of work first.

    Repairs that are useless without one another are judged together, and one that a tie has
    made needless waits until all load is back.
    """
    grid, network = situation.grid, situation.grid.network
    repairs = {job.fault: job for job in jobs if isinstance(job, RepairJob)}
    faults = situation.faults
    line = np.array([-1 if f.line is None else network.line_index[f.line] for f in faults], int)
    bus = np.array([network.bus_index[f.zone] for f in faults], int)
    hours = np.array(
        [repairs[f.id].hours if f.id in repairs else _IN_HAND_H for f in faults], float
    )
    isolates = situation.switching.isolation == "line"
    uses_ties = situation.switching.policy != "none"
    rate, turn = repair_rates(
        grid.wiring,
        grid.switched,
        isolates,
        uses_ties,
        situation.present.supply.fed_by,
        situation.present.shed,
        grid.normal.forming & situation.available,
        line,
        bus,
        np.maximum(hours, _IN_HAND_H),
    )
    place = {
        fault.id: (-kw_per_h, 1, at)
        for fault, kw_per_h, at in zip(faults, rate.tolist(), turn.tolist(), strict=True)
    }

    # Switching jobs are stages of one order, so none may overtake an earlier one.
    keys: dict[Job, tuple[float, int, int]] = {job: place[job.fault] for job in repairs.values()}
    best_rate = 0.0
    for at, job in reversed(list(enumerate(jobs))):
        if isinstance(job, SwitchingJob):
            best_rate = max(best_rate, job.gain_kw / max(job.hours, 1e-6))
            keys[job] = (-best_rate, 0 if best_rate else 2, at)
    return sorted(jobs, key=keys.__getitem__)
