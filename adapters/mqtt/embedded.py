"""A broker that comes and goes with this process, so that there is nothing to set up.

`broker_process` runs this file as a script, so it imports nothing else of Stormtwin.
"""

import asyncio
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

_CONFIG = {
    # We own the socket: amqtt would bind every interface, and cannot tell which port it got.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


@contextmanager
def embedded_broker() -> Iterator[str]:
    """Serve MQTT on a free loopback port, from a thread, and give the URL."""
    # amqtt reports every ordinary disconnection as a failure.
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    port: Future[int] = Future()
    stop: Future[None] = Future()

    def run() -> None:
        try:
            asyncio.run(_serve(port, stop))
        except Exception as error:
            if port.done():
                raise
            port.set_exception(error)

    thread = threading.Thread(target=run, name="embedded broker", daemon=True)
    thread.start()
    try:
        yield f"mqtt://127.0.0.1:{port.result()}"
    finally:
        stop.set_result(None)
        thread.join(2.0)


@contextmanager
def broker_process() -> Iterator[str]:
    """The same in a child process, which is slower to start but leaves this one's core free."""
    # A session of its own keeps Ctrl-C from it, so that the last events are still delivered.
    with subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as child:
        try:
            assert child.stdout
            if url := child.stdout.readline().strip():
                yield url
            else:
                with embedded_broker() as url:
                    yield url
        finally:
            child.kill()


async def _serve(port: Future[int], stop: Future[None]) -> None:
    from amqtt.broker import Broker

    broker = Broker(_CONFIG)
    await broker.start()
    accept = partial(broker.stream_connected, listener_name="default")
    server = await asyncio.start_server(accept, "127.0.0.1", 0, limit=1 << 20)
    port.set_result(server.sockets[0].getsockname()[1])
    await asyncio.wrap_future(stop)
    # Clients that are still connected are cancelled now, which asyncio would report.
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
    server.close()
    await broker.shutdown()


if __name__ == "__main__":
    with embedded_broker() as _url:
        print(_url, flush=True)
        # The pipe closes however the parent ends, even if it is killed.
        sys.stdin.read()
