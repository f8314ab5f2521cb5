import numpy as np
import pytest

from scenarios.forecasts.outage_map_figures import AreaFigures, area_figures


def test_an_area_that_is_restored_in_a_hole_is_restored_evenly():
    t_h = np.array([0.0, 10, 20, 60])
    found = area_figures(t_h, np.array([0, 0.5, 0.2, 0]))
    assert (found.peak_out_fraction, found.restored_90_h) == (0.5, pytest.approx(50))
    assert area_figures(t_h, np.array([0, 0.5, 0.2, 0.1])) == AreaFigures(0.5, None)
    assert area_figures(t_h, np.zeros(4)) == AreaFigures(0, 0)
