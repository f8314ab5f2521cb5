import random
from dataclasses import replace

import numpy as np
import pytest

from scenarios import load_scenario
from tests.feeders import SUBSTATION, network, random_feeder
from tests.pandapower_nets import to_pandapower
from twin.errors import InputError
from twin.grid.network import Source
from twin.grid.operating_model import Grid
from twin.grid.power_flow import blank


@pytest.mark.parametrize(
    ("feeder", "open_lines", "load_kw", "loss_kw", "vmin_pu", "lowest_bus"),
    [
        ("feeder-33", None, 3715.00, 202.68, 0.91309, "18"),
        ("feeder-33", "7-8 9-10 14-15 32-33 25-29", 3715.00, 139.55, 0.93782, "32"),
        ("feeder-69", None, 3802.10, 224.99, 0.90919, "65"),
        ("feeder-69", "14-15 57-58 61-62 11-43 13-21", 3802.10, 98.60, 0.94947, "61"),
        ("feeder-118", None, 22709.72, 1298.09, 0.86880, "77"),
    ],
)
def test_the_published_feeders_are_matched(
    tmp_path, feeder, open_lines, load_kw, loss_kw, vmin_pu, lowest_bus
):
    (tmp_path / "s.yaml").write_text(f"network: {feeder}")
    grid = load_scenario(str(tmp_path / "s.yaml")).case.grid
    at = grid.normal
    if open_lines:
        at = replace(
            at, closed=np.array([k.id not in open_lines.split() for k in grid.network.lines])
        )
    flow = at.solve()
    assert at.supply.served_kw == pytest.approx(load_kw, abs=0.005)
    assert flow.loss_kw == pytest.approx(loss_kw, abs=0.005)
    assert flow.vmin_pu == pytest.approx(vmin_pu, abs=5e-6)
    assert grid.network.buses[flow.vm_pu.argmin()].id == lowest_bus


@pytest.mark.parametrize("seed", range(15))
def test_the_sweep_agrees_with_pandapower_on_random_networks(seed):
    import pandapower

    rng, net = random.Random(seed), random_feeder(seed, switches=25, extras=True).network
    # A branch may be drawn in either direction, and so may a regulator.
    lines = [rng.choice([k, replace(k, from_bus=k.to_bus, to_bus=k.from_bus)]) for k in net.lines]
    net = replace(net, lines=tuple(lines))
    flow, reference = Grid(net).normal_flow, to_pandapower(net)
    pandapower.runpp(reference, numba=False, tolerance_mva=1e-10)
    assert flow.vm_pu == pytest.approx(reference.res_bus.vm_pu.to_numpy(), abs=1e-6)
    assert flow.source_kw[0] == pytest.approx(1000 * reference.res_ext_grid.p_mw[0], abs=1e-2)
    amperes = 1000 * reference.res_line.i_ka.fillna(0).to_numpy()
    assert flow.line_a[reference.line.index] == pytest.approx(amperes, abs=1e-3)


@pytest.mark.parametrize(
    ("lines", "loads", "sources", "message"),
    [
        ("S-A A-B B-S", {}, (SUBSTATION,), "loop through"),
        ("S-A", {}, (SUBSTATION, Source("T", "A", "substation")), "SUB and T are joined"),
        ("S-A", {}, (Source("PV", "S", "generator", output_kw=5),), "nothing can supply"),
        ("S-A B-C", {"C": 10}, (SUBSTATION,), "no source feeds the load at C"),
        ("S-A", {"A": 10**6}, (SUBSTATION,), "does not converge"),
    ],
)
def test_a_network_that_cannot_be_run_is_refused_with_the_reason(lines, loads, sources, message):
    with pytest.raises(InputError, match=message):
        Grid(network(lines, loads, sources))


def test_zones_are_the_buses_that_no_switch_parts():
    grid = Grid(network("S-A:recloser A-B B-C:fuse C-D", {}))
    assert [grid.zone_of(b) for b in range(5)] == ["S", "A", "A", "C", "C"]


def test_a_looped_configuration_is_reported_and_still_traced():
    grid = Grid(network("S-A A-B S-B:remote,open", {"B": 100}))
    looped = grid.normal.with_line(2, True)
    assert looped.solve().breach == "loop"
    assert looped.supply.served_kw == 100


def test_a_regulator_held_at_its_tap_does_not_forbid_the_loss_of_load():
    net = network("S-A A-B:remote", {"B": 9000})
    grid = Grid(replace(net, lines=(replace(net.lines[0], ratio=1.06), net.lines[1])))
    assert grid.normal_flow.vm_pu.max() < 1.05
    assert grid.normal.with_line(1, False).solve().is_safe


@pytest.mark.parametrize("seed", range(10))
def test_what_was_solved_before_changes_no_digit_of_a_flow(seed):
    rng, case = random.Random(seed), random_feeder(seed, switches=20, extras=True)
    at, available = case.grid.normal, case.grid.every_source
    for _ in range(60):
        line, source = rng.randrange(len(at.closed)), rng.randrange(len(at.forming))
        match rng.randrange(6):
            case 0:
                at = at.with_source(source, not at.forming[source])
            case 1:
                available = np.arange(len(available)) != source
            case 2:
                at = at.with_shed(0.5 * (np.arange(len(at.shed)) == rng.randrange(len(at.shed))))
            case _:
                at = at.with_line(line, not at.closed[line])
        flow = at.solve(available)
        afresh = replace(at, grid=Grid(case.network, case.limits))
        afresh.grid.latest_solution = blank(afresh.grid.wiring)
        expected = afresh.solve(available)
        assert (flow.excess, flow.breach) == (expected.excess, expected.breach)
        assert (flow.voltage == expected.voltage).all()
        assert not flow.is_solved or (flow.output == expected.output).all()
        assert (at.supply.fed_by == afresh.supply.fed_by).all()
