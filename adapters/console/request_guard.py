"""Check the Host, Origin and login of every request and websocket."""

import ipaddress
from collections.abc import Iterable
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from adapters.console.access import AT_THE_DESK, Logins, Visitor

STYLE_PATH = "/console.css"
_OPEN_PATHS = ("/login", "/health", STYLE_PATH)
_VISITOR = "stormtwin.visitor"
_HEADERS = {
    # Vue compiles its templates in the browser, and NiceGUI starts from an inline script.
    "Content-Security-Policy": (
        "default-src 'self' data:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
        "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def visitor_of(connection: HTTPConnection) -> Visitor:
    """Whom the gate let in."""
    visitor: Visitor = connection.scope[_VISITOR]
    return visitor


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies between ports, and two consoles may share a machine."""
    _, port = connection.scope["server"]
    return f"stormtwin_{port}"


class Gate:
    """Without `logins`, only a loopback Host is served. With them, any IP address and `names`.

    Another site can point a name of its own at this server, but not an address.
    """

    def __init__(self, app: ASGIApp, logins: Logins | None, names: Iterable[str]) -> None:
        self.app, self._logins = app, logins
        self._names = {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        connection = HTTPConnection(scope)
        refusal = self._check_site(connection) or self._check_login(connection)
        if refusal and scope["type"] == "websocket":
            return await send({"type": "websocket.close", "code": 1008})
        return await (refusal or self.app)(scope, receive, send_with_headers)

    def _check_site(self, connection: HTTPConnection) -> Response | None:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        if not self._serves(host):
            return PlainTextResponse(
                "This console does not answer to that name. Use its address, or start it with "
                "--allow-host NAME.",
                400,
            )
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return PlainTextResponse("Another site may not use this console.", 403)
        return None

    def _serves(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        if any(character in host for character in "@/?#"):
            return False
        is_address = self._logins is not None and _address(name) is not None
        return is_loopback(name) or is_address or name in self._names

    def _check_login(self, connection: HTTPConnection) -> Response | None:
        scope = connection.scope
        token = connection.cookies.get(cookie_name(connection), "")
        scope[_VISITOR] = self._logins.visitor(token) if self._logins else AT_THE_DESK
        if scope[_VISITOR] or scope["path"] in _OPEN_PATHS:
            return None
        query = scope["query_string"].decode("latin-1")
        wanted = quote(scope["path"]) + (f"?{query}" if query else "")
        return RedirectResponse(f"/login?next={quote(wanted, safe='')}", 303)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
