import random
from dataclasses import replace
from functools import cache
from itertools import permutations

import networkx as nx
import numpy as np

from tests.feeders import network, of_kind, play, random_feeder, scripted
from twin.record.events import LineRepaired
from twin.settings import CRITICAL_WEIGHT, Limits, weighted_kw


def repair_order(case):
    return [event.line for _, event in of_kind(play(case)[1], LineRepaired)]


def test_a_repair_that_opens_the_way_for_another_is_judged_with_it():
    net = network("S-A:remote A-B:remote S-C:remote", {"B": 900, "C": 200})
    case = scripted(net, ("S-C", 0, 1), ("A-B", 0, 1), ("S-A", 0, 1))
    assert repair_order(case) == ["S-A", "A-B", "S-C"]


def test_a_repair_that_a_tie_makes_needless_waits():
    net = network("S-A:remote S-B:remote A-B:remote,open S-C:remote", {"A": 900, "C": 10})
    assert repair_order(scripted(net, ("S-A", 0, 1), ("S-C", 0, 5))) == ["S-C", "S-A"]


def test_a_tie_that_is_too_weak_does_not_make_a_repair_needless():
    net = network(
        "S-A:remote S-B:remote A-B:remote,open S-C:remote", {"A": 3000, "B": 3000, "C": 10}
    )
    assert repair_order(scripted(net, ("S-C", 0, 1), ("S-A", 0, 5))) == ["S-A", "S-C"]


def test_fifo_repairs_in_the_order_of_the_reports():
    net = network("S-A:remote S-B:remote", {"A": 10, "B": 900})
    case = scripted(net, ("S-A", 0, 1), ("S-B", 1, 1), crews={"dispatch": "fifo"}, blowing=(30, 30))
    assert repair_order(case) == ["S-A", "S-B"]


def least_weighted_loss(net, hours):
    """Over all orders of repair, where nothing but damage keeps a bus from the substation."""

    @cache
    def out_kw(down):
        zones = nx.Graph((k.from_bus, k.to_bus) for k in net.lines if not k.switch)
        graph = nx.Graph((k.from_bus, k.to_bus) for k in net.lines if k.id not in down)
        for line in net.lines:
            if line.id in down and not line.switch:
                graph.remove_nodes_from(nx.node_connected_component(zones, line.to_bus))
        live = nx.node_connected_component(graph, "B0") if "B0" in graph else ()
        return sum(b.load_kw * CRITICAL_WEIGHT**b.critical for b in net.buses if b.id not in live)

    return min(
        sum(out_kw(frozenset(order[k:])) * hours[line] for k, line in enumerate(order))
        for order in permutations(hours)
    )


def test_priority_is_within_three_percent_of_the_best_order():
    ratios = []
    for seed in range(60):
        rng, net = random.Random(seed), random_feeder(seed, switches=14).network
        net = replace(
            net, lines=tuple(replace(k, max_a=None) for k in net.lines), sources=net.sources[:1]
        )
        hours = {line.id: rng.randint(1, 8) for line in rng.sample(net.lines, 3 + seed % 5)}
        case = scripted(net, *((line, 0, h) for line, h in hours.items()))
        metrics, _ = play(replace(case, limits=Limits(vmin_pu=0.5)))
        lost = weighted_kw(metrics.energy_not_served_kwh, metrics.critical_energy_not_served_kwh)
        if best := least_weighted_loss(net, hours):
            ratios.append(lost / best)
    assert min(ratios) > 1 - 1e-9
    assert np.mean(ratios) < 1.03
