import numpy as np
import pytest

import stormtwin
from tests.feeders import of_kind, play
from tests.stored import looped_feeder, records_of
from tests.utilities import utility_storm
from twin.metrics.summary import curves, measure
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State


def test_the_results_of_two_feeders_agree_with_arithmetic():
    # B and C are out from 1 to 5 h, and D from 2 until the one crew has mended it at 7 h.
    case = looped_feeder(("A-B", 1, 4), ("S-D", 2, 2), policy="none")
    run = stormtwin.Timeline(records_of(play(case)[1]))
    one, other = stormtwin.results_by_feeder(run)
    sub = case.network.sources[0].id
    assert one == stormtwin.AreaResult(
        "S-A", "S-A", sub, 30, 300, 0, 20, 80, 800, 400, 160, pytest.approx(2 / 3), 1, 0, 5
    )
    assert (other.id, other.customer_hours, other.restored_h) == ("S-D", 50, 7)
    (whole,) = stormtwin.results_by_substation(run, at_h=6)
    assert (whole.customers_out, whole.peak_customers_out, whole.customer_hours) == (10, 30, 120)
    assert (whole.faults, whole.open_faults, whole.restored_h) == (2, 1, None)


@pytest.mark.parametrize("seed", range(24))
def test_feeders_and_substations_add_up_to_the_runs_totals_at_any_hour(seed):
    _, events = play(utility_storm(seed))
    run = stormtwin.Timeline(records_of(events))
    for at_h in (min(6.25, run.end_h), run.end_h):
        state = run.state_at(at_h)
        whole, customers = measure(state, at_h), state.grid.customers.sum()
        reported = [t_h for t_h, _ in of_kind(events, ev.FaultReported) if t_h <= at_h]
        for results in (stormtwin.results_by_feeder, stormtwin.results_by_substation):
            rows = results(run, at_h)
            for column, total in {
                "customers": customers,
                "load_kw": state.grid.load_kw.sum(),
                "customers_out": state.customers_out,
                "customer_hours": curves(state, at_h)[2].lost,
                "energy_not_served_kwh": whole.energy_not_served_kwh,
                "critical_energy_not_served_kwh": whole.critical_energy_not_served_kwh,
                "faults": len(reported),
                "open_faults": len(state.faults),
            }.items():
                assert sum(getattr(row, column) for row in rows) == pytest.approx(total, abs=1e-3)
            for index in ("saidi_min", "saifi"):
                weighted = sum((getattr(row, index) or 0) * row.customers for row in rows)
                assert weighted / customers == pytest.approx(getattr(whole, index))
            back_h = [row.restored_h for row in rows]
            assert (None if None in back_h else max(back_h)) == whole.restored_h


@pytest.mark.parametrize("seed", range(8))
def test_a_feeders_peak_is_the_most_out_at_any_point_of_the_curve(seed):
    _, events = play(utility_storm(seed))
    state = State(events[0][1])
    peaks = np.zeros(len(state.feeders))
    for t_h, event in events[1:]:
        fold_in(state, t_h, event)
        if isinstance(event, ev.CurvePoint):
            out = state.grid.customers * ~state.configuration.supply.live
            peaks = np.maximum(peaks, np.bincount(state.feeders.of_bus, out))
    for row in stormtwin.results_by_feeder(stormtwin.Timeline(records_of(events))):
        assert row.peak_customers_out == peaks[state.feeders.index[row.id]]
