"""The parts of the composite score, against the paper's tables, NetworkX and arithmetic."""

import random
from dataclasses import replace
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

from scenarios import load_scenario
from tests.feeders import SUBSTATION, network
from twin.errors import InputError
from twin.grid.network import Network, Source
from twin.grid.operating_model import Grid
from twin.metrics.composite.ahp import DEFAULT_COMPARISONS, weigh
from twin.metrics.composite.centrality import central_nodes
from twin.metrics.composite.parts import Gauge, MeasuredParts, Parts
from twin.metrics.composite.paths import Paths, count_paths
from twin.metrics.composite.percolation import percolation_threshold
from twin.metrics.composite.score import composite_score, ratings_of
from twin.settings import Score, ScoreBounds

SWITCHES = ("13-152", "18-135", "97-197", "60-160")
TABLE_3 = {
    "13": 0.271, "18": 0.227, "8": 0.173, "67": 0.161, "54": 0.151, "21": 0.147, "60": 0.142,
    "23": 0.125, "97": 0.124, "152": 0.118, "53": 0.116, "52": 0.115, "76": 0.115, "25": 0.107,
    "35": 0.107, "7": 0.102,
}  # fmt: skip
# Isolated paths, isolated combinations, connected combinations, PV.
TABLE_7 = [
    (1, 0, 0, 0.1), (0, 1, 0, 0.4), (0, 1, 0, 0.4), (0, 2, 0, 0.8),
    (3, 0, 0, 0.3), (0, 3, 0, 1.2), (0, 3, 0, 1.2), (0, 6, 0, 2.4),
    (1, 0, 0, 0.1), (0, 3, 0, 1.2), (0, 1, 0, 0.4), (0, 4, 0, 1.6),
    (4, 0, 0, 0.4), (0, 6, 10, 7.4), (0, 4, 0, 1.6), (0, 10, 15, 11.5),
]  # fmt: skip
# N_HC, p_m, PV, N_CLS, A_RoS, R.
TABLE_8 = [
    (9, 0.758, 0.1, 0.46, 0.058, 0.247), (13, 0.835, 0.4, 1, 0.198, 0.379),
    (13, 0.818, 0.4, 1, 0.198, 0.376), (15, 0.852, 0.8, 1, 0.198, 0.385),
    (15, 0.793, 0.3, 0.46, 0.169, 0.261), (16, 0.730, 1.2, 1, 0.421, 0.374),
    (17, 0.795, 1.2, 1, 0.421, 0.387), (20, 0.789, 2.4, 1, 0.421, 0.392),
    (16, 0.826, 0.1, 0.46, 0.058, 0.261), (21, 0.902, 1.2, 1, 0.421, 0.408),
    (18, 0.770, 0.4, 1, 0.198, 0.367), (25, 0.911, 1.6, 1, 0.365, 0.410),
    (19, 0.820, 0.4, 0.46, 0.141, 0.266), (24, 0.927, 7.4, 1, 0.494, 0.448),
    (23, 0.813, 1.6, 1, 0.365, 0.390), (27, 0.927, 11.5, 1, 0.441, 0.466),
]  # fmt: skip
ONE_LOAD_ONLY = (0, 4, 8, 12)


@pytest.fixture(scope="module")
def ieee123():
    return load_scenario("ieee123").case


def closed_with(grid, states):
    closed = grid.normal.closed.copy()
    for line, state in states.items():
        closed[grid.network.line_index[line]] = state
    return closed


@pytest.fixture(scope="module")
def case_a(ieee123):
    grid, gauge = ieee123.grid, Gauge(ieee123.grid, ieee123.switching.score)
    return [
        gauge.read(closed_with(grid, dict(zip(SWITCHES, states, strict=True))), grid.every_source)
        for states in product((False, True), repeat=4)
    ]


def reading(*parts):
    return MeasuredParts(Parts(*parts), Paths(), has_loop=False)


def test_table_4_gives_its_weights_and_is_consistent():
    weights, ratio = weigh(DEFAULT_COMPARISONS)
    assert weights == pytest.approx([0.5, 0.2, 0.05, 0.2, 0.05])
    assert ratio == 0


def test_comparisons_that_go_round_in_a_circle_are_inconsistent():
    # Every row of a circulant matrix adds up to the principal eigenvalue.
    row = [1, 3, 1, 1, 1 / 3]
    weights, ratio = weigh([np.roll(row, k) for k in range(5)])
    assert weights == pytest.approx([0.2] * 5)
    assert ratio == pytest.approx((sum(row) - 5) / 4 / 1.12)


def test_table_7_paths_and_combinations(case_a):
    found = [
        (p.isolated_paths, p.isolated_combinations, p.connected_combinations, p.variability)
        for p in (each.paths for each in case_a)
    ]
    assert found == TABLE_7


def test_table_3_central_nodes_with_both_ties_closed(ieee123):
    closed = closed_with(ieee123.grid, {"151-300": True, "54-94": True})
    gauge, ids = Gauge(ieee123.grid, Score()), sorted(ieee123.network.bus_index)
    central = central_nodes(len(ids), gauge._ends[gauge._present(closed)], has_loop=True)
    found = {ids[node]: central[node] for node in sorted(central, key=lambda n: -central[n])}
    assert found == pytest.approx(TABLE_3, abs=0.002)
    assert list(found) == list(TABLE_3)


def test_table_8_central_nodes_and_critical_load(case_a):
    assert [each.parts.central_nodes for each in case_a] == [row[0] for row in TABLE_8]
    shares = [each.parts.critical_served for each in case_a]
    assert shares == pytest.approx([row[3] for row in TABLE_8], abs=0.001)


def test_table_8_rating_of_service_where_both_loads_are_reached(case_a):
    rows = [k for k in range(16) if k not in ONE_LOAD_ONLY]
    found = [case_a[k].parts.rating_of_service for k in rows]
    assert found == pytest.approx([TABLE_8[k][4] for k in rows], abs=0.0005)


def test_the_rating_of_service_follows_the_equations_where_one_load_is_reached(case_a):
    by_generator, by_substation = 1 - 258.2 / 350.35, 1 - 258.2 / 3855.26
    expected = [(n * by_generator + m * by_substation) / (n + m) / 2 for n, m in
                ((1, 0), (2, 1), (1, 0), (3, 1))]  # fmt: skip
    found = [case_a[k].parts.rating_of_service for k in ONE_LOAD_ONLY]
    assert found == pytest.approx(expected, abs=0.0005)


def test_table_8_percolation_thresholds_within_their_noise(case_a):
    found = [each.parts.percolation_threshold for each in case_a]
    assert found == pytest.approx([row[1] for row in TABLE_8], abs=0.07)


def test_table_8_scores_follow_from_its_parts_when_central_nodes_add_nothing():
    bounds = ScoreBounds((0, 100), (0, 1), (0, 1), (0, 1), (0, 1e9))
    readings = [reading(pv, share, ros, p_m, n) for n, p_m, pv, share, ros, _ in TABLE_8]
    scores = [rating.score for rating in ratings_of(readings, Score(bounds=bounds)).each]
    assert scores == pytest.approx([row[5] for row in TABLE_8], abs=0.002)


def test_configuration_16_ranks_first_with_given_bounds_and_without(ieee123, case_a):
    for settings in (ieee123.switching.score, Score()):
        assert np.argmax([rating.score for rating in ratings_of(case_a, settings).each]) == 15


def test_equation_13_by_the_papers_figures_and_by_its_text():
    scores = [row[5] for row in TABLE_8]
    assert composite_score(scores) == pytest.approx(0.6446, abs=0.0002)
    assert composite_score(scores, weights_sum_to_one=True) == pytest.approx(0.6565, abs=0.0002)
    assert composite_score([0.3]) == composite_score([0.3], weights_sum_to_one=True) == 0.3


def test_bounds_come_from_the_settings_or_else_from_those_compared():
    readings = [reading(2, 1, 0.5, 0.6, 10), reading(6, 1, 0.9, 0.8, 10)]
    settings = Score(weights=(2, 2, 2, 2, 2), bounds=ScoreBounds(rating_of_service=(0.4, 0.8)))
    ratings = ratings_of(readings, settings)
    assert ratings.bounds.values() == ((2, 6), (0, 1), (0.4, 0.8), (0.6, 0.8), (0, 10))
    assert [rating.score for rating in ratings.each] == pytest.approx([0.45, 1])
    assert ratings.consistency_ratio is None
    assert "1 of 2 configurations, rating_of_service is beyond" in ratings.approximations[0]


def efficiency(graph):
    return sum(1 / d for _, far in nx.shortest_path_length(graph) for d in far.values() if d)


@pytest.mark.parametrize("seed", range(12))
def test_central_nodes_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(24, 14 + 2 * seed, seed)
    expected = {
        node: share
        for node in graph
        if (share := 1 - efficiency(nx.restricted_view(graph, [node], [])) / efficiency(graph))
        > 0.1
    }
    found = central_nodes(24, np.array(graph.edges), has_loop=not nx.is_forest(graph))
    assert found == pytest.approx(expected)


def test_sampled_centrality_is_near_the_exact_on_a_long_chain():
    count = 1000
    harmonic = np.concatenate([[0], np.cumsum(1 / np.arange(1, count))])
    chain = np.concatenate([[0], np.cumsum(harmonic)])
    star = [(0 if k % 250 == 0 else k, k + 1) for k in range(count)]
    # Four chains of 250 from one hub; without the hub, only the pairs within each chain are left.
    across = sum(1 / (a + b) for a in range(1, 251) for b in range(1, 251))
    expected = 1 - 4 * chain[250] / (4 * chain[251] + 6 * across)
    found = central_nodes(count + 1, np.array(star), has_loop=False)
    assert found[0] == pytest.approx(expected, abs=0.02)


def test_the_percolation_threshold_is_that_of_every_order_of_a_small_graph():
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7), (7, 8)]
    susceptibility = []
    for count in range(1, 9):
        parts = (nx.connected_components(nx.Graph(some)) for some in combinations(edges, count))
        sizes = [max(map(len, each)) for each in parts]
        susceptibility.append(np.var(sizes) / np.mean(sizes))
    ends, present = np.array([*edges, (0, 8)]), np.arange(9) < 8
    assert percolation_threshold(9, ends, present, 20_000) == (np.argmax(susceptibility) + 1) / 8
    assert percolation_threshold(9, ends, present & False, 100) == 0


@pytest.mark.parametrize("seed", range(40))
def test_paths_agree_with_enumeration_by_networkx(seed):
    rng = random.Random(seed)
    graph = nx.random_labeled_tree(16, seed=seed)
    graph.add_edges_from(rng.sample(list(nx.non_edges(graph)), seed % 3))
    sources = [(rng.randrange(16), rng.uniform(100, 900)) for _ in range(rng.randint(1, 4))]
    loads = {node: rng.uniform(10, 90) for node in rng.sample(range(16), rng.randint(1, 3))}
    ways = [
        [(kva, set(path)) for at, kva in sources for path in nx.all_simple_paths(graph, at, load)]
        for load in loads
    ]
    every = list(product(*ways))
    connected = sum(any(a[1] & b[1] for a, b in permutations(each, 2)) for each in every)
    spare = np.mean([1 - sum(loads.values()) / sum(kva for kva, _ in each) for each in every])
    found = count_paths(list(graph.edges), sources, loads, reaches_all=True)
    assert found == Paths(0, len(every) - connected, connected, pytest.approx(spare))


def test_many_combinations_are_counted_exactly_and_described_by_a_sample():
    # Twenty separate loads, each between a source of 100 kVA and one of 300.
    edges = [(3 * k, 3 * k + side) for k in range(20) for side in (1, 2)]
    sources = [(far, 100 if far % 3 == 1 else 300) for _, far in edges]
    found = count_paths(edges, sources, {3 * k: 100 for k in range(20)}, reaches_all=True)
    assert found == Paths(0, 2**20, 0, pytest.approx(0.494, abs=0.01), is_sampled=True)


def test_a_mesh_with_too_many_paths_is_refused():
    with pytest.raises(InputError, match="so many loops"):
        count_paths(list(nx.complete_graph(14).edges), [(0, 1)], {1: 1}, reaches_all=True)


def test_parallel_lines_are_one_edge_and_a_source_that_forms_no_grid_supplies_nothing_alone():
    solar = Source("PV", "B", "generator", output_kw=50)
    net = network("S-A:remote A-S:remote A-B", {"B": 100}, (SUBSTATION, solar), critical="B")
    grid = Grid(net)
    gauge = Gauge(grid, Score())
    joined = gauge.read(grid.normal.closed, grid.every_source)
    assert (joined.paths.isolated_combinations, joined.has_loop) == (2, False)
    cut_off = gauge.read(np.array([False, False, True]), grid.every_source)
    assert cut_off.parts.values()[:3] == (0, 0, 0)


def test_without_critical_load_its_parts_are_undefined_and_add_nothing():
    grid = Grid(network("S-A A-B", {"B": 100}))
    found = Gauge(grid, Score()).read(grid.normal.closed, grid.every_source)
    assert found.parts.values()[:3] == (0, None, None)
    assert ratings_of([found], Score()).each[0].shares.values()[:3] == (0, 0, 0)


def test_the_order_of_rows_changes_no_part(ieee123, case_a):
    net = ieee123.network
    flipped = [replace(line, ratio=1.0) for line in reversed(net.lines)]
    grid = Grid(Network(net.buses[::-1], tuple(flipped), net.sources[::-1]))
    found = Gauge(grid, ieee123.switching.score).read(grid.normal.closed, grid.every_source)
    assert found == case_a[15]
