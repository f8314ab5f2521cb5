"""What must hold on any utility, judged on the whole network though the engine works by feeder."""

import random
from functools import cache

import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from policies import POLICIES
from tests.feeders import of_kind, play
from tests.twin.engine.test_whole_storms import OPERATIONS, unsafe_topology
from tests.utilities import utility_storm
from twin.control_room import feeder_groups
from twin.control_room.situation import situation_of
from twin.engine.simulation import Simulation
from twin.grid.topology import Topology
from twin.record import events as ev
from twin.record.codec import decode, encode
from twin.record.folds import fold_events, fold_in
from twin.record.state import State

SEEDS = [*range(24), 42, 51, 74, 105, 145]
"""The last five once ended off normal, or overloaded a substation."""


@pytest.fixture(params=SEEDS)
def seed(request, monkeypatch):
    """Two in three are planned as a large network is, without the neighbours that are of no use."""
    if request.param % 3:
        monkeypatch.setattr(feeder_groups, "_FEW_BUSES", 0)
    return request.param


@cache
def events_of(seed):
    return play(utility_storm(seed))[1]


def states(events):
    """The state after each event, with the hour and the event. It is always the same object."""
    state = State(events[0][1])
    for t_h, event in events[1:]:
        fold_in(state, t_h, event)
        yield t_h, event, state


def test_no_step_makes_a_loop_energises_damage_or_breaks_a_limit(seed):
    events, check, excess = events_of(seed), PandapowerChecker(), 0.0
    for t_h, event, state in states(events):
        flow = situation_of(state, t_h).solve(state.configuration)
        if isinstance(event, OPERATIONS):
            assert not unsafe_topology(state), (t_h, event)
            if not isinstance(event, ev.SwitchOpened):
                eases_a_breach = 0 < flow.excess <= excess + 1e-9
                assert check(flow).passed or eases_a_breach, (t_h, event, check(flow).problem)
        excess = flow.excess
    assert not of_kind(events, ev.CommandRefused)


def test_the_totals_kept_in_place_are_those_of_a_fresh_trace(seed):
    for _, _, state in states(events_of(seed)):
        fresh = state.configuration.supply
        assert state.topology.fed_by.tolist() == fresh.fed_by.tolist()
        assert state.served_kw == fresh.served_kw
        assert state.critical_served_kw == fresh.critical_served_kw
        assert state.customers_out == fresh.customers_out


def test_every_storm_ends_with_all_its_damage_repaired_and_all_switches_normal(seed):
    events = events_of(seed)
    state, case = fold_events(events), events[0][1].case
    assert state.configuration.same_as(case.grid.normal)
    assert len(of_kind(events, ev.LineRepaired)) == len(case.damage)
    for t_h, repair in of_kind(events, ev.LineRepaired):
        delays_h = repair.waiting_h + repair.queued_h
        work_h = repair.response_h + repair.arrival_h + repair.repair_h
        assert delays_h + work_h == pytest.approx(t_h - repair.failed_h, abs=1e-6)


def test_a_run_taken_up_from_any_instant_goes_on_as_it_did(seed):
    events, rng = events_of(seed), random.Random(seed)
    start = events[0][1].case.wind.start
    for at_h in (rng.uniform(0, events[-1][0]), rng.choice(events[: len(events) // 2])[0]):
        past = [(t, decode(encode(event, "r", 1, t, start))) for t, event in events if t <= at_h]
        future = []
        Simulation(
            fold_events(past), POLICIES, lambda *timed, to=future: to.append(timed), t_h=at_h
        ).finish()
        assert past + future == events


def test_no_crew_idles_while_a_fault_waits_for_its_trade(seed):
    events = events_of(seed)
    crews = events[0][1].case.crews
    for (t_h, _, state), (next_h, _) in zip(states(events), events[2:], strict=False):
        is_resting = crews.shift and t_h % 18 >= 12
        if next_h > t_h and not (is_resting or 1 <= t_h < 4):
            idle = {crew.trade for crew in state.crews.values() if crew.stage == "idle"}
            waiting = [fault for fault in state.faults.values() if fault.crew is None]
            assert idle.isdisjoint("tree" if f.tree and crews.tree else "line" for f in waiting)


def test_a_switching_job_is_a_handful_of_switches(seed):
    jobs = of_kind(events_of(seed), ev.CrewSentToSwitch)
    assert max((len(job.lines) for _, job in jobs), default=0) <= 5


def test_a_storm_over_many_feeders_never_looks_at_the_whole_network(monkeypatch):
    def refuse(topology):
        raise AssertionError("This takes time by the size of the network.")

    monkeypatch.setattr(Topology, "configuration", property(refuse))
    metrics, events = play(utility_storm(7, substations=12), checker=PandapowerChecker())
    assert metrics.restored_h
    checks = of_kind(events, ev.PlanChecked)
    assert checks
    assert all(check.passed for _, check in checks)
