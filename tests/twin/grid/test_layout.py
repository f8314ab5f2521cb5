from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.grid.diagram_layout import line_ends, positions
from twin.grid.network import Bus, Line, Network, Source


def tree(parents, places=None):
    """Bus i + 1 hangs from parents[i], or starts a part of its own if that is None."""
    places = places or {}
    buses = tuple(Bus(str(i), 12.47, **places.get(i, {})) for i in range(len(parents) + 1))
    lines = tuple(
        Line(str(i), str(parent), str(i + 1), 1, 1)
        for i, parent in enumerate(parents)
        if parent is not None
    )
    return Network(buses, lines, (Source("S", "0", "substation"),))


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@given(st.lists(st.integers(0, 9), max_size=30))
def test_in_the_automatic_layout_no_buses_meet_and_no_lines_cross(steps_back):
    network = tree([None if back == 9 else max(i - back, 0) for i, back in enumerate(steps_back)])
    points = [tuple(point) for point in positions(network).tolist()]
    assert len(set(points)) == len(points)
    segments = [(points[a], points[b]) for a, b in line_ends(network)]
    for (a, b), (c, d) in combinations(segments, 2):
        assert turn(a, b, c) * turn(a, b, d) >= 0 or turn(c, d, a) * turn(c, d, b) >= 0
    for a, b in segments:
        assert not any(turn(a, b, p) == 0 and min(a, b) < p < max(a, b) for p in points)


def test_a_very_long_feeder_is_one_straight_line():
    assert positions(tree(range(5000))).tolist() == [[i, 0] for i in range(5001)]


def test_geography_comes_before_x_and_y_and_crosses_the_date_line():
    places = {i: {"lat": 60, "lon": lon, "x": 0, "y": i} for i, lon in enumerate((179.5, -179.5))}
    west, east = positions(tree([0], places))
    assert east - west == pytest.approx([111.195 / 2, 0], abs=0.001)


def test_buses_without_coordinates_go_between_or_beside_their_neighbours():
    places = {0: {"x": 0, "y": 0}, 2: {"x": 100, "y": 40}}
    points = positions(tree([0, 1, 2, None], places))
    assert points[:3].tolist() == [[0, 0], [50, 20], [100, 40]]
    assert 0 < np.linalg.norm(points[3] - points[2]) < 50
    assert np.isfinite(points).all()
