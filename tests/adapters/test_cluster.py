"""Real Dask schedulers and workers, each a process of its own on loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import psutil
import pytest

from adapters.app import dask_cluster as cluster
from adapters.app.studies import stored_findings
from scenarios import load_scenario
from scenarios.studies.findings import findings_of
from scenarios.studies.monte_carlo import sample_storms
from scenarios.studies.plan import plan_study
from storage import Store
from tests.servers import free_port
from twin.errors import InputError, StormtwinError

UNGUARDED_SCRIPT = """
import signal
from adapters.cli import main
# A shell ignores Ctrl-C for a job in the background, and so would this child of the tests.
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.fixture(scope="module")
def plan():
    return plan_study(load_scenario("cir-33", ["variants=[]"]), 1)


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_cluster_that_loses_a_worker_gives_the_same_storms(plan, tmp_path, monkeypatch):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(kind, *more):
            arguments = ("-m", f"distributed.cli.dask_{kind}", *more, *local)
            return stack.enter_context(started(*arguments, cwd=tmp_path, stderr=subprocess.DEVNULL))

        dask("scheduler", "--port", port)
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        sampler = cluster.existing_cluster(address)
        with monkeypatch.context() as patch, pytest.raises(StormtwinError, match="no workers"):
            patch.setattr(cluster, "WORKERLESS_S", 0.1)
            next(sampler(plan, range(1)))

        workers = [dask("worker", address, "--no-nanny", "--nthreads", 2) for _ in range(2)]
        client.wait_for_workers(2, timeout=120)
        with pytest.raises(StormtwinError, match="another version"):
            next(sampler(replace(plan, engine="other"), range(1)))

        storms = sampler(plan, range(60))
        found = [next(storms) for _ in range(10)]
        workers[0].kill()
        found += storms
        assert len(client.nthreads()) == 1
    assert found == list(sample_storms(plan, range(60)))


def test_local_workers_stay_on_loopback_and_end_cleanly_at_ctrl_c(plan, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = ("study", "cir-33", "--set", "variants=[]", "--samples", 10**6, "--workers", 2)
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with (
        started("script.py", *command, "--db", "a.db", **options) as process,
        Store(tmp_path / "a.db", create=False) as store,
    ):
        wait_until(lambda: process.poll() or any(s.samples > 5 for s in store.studies()))
        parent = psutil.Process(process.pid)
        workers = parent.children()
        sockets = [c for each in (parent, *workers) for c in each.net_connections()]
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
        findings = stored_findings(store, plan.id)
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)
    assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
    assert process.returncode == 1
    assert [line for line in said.splitlines() if not line.startswith(("Storms: ", "Compil"))] == [
        "Interrupted.",
        f"Storms stored: {findings.samples:,}. Run the same command to resume.",
    ]
    alone = list(sample_storms(plan, range(findings.samples)))
    assert findings.base.metrics == findings_of(plan, lambda: alone).base.metrics


def test_an_unreachable_scheduler_is_named(plan, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(StormtwinError, match=f"Cannot reach a Dask scheduler at {address}"):
        next(cluster.existing_cluster(address)(plan, range(1)))


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        cluster.existing_cluster(address)
