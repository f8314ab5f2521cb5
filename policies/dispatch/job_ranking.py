"""Dispatch policies: the order in which crews take the jobs that are waiting."""

import math
from collections.abc import Sequence

import numpy as np

from policies.dispatch.repair_order import repair_rates
from twin.arrays import Floats, Ints
from twin.control_room.ports import RankedJob
from twin.control_room.situation import Situation
from twin.control_room.switching_jobs import within_reach
from twin.grid.flat_tables import NONE
from twin.grid.tracing import nearest_above
from twin.record.faults_and_crews import Job, RepairJob, SwitchingJob

_NO_KW = 1e-9
"""What a repair that brings nothing back is worth, so that the near and the short go first."""
_IN_HAND_H = 0.1
"""A fault that has its crew is next to no obstacle to the repairs behind it."""


def fifo(situation: Situation, jobs: Sequence[Job]) -> list[RankedJob]:
    """Switching that brings load back, then repairs as they were reported, then other switching."""
    reported_h = {fault.id: fault.reported_h for fault in situation.faults}
    ranked = [
        RankedJob(job, 0.0, reported_h[job.fault])
        if isinstance(job, RepairJob)
        else RankedJob(job, 0.0, -math.inf if job.gain_kw else math.inf)
        for job in jobs
    ]
    return sorted(ranked, key=lambda each: each.turn)


def priority(situation: Situation, jobs: Sequence[Job]) -> list[RankedJob]:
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
    present, hours = situation.present, np.maximum(hours, _IN_HAND_H)

    def rates(uses_ties: bool, shed: Floats) -> tuple[Floats, Ints]:
        return repair_rates(
            grid.wiring,
            grid.switched,
            situation.switching.isolation == "line",
            uses_ties,
            present.supply.fed_by,
            shed,
            grid.normal.forming & situation.available,
            np.array(situation.ways_in, int),
            line,
            bus,
            hours,
        )

    rate, turn = rates(situation.switching.policy != "none", present.shed)
    if share := _crowded_out(situation, jobs):
        rate = np.maximum(rate, rates(False, np.maximum(present.shed, share))[0])
    ranked = [
        RankedJob(job, max(kw_per_h, _NO_KW / max(job.hours, _IN_HAND_H)), at)
        for fault, kw_per_h, at in zip(faults, rate.tolist(), turn.tolist(), strict=True)
        if (job := repairs.get(fault.id))
    ]
    ranked += [
        RankedJob(job, job.gain_kw / max(job.hours, 1e-6), -1 if job.gain_kw else math.inf)
        for job in jobs
        if isinstance(job, SwitchingJob)
    ]
    return sorted(ranked, key=lambda each: (-each.kw_per_h, each.turn))


def _crowded_out(situation: Situation, jobs: Sequence[Job]) -> float:
    """The load that only limits keep out, over the load on ties that is taking up the room.

    A repair that lets a tie be opened is credited with that share of the tie's load.
    """
    grid, present = situation.grid, situation.present
    ties = np.flatnonzero(present.closed > grid.normal.closed).tolist()
    if not ties or any(isinstance(job, SwitchingJob) for job in jobs):
        return 0.0
    if not (out_kw := float(grid.load_kw @ within_reach(situation, present))):
        return 0.0
    return out_kw / max(float(grid.load_kw @ (nearest_above(present, ties) != NONE)), out_kw)
