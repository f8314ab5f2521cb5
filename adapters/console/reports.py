"""A run's report and review, and a study's report, rendered from the store when asked for."""

import threading
from collections.abc import Callable
from dataclasses import replace

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse

from adapters.app.service import without_secrets
from adapters.console.access import AccessError
from adapters.console.login import refusal_page
from adapters.console.request_guard import visitor_of
from adapters.console.shared_state import Room
from twin.errors import InputError, StormtwinError

_NO_SCRIPTS = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
_DRAWING = threading.Lock()
"""matplotlib's settings belong to the whole process."""


def add_report_routes(app: FastAPI, room: Room) -> None:
    @app.get("/run/{run}/report")
    def report(run: str, request: Request) -> HTMLResponse:
        from adapters.report import Story, run_report

        def render() -> str:
            return run_report(Story.of(room.store.records(room.admit(run, visitor_of(request)).id)))

        return report_response(render)

    @app.get("/run/{run}/review")
    def review(run: str, request: Request) -> HTMLResponse:
        from adapters.report.review_data import ReviewStory
        from adapters.report.review_page import review_report

        def render() -> str:
            visitor = visitor_of(request)
            told = ReviewStory.stored(room.store, room.admit(run, visitor).id)
            allowed = {each.id for each in room.runs(visitor)}
            what_ifs = tuple(each for each in told.what_ifs if each.run in allowed)
            return review_report(replace(told, what_ifs=what_ifs))

        return report_response(render)

    @app.get("/study/{study}")
    def study_page(study: str) -> HTMLResponse:
        from adapters.app.studies import stored_findings
        from adapters.report.study_page import study_report

        return report_response(lambda: study_report(stored_findings(room.store, study)))


def report_response(render: Callable[[], str]) -> HTMLResponse:
    """The report that `render` writes, with scripts barred; or a page that says why not."""
    try:
        with _DRAWING:
            html = render().encode(errors="replace")
    except StormtwinError as error:
        status = {AccessError: 403, InputError: 404}.get(type(error), 503)
        return refusal_page("No report", without_secrets(str(error)), status)
    return HTMLResponse(html, headers={"Content-Security-Policy": _NO_SCRIPTS})
