from dataclasses import replace

import numpy as np
import pytest

from adapters.checks.pandapower_flow import PandapowerChecker
from scenarios import load_scenario
from twin.grid.network import Bus, Line, Network, Source
from twin.grid.operating_model import Grid

NETWORK = Network(
    (
        Bus("hv", 69),
        Bus("a", 12.47, 300, 100),
        Bus("b", 12.47, 500, 200, shunt_kvar=300, shunt_kw=40),
        Bus("c", 12.47, 100, 30),
        Bus("d", 12.47, 200, 50),
    ),
    (
        Line("transformer", "hv", "a", 0.1, 1.2, ratio=1.03, switch="remote"),
        Line("twin-1", "a", "b", 2, 3, max_a=40),
        Line("twin-2", "b", "a", 4, 5, max_a=40),
        Line("jumper", "b", "c", 0, 0, switch="remote"),
        Line("regulator", "d", "c", 0.5, 0.5, ratio=0.99),
    ),
    (
        Source("grid", "hv", "substation"),
        Source("diesel", "d", "generator", 320, grid_forming=True),
        Source("solar", "c", "generator", 50, output_kw=50),
    ),
)
GRID = Grid(NETWORK)
ISLAND = GRID.normal.with_line(3, False).with_source(1, True)


def test_the_69_bus_feeder_has_its_published_lowest_voltage():
    check = PandapowerChecker()(load_scenario("feeder-69").case.grid.normal_flow)
    assert check.passed
    assert check.vmin_pu == pytest.approx(0.90919, abs=5e-6)


def test_the_answer_is_that_of_pandapower_s_own_front_end():
    import pandapower as pp
    from pandapower.networks import case33bw

    net = case33bw()
    pp.runpp(net, numba=False)
    solution = PandapowerChecker().solve(load_scenario("feeder-33").case.grid.normal_flow)
    assert solution.vm_pu == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)
    assert solution.line_a[:32] == pytest.approx(1000 * net.res_line.i_ka.to_numpy()[:32], abs=1e-3)
    assert solution.source_kva[0].real == pytest.approx(1000 * net.res_ext_grid.p_mw[0], abs=0.01)


@pytest.mark.parametrize(
    "configuration",
    [
        GRID.normal,
        GRID.normal.with_shed(np.array([0, 0.5, 0, 1, 0])),
        GRID.normal.with_line(0, False),
        ISLAND,
        ISLAND.with_source(0, False),
    ],
    ids=["normal", "curtailed", "one live bus", "island", "island alone"],
)
def test_ratios_shunts_parallels_jumpers_and_islands_agree_with_the_sweep(configuration):
    flow, checker = configuration.solve(), PandapowerChecker()
    check, solution = checker(flow), checker.solve(flow)
    assert (check.passed, check.problem) == (True, None)
    assert check.largest_difference_pu <= 1e-6
    assert solution.line_a == pytest.approx(flow.line_a, abs=1e-3)


def test_a_dead_grid_passes_with_no_voltage():
    check = PandapowerChecker()(GRID.normal.with_source(0, False).solve())
    assert (check.passed, check.vmin_pu) == (True, None)


@pytest.mark.parametrize(
    ("configuration", "load", "words"),
    [
        (GRID.normal, 2, "line twin-1 carries"),
        (GRID.normal, 12, "below its limit"),
        (GRID.normal, 500, "does not converge"),
        (ISLAND, 1.3, "source diesel gives"),
        (GRID.normal.with_source(1, True), 1, ""),
    ],
)
def test_a_broken_limit_fails_and_is_named(configuration, load, words):
    check = PandapowerChecker()(configuration.solve(load_scale=np.full(5, float(load))))
    assert not check.passed
    assert words in check.problem


def test_a_wrong_sweep_is_caught():
    flow = replace(GRID.normal_flow, voltage=GRID.normal_flow.voltage * 1.001)
    assert "where the sweep gave" in PandapowerChecker()(flow).problem
