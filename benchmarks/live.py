"""`stormtwin live` as a process of its own, fed and heard through Mosquitto (on Linux).

python -m benchmarks.live [--opendss path/to/ieee9500/Master-bal-initial-config.dss]
"""

import argparse
import json
import os
import queue
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adapters.mqtt import Connection, connect, scada_topic
from scenarios import load_scenario
from tests.servers import Mosquitto, eventually
from twin.grid.operating_model import Grid
from twin.grid.tracing import far_end, upstream

_COMMAND = Path(sys.executable).with_name("stormtwin")
_TOPIC = scada_topic("bench")
_RATE = 1000
_OPEN_FAULTS = 3
_MOST_GROWTH_MB = 5.0

Readings = Mapping[tuple[str, str], object]
"""Values by their kind and id."""


class Timing(NamedTuple):
    wall_s: float
    processor_s: float


class Twin:
    """The process, and the advice that it publishes."""

    def __init__(self, child: subprocess.Popen[bytes], client: Connection, heard: Any) -> None:
        self.child, self._client, self._heard = child, client, heard

    def send(self, readings: Readings) -> None:
        """Publish them as one message."""
        now = time.time()
        payload = json.dumps(
            [{"time": now, "kind": k, "id": name, "value": v} for (k, name), v in readings.items()]
        )
        eventually(lambda: self._client.publish(_TOPIC, payload))

    def time_to_advice(self, readings: Readings, is_answer: Callable[[Any], bool]) -> Timing:
        """From a message until the first advice whose `rests_on` answers it."""
        busy_s, began = self.processor_s(), time.perf_counter()
        self.send(readings)
        while True:
            heard_s, payload = self._heard.get(timeout=120)
            data = json.loads(payload)["data"]
            assert "rests_on" in data, f"Advice was withheld after {readings}: {data['reason']}"
            if is_answer(data["rests_on"]):
                return Timing(heard_s - began, self.processor_s() - busy_s)

    def report_damage(self, line: str, is_damaged: bool) -> Timing:
        return self.time_to_advice(
            {("damage", line): is_damaged},
            lambda basis: (line in basis["damaged_lines"]) == is_damaged,
        )

    def memory_mb(self) -> float:
        pages = int(Path(f"/proc/{self.child.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def processor_s(self) -> float:
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def stop(self) -> Any:
        self.child.terminate()
        return json.loads(self.child.communicate()[0])


@contextmanager
def running(scenario: str, broker: str) -> Iterator[Twin]:
    heard: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
    defaults = {k: v for k, v in os.environ.items() if not k.startswith("STORMTWIN_")}
    command = [_COMMAND, "live", scenario, "--site", "bench", "--broker", broker, "--json"]
    # One recloser locks out many times a minute here, which would be filtered out as chatter.
    command += ["--set", "live.chatter_changes=1000"]
    with (
        tempfile.TemporaryDirectory() as folder,
        (log := Path(folder, "log")).open("w") as errors,
        subprocess.Popen(
            command, cwd=folder, env=defaults, stdout=subprocess.PIPE, stderr=errors
        ) as child,
        connect(
            broker,
            ["stormtwin/v1/live/+/advice", "stormtwin/v1/live/+/advice_withheld"],
            lambda _, payload: heard.put((time.perf_counter(), payload)),
        ) as client,
    ):
        try:
            eventually(lambda: "Listening" in log.read_text() or child.poll() is not None, 600)
            assert child.poll() is None, log.read_text()
            yield Twin(child, client, heard)
        finally:
            child.kill()


def latency(scenario: str, broker: str, faults: int, target_s: float) -> bool:
    """The time to advice, both from confirmed damage and from a lockout."""
    case = load_scenario(scenario).case
    grid, held = Grid(case.network, case.limits), True
    for name, measure in (("confirmed damage", damage_timings), ("lockout", lockout_timings)):
        with running(scenario, broker) as twin:
            timings = list(measure(twin, grid, faults))
        (median_s, busy_median_s), (p99_s, busy_p99_s) = np.percentile(timings, [50, 99], axis=0)
        print(
            f"{len(case.network.buses):,} buses as modelled, {faults} faults: {name} to advice "
            f"{1000 * median_s:.0f} ms, p99 {1000 * p99_s:.0f} ms "
            f"(target under {1000 * target_s:.0f}); "
            f"processor time {1000 * busy_median_s:.0f} ms, p99 {1000 * busy_p99_s:.0f} ms"
        )
        held &= bool(p99_s < target_s)
    return held


def damage_timings(twin: Twin, grid: Grid, faults: int) -> Iterator[Timing]:
    """Random lines fail one after another, and each is repaired three faults later."""
    overhead = [line.id for line in grid.network.lines if line.length_km]
    lines = np.resize(np.random.default_rng(1).permutation(overhead), faults).tolist()
    for number, line in enumerate(lines):
        yield twin.report_damage(line, True)
        if number >= _OPEN_FAULTS:
            twin.report_damage(lines[number - _OPEN_FAULTS], False)


def lockout_timings(twin: Twin, grid: Grid, faults: int) -> Iterator[Timing]:
    """Random live lines fault, each from the normal state. Every switch has a fault indicator.

    One message opens the protective device and sets the indicators between the source and the
    fault. The advice that answers it must suspect the right place.
    """
    lines, at = grid.network.lines, grid.normal
    fed = {k: bus for k in range(len(lines)) if (bus := far_end(at, k)) is not None}
    overhead = [k for k in fed if lines[k].length_km]
    twin.send({("fault_indicator", lines[k].id): False for k in np.flatnonzero(grid.switched)})
    for k in np.resize(np.random.default_rng(1).permutation(overhead), faults).tolist():
        path = [each for over in upstream(at, fed[k]) for each in grid.parallels(over)]
        if protective := [each for each in path if grid.protective[each]]:
            devices = [("switch", lines[each].id) for each in grid.parallels(protective[0])]
        else:
            devices = [("source", grid.network.sources[at.supply.fed_by[fed[k]]].id)]
        indicators = [("fault_indicator", lines[each].id) for each in path if grid.switched[each]]
        zone = grid.zone_of(fed[k])
        yield twin.time_to_advice(
            dict.fromkeys(devices, False) | dict.fromkeys(indicators, True),
            partial(suspects, zone),
        )
        twin.time_to_advice(
            dict.fromkeys(devices, True) | dict.fromkeys(indicators, False),
            lambda basis: not (basis["suspected_zones"] or basis["suspected_lines"]),
        )


def suspects(zone: str, basis: Any) -> bool:
    return zone in basis["suspected_zones"]


def throughput(broker: str, seconds: int) -> bool:
    """One message for each measurement. Every load swings by a fifth, well past its deadband."""
    network = load_scenario("ieee123").case.network
    buses = [bus for bus in network.buses if bus.load_kw]
    noise, sent, memory_mb = np.random.default_rng(1), 0, []
    with running("ieee123", broker) as twin:
        began, busy_s = time.perf_counter(), twin.processor_s()
        while sent < seconds * _RATE:
            for _ in range(_RATE // 100):
                bus = buses[sent % len(buses)]
                twin.send({("load", bus.id): bus.load_kw * noise.uniform(0.7, 0.9)})
                sent += 1
            memory_mb.append(twin.memory_mb())
            time.sleep(max(began + sent / _RATE - time.perf_counter(), 0))
        took_s, busy_s = time.perf_counter() - began, twin.processor_s() - busy_s
        lag_s = twin.report_damage(network.lines[40].id, True).wall_s
        taken = twin.stop()["readings"] - 1
    growth_mb = memory_mb[-1] - memory_mb[len(memory_mb) // 4]
    print(
        f"{sent / took_s:,.0f} measurements a second (target {_RATE:,}): {taken:,} of {sent:,} "
        f"taken, on {busy_s / took_s:.0%} of a core; memory {memory_mb[-1]:.0f} MB, "
        f"{growth_mb:+.1f} over the last three quarters (target under {_MOST_GROWTH_MB:g}); "
        f"a fault behind them was advised on in {1000 * lag_s:.0f} ms"
    )
    return taken == sent and growth_mb < _MOST_GROWTH_MB and took_s < 1.02 * seconds and lag_s < 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--opendss", type=Path, help="the 9500-node feeder's master file")
    parser.add_argument("--faults", type=int, default=200, help="of each kind, on each network")
    parser.add_argument("--seconds", type=int, default=120, help="of measurements; 30 to warm up")
    asked = parser.parse_args()
    # As in deploy/mosquitto.conf. The default queue holds one second of these measurements.
    with Mosquitto("allow_anonymous true\nmax_queued_messages 100000") as broker:
        held = latency("ieee123", broker.url, asked.faults, 0.25)
        if asked.opendss:
            held &= latency(str(asked.opendss.resolve()), broker.url, asked.faults, 2.0)
        else:
            print("The 9500-node feeder is not measured: give its master file with --opendss.")
        held &= throughput(broker.url, asked.seconds)
    return not held


if __name__ == "__main__":
    sys.exit(main())
