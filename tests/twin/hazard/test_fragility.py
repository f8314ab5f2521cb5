import math
from statistics import NormalDist

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from tests.twin.hazard.samples import gusts, lines_of
from twin.errors import InputError
from twin.hazard import fragility_curves as curves
from twin.hazard.damage import Hazard
from twin.hazard.fragility import Fragility, LineClass, Trees

PHI = NormalDist().cdf
CURVES = {
    "timber": {},
    "lognormal": {"median_ms": 40, "beta": 0.2},
    "piecewise": {"critical_ms": 20, "collapse_ms": 60},
    "table": {"points": ((20, 0), (30, 0.1), (50, 0.9))},
}


def risk(fragility, *hourly_ms, **line):
    return Hazard(lines_of(line), gusts(*hourly_ms), fragility).risk(-1)[0]


def one_class(model, **keys):
    return Fragility(model, classes={"default": LineClass(**CURVES[model], **keys)})


@pytest.mark.parametrize(
    ("age", "log_median", "beta"),
    [(0, 3.81, 0.135), (20, 3.80, 0.134), (40, 3.78, 0.136), (60, 3.70, 0.135), (80, 3.53, 0.137)],
)
def test_a_timber_line_follows_table_1_and_the_three_pole_system(age, log_median, beta):
    pole = PHI((math.log(30) - log_median) / beta)
    neighbour = PHI((math.log(30 * math.sqrt(1.5)) - log_median) / beta)
    span = PHI((math.log(30) - 3.63) / 0.0946)
    expected = 1 - (1 - pole * (2 * neighbour - neighbour**2)) ** 11 * (1 - span) ** 10
    assert risk(Fragility(pole_age_years=age), 30) == pytest.approx(expected, rel=1e-9)


def test_between_the_tables_ages_a_pole_follows_the_decay_curve():
    ages = np.arange(0.0, 101)
    left = 1 - np.clip(0.014418 * ages - 0.10683, 0, 1) * 1.3e-4 * ages**1.846
    medians = curves.pole_median_ms(ages)
    assert np.log(medians) == pytest.approx(3.81 + np.log(left) / 2, abs=0.01)
    assert (np.diff(medians) < 0).all()


@pytest.mark.parametrize("model", CURVES)
def test_more_wind_never_lowers_the_risk(model):
    risks = [risk(one_class(model), gust) for gust in range(0, 90, 3)]
    assert risks == sorted(risks)
    assert risks[0] == 0
    assert risks[-1] > 0.89


@pytest.mark.parametrize(
    ("model", "expected"),
    [("lognormal", PHI(math.log(35 / 40) / 0.2)), ("piecewise", 15 / 40), ("table", 0.3)],
)
@pytest.mark.parametrize(("per", "count"), [(None, 1), ("km", 0.45), ("span", 10), ("pole", 11)])
def test_a_class_curve_is_the_chance_of_each_unit(model, expected, per, count):
    assert risk(one_class(model, per=per), 35) == pytest.approx(1 - (1 - expected) ** count)


@pytest.mark.parametrize("model", CURVES)
def test_one_line_is_made_sturdier_by_class_age_or_burial_under_every_model(model):
    classes = {"default": LineClass(**CURVES[model]), "steel": LineClass(median_scale=1.2)}
    network = lines_of(
        {}, {"fragility_class": "steel"}, {"pole_age_years": 0}, {"underground": True}
    )
    hazard = Hazard(network, gusts(30), Fragility(model, pole_age_years=60, classes=classes))
    plain, steel, renewed, buried = hazard.risk(-1)
    assert plain > steel > buried == 0
    assert plain > renewed > 0
    assert hazard.warnings == ()


def test_median_scale_is_the_same_as_less_wind():
    assert risk(Fragility(median_scale=1.25), 40) == pytest.approx(risk(Fragility(), 32))


@pytest.mark.parametrize("draw", ["hourly", "capacity"])
def test_trees_are_a_rate_per_km_and_hour_under_either_draw(draw):
    fragility = Fragility(draw=draw, median_scale=100, trees=Trees(0.2, 3))
    faults = 2 * 0.2 * (1 + 1 + 0.5**3)
    assert risk(fragility, 30, 30, 15, length_km=2) == pytest.approx(1 - math.exp(-faults))


def test_trimming_a_class_cuts_its_tree_faults():
    classes = {"trimmed": LineClass(tree_scale=0.25)}
    fragility = Fragility(median_scale=100, trees=Trees(1), classes=classes)
    trimmed = risk(fragility, 30, length_km=1, fragility_class="trimmed")
    assert trimmed == pytest.approx(1 - math.exp(-0.25))


def test_model_none_breaks_nothing_even_with_trees():
    assert risk(Fragility("none", trees=Trees(5)), 80, fragility_class="unknown") == 0


def test_every_unknown_class_is_reported_with_its_lines():
    network = lines_of({"fragility_class": "por"}, {})
    fragility = Fragility("piecewise", classes={"poor": LineClass(**CURVES["piecewise"])})
    with pytest.raises(InputError) as error:
        Hazard(network, gusts(30), fragility)
    misspelt, unclassed = error.value.problems
    assert "L0" in misspelt and "Did you mean 'poor'" in misspelt
    assert "L1" in unclassed and "'default'" in unclassed


@pytest.mark.parametrize(
    ("fragility", "line", "warning"),
    [
        (Fragility(), {"length_km": 0}, "can break nothing"),
        (Fragility(), {"fragility_class": "steel"}, "has no effect"),
        (Fragility("piecewise"), {}, "illustrative curve"),
        (Fragility(classes={"default": LineClass(beta=0.1)}), {}, "ignores beta"),
    ],
)
def test_what_is_ignored_or_assumed_is_a_warning(fragility, line, warning):
    (given,) = Hazard(lines_of(line), gusts(30), fragility).warnings
    assert warning in given


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "table"}, "needs pairs of gust and chance"),
        ({"model": "lognormal", "classes": {"a": {"median_ms": "40"}}}, "'a' needs beta"),
        ({"classes": {"a": {"critical_ms": 50, "collapse_ms": 40}}}, "must be below"),
        ({"classes": {"a": {"points": [[20, 0.5], [30, 0.1]]}}}, "must not fall"),
        ({"classes": {"a": {"points": [[20, 0.5]]}}}, "two or more"),
        ({"trees": {"rate_per_km_h": "nan"}}, "finite"),
    ],
)
def test_a_curve_that_cannot_be_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(Fragility).validate_python(keys)
