from itertools import combinations

import pytest

from scenarios.readers.network.geography import centre_of, distance_km, placed_at
from twin.grid.network import Bus, Line, Network, Source


def chain(*places):
    buses = tuple(Bus(str(i), 12.47, **place) for i, place in enumerate(places))
    lines = tuple(Line(str(i), str(i), str(i + 1), 1, 1, 2.0) for i in range(len(buses) - 1))
    return Network(buses, lines, (Source("S", "0", "substation"),))


def test_a_degree_of_latitude_is_111_km():
    start, end = chain({"lat": 28, "lon": -81}, {"lat": 29, "lon": -81}).buses
    assert distance_km(start, end) == pytest.approx(111.195, abs=0.001)


@pytest.mark.parametrize("place", [(28.5, -81.4), (-17.0, 179.99), (70.0, 0.0)])
def test_a_moved_network_keeps_its_distances_and_its_north(place):
    network = chain(
        *({"lat": a, "lon": b} for a, b in [(46.6, -119), (46.7, -119), (46.7, -118.8)])
    )
    moved = placed_at(network, *place)
    assert centre_of(moved) == pytest.approx(place)
    for i, j in combinations(range(3), 2):
        before = distance_km(network.buses[i], network.buses[j])
        assert distance_km(moved.buses[i], moved.buses[j]) == pytest.approx(before)
    assert moved.buses[1].lat - moved.buses[0].lat == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("places", [[{}] * 3, [{"x": 0, "y": 500 * i} for i in range(3)]])
def test_a_network_without_geography_gets_it_at_the_scale_of_its_lengths(places):
    network = chain(*places)
    assert centre_of(network) is None
    placed = placed_at(network, 28.5, -81.4)
    assert centre_of(placed) == pytest.approx((28.5, -81.4))
    assert distance_km(placed.buses[0], placed.buses[2]) == pytest.approx(4.0)


def test_one_bus_alone_goes_to_the_place_itself():
    assert centre_of(placed_at(chain({}), 28.5, -81.4)) == pytest.approx((28.5, -81.4))
