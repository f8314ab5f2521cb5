"""Start the console: check who may reach it, wire its pages, and serve until stopped."""

import logging
import os
import socket
import ssl
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from nicegui import app as pages
from nicegui import ui

from adapters.app.service import Service, service
from adapters.console.access import Logins
from adapters.console.drill.plugin import Drills
from adapters.console.forecast import Forecasts
from adapters.console.home import home_page
from adapters.console.live.plugin import Live
from adapters.console.login import add_login_routes, refusal_page
from adapters.console.options import ConsoleOptions
from adapters.console.reports import add_report_routes
from adapters.console.request_guard import STYLE_PATH, Gate, is_loopback
from adapters.console.run_page import run_page
from adapters.console.shared_state import Room
from adapters.console.users import Users
from adapters.mqtt import stream
from twin.errors import InputError, StormtwinError

log = logging.getLogger(__name__)

_RECONNECT_S = 30.0
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" '
    'rx="3" fill="#2b333c"/><path d="M2 5h3v7h3V8h3V5h3" fill="none" stroke="#fff" '
    'stroke-width="1.6"/></svg>'
)


def serve(
    options: ConsoleOptions,
    db: str,
    broker: str | None,
    begin: Callable[[Room], str] = lambda room: "/",
    folder: Path = Path(),
) -> None:
    """Serve until SIGTERM, SIGINT or `room.stopping`. Call it once, from the main thread.

    `begin` sets a mode's own session going, and returns the path of the page to land on.
    That page's address is printed as one line on standard output. `folder` holds the
    scenarios that a browser may start.
    """
    logins = _logins(options)
    _check_files(folder, options.tls)
    with (
        _listen(options.host, options.port) as listener,
        service("console") as running,
        stream(broker, db) as opened,
        closing(Room(opened, folder, running.stopping)) as room,
    ):
        app = Gate(_app(room, logins), logins, options.allowed_hosts or ())
        address = _address(options, listener) + begin(room)
        server = uvicorn.Server(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                ssl_certfile=options.tls,
                timeout_graceful_shutdown=2,
            )
        )
        if not options.tls and not is_loopback(options.host):
            log.warning("Passwords cross the network in clear. Give --tls, or use an HTTPS proxy.")
        room.spawn("Health", lambda: _attend(running, server, room))
        print(f"The console is at {address}", flush=True)
        if _has_desktop() if options.browser is None else options.browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])


def _logins(options: ConsoleOptions) -> Logins | None:
    # A name beside the loopback ones means a proxy, and so visitors from elsewhere.
    if is_loopback(options.host) and not (options.login or options.allowed_hosts):
        return None
    users = Users(options.users)
    if not users.all():
        why = "--login" if options.login else "A console that other machines can reach"
        raise InputError(
            f"{why} needs users, and {options.users} has none. "
            "Add one with 'stormtwin user add NAME --role operator'."
        )
    return Logins(users)


def _check_files(folder: Path, tls: Path | None) -> None:
    if not folder.is_dir():
        raise InputError(f"--folder {folder}: there is no such folder. Give one that exists.")
    if tls:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tls, password="")
        except OSError:
            raise InputError(
                f"--tls {tls}: give one PEM file that holds the certificate and its "
                "unencrypted key."
            ) from None


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise StormtwinError(
            f"Cannot listen on {host}, port {port} ({reason}). Give another --port or --host."
        ) from error
    # asyncio leaves this to whoever made the socket. Without it, small messages wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(options: ConsoleOptions, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http{'s' * bool(options.tls)}://{f'[{host}]' if ':' in host else host}:{port}"


def _has_desktop() -> bool:
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(has_display) and sys.stdout.isatty()


def _attend(running: Service, server: uvicorn.Server, room: Room) -> None:
    running.wait(lambda: _ailment(room))
    server.should_exit = True


def _ailment(room: Room) -> str | None:
    try:
        room.store.position("")
    except StormtwinError:
        return "the database does not answer"
    return None


def _app(room: Room, logins: Logins | None) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/health")
    def health() -> JSONResponse:
        problem = _ailment(room)
        return JSONResponse({"healthy": not problem, "problem": problem}, 503 if problem else 200)

    @app.get(STYLE_PATH)
    def style() -> FileResponse:
        return FileResponse(Path(__file__).parent / "browser" / "console.css")

    @ui.page("/", response_timeout=30)
    async def home() -> None:
        await home_page(room)

    @ui.page("/run/{run}", response_timeout=30)
    async def any_run(run: str, at: str | None = None, overlay: str = "") -> None:
        await run_page(room, run, at, overlay)

    @pages.exception_handler(404)
    def unknown(*_: object) -> HTMLResponse:
        return refusal_page("No such page", "The home page lists every run and study.", 404)

    if logins:
        add_login_routes(app, logins)
    add_report_routes(app, room)
    room.plugins += [Drills(room), Live(room), Forecasts(room)]
    for plugin in room.plugins:
        plugin.add_pages()
    ui.run_with(
        app,
        title="Stormtwin",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        reconnect_timeout=_RECONNECT_S,
        binding_refresh_interval=None,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return app
