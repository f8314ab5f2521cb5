from collections import Counter
from hashlib import sha256

import pytest

from scenarios import load_scenario
from scenarios.readers.network.geography import distance_km
from scenarios.synthetic import scripted_faults, synthetic_network
from twin.case import Case


def test_the_county_is_the_same_on_every_machine():
    network = load_scenario("irma-county").case.network
    # Only what the generator sets, so that a new column with a default changes nothing here.
    facts = (
        [(b.id, b.load_kw, b.customers, b.lat, b.lon, b.name) for b in network.buses],
        [(e.from_bus, e.to_bus, e.r_ohm, e.switch, e.fragility_class) for e in network.lines],
        [(s.id, s.bus, s.max_kw) for s in network.sources],
    )
    assert sha256(repr(facts).encode()).hexdigest()[:16] == "70750973959280fe"


def test_the_county_is_what_it_says_and_is_sound_in_calm_weather():
    case = load_scenario("irma-county").case
    network, flow = case.network, case.grid.normal_flow
    assert case.feeders.is_station.count(False) == 60
    assert case.grid.customers.sum() == pytest.approx(80_000, rel=0.02)
    assert "synthetic" in case.description and case.warnings == ()
    # Florida's coasts at these latitudes are west of 82.4 W and east of 80.5 W.
    assert all(27.2 < bus.lat < 27.6 and -82.1 < bus.lon < -81.5 for bus in network.buses)
    assert all(bus.name for bus in network.buses if bus.critical)
    assert all(amps < line.max_a for amps, line in zip(flow.line_a, network.lines, strict=True))
    assert all(kw < s.max_kw for kw, s in zip(flow.source_kw, network.sources, strict=True))


@pytest.mark.parametrize(("feeders", "seed"), [(1, 1), (2, 1), (7, 2), (11, 3)])
def test_any_number_of_feeders_is_a_radial_network_with_every_feeder_tied(feeders, seed):
    case = Case("synthetic", synthetic_network(feeders, seed))
    network, found = case.network, case.feeders
    assert found.is_station.count(False) == feeders
    assert len(network.buses) == pytest.approx(200 * feeders, rel=0.15)
    ties = [k for k, line in enumerate(network.lines) if line.normally_open]
    assert len({f for tie in ties for f in found.at_ends(tie)}) == (feeders if feeders > 1 else 0)
    for line in network.lines:
        ends = (network.buses[network.bus_index[bus]] for bus in (line.from_bus, line.to_bus))
        assert line.length_km == pytest.approx(distance_km(*ends), rel=0.01, abs=0.003)


def test_scripted_faults_are_on_different_overhead_lines():
    network = synthetic_network(3)
    faults = scripted_faults(network, 10)
    assert list(Counter(fault.line for fault in faults).values()) == [1] * 30
    assert not any(network.lines[network.line_index[fault.line]].underground for fault in faults)
    assert faults == scripted_faults(network, 10) != scripted_faults(network, 10, seed=2)
    with pytest.raises(ValueError, match="overhead lines"):
        scripted_faults(network, 300)
