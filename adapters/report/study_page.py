"""The report of a study."""

from adapters.report import study_figures, study_tables
from adapters.report.page import render
from adapters.report.territory_map import is_territory
from adapters.report.wording import describe_case
from scenarios.studies.findings import Findings


def study_report(findings: Findings) -> str:
    """A study as one page."""
    return render(
        "study.html",
        findings=findings,
        plan=findings.plan,
        base=findings.base,
        is_territory=is_territory(findings.plan.base),
        plots=study_figures,
        tables=study_tables,
        description=describe_case(findings.plan.base),
    )
