"""Advice on utilities of several substations, judged on the whole network by other software."""

import math
import random
from dataclasses import replace

import networkx as nx
import pandapower as pp
import pytest

from adapters.app.reported_damage import Reported, state_after
from adapters.checks.pandapower_flow import PandapowerChecker
from policies.advice import areas
from policies.advice.network_advice import advise_network
from policies.advice.recommendation import advise
from tests.utilities import utility_storm
from twin.control_room import feeder_groups
from twin.control_room.situation import situation_of
from twin.record import live_events as live
from twin.record.folds import fold_in


@pytest.fixture(params=["one area", "several areas"])
def local(request, monkeypatch):
    monkeypatch.setattr(feeder_groups, "_FEW_BUSES", 0)
    if request.param == "several areas":
        monkeypatch.setattr(areas, "_MOST_BUSES", 60)


def struck(seed):
    rng, case = random.Random(seed), utility_storm(seed)
    case = replace(case, switching=replace(case.switching, policy="resilient", isolation="zone"))
    net = case.network
    down = tuple(line.id for line in rng.sample(net.lines, rng.randint(1, 6)))
    lost = (rng.choice(net.sources).id,) * (seed % 3 == 0)
    return case, Reported(down, (), lost, (), ())


def live_buses(net, closed, forming):
    """Also asserts that each live part is a tree with one source."""
    graph = nx.Graph((k.from_bus, k.to_bus) for k in net.lines if k.id in closed)
    graph.add_nodes_from(bus.id for bus in net.buses)
    parts = [nx.node_connected_component(graph, s.bus) for s in net.sources if s.id in forming]
    found = set().union(*parts)
    assert sum(map(len, parts)) == len(found)
    assert all(nx.is_tree(graph.subgraph(part)) for part in parts)
    return found


def carried_out(net, reported, steps):
    closed = {k.id for k in net.lines if not k.normally_open}
    forming = {s.id for s in net.sources if s.kind == "substation"} - set(reported.sources)
    shed, down = {}, [k for k in net.lines if k.id in reported.lines]
    for number, step in enumerate(steps, start=1):
        if step.action == "curtail":
            shed = step.shares
        else:
            (closed if step.line else forming).symmetric_difference_update([step.target])
        if step.action in ("close", "start") or number == len(steps):
            found = live_buses(net, closed, forming)
            assert not [k.id for k in down if k.id in closed and k.to_bus in found]
    assert forming.isdisjoint(reported.sources)
    return closed, forming, shed


def solved_by_pandapower(net, closed, forming, shed):
    model, index = pp.create_empty_network(), net.bus_index
    pp.create_buses(model, len(net.buses), 12.47)
    kept = [(1 - shed.get(bus.id, 0)) / 1000 for bus in net.buses]
    mw, mvar = (
        [getattr(b, x) * k for b, k in zip(net.buses, kept, strict=True)]
        for x in ("load_kw", "load_kvar")
    )
    pp.create_loads(model, range(len(kept)), mw, mvar)
    lines = [k for k in net.lines if k.id in closed]
    ends = [index[k.from_bus] for k in lines], [index[k.to_bus] for k in lines]
    ohms = [k.r_ohm for k in lines], [k.x_ohm for k in lines]
    ka = [(k.max_a or math.inf) / 1000 for k in lines]
    pp.create_lines_from_parameters(model, *ends, 1.0, *ohms, 0.0, ka)
    sources = [s for s in net.sources if s.id in forming]
    for source in sources:
        pp.create_ext_grid(model, index[source.bus], source.vm_pu)
    pp.runpp(model, numba=False, init="flat")
    return model, sources


@pytest.mark.parametrize("seed", range(15))
def test_every_plan_is_radial_keeps_damage_dead_and_adds_up_on_the_whole_network(seed, local):
    case, reported = struck(seed)
    given, net = advise_network(state_after(case, reported), 0.0), case.network
    for plan in (given, *given.alternatives):
        closed, forming, shed = carried_out(net, reported, plan.steps)
        on = live_buses(net, closed, forming)
        served_kw = sum(b.load_kw * (1 - shed.get(b.id, 0)) for b in net.buses if b.id in on)
        assert plan.served_kw == pytest.approx(served_kw)
        assert plan.customers_out == sum(b.customers for b in net.buses if b.id not in on)
        switches = {k.id for k in net.lines if k.switch} - set(reported.lines)
        assert set(plan.closed_switches) == closed & switches
        assert plan.curtailment == shed
        assert sorted(i.source for i in plan.islands) == sorted(s for s in forming if s[0] == "G")
    assert given.served_kw + sum(out.kw for out in given.left_out) == pytest.approx(given.load_kw)


@pytest.mark.parametrize("seed", [0, 3, 4, 8])
def test_pandapower_finds_the_whole_network_within_its_limits(seed, local):
    case, reported = struck(seed)
    state, net = state_after(case, reported, cold_load=False), case.network
    given = advise_network(state, 0.0, alternatives=0, checker=PandapowerChecker())
    model, sources = solved_by_pandapower(net, *carried_out(net, reported, given.steps))
    normal, _ = solved_by_pandapower(net, *carried_out(net, replace(reported, sources=()), ()))
    assert given.vmin_pu == pytest.approx(model.res_bus.vm_pu.min(), abs=1e-5)
    assert not (model.res_bus.vm_pu < normal.res_bus.vm_pu.clip(upper=0.96) - 1e-4).any()
    assert (
        model.res_line.loading_percent.max() < max(100, normal.res_line.loading_percent.max()) + 0.1
    )
    for source, mw in zip(sources, model.res_ext_grid.p_mw, strict=True):
        # Here an island's former also gives what the generators that follow it would.
        helping_kw = sum(s.max_kw for s in net.sources if s.id[0] == "G" and s not in sources)
        assert 1000 * mw <= source.max_kw + helping_kw * (source.kind != "substation") + 0.1


@pytest.mark.parametrize("seed", range(25))
def test_local_plans_serve_within_a_hundredth_of_the_plan_for_the_whole(seed, monkeypatch):
    state = state_after(*struck(seed))
    whole = advise(situation_of(state, 0.0, by_hand=True), alternatives=0)
    assert advise_network(state, 0.0, alternatives=0) == whole
    monkeypatch.setattr(feeder_groups, "_FEW_BUSES", 0)
    assert advise_network(state, 0.0, alternatives=0).served_kw >= 0.99 * whole.served_kw


def test_a_fault_behind_a_fuse_is_checked_on_few_buses(local):
    case, sizes, check = utility_storm(1), [], PandapowerChecker()
    fuse = next(line.id for line in case.network.lines if line.switch == "fuse")

    def checker(flow):
        sizes.append(len(flow.vm_pu))
        return check(flow)

    state = state_after(case, Reported((fuse,), (), (), (), ()))
    given = advise_network(state, 0.0, checker=checker)
    assert [str(step) for step in given.steps] == [f"open {fuse}"]
    assert max(sizes) < len(case.network.buses) / 2


def test_a_measured_overload_is_relieved_on_a_feeder_without_damage(local):
    case = struck(1)[0]
    state = state_after(case, Reported((), (), (), (), ()))
    fold_in(state, 0.0, live.LoadsScaled({}, {}, {}))
    state.load_scale = 1 + 4.0 * (case.feeders.of_bus == case.feeders.of_bus[-1])
    whole = situation_of(state, 0.0)
    assert not whole.solve(whole.present).is_safe
    assert whole.solve(whole.after(advise_network(state, 0.0).steps)).is_safe
