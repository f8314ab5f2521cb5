"""A whole utility's `run`, through MQTT into SQL with its checks and report, and its replay.

python -m benchmarks.utility_run [--feeders 300] [--faults 10] [--servers]

With `--servers` it goes through Mosquitto, set up as in deploy/, into PostgreSQL. Times and memory
are those of the command and its child processes (on Linux), without those servers.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.utilities import utility_storm
from scenarios.files.writing import write_scenario
from tests.servers import Mosquitto, Postgres

_DEPLOYED = Path(__file__).parents[1] / "deploy" / "mosquitto.conf"
_OF_THE_CONTAINER = ("listener", "allow_anonymous", "password_file", "acl_file")
_TARGET_FEEDERS, _TARGET_S, _TARGET_MB = 300, 120, 1500


class Cost(NamedTuple):
    seconds: float
    cpu_s: float
    memory_mb: float
    result: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, {self.cpu_s:.0f} s of CPU, {self.memory_mb:,.0f} MB"


def measured(folder: Path, *arguments: str) -> Cost:
    """Memory is the sum of each process's own peak, so it errs on the high side."""
    defaults = {k: v for k, v in os.environ.items() if not k.startswith("STORMTWIN_")}
    command = [sys.executable, "-m", "adapters.cli", *arguments, "--json"]
    began, output, child_kb = time.perf_counter(), folder / "output.json", 0
    with output.open("wb") as file:
        process = subprocess.Popen(command, cwd=folder, env=defaults, stdout=file)
    own_kb = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(psutil.Error, OSError, IndexError):
            own_kb = _peak_kb(process.pid)
            for child in psutil.Process(process.pid).children():
                if child.cmdline()[1:3] != command[1:3]:
                    child_kb = max(child_kb, _peak_kb(child.pid))
        time.sleep(0.2)
    process.returncode = os.waitstatus_to_exitcode(ended[1])
    if process.returncode:
        raise SystemExit(f"stormtwin {arguments[0]} failed.")
    cpu_s, memory_mb = ended[2].ru_utime + ended[2].ru_stime, (own_kb + child_kb) / 1024
    return Cost(time.perf_counter() - began, cpu_s, memory_mb, json.loads(output.read_bytes()))


def _peak_kb(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def servers(stack: ExitStack) -> tuple[str, str]:
    lines = _DEPLOYED.read_text().splitlines()
    settings = [line for line in lines if not line.startswith(_OF_THE_CONTAINER)]
    broker = stack.enter_context(Mosquitto("\n".join(["allow_anonymous true", *settings])))
    return broker.url, stack.enter_context(Postgres(fsync=True)).new_database()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeders", type=int, default=_TARGET_FEEDERS)
    parser.add_argument("--faults", type=float, default=10, help="for each feeder")
    parser.add_argument("--servers", action="store_true", help="use Mosquitto and PostgreSQL")
    asked = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        case = utility_storm(asked.feeders, faults=asked.faults)
        write_scenario(case, folder / "scenario.yaml")
        buses = len(case.network.buses)
        broker, db = servers(stack) if asked.servers else (None, "stormtwin.db")
        through = ("--broker", broker) if broker else ()
        run = measured(folder, "run", "scenario.yaml", "--db", db, *through)
        facts = run.result
        print(
            f"{asked.feeders:,} feeders, {buses:,} buses, {facts['events']:,} events, "
            f"{facts['plans_checked']:,} plans checked, {facts['plans_failed']} failed"
        )
        print(f"run: {run}", flush=True)
        print(f"runs: {measured(folder, 'runs', '--db', db)}", flush=True)
        end_h = str(int(facts["metrics"]["duration_h"]))
        print(f"replay: {measured(folder, 'replay', 'latest', '--at-h', end_h, '--db', db)}")
    if asked.feeders > _TARGET_FEEDERS:
        return bool(facts["plans_failed"])
    print(f"The target for run is under {_TARGET_S} s and {_TARGET_MB:,} MB.")
    return bool(facts["plans_failed"]) or run.seconds >= _TARGET_S or run.memory_mb >= _TARGET_MB


if __name__ == "__main__":
    sys.exit(main())
