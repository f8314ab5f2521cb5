"""On two-feeders, L2 fails at hour 2 and L3 at hour 3, and B's 20 customers are back at 8.25."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import load_scenario
from scenarios.forecasts import Range, crews_needed, ensemble_from_run, ensemble_of, prediction_of
from scenarios.forecasts.ensemble import Ensemble
from scenarios.forecasts.fitted_parameters import point_of
from scenarios.forecasts.initial_conditions import Present, on_clock
from scenarios.forecasts.ranges import range_of
from scenarios.forecasts.track_errors import track_with_errors
from tests.adapters.console.storms import storm
from tests.feeders import network, play, scripted, wind
from tests.stored import records_of
from tests.utilities import utility_storm
from twin.errors import InputError
from twin.hazard.fragility import Fragility, Transmission
from twin.hazard.track import DEGREE_KM, KNOT_MS, Fix, Track
from twin.hazard.transmission import supply_failures
from twin.hazard.wind import TIMELESS_START
from twin.record.events import LineFailed
from twin.record.timeline import Timeline
from twin.settings import SourceDamage


def predicted(ensemble):
    return prediction_of(ensemble, list(ensemble.members()))


def from_run(at_h, *overrides, mode="run"):
    run, scenario = Timeline(storm(mode=mode)), load_scenario("two-feeders", overrides)
    return ensemble_from_run(scenario, run, at_h, 2, overrides=overrides)


@pytest.fixture(scope="module")
def irma():
    return Timeline(storm("irma-69"))


def test_a_scripted_storm_is_forecast_as_it_is_worked_by_hand():
    prediction = predicted(ensemble_of(load_scenario("two-feeders"), 3))
    assert prediction.peak_out_fraction == Range(0.2, 0.2, 0.2)
    assert prediction.restored_90_h == Range(8.25, 8.25, 8.25)
    fan = prediction.fan
    assert fan.p50.tolist() == [0.2 if 3 <= t_h < 8.25 else 0 for t_h in fan.t_h]
    (load,) = prediction.critical_loads
    assert (load.bus, load.outage_chance, load.restored_h.p50) == ("B", 1, 8.25)
    at_risk = [
        (each.line, each.failure_chance, each.customers) for each in prediction.lines_at_risk
    ]
    assert at_risk == [("L2", 1, 50), ("L3", 1, 30)]


def test_members_that_are_never_restored_rank_last():
    assert range_of([1, 2, 3, 4, 5, 6, None, None, None, None, None]) == Range(2, 6, None, 5 / 11)
    prediction = predicted(ensemble_of(load_scenario("two-feeders", ["crews.count=0"]), 2))
    assert prediction.restored_90_h == Range(None, None, None, 1.0)
    assert prediction.critical_loads[0].restored_h.never == 1


@given(st.lists(st.floats(0, 1000), min_size=1, max_size=30))
def test_finite_ranges_are_numpys_percentiles(values):
    found = range_of(values)
    assert [found.p10, found.p50, found.p90] == pytest.approx(np.percentile(values, (10, 50, 90)))


@pytest.mark.parametrize(("by_h", "crews"), [(20, 1), (12, 2), (10, None)])
def test_the_crews_needed_are_the_fewest_that_meet_the_hour(by_h, crews):
    """Without the tie, both repairs are needed: one crew takes to hour 13.5, and two to 10.25."""
    ensemble = ensemble_of(load_scenario("two-feeders", ["switching.policy=none"]), 2)
    assert crews_needed(ensemble, by_h).crews.p90 == crews


@pytest.mark.parametrize("at_h", [3, 5.1, 6, 7.5])
def test_known_damage_stays_and_crews_go_on_from_where_they_are(at_h):
    prediction = predicted(from_run(at_h))
    assert prediction.restored_90_h == Range(8.25, 8.25, 8.25)
    assert prediction.critical_loads[0].is_out
    assert prediction.lines_down.p90 == 0


def test_a_drills_script_is_not_foreseen():
    assert predicted(from_run(2.5, mode="drill")).peak_out_fraction.p90 == 0


def test_a_newer_wind_holds_up_only_the_work_that_is_left(tmp_path):
    """At hour 7 the repair has 1.25 h to go. The new wind stops the crew from hour 6 to hour 10."""
    file = tmp_path / "wind.csv"
    file.write_text("time,sustained_ms\n2024-09-01T06:00Z,20\n2024-09-01T10:00Z,3\n")
    assert predicted(from_run(7, f"wind.file={file}")).restored_90_h.p50 == 11.25


def test_a_wind_that_does_not_reach_the_present_is_pointed_out(tmp_path):
    file = tmp_path / "wind.csv"
    file.write_text("time,sustained_ms\n2024-09-01T00:00Z,3\n2024-09-01T01:00Z,3\n")
    assert any("does not reach the present" in w for w in from_run(7, f"wind.file={file}").warnings)
    file.write_text(file.read_text().replace("2024", "2023"))
    with pytest.raises(InputError, match="does not reach the present"):
        from_run(7, f"wind.file={file}")
    assert "taken as calm" in from_run(7, f"wind.file={file}", mode="live").warnings[-1]


def test_a_forecast_is_the_same_whatever_the_runs_seed_and_hidden_damage(irma):
    def disguised(record):
        if record.type == "run_started":
            return replace(record, data=record.data | {"seed": 99})
        if record.type == "line_failed":
            return replace(record, data=record.data | {"poles": 30, "spans": 9})
        return record

    other, scenario = Timeline(map(disguised, storm("irma-69"))), load_scenario("irma-69")
    at_h = [t_h for t_h, event in irma.events if isinstance(event, LineFailed)][4]
    assert other.state_at(at_h).damage != irma.state_at(at_h).damage
    one, two = (
        [m.customers for m in ensemble_from_run(scenario, run, at_h, 4).members()]
        for run in (irma, other)
    )
    assert one == two
    assert len({tuple(curve.t_h) for curve in one}) == 4


def test_unseen_damage_varies_within_its_zone(irma):
    ensemble = ensemble_from_run(load_scenario("irma-69"), irma, 45, 1)
    known = ensemble.present.state
    truths = [ensemble.begin(ensemble.case, seed).state.damage for seed in range(12)]
    grid, index = known.grid, known.case.network.line_index
    for fault in known.faults.values():
        lines = {truth[fault.id].line for truth in truths}
        assert {grid.zone_of(grid.to_bus[index[line]]) for line in lines} == {fault.zone}
        assert fault.line is None or lines == {fault.line}
    assert len({tuple(damage.line for damage in truth.values()) for truth in truths}) > 1


def test_a_line_that_lies_behind_an_unseen_fault_is_not_at_risk(irma):
    ensemble = ensemble_from_run(load_scenario("irma-69"), irma, 42, 1)
    (member,) = ensemble.members()
    could_fail = (ensemble.case.hazard.risk(42) > 0).sum()
    faults = ensemble.present.state.faults.values()
    assert any(fault.line is None for fault in faults)
    assert (member.line_risk > 0).sum() == could_fail - len(faults)


def test_a_wind_far_beyond_the_fitted_storms_is_pointed_out():
    def warnings(fitted_ms):
        fitted = f"calibration={{fitted_to: [x], peak_gust_ms: {fitted_ms}}}"
        return ensemble_of(load_scenario("irma-69", [fitted])).warnings

    assert "fitted to none above 25" in warnings(25)[0]
    assert warnings(34) == ()


def test_a_wind_blows_at_the_same_times_on_any_clock():
    wind, hours = load_scenario("two-feeders").case.wind, np.arange(0, 20, 0.25)
    for shift_h in np.arange(-9, 9, 0.5):
        moved = on_clock(wind, wind.start + timedelta(hours=shift_h))
        assert [moved.at(t_h) for t_h in hours] == [wind.at(t_h + shift_h) for t_h in hours]


def test_members_draw_the_fits_spread_and_correlation():
    fitted = "{spread: {productivity: 0.2, exponent: 0.5}, correlation: [[1, -0.8], [-0.8, 1]]}"
    scenario = load_scenario("irma-69", [f"calibration={fitted}"])
    points = np.array([point_of(case) for case, _ in ensemble_of(scenario, 500).settings()])
    assert points.mean(axis=0) == pytest.approx(point_of(scenario.case), abs=1e-9)
    assert points.std(axis=0) == pytest.approx([0, 0.5, 0, 0.2], rel=0.1, abs=1e-9)
    assert np.corrcoef(points[:, 1], points[:, 3])[0, 1] == pytest.approx(-0.8, abs=0.08)


def test_track_errors_grow_with_the_lead_as_published():
    """Northbound at 100 kt. A draw of sqrt(2 / pi) is the mean absolute error."""
    fixes = (
        Fix(TIMELESS_START + timedelta(days=d), 20 + 3 * d, -80, 100 * KNOT_MS) for d in range(3)
    )
    track = Track("AL01", "A", tuple(fixes), issued=TIMELESS_START)
    moved = track_with_errors(track, np.full(3, math.sqrt(2 / math.pi))).fixes
    for day, (right_nm, ahead_nm, kt) in ((1, (12.68, 14.64, 11.53)), (2, (25.01, 33.59, 12.66))):
        fix, degree_nm = moved[day], DEGREE_KM / 1.852
        assert (fix.lat - 20 - 3 * day) * degree_nm == pytest.approx(ahead_nm)
        assert (fix.lon + 80) * degree_nm * math.cos(math.radians(fix.lat)) == pytest.approx(
            right_nm
        )
        assert fix.max_wind_ms / KNOT_MS == pytest.approx(100 + kt)


def test_an_earlier_official_forecast_leaves_the_wind_less_certain(real_data):
    def gusts_ms(issued, *more):
        deck = real_data / "tracks" / "aal032004_charley_OFCL_CARQ.dat"
        scenario = load_scenario("irma-69", [f"wind={{track: {deck}, issued: {issued}}}", *more])
        return np.array(
            [case.wind.peak_gust_ms for case, _ in ensemble_of(scenario, 40).settings()]
        )

    early, late = gusts_ms("2004-08-12T00:00Z"), gusts_ms("2004-08-13T18:00Z")
    assert early.std() / early.mean() > late.std() / late.mean() > 0
    assert np.ptp(gusts_ms("2004-08-12T00:00Z", "forecast.error_scale=0")) == 0


def test_a_substation_that_has_borne_the_median_gust_fails_in_the_next_as_its_curve_says():
    net, blowing = utility_storm(0).network, wind(20, 24, 5)
    median_ms, later_ms = blowing.gust_ms[:2]
    fragility = Fragility(transmission=Transmission(median_ms, math.log(later_ms / median_ms)))
    lost = [
        f.at_h for seed in range(500) for f in supply_failures(net, blowing, fragility, seed, 0)
    ]
    assert set(lost) == {1}
    # One standard deviation on, 84.1% have failed: 68.3% of the half that was left.
    assert len(lost) / 1500 == pytest.approx(0.683, abs=0.04)


def test_members_lose_substations_to_the_wind_to_come_and_not_to_a_runs_script():
    script = (SourceDamage("sub0", 0.5, 30), SourceDamage("sub1", 3, 90))
    case = replace(utility_storm(1), damage=(), source_damage=script, wind=wind(5, 5, 20, 5))
    present = Present.of(Timeline(records_of(play(case)[1])).state_at(1), 1)
    calm = Ensemble(present.state.case, 1, present=present)
    weak = replace(
        calm, case=replace(calm.case, fragility=Fragility(transmission=Transmission(15, 0.01, 50)))
    )
    for ensemble, back_h in (
        (calm, {"sub0": 30.5}),
        (weak, {"sub0": 30.5, "sub1": 52, "sub2": 52}),
    ):
        run = ensemble.begin(ensemble.case, 1)
        run.advance(4)
        assert run.state.sources_back_h == back_h


@pytest.mark.parametrize("stage", ["clearing", "isolating", "fusing", "switching"])
def test_a_member_finishes_a_crews_present_stage_when_the_run_does(stage):
    # With load above the manual switch, a crew is sent to open it before the repair crew comes.
    loads = dict.fromkeys("C" if stage == "isolating" else "ABCDE", 100)
    net = network("S-A:recloser A-B:manual B-C A-D:fuse D-E", loads)
    case = scripted(net, ("B-C", 7, 2), ("D-E", 7, 2), crews={"tree": 1})
    case = replace(
        case,
        damage=(replace(case.damage[0], tree=stage == "clearing"), case.damage[1]),
        switching=replace(case.switching, manual_h=0.5),
    )
    run = Timeline(records_of(play(case)[1]))
    states = (run.state_at(t_h) for t_h in sorted({t_h for t_h, _ in run.events if t_h > 6}))
    state, crew = next((s, c) for s in states for c in s.crews.values() if c.stage == stage)
    present = Present.of(state, state.t_h + 0.01)
    member = Ensemble(present.state.case, 1, present=present).begin(present.state.case, 1)
    calendars = member.world.calendars
    assert calendars.stage_ends(member.state.crews[crew.id]) == calendars.stage_ends(crew)
    member.finish()
    assert member.state.is_restored
