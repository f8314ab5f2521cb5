import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.studies.monte_carlo import sample_storms
from scenarios.studies.plan import StudyPlan, plan_study
from twin.errors import InputError
from twin.settings import Poisson


def plan_with(variant, case="irma-69", *overrides):
    return plan_study(load_scenario(case, [f"variants=[{{name: v, {variant}}}]", *overrides]), 1)


def test_a_variant_changes_only_the_keys_that_it_names():
    plan = plan_with("crews: {count: 5, shift: {on_h: 12}, pole_repair_h: {poisson: 3}}")
    crews = plan.strategy("v").case.crews
    assert (crews.count, crews.shift.on_h, crews.pole_repair_h) == (5, 12, Poisson(3))
    assert (crews.response_h, crews.shift.off_h) == (0.5, 8)


def test_a_variants_depots_take_the_place_of_the_scenarios_depot():
    crews = (
        plan_with("crews: {depots: [5, 9]}", "irma-69", "crews.depot=3").strategy("v").case.crews
    )
    assert (crews.depot, crews.depots) == (None, ("5", "9"))


def test_burying_a_line_spares_it_and_changes_no_other_failure():
    storms = list(sample_storms(plan_with("bury: [56-57]"), range(6)))
    assert any("56-57" in base.lines for base, _ in storms)
    for base, buried in storms:
        assert buried.lines.keys() == base.lines.keys() - {"56-57"}


@pytest.mark.parametrize("model", ["timber", "lognormal"])
def test_hardening_by_a_scale_is_that_scale_on_those_lines_alone(model):
    settings = [f"fragility={{model: {model}}}", "wind={gumbel: [35, 5]}"]
    plan = plan_with("harden: {lines: [5-6], median_scale: 1.2}", "irma-69", *settings)
    scaled = load_scenario("irma-69", [*settings, "fragility.median_scale=1.2"]).case
    chosen = np.array([line.id == "5-6" for line in scaled.network.lines])
    expected = np.where(chosen, scaled.hazard.risk(-1), plan.base.hazard.risk(-1))
    assert plan.strategy("v").case.hazard.risk(-1) == pytest.approx(expected)
    assert expected[chosen] < plan.base.hazard.risk(-1)[chosen]


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("bury: [56-75]", "variants.0.bury.0: the network has no line '56-75'. Did you mean"),
        ("harden: {lines: [X], pole_age_years: 0}", "harden.lines.0: the network has no line 'X'"),
        ("harden: {lines: [5-6]}", "variants.0.harden: say how"),
        ("harden: {lines: [5-6], fragility_class: trimed}", "Did you mean 'trimmed'"),
        ("crews: {cuont: 3}", "variants.0.crews.cuont: unknown key. Did you mean 'count'"),
        ("crews: {depot: nowhere}", "variants.0: crews.depot: the network has no bus"),
        ("add_sources: [{id: G, bus: 99, kind: generator, max_kw: 9}]", "no bus '99'"),
        ("add_sources: [{id: B, bus: 9, kind: storage, max_kw: 9}]", "needs energy_kwh"),
        (
            "add_ties: [{id: 5-6, from_bus: 5, to_bus: 9, r_ohm: 1, x_ohm: 1, length_km: 1}]",
            "add_ties.0.id: '5-6' is taken",
        ),
        ("cost: -1", "variants.0.cost: must be at least 0"),
        ("cost: 1}, {name: v", "variants.1.name: 'v' is taken"),
    ],
)
def test_a_bad_variant_is_named_with_its_remedy(variant, words):
    with pytest.raises(InputError) as caught:
        plan_with(variant)
    assert words in str(caught.value)


def test_a_variant_that_cannot_help_says_so():
    assert "Variant 'v' changes nothing." in plan_with("cost: 5").strategy("v").case.warnings


def test_a_plan_survives_its_text_and_any_change_gives_another_id():
    plan = plan_study(load_scenario("cir-33"), 1)
    assert StudyPlan.from_text(plan.text) == plan
    assert plan_study(load_scenario("cir-33", ["study.samples=5"]), 1).id == plan.id
    changes = ("crews.count=3", "variants.1.add_sources.0.max_kw=9", "wind.gumbel=[55, 9]")
    others = [plan_study(load_scenario("cir-33", [change]), 1) for change in changes]
    others.append(plan_study(load_scenario("cir-33"), 2))
    assert len({plan.id, *(other.id for other in others)}) == 5
