"""Monte Carlo studies: many storms over one scenario and its variants.

plan = plan_study(load_scenario("cir-33"), seed=1)
storms = list(sample_storms(plan, range(200)))
findings = findings_of(plan, lambda: storms)
"""
