"""Scripted storm damage, for runs that must have a known number of faults."""

from bisect import bisect_right
from itertools import accumulate

from scenarios.synthetic.draws import Draws
from twin.grid.network import Network
from twin.settings import ScriptedDamage


def scripted_faults(
    network: Network, per_feeder: float, seed: int = 1
) -> tuple[ScriptedDamage, ...]:
    """`per_feeder` faults for each named feeder on average, in hours 2 to 10, sorted by time.

    Closed overhead lines are drawn by length, each at most once. A fifth of the faults are broken
    poles, of 5 to 9 hours. The rest take 1 to 4 hours, and half of those have a tree on them.
    """
    count = round(per_feeder * len({line.feeder for line in network.lines if line.feeder}))
    exposed = [e for e in network.lines if e.length_km and not (e.underground or e.normally_open)]
    if count > len(exposed):
        raise ValueError(f"{count:,} faults are more than the {len(exposed):,} overhead lines.")
    draws, ends_km = Draws(seed), list(accumulate(line.length_km for line in exposed))
    faults: dict[str, ScriptedDamage] = {}
    while len(faults) < count:
        line = exposed[bisect_right(ends_km, draws.between(0, ends_km[-1]), hi=len(exposed) - 1)].id
        at_h, is_pole = round(draws.between(1, 5) + draws.between(1, 5), 2), draws.chance(0.2)
        repair_h = round(draws.between(5, 9) if is_pole else draws.between(1, 4), 1)
        faults[line] = ScriptedDamage(line, at_h, repair_h, tree=not is_pole and draws.chance(0.5))
    return tuple(sorted(faults.values(), key=lambda fault: (fault.at_h, fault.line)))
