"""Run a study's storms on Dask: an existing cluster, or local worker processes.

Local workers are new interpreters that run this module. Those of `multiprocessing` would run the
user's script again, and fail unless it guards its `__main__`.
"""

import asyncio
import gc
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from scenarios.studies.monte_carlo import Sampler, Storm, sample_storms
from scenarios.studies.plan import StudyPlan, engine_digest
from twin.errors import InputError, MissingExtraError, StormtwinError
from twin.option_names import option

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_S = 5.0
WORKERLESS_S = 60.0
"""How long a study waits on a cluster that has no workers."""
_LOOPBACK = "127.0.0.1"
_TASK_S = 0.5
"""Long enough to dwarf the scheduler's work, and short enough for steady progress."""
_LARGEST_TASK = 200
_TASKS_PER_WORKER = 3

# The engine's caches are not made for threads, and threads would gain it nothing.
_one_task_at_a_time = threading.Lock()


def sampler_for(workers: int, scheduler: str | None) -> Sampler:
    """On the `scheduler` if there is one, else on so many processes here."""
    if scheduler is not None:
        return existing_cluster(scheduler)
    return local_workers(workers) if workers > 1 else sample_storms


def local_workers(count: int) -> Sampler:
    """A sampler that starts `count` processes, which listen on loopback alone, and ends them."""
    _require_dask()

    def sampler(plan: StudyPlan, numbers: range) -> Generator[Storm, None, None]:
        from distributed import Client, LocalCluster

        with _quiet(), ExitStack() as stack:
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=0,
                    host=_LOOPBACK,
                    protocol="tcp",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                    silence_logs=logging.CRITICAL,
                )
            )
            workers = [
                stack.enter_context(_worker(cluster.scheduler_address)) for _ in range(count)
            ]
            client = stack.enter_context(Client(cluster, set_as_default=False))
            yield from _storms(client, plan, numbers, lambda: None in [w.poll() for w in workers])

    return sampler


def existing_cluster(address: str) -> Sampler:
    """A sampler on the Dask scheduler at `address`. Its workers need Stormtwin, and no files."""
    _require_dask()
    _require_address(address)

    def sampler(plan: StudyPlan, numbers: range) -> Generator[Storm, None, None]:
        from distributed import Client

        with _quiet():
            try:
                client = Client(address, timeout=CONNECT_S, set_as_default=False)
            except (OSError, RuntimeError) as error:
                raise StormtwinError(
                    f"Cannot reach a Dask scheduler at {address}. Check the address and that "
                    f"'dask scheduler' runs there, or use {option('--workers')} to run locally."
                ) from error
            with closing(client):
                yield from _storms(client, plan, numbers, lambda: True)

    return sampler


def _require_dask() -> None:
    if not find_spec("distributed"):
        raise MissingExtraError("A study on several workers", "dask")


def _require_address(address: str) -> None:
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port and not parts.username:
            return
    raise InputError(
        f"{option('--scheduler')}: give the address as tcp://HOST:PORT or tls://HOST:PORT."
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each error that it recovers from. Other errors are raised."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _storms(
    client: "Client", plan: StudyPlan, numbers: range, may_get_workers: Callable[[], bool]
) -> Generator[Storm, None, None]:
    """Keep a few tasks ahead of each worker, and hand on their storms in order."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    # As a task's result, the plan goes to each worker once, and outlives any of them.
    text = client.submit(str, plan.text)
    ahead: deque[Future[Any]] = deque()
    size = 1
    try:
        while numbers or ahead:
            room = _TASKS_PER_WORKER * max(len(client.nthreads()), 1)
            while numbers and len(ahead) < room:
                ahead.append(client.submit(_task, text, numbers[:size], pure=False))
                numbers = numbers[size:]
            storms, took_s = _result(client, ahead.popleft(), may_get_workers)
            fitting = int(_TASK_S * len(storms) / max(took_s, 1e-6))
            # Tasks shrink towards the end, so that no worker is left to finish alone.
            size = max(1, min(fitting, _LARGEST_TASK, len(numbers) // room))
            yield from storms
    except KilledWorker as error:
        raise StormtwinError(
            "Several workers died on the same storms. Check that the workers have enough memory."
        ) from error
    except (FutureCancelledError, OSError) as error:
        raise StormtwinError("The connection to the Dask scheduler was lost.") from error
    except (ImportError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "deserialization" not in str(error):
            raise
        raise StormtwinError(
            "The cluster cannot load Stormtwin. Install it on the scheduler and on every worker."
        ) from error


def _result(
    client: "Client", task: "Future[Any]", may_get_workers: Callable[[], bool]
) -> tuple[list[Storm], float]:
    manned_s = time.monotonic()
    while not task.done():
        with suppress(TimeoutError):
            # Unlike `result`, this cannot time out in the middle of a transfer.
            task.exception(timeout=0.5)
            break
        if client.nthreads():
            manned_s = time.monotonic()
        elif not may_get_workers() or time.monotonic() - manned_s > WORKERLESS_S:
            raise StormtwinError(
                "The Dask scheduler has no workers. "
                "Start some with 'dask worker ADDRESS', or check their logs."
            )
    result: tuple[list[Storm], float] = task.result()
    return result


def _task(text: str, numbers: range) -> tuple[list[Storm], float]:
    """On a worker: some storms, and the seconds that they took."""
    with _one_task_at_a_time:
        plan, began_s = _plan(text), time.monotonic()
        return list(sample_storms(plan, numbers)), time.monotonic() - began_s


@lru_cache(maxsize=2)
def _plan(text: str) -> StudyPlan:
    plan = StudyPlan.from_text(text)
    if plan.engine != engine_digest():
        raise StormtwinError(
            "A worker has another version of Stormtwin, so its storms could differ. "
            "Install this version on every worker, and restart them."
        )
    return plan


@contextmanager
def _worker(scheduler: str) -> Iterator["subprocess.Popen[bytes]"]:
    """A session of its own keeps Ctrl-C from it, and -P the user's folder off its path."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with (
        tempfile.TemporaryDirectory(prefix="stormtwin-worker-") as scratch,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, scheduler, scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | one_thread,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


async def _work(scheduler: str, scratch: str) -> None:
    from distributed import Worker

    def end_with_parent() -> None:
        # The pipe closes however the parent ends, even if it is killed.
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    with _quiet():
        async with Worker(
            scheduler,
            nthreads=1,
            host=_LOOPBACK,
            dashboard=False,
            dashboard_address=f"{_LOOPBACK}:0",
            memory_limit=0,
            local_directory=scratch,
        ) as worker:
            await worker.finished()


if __name__ == "__main__":
    import dask

    # Looking through all that the imports hold, again and again, costs a twentieth of the time.
    gc.set_threshold(50_000, 2, 2)
    # Dask's profiler would interrupt the storms a hundred times a second.
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        asyncio.run(_work(*sys.argv[1:]))
