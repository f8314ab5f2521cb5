import numpy as np
import pytest

from adapters.checks.opendss_flow import solve_unbalanced
from scenarios.readers.network import read_network
from twin.grid.operating_model import Grid

# Plain resistances with no coupling, and loads that are resistances too: each phase is a divider.
MODEL = """
New Circuit.Tiny basekv=17.320508 bus1=Head pu=1 r1=0 x1=0.0001 r0=0 x0=0.0001
New Linecode.Wire r1=1 r0=1 x1=0 x0=0 c1=0 c0=0 units=km
New Line.Main bus1=Head bus2=A linecode=Wire length=6
New Line.Switch bus1=A bus2=B switch=yes
New Line.Tie bus1=Head bus2=B linecode=Wire length=2 enabled=no
New Line.Thin bus1=Head.1 bus2=A_open.1 phases=1 switch=yes
New Load.Mill bus1=B.2 phases=1 kv=10 kw=2000 pf=1 model=2 vminpu=0.1
New Generator.Diesel bus1=B kv=17.32 kw=3000 enabled=no
"""
LOAD_OHM = 50


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    master_file = tmp_path_factory.mktemp("model") / "master.dss"
    master_file.write_text(MODEL)
    network = read_network(master_file).network

    def check(*, operate=(), forming=(True, False), share=1.0):
        plan = Grid(network).normal
        for line in map(network.line_index.get, operate):
            plan = plan.with_line(line, not plan.closed[line])
        for source, forms in enumerate(forming):
            plan = plan.with_source(source, forms)
        shares = np.full(len(network.buses), share)
        vm_pu = plan.solve(load_scale=shares).vm_pu
        return solve_unbalanced(master_file, network, plan.closed, plan.forming, shares, vm_pu)

    return check


def test_the_loaded_phase_is_worst_and_the_balanced_model_too_hopeful(check):
    result = check()
    assert (result.worst_bus, result.worst_phase) == ("b", "B")
    assert result.worst_vm_pu == pytest.approx(LOAD_OHM / (LOAD_OHM + 6), abs=1e-4)
    assert "below the limit of 0.9 pu" in result.warnings[0]
    assert "too optimistic" in result.warnings[1]


def test_the_plan_s_ties_and_curtailment_are_applied(check):
    result = check(operate=("switch", "tie"), share=0.5)
    assert result.worst_vm_pu == pytest.approx(2 * LOAD_OHM / (2 * LOAD_OHM + 2), abs=1e-4)
    assert result.warnings == ()


def test_a_single_phase_tie_cannot_feed_three_phases(check):
    result = check(operate=("main", "thin"))
    assert result.worst_vm_pu == pytest.approx(0, abs=0.01)
    assert "without supply at 2 buses" in result.warnings[0]


def test_a_generator_holds_up_its_island(check):
    result = check(operate=("switch",), forming=(False, True))
    assert (result.worst_bus, result.warnings) == ("b", ())
    assert result.worst_vm_pu == pytest.approx(1, abs=1e-4)


def test_dead_buses_are_not_judged(check):
    assert check(operate=("main",)).worst_bus == "head"
    assert check(forming=(False, False)).worst_vm_pu is None
