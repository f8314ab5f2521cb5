"""A mixed-integer linear program on HiGHS, written a block of rows at a time."""

from dataclasses import dataclass
from typing import TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from twin.arrays import Floats, Ints

Term: TypeAlias = tuple[ArrayLike, Ints]
"""Coefficients and their columns: one of each for every row of a block."""
Addend: TypeAlias = tuple[Ints, ArrayLike, Ints]
"""Rows, coefficients and columns. A row may come any number of times."""

_OPTIONS = {
    "output_flag": False,
    # Not `threads`: HiGHS solves nothing if the process has used another number of them before.
    "parallel": "off",
    "mip_rel_gap": 5e-5,
    "mip_improving_solution_save": True,
    # The start is at or near the best, and the tree is small. Hunting for solutions, restarts
    # and strong branching took several times as long as plain branching did.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True, eq=False)
class SolverResult:
    solutions: list[Floats]
    """Each that was the best for a time, the best of all last."""
    bound: float
    """No solution is worth more. It is minus infinity where there is none."""
    is_finished: bool


class Program:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    def columns(self, count: int, least: ArrayLike, most: ArrayLike) -> Ints:
        first = self.width
        self._highs.addVars(count, _spread(least, count), _spread(most, count))
        return np.arange(first, first + count)

    def binaries(self, count: int, allowed: ArrayLike = 1) -> Ints:
        columns = self.columns(count, 0, allowed)
        self._highs.changeColsIntegrality(count, columns.astype(np.int32), np.ones(count, np.uint8))
        return columns

    def rows(self, *terms: Term, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Ints:
        """One row for each position in the terms."""
        row = np.arange(len(terms[0][1]))
        return self.sums(len(row), *((row, *term) for term in terms), least=least, most=most)

    def row(self, *terms: Term, least: float = -np.inf, most: float = np.inf) -> Ints:
        """One row, that adds up all the terms."""
        addends = ((np.zeros_like(columns), factor, columns) for factor, columns in terms)
        return self.sums(1, *addends, least=least, most=most)

    def sums(
        self, count: int, *addends: Addend, least: ArrayLike = -np.inf, most: ArrayLike = np.inf
    ) -> Ints:
        """`count` rows, each the sum of the addends that name it. Returns their numbers."""
        rows = np.concatenate([row for row, _, _ in addends])
        columns = np.concatenate([column for _, _, column in addends])
        values = np.concatenate([_spread(value, len(row)) for row, value, _ in addends])
        matrix = coo_array((values, (rows, columns)), shape=(count, self.width)).tocsr()
        first = self._highs.getNumRow()
        status = self._highs.addRows(
            count,
            _spread(least, count),
            _spread(most, count),
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused a block of rows")
        return np.arange(first, first + count)

    def lift(self, rows: list[int]) -> None:
        """Let these rows bind no longer."""
        for row in rows:
            self._highs.changeRowBounds(row, -np.inf, np.inf)

    def maximise(self, worth: Floats, start: tuple[Ints, Floats], seconds: float) -> SolverResult:
        """`start` gives some columns the values of a known solution, and HiGHS finds the rest."""
        highs, (known, values) = self._highs, start
        highs.clearSolver()
        highs.changeColsCost(len(worth), np.arange(len(worth), dtype=np.int32), -worth)
        highs.setOptionValue("time_limit", seconds)
        highs.setSolution(len(known), known.astype(np.int32), values)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return SolverResult([], -np.inf, True)
        solutions = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
        if (best := highs.getSolution()).value_valid:
            solutions.append(np.array(best.col_value))
        is_finished = status == highspy.HighsModelStatus.kOptimal
        has_bound = is_finished or status == highspy.HighsModelStatus.kTimeLimit
        bound = -highs.getInfo().mip_dual_bound if has_bound and highs.getInfo().valid else np.inf
        return SolverResult(solutions, bound, is_finished)


def _spread(value: ArrayLike, count: int) -> Floats:
    return np.broadcast_to(np.asarray(value, dtype=float), count).copy()
