"""Monte Carlo studies: many storms over one scenario and its variants.

plan = plan_study(load_scenario("cir-33"), seed=1)
storms = list(sample_storms(plan, range(200)))
findings = findings_of(plan, lambda: storms)
"""

from scenarios.studies.findings import Findings, Outcome, findings_of
from scenarios.studies.monte_carlo import Sample, Sampler, Storm, sample_storms
from scenarios.studies.plan import Strategy, StudyPlan, plan_study
from scenarios.studies.stopping import StoppingRule

__all__ = [
    "Findings",
    "Outcome",
    "Sample",
    "Sampler",
    "StoppingRule",
    "Storm",
    "Strategy",
    "StudyPlan",
    "findings_of",
    "plan_study",
    "sample_storms",
]
