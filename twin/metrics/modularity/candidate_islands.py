"""Every connected set of sections that has a master and as much generation as load."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from typing import TypeAlias

from twin.metrics.modularity.bitmasks import Allowance, Bits, members

_Step: TypeAlias = tuple[float, int]
"""A section, after the deficit that it brings: 0 if it has power to spare."""


def balanced_sets(
    neighbours: Sequence[Bits],
    surplus_kw: Sequence[float],
    masters: Bits,
    allowance: Allowance,
    *,
    one_master: bool = False,
) -> Iterator[Bits]:
    """Each connected set with a master whose surpluses add up to zero or more, exactly once.

    A set grows from its first master, one neighbour at a time; a neighbour that is passed over
    stays out. A set that is short of power grows on while spare power may be within its reach.
    """

    @lru_cache(maxsize=1 << 16)
    def steps_to(sections: Bits) -> list[_Step]:
        return sorted((max(-surplus_kw[k], 0.0), k) for k in members(sections))

    passed = masters if one_master else 0
    for master in sorted(members(masters), key=lambda k: -surplus_kw[k]):
        passed |= 1 << master
        spare_kw = sum(kw for k, kw in enumerate(surplus_kw) if kw > 0 and not passed >> k & 1)
        stack = [(1 << master, neighbours[master] & ~passed, passed, surplus_kw[master], spare_kw)]
        while stack:
            allowance.spend()
            chosen, frontier, barred, balance_kw, spare_kw = stack.pop()
            if balance_kw >= 0:
                yield chosen
            elif not _may_recover(neighbours, surplus_kw, steps_to, frontier, barred, balance_kw):
                continue
            for deficit_kw, section in steps_to(frontier):
                if balance_kw + spare_kw < deficit_kw - 1e-6:
                    break
                barred |= 1 << section
                gain_kw = surplus_kw[section]
                spare_kw -= gain_kw + deficit_kw
                beyond = (frontier | neighbours[section]) & ~barred
                stack.append(
                    (chosen | 1 << section, beyond, barred, balance_kw + gain_kw, spare_kw)
                )


def _may_recover(
    neighbours: Sequence[Bits],
    surplus_kw: Sequence[float],
    steps_to: Callable[[Bits], list[_Step]],
    frontier: Bits,
    barred: Bits,
    balance_kw: float,
) -> bool:
    """False only if no growth can end the deficit.

    To reach a section costs at least the deficits on the cheapest way there, and growth that
    pays that much gains at most the surplus of every section that is no dearer to reach.
    """
    seen = barred | frontier
    nearest = steps_to(frontier).copy()
    while nearest:
        cost_kw, section = heappop(nearest)
        if surplus_kw[section] > 0:
            balance_kw += surplus_kw[section]
            if balance_kw >= cost_kw:
                return True
        if beyond := neighbours[section] & ~seen:
            seen |= beyond
            for deficit_kw, other in steps_to(beyond):
                heappush(nearest, (cost_kw + deficit_kw, other))
    return False
