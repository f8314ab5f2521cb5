"""Advice after one fault at each size, what local planning gives up, and the error of ETRs.

python -m benchmarks.advice [--feeders 20 100 1000] [--only speed|quality|etrs]
"""

import argparse
import random
import sys
import time
from dataclasses import replace

import numpy as np

from adapters.app.python_api import advise
from adapters.app.reported_damage import Reported, state_after
from policies import POLICIES
from policies.advice.network_advice import advise_network
from policies.switching.search_policies import resilient
from scenarios.synthetic import scripted_faults, synthetic_network
from scenarios.what_if.etr import estimate_etrs
from twin.case import Case
from twin.control_room.situation import situation_of
from twin.engine.simulation import Simulation
from twin.grid.tracing import upstream
from twin.hazard.fragility import Fragility
from twin.record.events import RunStarted
from twin.settings import Crews, Limits, Shift

_TARGET_MS = 100
_LEAST_SHARE = 0.99
_FAULTS = 30


def utility(feeders: int) -> Case:
    return Case(
        f"utility-{feeders}",
        synthetic_network(feeders),
        fragility=Fragility(model="none"),
        crews=Crews(count=feeders // 2, speed_kmh=30, shift=Shift(16, 8, 12)),
        limits=Limits(vmin_pu=0.95),
    )


def trunk_lines(case: Case) -> list[str]:
    """Those on the way from a tie to its substation, whose loss calls for most switching."""
    grid, ties = case.grid, ~case.grid.normal.closed
    ends = (*grid.from_bus[ties], *grid.to_bus[ties])
    lines = {line for bus in ends for line in upstream(grid, grid.normal.supply.fed_over, bus)}
    return [case.network.lines[line].id for line in sorted(lines)]


def is_quick(feeders: int) -> bool:
    """With three next-best plans, each checked by pandapower. The case is loaded already."""
    case, rng, slowest_ms = utility(feeders), random.Random(1), 0.0
    trunk = trunk_lines(case)
    advise(case, trunk[0])
    for title, lines in (("any line", list(case.network.line_index)), ("a trunk line", trunk)):
        took_ms = []
        for line in rng.sample(lines, _FAULTS):
            began = time.thread_time()
            advise(case, line)
            took_ms.append(1000 * (time.thread_time() - began))
        median, p90, most = np.quantile(took_ms, [0.5, 0.9, 1])
        print(
            f"{feeders:,} feeders, a fault on {title}: median {median:.0f} ms of CPU, "
            f"P90 {p90:.0f}, slowest {most:.0f} (target under {_TARGET_MS})"
        )
        slowest_ms = max(slowest_ms, most)
    return slowest_ms < _TARGET_MS


def is_close_to_the_whole(feeders: int) -> bool:
    case, rng, shares = utility(feeders), random.Random(1), []
    trunk = trunk_lines(case)
    for faults in (1, 1, 1, 2, 3, feeders) * 3:
        state = state_after(case, Reported(tuple(rng.sample(trunk, faults)), (), (), (), ()))
        whole = resilient(situation_of(state, 0.0, by_hand=True)).configuration.supply
        shares.append(advise_network(state, 0.0, alternatives=0).served_kw / whole.served_kw)
    print(
        f"{feeders} feeders: local plans serve {np.mean(shares):.2%} of the load of a plan for the "
        f"whole, and at worst {min(shares):.2%} (target {_LEAST_SHARE:.0%})"
    )
    return min(shares) >= _LEAST_SHARE


def print_etr_errors(feeders: int) -> None:
    """Against what the simulation then does, for each customer who is out."""
    case = utility(feeders)
    case = replace(case, damage=scripted_faults(case.network, 10))
    run, given = Simulation.start(RunStarted(case.name, 1, case), POLICIES, hourly=False), []
    for after_h in (0, 24, 48):
        run.advance(max(each.at_h for each in case.damage) + after_h)
        began = time.thread_time()
        etrs = estimate_etrs(run.state, run.now_h)
        given.append((after_h, run.now_h, etrs, 1000 * (time.thread_time() - began)))
    run.finish()
    for after_h, t_h, etrs, took_ms in given:
        buses = [case.network.bus_index[bus] for bus in etrs.restored_h]
        came_h, promised_h = (
            np.repeat(np.array(hours, float), case.grid.customers[buses])
            for hours in (run.state.history.back_at_h[buses], list(etrs.restored_h.values()))
        )
        error_h = promised_h - came_h
        median_h, p90_h = np.quantile(np.abs(error_h), [0.5, 0.9])
        print(
            f"{after_h} h after the last fault ({etrs.method}, {len(etrs.repaired_h)} open, "
            f"{took_ms:.0f} ms): mean wait {came_h.mean() - t_h:.1f} h, "
            f"bias {error_h.mean():+.1f} h, "
            f"median error {median_h:.1f} h, P90 {p90_h:.1f} h; the last is back at "
            f"{came_h.max():.0f} h, estimated {promised_h.max():.0f}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeders", type=int, nargs="+", default=[20, 100, 1000])
    parser.add_argument("--only", choices=["speed", "quality", "etrs"])
    asked, held = parser.parse_args(), []
    if asked.only in (None, "quality"):
        held += map(is_close_to_the_whole, (5, 10))
    if asked.only in (None, "etrs"):
        print_etr_errors(20)
    if asked.only in (None, "speed"):
        held += map(is_quick, asked.feeders)
    return not all(held)


if __name__ == "__main__":
    sys.exit(main())
