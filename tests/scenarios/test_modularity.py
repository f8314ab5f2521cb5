"""`modular-118` against the modularity paper's tables."""

from dataclasses import replace

import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.indices.modularity import assessment_of
from twin.grid.operating_model import Grid
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrids import MicrogridRules, formation_of, indices_of
from twin.metrics.modularity.sections import partition_of

TABLE_4_KW = [
    *(382.569, 146.8, 220.04, 87.67, 903.774, 346.447, 167.17, 437.793, 1706.48, 1422.553),
    *(209.748, 1477.06, 1383.539, 542.627, 582.048, 261.831, 977, 156.13, 1110.69, 260.915),
    *(1006.725, 1649.839, 289.489, 678.33, 972.63, 206.473, 72.113, 100.66, 1633.38, 1325.303),
    *(1465.99, 522.904),
]
TABLE_6 = {
    (1, 2, 3, 4): (11, 0.03340),
    (5, 6, 7, 11): (14, 0.06308),
    (15, 16, 19): (12, 0.07725),
    (17, 21): (9, 0.08064),
    (23, 24, 25, 26, 27, 30): (17, 0.13341),
}
TIES_OF_TABLE_6 = ("62-27", "49-85", "99-75", "108-94")


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("modular-118")


def in_paper_order(scenario, network=None):
    """The partition, and the position in it of S1, S2 and so on."""
    grid = Grid(network or scenario.case.network)
    partition = partition_of(grid, grid.switched)
    section_of = {bus: k for k, section in enumerate(partition.sections) for bus in section.buses}
    names = scenario.document.modularity.section_names
    return partition, [section_of[grid.network.bus_index[bus]] for bus in names.values()]


def as_printed(network):
    """Table 4 gives S15 3 kW less than the feeder's own data do."""
    buses = [replace(b, load_kw=b.load_kw - 3 * (b.id == "46")) for b in network.buses]
    return replace(network, buses=tuple(buses))


def test_the_feeder_is_the_standard_one_under_other_bus_numbers(scenario):
    flow = scenario.case.grid.normal_flow
    assert flow.loss_kw == pytest.approx(1298.09, abs=0.01)
    assert flow.vmin_pu == pytest.approx(0.86880, abs=1e-5)


def test_sections_have_the_loads_of_table_4(scenario):
    partition, order = in_paper_order(scenario, as_printed(scenario.case.network))
    assert [partition.sections[k].load_kw for k in order] == pytest.approx(TABLE_4_KW)
    assert (len(partition.sections), partition.load_points) == (32, 117)
    assert partition.load_kw == pytest.approx(22_706.72, abs=0.005)


def test_the_microgrids_of_table_6_score_as_printed(scenario):
    partition, order = in_paper_order(scenario, as_printed(scenario.case.network))
    holds = np.array([np.isin(range(32), [order[s - 1] for s in some]) for some in TABLE_6])
    scores = indices_of(partition, holds)
    points, efficiencies = zip(*TABLE_6.values(), strict=True)
    assert tuple(score.load_points for score in scores) == points
    assert [score.efficiency for score in scores] == pytest.approx(efficiencies, abs=5e-6)
    assert sum(score.efficiency for score in scores) == pytest.approx(0.387788, abs=5e-7)


def test_the_microgrids_of_table_6_are_formable_by_the_papers_balance(scenario):
    network = scenario.case.network
    lines = [each for each in network.lines if not each.normally_open or each.id in TIES_OF_TABLE_6]
    partition, order = in_paper_order(scenario, replace(network, lines=tuple(lines)))
    printed = {some: sum(1 << order[s - 1] for s in some) for some in TABLE_6}
    for count_losses, unformable in ((False, []), (True, [(17, 21)])):
        formation = formation_of(Conditions(partition, count_losses), MicrogridRules(), 10**5)
        formable = {microgrid.sections for microgrid in formation.microgrids}
        assert [some for some, bits in printed.items() if bits not in formable] == unformable


@pytest.mark.parametrize(("load_control", "hosts", "left_out"), [(False, 18, 15), (True, 22, 12)])
def test_without_ties_the_counts_are_those_of_table_7(scenario, load_control, hosts, left_out):
    conditions = Conditions(in_paper_order(scenario)[0], count_losses=False)
    formation = formation_of(conditions, MicrogridRules(False, load_control), 10**5)
    assert (len(formation.microgrids), 32 - formation.hosted.bit_count()) == (hosts, left_out)


def test_a_section_that_supplies_itself_survives_whenever_it_is_undamaged():
    overrides = ["modularity.ties=false", "modularity.most_steps=1000"]
    sections = assessment_of(load_scenario("modular-118", overrides)).sections
    s4, s3 = (next(s for s in sections if s.name == name) for name in ("S4", "S3"))
    three_buses = 0.98**3 * 0.94**2
    assert (s4.availability, s4.survivability) == pytest.approx((three_buses, three_buses))
    assert s4.least_dependency == pytest.approx(0.0256, abs=5e-5)
    assert three_buses**2 * 0.91 <= s3.survivability < s3.availability


def test_chances_from_the_wind_are_those_of_the_storm():
    scenario = load_scenario("irma-69", ["modularity.failure.model=wind"])
    assessment, risk = assessment_of(scenario), scenario.case.hazard.risk(-1)
    expected = [np.prod(1 - risk[list(s.lines)]) for s in assessment.partition.sections]
    assert [s.availability for s in assessment.sections] == pytest.approx(expected)
    assert min(expected) < 0.99
