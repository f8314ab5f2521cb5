import pytest

from adapters.app.studies import conduct_study, stored_findings
from scenarios import load_scenario
from scenarios.files.sections.study import Study
from scenarios.studies.findings import findings_of
from scenarios.studies.monte_carlo import sample_storms
from scenarios.studies.plan import plan_study
from storage import SampleRow, Store


@pytest.fixture(scope="module")
def plan():
    return plan_study(load_scenario("cir-33", ["variants=[{name: v, bury: [8-9]}]"]), 1)


def figures(findings):
    return [(each.metrics, each.differences, each.lines) for each in findings.outcomes]


def test_an_interrupted_study_goes_on_to_the_same_result(db_url, plan):
    asked = []

    def interrupted(plan, numbers):
        asked.append(numbers)
        yield from sample_storms(plan, numbers[:4])
        raise KeyboardInterrupt

    with Store(db_url) as store:
        with pytest.raises(KeyboardInterrupt):
            conduct_study(store, plan, Study(samples=7), interrupted)
        assert [(s.samples, s.wanted, s.is_finished) for s in store.studies()] == [(4, 7, False)]
        resumed, _ = conduct_study(store, plan, Study(samples=7), interrupted)
        fewer, _ = conduct_study(store, plan, Study(samples=2), interrupted)
    assert asked == [range(7), range(4, 7)]
    storms = list(sample_storms(plan, range(7)))
    assert figures(resumed) == figures(findings_of(plan, lambda: storms))
    assert figures(fewer) == figures(findings_of(plan, lambda: storms[:2]))
    with Store(db_url, create=False) as store:
        assert figures(stored_findings(store, "latest")) == figures(resumed)
        assert [(s.id, s.strategies, s.is_finished) for s in store.studies()] == [
            (plan.id, ("base", "v"), True)
        ]


def test_storms_that_another_process_stored_are_passed_over_and_a_gap_is_refused(db_url):
    def rows(*numbers):
        return [SampleRow(number, 0, 2**53 - 1, {}, {}) for number in numbers]

    with Store(db_url) as store:
        one, other = (store.begin_study("s", "name", 1, ["base"], "{}") for _ in range(2))
        one.add(rows(*range(150)))
        other.add(rows(*range(100, 230)))
        one.add(rows(150))
        with pytest.raises(ValueError, match="sample 230"):
            one.add(rows(231))
        assert list(one.rows(one.count())) == rows(*range(230))
