"""How fast `resilient` and the whole advice are, and how `resilient` compares with `optimal`.

Times are CPU time. `--cases N` sets the number of damage cases on each small feeder, and
`--budget-s S` the wall time that `optimal` has for each.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice
from statistics import mean, median
from typing import TypeVar

from adapters.app.reported_damage import Reported, state_after
from benchmarks.feeders import lines_down, synthetic_network
from policies.advice.recommendation import advise
from policies.switching.optimal import optimal
from policies.switching.search_policies import resilient
from scenarios import load_scenario
from twin.case import Case
from twin.control_room.situation import Situation, situation_of
from twin.settings import Switching

_Result = TypeVar("_Result")


def damaged(case: Case, lines: int, seed: int) -> Situation:
    down = tuple(lines_down(case.grid, lines, seed))
    return situation_of(
        state_after(case, Reported(down, (), (), (), ())),
        0.0,
        by_hand=True,
        risk=case.hazard.risk(0.0),
    )


def bound_by_limits(case: Case) -> Iterator[Situation]:
    """One to four lines down, wherever `resilient` then serves less than can be connected."""
    for seed in count():
        situation = damaged(case, 1 + seed % 4, seed)
        unlimited = replace(situation, load_scale=situation.load_scale * 1e-6)
        served_kw, reachable_kw = (
            resilient(each).configuration.supply.served_kw for each in (situation, unlimited)
        )
        if served_kw < reachable_kw:
            yield situation


def timed(work: Callable[[Situation], _Result], situation: Situation) -> tuple[_Result, float]:
    began = time.process_time()
    return work(situation), time.process_time() - began


def compare(name: str, situations: list[Situation], target_s: float | None = None) -> bool:
    """Print both policies side by side. Returns whether the targets were met."""
    advise(situations[0])
    quick = [timed(resilient, each) for each in situations]
    exact = [timed(optimal, each) for each in situations]
    advice_s = [timed(advise, each)[1] for each in situations]
    quick_kw, exact_kw = (
        [plan.configuration.supply.served_kw for plan, _ in plans] for plans in (quick, exact)
    )
    short = [1 - a / b if b else 0.0 for a, b in zip(quick_kw, exact_kw, strict=True)]
    gaps = [plan.gap or 0.0 for plan, _ in exact]
    print(f"{name}, {len(situations)} cases")
    for policy, plans, kw in (("resilient", quick, quick_kw), ("optimal", exact, exact_kw)):
        print(f"  {policy:<9}  {_times([s for _, s in plans])}  serves {mean(kw):,.1f} kW")
    print(f"  advice     {_times(advice_s)}  (resilient's, with three alternatives, unchecked)")
    print(
        f"  optimal serves more in {sum(s > 1e-6 for s in short)}, by {max(short):.2%} at most; "
        f"it proves {gaps.count(0)}, and its mean gap is {mean(gaps):.2%}"
    )
    met = _verdict("resilient's mean shortfall", mean(short) * 100, 1, "%")
    if target_s is not None:
        slowest_ms = 1000 * max(seconds for _, seconds in quick)
        met &= _verdict("resilient's slowest answer", slowest_ms, 1000 * target_s, " ms")
    return met


def _times(seconds: list[float]) -> str:
    return f"median {1000 * median(seconds):7,.1f} ms  slowest {1000 * max(seconds):7,.1f} ms"


def _verdict(what: str, measured: float, target: float, unit: str) -> bool:
    met = measured < target
    print(
        f"  {what}: target < {target:g}{unit}, measured {measured:.3g}{unit}: "
        f"{'met' if met else 'MISSED'}",
        flush=True,
    )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=30)
    parser.add_argument("--budget-s", type=float, default=Switching().budget_s)
    given = parser.parse_args()
    cases, switching = given.cases, Switching(budget_s=given.budget_s)

    def bundled(name: str) -> Case:
        return replace(load_scenario(name).case, switching=switching)

    met = [
        compare(
            f"{name}, limits binding",
            list(islice(bound_by_limits(bundled(name)), cases)),
        )
        for name in ("feeder-33", "feeder-69")
    ]
    ieee123 = bundled("ieee123")
    large = Case("synthetic", synthetic_network(5000), switching=switching)
    for name, situations, target_s in (
        (
            "ieee123, 1 to 6 lines down",
            [damaged(ieee123, 1 + n % 6, n) for n in range(cases)],
            0.05,
        ),
        ("5,000 buses, 50 lines down", [damaged(large, 50, n) for n in range(5)], 1.0),
    ):
        met.append(compare(name, situations, target_s))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
