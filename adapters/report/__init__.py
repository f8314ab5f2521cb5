"""Self-contained HTML reports, from stored records alone.

Another kind of report is a template in `templates/` that extends `page.html` and uses the
macros of `parts.html`, rendered with `render`. Its figures are drawn in `figures.canvas`;
`curve`, `diagram` and `crew_timeline` have those of a run, and `wording` has figures as text.
"""

from adapters.report.decoded_run import Story
from adapters.report.page import render, write_page
from adapters.report.run_page import run_report

__all__ = ["Story", "render", "run_report", "write_page"]
