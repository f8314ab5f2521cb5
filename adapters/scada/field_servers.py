"""What the simulator's DNP3 outstation and Modbus server share: an event loop in a thread."""

import asyncio
import threading
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import AbstractAsyncContextManager, contextmanager
from typing import Any, TypeAlias, TypeVar

from scenarios.readers.points import MappedPoint

LOOPBACK = "127.0.0.1"

Store: TypeAlias = Callable[[Mapping[MappedPoint, float]], Coroutine[Any, Any, None]]
"""Puts raw values at their points, all before the next request is answered."""
_Result = TypeVar("_Result")


@contextmanager
def in_thread(
    server: AbstractAsyncContextManager[tuple[int, Store]],
) -> Iterator[tuple[int, Callable[[Mapping[MappedPoint, float]], None]]]:
    """Run a server, and give its port and a way to store values from any thread."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="field server", daemon=True)
    thread.start()

    def run(work: Coroutine[Any, Any, _Result]) -> _Result:
        return asyncio.run_coroutine_threadsafe(work, loop).result()

    try:
        port, store = run(server.__aenter__())
        try:
            yield port, lambda values: run(store(values))
        finally:
            run(server.__aexit__(None, None, None))
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
