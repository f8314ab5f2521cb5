from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.files.sections.study import RISK_PARAMETERS, Priorities, Study
from scenarios.studies.findings import findings_of
from scenarios.studies.indices import risk_of
from scenarios.studies.monte_carlo import Sample, sample_storms
from scenarios.studies.outage_attribution import Dependants, hours_down
from scenarios.studies.plan import Strategy, StudyPlan, plan_study
from scenarios.studies.stopping import StoppingRule
from tests.feeders import play
from twin.record.folds import fold_events
from twin.settings import SourceDamage

WEAK_LINES = ("6-7", "14-15", "10-11", "28-29", "8-9", "6-26", "31-32")


def study_of(case, samples, *overrides):
    plan = plan_study(load_scenario(case, overrides), 1)
    storms = list(sample_storms(plan, range(samples)))
    return findings_of(plan, lambda: storms)


@pytest.mark.parametrize(("down", "lost_kw"), [(2, 0), (4, 285), (7, 1125)])
def test_the_weak_lines_of_cir_33_cut_off_the_published_load(down, lost_kw):
    damage = ", ".join(f"{{line: {line}, at_h: 1, repair_h: 9}}" for line in WEAK_LINES[:down])
    # The published figures are by connection alone, so voltage is let go.
    calm = ("wind={}", "variants=[]", "limits.vmin_pu=0.5", f"damage=[{damage}]")
    findings = study_of("cir-33", 1, *calm)
    assert findings.base.metrics["trapezoid_depth_kw"].mean == approx(lost_kw)
    assert findings.demand_kwh == approx(624_120)


def test_a_slow_repair_earns_no_larger_demand_and_the_break_even_cost_is_the_saving():
    damage = "damage=[{line: 2-19, at_h: 0, repair_h: 300, cost: 1000}]"
    source = "{id: G, bus: 20, kind: generator, max_kw: 500}"
    findings = study_of(
        "feeder-33",
        2,
        "network=cir-33",
        "fragility.model=none",
        "crews={response_h: 0, travel_h: 0}",
        "switching={remote_h: 0, policy: none}",
        damage,
        f"variants=[{{name: v, cost: 500, add_sources: [{source}]}}]",
        "variants.0.switching.policy=resilient",
    )
    base, variant = findings.outcomes
    weighed_kwh = 300 * (5 * 90 + 270)
    assert base.metrics["window_cir"].mean == approx(624_120 / (626_120 + 0.8 * weighed_kwh))
    assert variant.metrics["window_cir"].mean == approx(624_120 / (624_120 + 2 * 1500))
    assert variant.break_even_cost == approx(0.8 * weighed_kwh / 2)
    assert findings.ranked == [variant, base]
    assert (variant.verdict("window_cir"), variant.verdict("repair_cost")) == ("better", "same")


def test_older_poles_fall_faster():
    outcomes = study_of("irma-69-ages", 25).outcomes
    new, forty, sixty = (each.prediction.vulnerability_rate_per_h for each in outcomes)
    assert 0 > new > forty > sixty
    assert outcomes[2].verdict("energy_not_served_kwh") == "worse"


def test_the_smart_network_scores_higher_under_all_five_priorities():
    scores = study_of("risk-123", 12).risk.scores
    assert [score.choquet[1] > score.choquet[0] for score in scores] == [True] * 5


def test_risk_is_scaled_over_all_strategies_and_more_brittle_is_worse():
    low, high = (dict.fromkeys(RISK_PARAMETERS, np.array(v)) for v in ([0.0, 4], [6.0, 10]))
    high["resistance"] = np.full(2, np.nan)
    priorities = [Priorities(0.2, 0.2, 0.2, 0.2, 0.2), Priorities(0.5, 0, 0.5, 0, 0)]
    risk = risk_of([low, high], priorities, 0.5)
    assert risk.scaled_cvar == (approx((0, 0, 0.6, 0, 0)), approx((0.6, 0.6, 0, None, 0.6)))
    assert [s.choquet for s in risk.scores] == [approx((0.12, None)), approx((0.3, 0.3))]


def test_load_that_never_comes_back_is_not_hidden_in_a_mean():
    findings = study_of("two-feeders", 2, "crews.count=0", "switching.policy=none")
    assert findings.base.metrics["restored_h"].samples == 0
    assert any("never came back in 2 of 2 storms" in text for text in findings.warnings)


def test_lost_energy_is_shared_among_the_lines_that_feed_a_bus():
    case = load_scenario("cir-33").case
    lost_kwh = np.zeros(33)
    lost_kwh[[case.network.bus_index[bus] for bus in ("20", "22", "25")]] = 10, 100, 7
    blame = Dependants(case).attribute_kwh({"2-19": 1, "21-22": 3, "21-8": 5, "6-7": 2}, lost_kwh)
    assert blame == approx({"2-19": 10 + 25, "21-22": 75, "21-8": 0, "6-7": 0})


def test_hours_in_which_a_line_has_two_faults_count_once():
    spells = [("a", 1, 5), ("b", 2, 3), ("a", 2, 4), ("a", 4, 7), ("a", 9, 10)]
    assert hours_down(spells) == {"a": 7, "b": 1}


def test_a_lost_substation_takes_its_share_from_the_lines():
    case = load_scenario("two-feeders", ["damage=[{line: L2, at_h: 2, repair_h: 4}]"]).case
    lost = tuple(SourceDamage(s.id, 2, 20) for s in case.network.sources)
    strategy = Strategy("base", 0, replace(case, source_damage=lost))
    ((sample,),) = sample_storms(StudyPlan((strategy,), 1, ""), range(1))
    metrics, events = play(strategy.case)
    state = fold_events(events)
    down_h = state.history.repairs[0][0] - 2
    behind = Dependants(case).attribute_kwh({"L2": 1}, state.history.outage_h * case.grid.load_kw)
    assert sample.metrics == metrics.as_dict()
    assert sample.lines["L2"][1] == approx(behind["L2"] * down_h / (down_h + 20), abs=1e-3)


def test_a_line_without_a_switch_takes_the_blame_for_its_whole_zone():
    for isolation, kwh in (("zone", 1), ("line", 0)):
        case = load_scenario("irma-69", [f"switching.isolation={isolation}"]).case
        lost_kwh = np.eye(69)[case.network.bus_index["5"]]
        assert Dependants(case).attribute_kwh({"6-7": 2}, lost_kwh) == {"6-7": kwh}


def stops_at(values, **keys):
    rule = StoppingRule(Study(metric="cir", samples=len(values), **keys))
    for value in values:
        rule.see((Sample(1, {"cir": value}, 0, [], [], {}, {}),))
        if rule.is_met:
            return rule.samples
    return None


def test_the_rule_stops_at_the_first_count_that_is_precise_enough():
    values = np.random.default_rng(1).exponential(1, 400)
    errors = {n: values[:n].std(ddof=1) / n**0.5 / values[:n].mean() for n in range(10, 400)}
    first = min(n for n, error in errors.items() if error <= 0.1)
    assert stops_at(values, relative_error=0.1, min_samples=10) == first
    assert stops_at(values, relative_error=0.1, min_samples=300) == 300


@pytest.mark.parametrize("value", [0.0, None])
def test_seeing_nothing_is_not_precision(value):
    assert stops_at([value] * 50, relative_error=0.1, min_samples=5) == 50
