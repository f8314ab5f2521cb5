"""Going on from events that end anywhere: the first release's, and today's."""

from dataclasses import replace
from itertools import takewhile

import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from policies import POLICIES
from scenarios.drills.debrief import Debrief
from scenarios.drills.play import Play
from scenarios.drills.setup import Setup
from tests.feeders import of_kind, play
from tests.scenarios.drills.test_play import random_orders, troubled
from tests.storage import first_release
from tests.twin.engine.test_whole_storms import OPERATIONS, unsafe_topology
from tests.utilities import utility_storm
from twin.control_room.situation import situation_of
from twin.control_room.switching_jobs import MOST_SWITCHES
from twin.control_room.work_calendar import WorkCalendars
from twin.engine.resuming import resume
from twin.modes.drill import Exercise
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.folds import fold_events, fold_in
from twin.record.state import State
from twin.record.ticks import to_hours

DAMAGE = (ev.LineFailed, ev.FaultReported, ev.ProtectionTripped, ev.SourceDamaged, ev.SourceLost)
SAMPLES = sorted(file.name.split(".")[0] for file in first_release.SAMPLES.glob("*.gz"))


def finished(past, **options):
    events = list(past)
    resume(past, POLICIES, lambda *timed: events.append(timed), **options).finish()
    return events


def judge_run(whole, count):
    """Cut a run after `count` events, and finish it."""
    events = finished(whole[:count], checker=PandapowerChecker())
    state, cut_h = fold_events(events[:count]), whole[count - 1][0]
    for t_h, event in events[count:]:
        is_operation = isinstance(event, OPERATIONS)
        before = is_operation and situation_of(state, t_h).solve(state.configuration)
        fold_in(state, t_h, event)
        if is_operation or isinstance(event, ev.CurvePoint):
            assert not unsafe_topology(state), (t_h, event)
        if is_operation:
            flow = situation_of(state, t_h).solve(state.configuration)
            assert flow.is_safe or flow.excess <= before.excess + 1e-9, (t_h, event)
    assert state.configuration.same_as(state.grid.normal)
    assert not state.damage
    assert not of_kind(events[count:], ev.CommandRefused)
    failed = of_kind(events, ev.LineFailed)
    assert [(t, e.fault) for t, e in failed] == [
        (t, e.fault) for t, e in of_kind(events, ev.FaultReported)
    ]
    assert len({e.fault for _, e in failed}) == len(failed) <= len(state.case.damage)
    assert {(t, e.line) for t, e in of_kind(whole, ev.LineFailed) if t <= cut_h} <= {
        (t, e.line) for t, e in failed
    }
    plans = [plan for _, plan in of_kind(events, ev.SwitchingPlanned) if plan.steps]
    assert len(plans) == len(of_kind(events, ev.PlanChecked))
    assert set(range(int(state.t_h) + 1)) <= {t_h for t_h, _ in of_kind(events, ev.CurvePoint)}
    return events


def judge_drill(whole, count):
    setup = Setup.stored(whole)
    if count < 2 + len(setup.injects):
        return
    again = Play(setup, past=whole[:count])
    if not again.is_finished:
        again.finish()
    assert again.events[:count] == whole[:count]
    state = fold_events(whole[:count])
    for t_h, event in again.events[count:]:
        fold_in(state, t_h, event)
        if isinstance(event, ev.CurvePoint):
            assert not unsafe_topology(state), t_h
    for kind in (drill.DrillEnded, drill.DrillScored, ev.RunFinished):
        assert len(of_kind(again.events, kind)) == 1


@pytest.mark.parametrize("name", SAMPLES)
def test_a_run_of_the_first_release_replays_as_it_happened(name):
    events, rows = first_release.events_of(name), first_release.rows_of(name)
    state = State(events[0][1])
    for (t_h, event), row in zip(events[1:], rows[1:], strict=True):
        fold_in(state, t_h, event)
        assert first_release.view(state) == row["state"], (t_h, event)


def test_a_run_of_the_first_release_is_finished_from_any_event():
    whole = first_release.events_of("feeder-3")
    for count in range(1, len(whole)):
        judge_run(whole, count)


@pytest.mark.parametrize("count", [40, 70, 100])
def test_a_utility_of_the_first_release_is_finished(count):
    judge_run(first_release.events_of("utility-1"), count)


def settled(past):
    """The events that finish the last instant."""
    new = []
    resume(past, POLICIES, lambda *timed: new.append(timed)).step()
    return new


@pytest.mark.parametrize("source", ["utility-9", 5, 7])
def test_what_was_half_done_is_finished_first_and_in_the_same_instant(source):
    is_old = isinstance(source, str)
    whole = first_release.events_of(source) if is_old else play(utility_storm(source))[1]
    for count in range(2, len(whole)):
        (t_h, last), (next_h, following) = whole[count - 1 : count + 1]
        is_damage = isinstance(last, DAMAGE) and isinstance(following, DAMAGE)
        is_isolating = isinstance(following, ev.SwitchOpened) and (
            following.crew or isinstance(last, ev.CrewArrived)
        )
        is_transfer = (
            isinstance(last, ev.SwitchOpened)
            and isinstance(following, ev.SwitchClosed)
            and following.crew is None
            and fold_events(whole[:count]).served_kw < fold_events(whole[: count - 1]).served_kw
        )
        if t_h == next_h and (is_damage or is_isolating or is_transfer):
            new = [e for _, e in settled(whole[:count]) if isinstance(e, DAMAGE + OPERATIONS)]
            is_unsigned = is_old and is_isolating
            assert (replace(new[0], crew=None) if is_unsigned else new[0]) == following, count


@pytest.mark.parametrize(("hours_left", "is_recalled"), [(25.0, True), (0.5, False)])
def test_a_crew_is_recalled_from_52_switches_unless_it_is_nearly_done(hours_left, is_recalled):
    whole = first_release.events_of("ten-feeders")
    sent_h, job = next(t for t in of_kind(whole, ev.CrewSentToSwitch) if len(t[1].lines) == 52)
    past = [timed for timed in whole if timed[0] <= sent_h]
    state = fold_events(past)
    done_h = to_hours(WorkCalendars(state.case).stage_ends(state.crews[job.crew]))
    past.append((done_h - hours_left, state.history.curve[-1][1]))
    new = settled(past)
    assert any(each.crew == job.crew for _, each in of_kind(new, ev.CrewRecalled)) == is_recalled
    assert all(len(each.lines) <= MOST_SWITCHES for _, each in of_kind(new, ev.CrewSentToSwitch))


@pytest.mark.parametrize("seed", [1, 3])
def test_a_drill_that_goes_on_from_any_event_settles_that_instant_as_it_did(seed):
    whole = Play(setup := troubled(seed))
    whole.follow(random_orders(setup, seed, 40))
    events, new = whole.events, []
    for count in range(2 + len(setup.injects), len(events)):
        new.clear()
        again = Exercise.resume(events[:count], setup.began, POLICIES, lambda *t: new.append(t))
        rest = [timed for timed in events[count:] if timed[0] == again.now_h]
        rest = list(takewhile(lambda timed: not isinstance(timed[1], drill.OrderGiven), rest))
        assert new == rest, (count, events[count - 1])


@pytest.mark.parametrize("name", ["drill-1", "drill-2"])
def test_a_drill_of_the_first_release_is_finished_rewound_and_debriefed(name):
    whole = first_release.events_of(name)
    for count in {*range(5, len(whole), 20), *range(len(whole) - 3, len(whole))}:
        judge_drill(whole, count)
    debrief = Debrief(whole)
    behind_kwh = debrief.scored.loss_kwh - debrief.scored.twin_loss_kwh
    assert sum(each.cost_kwh for each in debrief.decisions) == pytest.approx(behind_kwh, abs=0.1)
    again = Play.rewound(Setup.stored(whole), whole, 9.5)
    assert again.events == [timed for timed in whole if timed[0] <= 9.5]
    assert again.exercise.now_h == 9.5
    again.finish()
