"""The login page: a plain form, so that an unauthenticated request never reaches NiceGUI."""

import asyncio
import logging
import re
from urllib.parse import parse_qs

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from markupsafe import Markup

from adapters.console.access import SESSION_S, AccessError, Logins
from adapters.console.request_guard import STYLE_PATH, cookie_name
from twin.errors import StormtwinError

log = logging.getLogger(__name__)

_LONGEST_FORM = 8192
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")
_PAGE = Markup("""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title} - Stormtwin</title><link rel="stylesheet" href="{style}">
<link rel="icon" href="data:,">
<body class="plain"><main class="sheet"><p class="brand">Stormtwin</p><h1>{title}</h1>{body}</main>
""")
_FORM = Markup("""<form method="post" action="/login">
<label>Name <input name="name" value="{name}" autocomplete="username" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required>
</label><input type="hidden" name="next" value="{next}">
<p class="problem" role="alert">{problem}</p><button class="button primary">Log in</button></form>
""")


def plain_page(title: str, body: Markup, status: int) -> HTMLResponse:
    return HTMLResponse(_PAGE.format(title=title, style=STYLE_PATH, body=body), status)


def refusal_page(title: str, message: str, status: int) -> HTMLResponse:
    body = Markup('<p role="alert">{}</p><a class="button" href="/">Home</a>')
    return plain_page(title, body.format(message), status)


def add_login_routes(app: FastAPI, logins: Logins) -> None:
    @app.get("/login")
    def form(request: Request) -> Response:
        return _form(request.query_params.get("next", "/"))

    @app.post("/login")
    async def log_in(request: Request) -> Response:
        fields = await _fields(request)
        name, wanted = fields.get("name", ""), fields.get("next", "/")
        address = request.client.host if request.client else ""
        try:
            token = await asyncio.to_thread(
                logins.log_in, name, fields.get("password", ""), address
            )
        except StormtwinError as error:
            # Without the name: people type passwords there.
            log.warning("A login from %s was refused. %s", address, error)
            told = str(error) if isinstance(error, AccessError) else "The users cannot be read."
            return _form(wanted, name, told)
        log.info("%s logged in from %s", name, address)
        response = RedirectResponse(wanted if _OWN_PATH.fullmatch(wanted) else "/", 303)
        is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
        response.set_cookie(
            cookie_name(request), token, SESSION_S, secure=is_secure, httponly=True, samesite="lax"
        )
        return response

    @app.post("/logout")
    def log_out(request: Request) -> Response:
        logins.log_out(request.cookies.get(cookie_name(request), ""))
        response = RedirectResponse("/login", 303)
        response.delete_cookie(cookie_name(request))
        return response


def _form(wanted: str, name: str = "", problem: str = "") -> Response:
    body = _FORM.format(name=name, next=wanted, problem=problem)
    return plain_page("Log in", body, 401 if problem else 200)


async def _fields(request: Request) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LONGEST_FORM:
            return {}
    return {key: values[0] for key, values in parse_qs(body.decode(errors="replace")).items()}
