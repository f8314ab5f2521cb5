import pytest

from scenarios import load_scenario
from scenarios.indices.composite import assessment_of
from tests.feeders import play
from twin.errors import InputError

CASE_A_ALONE = ("composite.cases={}", "composite.events={}")


def assessed(*overrides, name="ieee123"):
    return assessment_of(load_scenario(name, overrides))


@pytest.fixture(scope="module")
def paper():
    return assessed()


def test_ieee123_has_the_published_size_and_load_and_a_storm_that_is_recovered_from():
    case = load_scenario("ieee123").case
    assert len(case.network.buses) == 125
    assert case.grid.load_kw.sum() == 3490
    assert sum(bus.load_kvar for bus in case.network.buses) == 1920
    # OpenDSS, with all three phases, gives 3,615 kW at the source.
    assert case.grid.normal_flow.source_kw.sum() == pytest.approx(3615, rel=0.015)
    assert case.warnings == ()
    metrics = play(case)[0].as_dict()
    assert metrics["damaged_line_count"] > 0
    assert metrics["restored_h"] > 0


def test_the_cases_and_generator_counts_rank_as_in_table_9(paper):
    by_case = [paper.cases[name][4].score for name in ("A", "C", "B", "D", "D_add")]
    assert by_case == sorted(by_case)
    by_count = [scored.score for scored in paper.cases["A"]]
    assert by_count == sorted(by_count)
    assert paper.cases["A"][2].generators == ("G49", "G56")
    assert paper.main.best == 15


def test_each_event_lowers_the_score_and_existing_ties_win_some_back(paper):
    assert len(paper.events) == 4
    for event in paper.events:
        assert event.before.score > event.after.score < event.reconfigured.score
        assert event.reconfigured.case in "ABCD"


def test_the_best_configurations_after_flood_wildfire_and_hurricane_are_the_papers(paper):
    best = [(e.name, e.reconfigured.case, e.reconfigured.best + 1) for e in paper.events[:3]]
    assert best == [("flood", "D", 4), ("wildfire", "D", 13), ("hurricane", "B", 5)]


def test_a_lost_bus_takes_its_lines_and_its_source():
    [event] = assessed(*CASE_A_ALONE, "composite.events.x.buses=[49]").events
    assert event.lines_lost == 2
    # Four sources are left, and each reaches both loads.
    paths = event.after.ratings[15].paths
    assert paths.isolated_combinations + paths.connected_combinations == 4 * 4


def test_a_network_without_a_section_gets_defaults_and_is_told_of_them():
    found = assessed("switching.score.realisations=10", name="feeder-33")
    assert len(found.main.ratings) == 2**6
    assert "6 of the 37 remote switches" in found.warnings[0]
    assert "No load is marked critical" in found.warnings[1]


def test_inconsistent_comparisons_are_used_with_a_warning():
    row = [1, 5, 1, 1, 0.2]
    matrix = [row[-k:] + row[:-k] for k in range(5)]
    found = assessed(*CASE_A_ALONE, f"switching.score.comparisons={matrix}")
    assert "consistency ratio is 0.71" in found.warnings[0]


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("composite.switches=[13-153]", "no line '13-153'. Did you mean '13-152'?"),
        ("composite.switches=[1-2, 1-2]", "'1-2' is listed twice"),
        ("composite.switches=[151-300]", "both held closed and tried open"),
        ("composite.switches=[1-2,1-3,1-7,3-4,3-5,5-6,7-8,8-9,8-12,8-13,9-14]", "at most 10"),
        ("composite.case=E", "there is no case 'E'"),
        ("composite.generators=[substation]", "always counts"),
        ("composite.events.flood.buses=[999]", "no bus '999'"),
        ("composite.events.flood.sources=[G22]", "no source 'G22'"),
        ("switching.score.weights=[0,0,0,0,0]", "above 0"),
        ("switching.score.bounds.central_nodes=[5,5]", "low below high"),
        (f"switching.score.comparisons={[[1] * 5] * 4}", "5 rows"),
        (f"switching.score.comparisons={[[1, 2, 1, 1, 1]] * 5}", "row 2, column 1 must be 0.5"),
    ],
)
def test_a_bad_section_is_refused_with_the_place_and_the_remedy(override, said):
    with pytest.raises(InputError) as refusal:
        assessed(override)
    assert said in str(refusal.value)
    assert override.split(".")[0] in str(refusal.value)
