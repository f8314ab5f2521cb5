"""A study's findings as plain data, fit for JSON."""

from dataclasses import asdict
from typing import Any

from scenarios.files.sections.study import RISK_PARAMETERS
from scenarios.studies.findings import Findings, Outcome
from scenarios.studies.indices import Risk
from scenarios.studies.stopping import StoppingRule
from twin.metrics.statistics import Estimate
from twin.option_names import option


def study_data(findings: Findings, rule: StoppingRule | None) -> dict[str, Any]:
    """`rule` is what stopped the study, unless it was only opened."""
    plan = findings.plan
    return {
        "study": plan.id,
        "name": plan.base.name,
        "seed": plan.seed,
        "samples": findings.samples,
        "stopped_by": rule and ("relative_error" if rule.is_precise else "samples"),
        "relative_error": rule and rule.relative_error,
        "risk_level": plan.risk_level,
        **_outcome_data(findings.base),
        "variants": [_variant_data(outcome) for outcome in findings.outcomes[1:]],
        "ranking": [outcome.strategy.name for outcome in findings.ranked],
        "risk": findings.risk and _risk_data(findings, findings.risk),
        "notable_seeds": {
            name.lower().replace(" ", "_"): plan.seed_of(number)
            for name, number in findings.notable_storms.items()
        },
        "warnings": study_warnings(findings, rule),
    }


def study_warnings(findings: Findings, rule: StoppingRule | None) -> list[str]:
    warnings = list(findings.warnings)
    if rule and rule.study.relative_error and not rule.is_precise:
        warnings.append(
            f"A relative error of {rule.study.relative_error:g} in {rule.study.metric}, over "
            f"{rule.study.min_samples:,} storms or more, was not reached. "
            f"Raise {option('--samples')} to go on."
        )
    return warnings


def _outcome_data(outcome: Outcome) -> dict[str, Any]:
    return {
        "metrics": {name: _estimate_data(found) for name, found in outcome.metrics.items()},
        "prediction": outcome.prediction and asdict(outcome.prediction),
        "lines": [asdict(line) for line in outcome.lines],
    }


def _variant_data(outcome: Outcome) -> dict[str, Any]:
    return {
        "name": outcome.strategy.name,
        "cost": outcome.strategy.cost,
        "break_even_cost": outcome.break_even_cost,
        "differences": {
            name: {**asdict(found), "verdict": outcome.verdict(name)}
            for name, found in outcome.differences.items()
        },
        **_outcome_data(outcome),
    }


def _estimate_data(found: Estimate) -> dict[str, Any]:
    data = asdict(found)
    points = data.pop("percentiles")
    return data | {f"p{point}": value for point, value in points.items()}


def _risk_data(findings: Findings, risk: Risk) -> dict[str, Any]:
    def by_parameter(values: tuple[Any, ...]) -> dict[str, Any]:
        return dict(zip(RISK_PARAMETERS, values, strict=True))

    def by_strategy(values: Any) -> dict[str, Any]:
        return dict(zip((each.name for each in findings.plan.strategies), values, strict=True))

    scores = [
        {
            "name": score.name,
            "weights": by_parameter(score.weights),
            "lambda": score.interaction,
            "shapley": by_parameter(score.shapley),
            "choquet": by_strategy(score.choquet),
            "shapley_sum": by_strategy(score.shapley_sum),
        }
        for score in risk.scores
    ]
    return {
        "bounds": by_parameter(risk.bounds),
        "scaled_cvar": by_strategy(map(by_parameter, risk.scaled_cvar)),
        "scores": scores,
    }
