"""What must hold in any storm, over random feeders with every feature of the engine in play."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from policies import POLICIES
from tests.feeders import of_kind, play, random_storm
from twin.control_room.situation import situation_of
from twin.engine.simulation import Simulation
from twin.record import events as ev
from twin.record.codec import decode, encode
from twin.record.folds import fold_events, fold_in
from twin.record.state import State

SEEDS = range(60)
OPERATIONS = (
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.LoadCurtailed,
)


def unsafe_topology(state):
    """What is wrong with a state, judged from the truth and by NetworkX."""
    net, at = state.case.network, state.configuration
    closed = [line for line, is_closed in zip(net.lines, at.closed, strict=True) if is_closed]
    graph = nx.Graph((line.from_bus, line.to_bus) for line in closed)
    graph.add_node("supply")
    formers = [s for s, forms in zip(net.sources, at.forming, strict=True) if forms]
    graph.add_edges_from(edge for s in formers for edge in (("supply", (s.id,)), ((s.id,), s.bus)))
    if not nx.is_forest(graph):
        return "a loop"
    live = nx.node_connected_component(graph, "supply")
    return [line.id for line in closed if line.id in state.damaged_lines and line.to_bus in live]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_step_makes_a_loop_energises_damage_or_breaks_a_limit(seed):
    _, events = play(random_storm(seed))
    state, check = State(events[0][1]), PandapowerChecker()
    for t_h, event in events[1:]:
        before = situation_of(state, t_h).solve(state.configuration)
        fold_in(state, t_h, event)
        if isinstance(event, (*OPERATIONS, ev.CurvePoint)):
            assert not unsafe_topology(state), (t_h, event)
        if isinstance(event, OPERATIONS):
            flow = situation_of(state, t_h).solve(state.configuration)
            # A trip can leave a breach behind, by cutting off a generator. Steps may only ease it.
            eases_a_breach = not before.is_safe and flow.excess <= before.excess + 1e-9
            assert check(flow).passed or eases_a_breach, (t_h, event, check(flow).problem)
    assert not of_kind(events, ev.CommandRefused)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_storm_ends_repaired_and_in_the_normal_state(seed):
    case = random_storm(seed)
    metrics, events = play(case)
    state = fold_events(events)
    assert state.configuration.same_as(case.grid.normal)
    assert not state.damage
    assert metrics.restored_h is not None
    for t_h, repair in of_kind(events, ev.LineRepaired):
        parts = (
            repair.waiting_h,
            repair.queued_h,
            repair.response_h,
            repair.arrival_h,
            repair.repair_h,
        )
        assert sum(parts) == pytest.approx(t_h - repair.failed_h, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_taken_up_from_any_instant_goes_on_as_it_did(seed):
    _, events = play(random_storm(seed))
    rng, start = random.Random(seed), events[0][1].case.wind.start
    for at_h in (rng.uniform(0, events[-1][0]), rng.choice(events[:-4])[0]):
        if at_h == events[-1][0]:
            continue
        past = [(t, decode(encode(event, "r", 1, t, start))) for t, event in events if t <= at_h]
        future = []
        Simulation(
            fold_events(past), POLICIES, lambda *timed, to=future: to.append(timed), t_h=at_h
        ).finish()
        assert past + future == events


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_neither_pacing_nor_leaving_out_the_hourly_events_changes_a_result(seed):
    case = random_storm(seed)
    metrics, events = play(case)
    paced = []
    run = Simulation.start(events[0][1], POLICIES, lambda *timed: paced.append(timed))
    while not run.is_over:
        run.advance(run.now_h + 0.37)
    run.finish()
    assert paced == events
    assert play(case, hourly=False)[0] == metrics


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_without_crews_a_storm_still_ends(seed):
    case = random_storm(seed)
    metrics, events = play(replace(case, crews=replace(case.crews, count=0, mutual_aid=())))
    assert len(fold_events(events).damage) == metrics.damaged_line_count == len(case.damage)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_curve_has_a_point_every_hour_and_adds_up_to_the_energy_not_served(seed):
    case = random_storm(seed)
    metrics, events = play(case)
    points = of_kind(events, ev.CurvePoint)
    times = [t_h for t_h, _ in points]
    assert times == sorted(set(times))
    assert set(range(int(metrics.duration_h) + 1)) <= set(times)
    full_kw, ends = sum(b.load_kw for b in case.network.buses), [*times[1:], metrics.duration_h]
    lost = sum(
        (full_kw - p.served_kw) * (end - t) for (t, p), end in zip(points, ends, strict=True)
    )
    assert metrics.energy_not_served_kwh == pytest.approx(lost)
