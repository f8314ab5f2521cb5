"""The best arrangement: the microgrids of the greatest total worth that share no section.

A linear relaxation puts a price on each section. No arrangement is worth more than all the prices,
less what its sets fall short of theirs. That rules out most sets, and bounds a search of the rest.
"""

from collections.abc import Callable
from functools import cache, reduce
from operator import or_
from typing import TypeAlias

import numpy as np

from twin.arrays import Flags, Floats
from twin.metrics.modularity.bitmasks import Allowance, Bits

_ROUNDING = 1e-12
_COLUMNS_A_ROUND = 40
_Positions: TypeAlias = tuple[int, ...]


def best_packing(
    holds: Flags,
    worths: Floats,
    allowance: Allowance,
    admits: Callable[[int], bool] = lambda _: True,
) -> list[int]:
    """The rows of the best arrangement, where `holds` has a row for each set of sections.

    `admits` is a costly test of a row. It is asked only of those that could matter, once each.
    """
    rows = np.flatnonzero(worths > 0)
    if not len(rows):
        return []
    prices, shortfalls = _priced(holds[rows], worths[rows])
    order = np.argsort(-shortfalls, kind="stable")
    rows, shortfalls = rows[order], shortfalls[order]
    search = _Search(holds[rows], worths[rows], prices, cache(lambda k: admits(int(rows[k]))))
    chosen = [k for group in search.groups() for k in search.best_of(group, allowance)]
    return sorted(rows[chosen].tolist())


def _priced(holds: Flags, worths: Floats) -> tuple[Floats, Floats]:
    """Prices at which no set is worth more than its sections, and what each falls short by."""
    import highspy

    sections, matrix = holds.shape[1], holds.astype(float)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    for _ in range(sections):
        solver.addRow(-np.inf, 1, 0, np.zeros(0, np.int32), np.zeros(0))
    prices, is_out = np.zeros(sections), np.ones(len(worths), dtype=bool)
    while len(gaining := np.flatnonzero(is_out & ((gains := worths - matrix @ prices) > 1e-9))):
        for k in gaining[np.argsort(-gains[gaining], kind="stable")[:_COLUMNS_A_ROUND]]:
            held = np.flatnonzero(holds[k]).astype(np.int32)
            solver.addCol(-worths[k], 0, np.inf, len(held), held, np.ones(len(held)))
            is_out[k] = False
        solver.run()
        prices = np.maximum(-np.array(solver.getSolution().row_dual), 0)
    # The bound must hold exactly, whatever the solver's tolerance.
    prices += max(gains.max(), 0)
    return prices, matrix @ prices - worths


class _Search:
    """Branch and bound over sets whose shortfalls fall, so that a later set is a better one."""

    def __init__(
        self, holds: Flags, worths: Floats, prices: Floats, admits: Callable[[int], bool]
    ) -> None:
        self._admits = admits
        self._worths: list[float] = worths.tolist()
        self._costs: list[float] = (holds @ prices).tolist()
        self._holds = holds
        self._holding = [_as_bits(column) for column in holds.T]
        self._prices: list[float] = prices.tolist()

    def groups(self) -> list[Bits]:
        """The sets in groups that share no section, and so are packed apart (eq. 20 to 22)."""
        groups: list[Bits] = []
        for here in filter(None, self._holding):
            touching = reduce(or_, (group for group in groups if group & here), here)
            groups = [*(group for group in groups if not group & here), touching]
        return groups

    def best_of(self, group: Bits, allowance: Allowance) -> _Positions:
        """Settle the dearest open section: give it to each set that holds it, or to none."""
        priced = sorted(zip(self._prices, self._holding, strict=True), reverse=True)
        best: _Positions = ()
        to_beat = 0.0
        stack: list[tuple[Bits, float, _Positions]] = [(group, 0.0, ())]
        while stack:
            allowance.spend()
            left, worth, chosen = stack.pop()
            if worth > to_beat:
                best, to_beat = chosen, worth + _ROUNDING
            still_open = [(price, holding) for price, holding in priced if holding & left]
            room = worth + sum(price for price, _ in still_open) - to_beat
            if not still_open or room <= 0:
                continue
            holding = still_open[0][1]
            top = (holding & left).bit_length() - 1
            if self._costs[top] - self._worths[top] >= room:
                stack.append((left & ~holding, worth, chosen))
                continue
            stack.append((left ^ 1 << top, worth, chosen))
            if self._admits(top):
                beside = left & ~self._clashes(top)
                stack.append((beside, worth + self._worths[top], (*chosen, top)))
        return best

    def _clashes(self, k: int) -> Bits:
        return reduce(or_, (self._holding[s] for s in np.flatnonzero(self._holds[k]).tolist()))


def _as_bits(flags: Flags) -> Bits:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
