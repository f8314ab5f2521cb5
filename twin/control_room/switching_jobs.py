"""Manual switching as jobs for crews: a handful of switches each, taken from an area's plan."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from twin.arrays import Flags
from twin.control_room.situation import Situation
from twin.control_room.travel import drive_h, site_of
from twin.grid.configuration import Configuration
from twin.record.faults_and_crews import SwitchingJob
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.settings import weighted_kw

MOST_SWITCHES = 5
"""A longer job is split, wherever its first part can stand alone."""
_NO_KW = 1e-6


def without_sound_fuses(situation: Situation) -> Situation:
    """Crews do not go round many laterals, pulling good fuses to make room for other load."""
    grid, hazardous = situation.grid, situation.hazardous
    is_sound = ~(situation.damaged | hazardous[grid.from_bus] | hazardous[grid.to_bus])
    fuses = situation.operable & grid.manual & grid.protective & grid.normal.closed
    if np.count_nonzero(fuses) <= MOST_SWITCHES:
        return situation
    spared = fuses & is_sound & situation.present.closed
    return replace(situation, operable=situation.operable & ~spared)


def isolates(situation: Situation, line: int) -> bool:
    """Whether a line lies at the edge of damage, so that opening it is of use by itself."""
    grid, hazardous = situation.grid, situation.hazardous
    return bool(
        situation.damaged[line] or hazardous[grid.from_bus[line]] or hazardous[grid.to_bus[line]]
    )


def within_reach(situation: Situation, at: Configuration) -> Flags:
    """The buses of sound, dead zones that one operable switch could join to a live one."""
    grid, live = situation.grid, at.supply.live
    lines = np.flatnonzero((live[grid.from_bus] != live[grid.to_bus]) & situation.operable)
    dead = np.where(live[grid.to_bus[lines]], grid.from_bus[lines], grid.to_bus[lines])
    is_sound = ~(situation.damaged[lines] | situation.hazardous[dead])
    zones = np.zeros(len(live), dtype=bool)
    zones[grid.zone[dead[is_sound & grid.normal.supply.live[dead]]]] = True
    return zones[grid.zone]


def ready_steps(steps: Sequence[Step], manned: Container[str]) -> tuple[Step, ...]:
    """The first steps of an order that need no crew but those `manned`, and drop no load."""
    count, balance_kw = 0, 0.0
    for number, step in enumerate(steps, start=1):
        if step.needs_crew and step.line not in manned:
            break
        balance_kw += step.restores_kw
        count = number if balance_kw > -_NO_KW else count
    return tuple(steps[:count])


def next_job(
    state: State,
    situation: Situation,
    steps: Sequence[Step],
    taken: Container[str],
    *,
    tidies: bool,
) -> SwitchingJob | None:
    """The first job of an order, valued with the later ones that it opens the way for.

    Other crews have the switches that are `taken`. While one of them may yet move load, only
    isolating is offered. With `tidies`, the order leads to the normal state, gain or no gain.
    """
    stages = list(_stages(state, steps, taken, tidies))
    if not stages:
        return None
    lines = stages[0][0]
    kw_per_h = gain_kw = hours = 0.0
    for more, more_kw in stages:
        gain_kw, hours = gain_kw + more_kw, hours + _hours(state, more)
        kw_per_h = max(kw_per_h, gain_kw / max(hours, 1e-6))
    index, closed = situation.grid.network.line_index, situation.present.closed
    openings = tuple(k for k in lines if closed[index[k]] and isolates(situation, index[k]))
    before = steps[: next(n for n, step in enumerate(steps) if step.line == lines[-1])]
    follows_another = any(step.line in taken for step in before)
    if follows_another or len(lines) > MOST_SWITCHES:
        lines = openings[:MOST_SWITCHES] or (() if follows_another else lines)
    if not lines or _was_in_vain(state, lines):
        return None
    hours = _hours(state, lines)
    return SwitchingJob(lines, hours, kw_per_h * max(hours, 1e-6))


def _stages(
    state: State, steps: Sequence[Step], taken: Container[str], tidies: bool
) -> Iterator[tuple[tuple[str, ...], float]]:
    """Cut an order into runs of as few manual switches as bring load back, each with its gain."""
    lines: tuple[str, ...] = ()
    gain_kw = 0.0
    for number, step in enumerate(steps, start=1):
        if step.needs_crew and step.target not in taken:
            lines += (step.target,)
        gain_kw += weighted_kw(step.restores_kw, step.restores_critical_kw)
        is_whole = gain_kw > (-_NO_KW if tidies else _NO_KW) or number == len(steps)
        if is_whole and not (lines and _was_in_vain(state, lines)):
            if lines:
                yield lines, max(gain_kw, 0.0)
            lines, gain_kw = (), 0.0


def _was_in_vain(state: State, lines: tuple[str, ...]) -> bool:
    return all(lines in state.manned_in_vain.get(f, ()) for f in state.feeders_at(*lines))


def _hours(state: State, lines: tuple[str, ...]) -> float:
    """At the switches and between them."""
    sites = [site_of(state.case, line) for line in lines]
    driving_h = sum(drive_h(state.case, a, b) or 0.0 for a, b in pairwise(sites))
    return state.expected_manual_h(lines) + driving_h
