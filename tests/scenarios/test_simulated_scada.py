from dataclasses import replace

import pytest

from scenarios import load_scenario
from scenarios.evidence.simulated_scada import play
from twin.settings import ScriptedDamage


@pytest.fixture(scope="module")
def case():
    return load_scenario("two-feeders").case


def pictures(case, seed=1):
    """Each moment, with every value as it then stands."""
    values = {}
    for moment in play(case, seed):
        values = values | {(r.kind, r.id): r.value for r in moment.readings}
        yield moment, values


def lit(values):
    return {name for (kind, name), value in values.items() if kind == "fault_indicator" and value}


def test_a_trip_is_seen_by_itself_with_the_indicators_on_the_path_to_the_fault(case):
    first = {}
    for moment, values in pictures(case):
        first.setdefault(moment.t_h, (moment.energised, lit(values)))
    assert first[2] == ({"S", "D"}, {"L1", "L2"})
    # B is now fed the other way round, over the tie. L2 is still dead, and so still shows.
    assert first[3] == ({"S", "A"}, {"L4", "T1", "L3", "L2"})


def test_indicators_reset_on_load_or_on_repair(case):
    last = {moment.t_h: lit(values) for moment, values in pictures(case)}
    assert (last[2], last[3], last[8.25], last[13.5]) == ({"L2"}, {"L2", "L3"}, {"L2"}, set())


def test_damage_is_told_when_a_crew_arrives_and_not_before(case):
    told = [(m.t_h, r.id, r.value) for m in play(case, 1) for r in m.readings if r.kind == "damage"]
    # The wind drops at hour 5; each job takes 1.25 h to reach, then 2 h and 4 h to repair.
    expected = [(6.25, "L3", True), (8.25, "L3", False), (9.5, "L2", True), (13.5, "L2", False)]
    assert told[len(case.network.lines) :] == expected


def test_a_fault_on_an_open_tie_lights_no_indicator(case):
    quiet = replace(case, damage=(ScriptedDamage("T1", 2.0),))
    assert not any(lit(values) for _, values in pictures(quiet))


@pytest.mark.parametrize("name", ["two-feeders", "irma-69", "modular-118"])
def test_the_feeder_heads_add_up_to_what_the_substation_gives(name):
    case = load_scenario(name).case
    substation = next(s for s in case.network.sources if s.kind == "substation")
    for _, values in pictures(case):
        heads_kw = sum(value.kw for (kind, _), value in values.items() if kind == "load")
        assert heads_kw == pytest.approx(values["source", substation.id].kw, rel=1e-4, abs=0.05)
