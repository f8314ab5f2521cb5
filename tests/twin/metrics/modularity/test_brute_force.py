"""The searches against trying everything, on small random networks."""

import math
import random
from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from twin.grid.configuration import Configuration
from twin.grid.network import Bus, Line, Network, Source
from twin.grid.operating_model import Grid
from twin.metrics.modularity.bitmasks import (
    Allowance,
    SearchTooLargeError,
    bits_of,
    members,
    membership,
)
from twin.metrics.modularity.candidate_islands import balanced_sets
from twin.metrics.modularity.expected_sysres import outcomes_of
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrid_selection import best_packing
from twin.metrics.modularity.microgrids import MicrogridRules, formation_of
from twin.metrics.modularity.sections import partition_of
from twin.metrics.modularity.survivability import FailureChances, Survival, chance_of_any
from twin.settings import Limits

STEPS = 10**6


def subsets(items):
    return [some for n in range(1, len(items) + 1) for some in combinations(items, n)]


def best_worth(offers):
    """The most that sets with no member in common add up to, over every union of them."""
    best = {frozenset(): 0.0}
    for taken, worth in offers.items():
        for used, total in list(best.items()):
            if not used & taken:
                best[used | taken] = max(best.get(used | taken, 0), total + worth)
    return max(best.values())


def random_network(seed, size=9):
    """A tree from bus 0 with two ties, weak enough that some islands fail on voltage."""
    rng = random.Random(seed)
    loads = [0, *(rng.choice([0, 1, 1, 1]) * rng.uniform(20, 200) for _ in range(size))]
    buses = [
        Bus(str(b), 11, kw, kw / 2, curtailable=rng.choice([0, 0.4])) for b, kw in enumerate(loads)
    ]
    pairs = [(0, 1), *((rng.randrange(1, b), b) for b in range(2, size + 1))]
    ties = rng.sample([p for p in combinations(range(1, size + 1), 2) if p not in pairs], 2)
    lines = [
        Line(
            f"{a}-{b}",
            str(a),
            str(b),
            rng.uniform(0.2, 4),
            1,
            switch="remote" if a == 0 or (a, b) in ties or rng.random() < 0.75 else None,
            normally_open=(a, b) in ties,
        )
        for a, b in pairs + ties
    ]
    units = [
        Source(f"G{b}", str(b), "generator", rng.uniform(80, 350), 150, grid_forming=k < 3)
        for k, b in enumerate(rng.sample(range(1, size + 1), 4))
    ]
    sources = (Source("grid", "0", "substation", vm_pu=1.04), *units)
    return Network(tuple(buses), tuple(lines), sources)


def grid_of(network):
    return Grid(network, Limits(vmin_pu=0.99))


def cut(grid):
    return partition_of(grid, grid.switched)


def formable_by_trial(grid, strategy, load_factor=1.0):
    """The MGE of each set of buses that stands as an island, from NetworkX and a power flow."""
    network = grid.network
    graph, fixed = nx.Graph(), nx.empty_graph([bus.id for bus in network.buses[1:]])
    graph.add_nodes_from(fixed)
    for k, line in enumerate(network.lines[1:], 1):
        if strategy.ties or not line.normally_open:
            weight = math.hypot(line.r_ohm, 1) + 100 * line.normally_open if line.switch else 0
            graph.add_edge(line.from_bus, line.to_bus, weight=weight, line=k)
        if not line.switch:
            fixed.add_edge(line.from_bus, line.to_bus)
    formers = [source for source in network.sources[1:] if source.grid_forming]
    found = {}
    for zones in subsets(list(nx.connected_components(fixed))):
        buses = frozenset().union(*zones)
        masters = sum(any(source.bus in zone for source in formers) for zone in zones)
        if not masters or (strategy.one_master and masters > 1):
            continue
        if not nx.is_connected(graph.subgraph(buses)):
            continue
        tree = [data["line"] for *_, data in nx.minimum_spanning_edges(graph.subgraph(buses))]
        closed = np.isin(np.arange(len(network.lines)), tree)
        master = max((s for s in formers if s.bus in buses), key=lambda s: s.max_kw)
        forming = np.array([source is master for source in network.sources])
        load_kw = np.array([bus.load_kw * (bus.id in buses) for bus in network.buses])
        for used in sorted({False, strategy.load_control}):
            shed = np.array([bus.curtailable * used for bus in network.buses], dtype=float)
            scale = np.full(len(shed), load_factor)
            if Configuration(grid, closed, forming, shed).solve(None, scale).is_safe:
                dependency = np.count_nonzero(load_kw) / np.count_nonzero(grid.load_kw)
                found[buses] = (1 - dependency) * load_kw @ (1 - shed) / grid.load_kw.sum()
                break
    return found


@pytest.mark.parametrize("seed", range(32))
def test_microgrids_and_sysres_are_those_of_trying_every_set_of_sections(seed):
    grid = grid_of(random_network(seed))
    strategy = MicrogridRules(seed % 4 != 0, seed % 2 == 1, seed % 3 == 2)
    partition = cut(grid)
    formation = formation_of(Conditions(partition), strategy, STEPS)
    found = {
        frozenset(
            str(bus) for k in members(each.sections) for bus in partition.sections[k].buses
        ): each.indices.efficiency
        for each in formation.microgrids
    }
    expected = formable_by_trial(grid, strategy)
    assert len(found) == len(formation.microgrids)
    assert found == pytest.approx(expected)
    assert formation.sysres == pytest.approx(best_worth(expected))


@pytest.mark.parametrize("seed", range(6))
def test_sysres_at_each_level_is_that_of_a_network_built_to_that_level(seed):
    network, strategy = random_network(seed, 7), MicrogridRules(load_control=seed % 2 == 1)
    load, wind = [(0.6, 0.25), (1.2, 0.75)], [(0.1, 0.5), (1.0, 0.5)]
    outcomes = outcomes_of(Conditions(cut(grid_of(network))), strategy, load, wind, {4: 300}, STEPS)
    assert [outcome.probability for outcome in outcomes] == [0.125, 0.125, 0.375, 0.375]
    for outcome in outcomes:
        turbine = replace(network.sources[4], max_kw=300 * outcome.wind_factor)
        grid = grid_of(replace(network, sources=(*network.sources[:4], turbine)))
        expected = best_worth(formable_by_trial(grid, strategy, outcome.load_factor))
        assert outcome.sysres == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_survivability_is_the_sum_over_every_way_that_sections_and_links_can_fail(seed):
    network, rng = random_network(seed, 6), np.random.default_rng(seed)
    partition = cut(grid_of(network))
    chances = FailureChances(
        *(
            rng.uniform(0, 0.2, len(each))
            for each in (network.buses, network.lines, network.sources)
        )
    )
    stands = [
        math.prod(1 - f for f in (*chances.bus[[*s.buses]], *chances.line[[*s.lines]]))
        * math.prod(1 - chances.source[unit] for unit in s.units)
        for s in partition.sections
    ] + [1 - chances.line[link.lines[0]] for link in partition.links]
    states = np.array(list(product([False, True], repeat=len(stands))))
    weights = np.where(states, stands, 1 - np.array(stands)).prod(axis=1)
    formation = formation_of(Conditions(partition), MicrogridRules(), STEPS)
    assert formation.microgrids
    for section in range(len(partition.sections)):
        is_supplied = np.zeros(len(states), dtype=bool)
        for host in formation.hosts(section):
            parts = [*members(host.sections), *(len(partition.sections) + k for k in host.links)]
            is_supplied |= states[:, parts].all(axis=1)
        chance = Survival(partition, chances).of_section(formation.hosts(section), STEPS)
        assert chance == pytest.approx(weights[is_supplied].sum())


def test_the_search_misses_no_balanced_set_of_a_random_graph():
    for seed in range(60):
        rng, graph = random.Random(seed), nx.gnm_random_graph(8, 10, seed)
        surplus = [rng.choice([-5, -3, -2, -1, 0, 2, 6]) for _ in graph]
        masters = set(rng.sample(range(8), 3))
        expected = [
            bits_of(some)
            for some in subsets(range(8))
            if masters & set(some)
            and sum(surplus[k] for k in some) >= 0
            and nx.is_connected(graph.subgraph(some))
        ]
        neighbours = [bits_of(graph[k]) for k in graph]
        found = balanced_sets(neighbours, surplus, bits_of(masters), Allowance(STEPS, ""))
        assert sorted(found) == sorted(expected), seed


def test_packing_finds_the_best_of_the_random_sets_that_it_may_use():
    for seed in range(100):
        rng = random.Random(seed)
        sets = list({frozenset(rng.sample(range(9), rng.randint(1, 4))) for _ in range(30)})
        worths = np.array([len(each) * rng.uniform(-0.1, 1) for each in sets])
        allowed = [rng.random() < 0.7 for _ in sets]
        holds = membership(list(map(bits_of, sets)), 9)
        chosen = best_packing(holds, worths, Allowance(STEPS, ""), allowed.__getitem__)
        assert holds[chosen].sum(axis=0).max() == 1
        offers = {s: w for s, w, ok in zip(sets, worths, allowed, strict=True) if ok}
        assert worths[chosen].sum() == pytest.approx(best_worth(offers)), seed


def test_overlapping_hosts_are_a_union_and_not_a_sum():
    # Part 0 and either part 1 or part 2; the last set holds the first, and adds nothing.
    chance = chance_of_any([0b011, 0b101, 0b1011], [0.9, 0.8, 0.7, 0.6], Allowance(STEPS, ""))
    assert chance == pytest.approx(0.9 * (1 - 0.2 * 0.3))


def test_a_search_stops_when_its_steps_run_out():
    with pytest.raises(SearchTooLargeError, match=r"formable microgrids .* over 2 steps"):
        formation_of(Conditions(cut(grid_of(random_network(1)))), MicrogridRules(), 2)
