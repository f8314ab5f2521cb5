"""What the default switching policy saves on whole utilities, against policy `none`.

python -m benchmarks.savings [--seeds 20] [--feeders 10 20 50]
"""

import argparse
import sys
from dataclasses import replace
from statistics import fmean

from adapters import simulate_storm
from benchmarks.utilities import utility_storm
from twin.case import Case
from twin.settings import Switching

_MOST_WORSE = 1.02


def customer_hours(case: Case, switching: Switching) -> float:
    metrics = simulate_storm(replace(case, switching=switching))
    return (metrics.saidi_min or 0.0) / 60 * int(case.grid.customers.sum())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--feeders", type=int, nargs="+", default=[10, 20, 50])
    asked, held = parser.parse_args(), True
    for feeders in asked.feeders:
        cases = (utility_storm(feeders, seed) for seed in range(1, asked.seeds + 1))
        pairs = [
            [customer_hours(case, each) for each in (Switching(), Switching("none"))]
            for case in cases
        ]
        ours, none = map(fmean, zip(*pairs, strict=True))
        worst = max(with_ties / without for with_ties, without in pairs)
        print(
            f"{feeders} feeders: {ours / 1000:,.0f} against {none / 1000:,.0f} thousand "
            f"customer-hours, or {ours / none:.3f} of them (target under 1). The worst seed has "
            f"{worst:.3f} (target {_MOST_WORSE} at most)",
            flush=True,
        )
        held &= ours < none and worst <= _MOST_WORSE
    return not held


if __name__ == "__main__":
    sys.exit(main())
