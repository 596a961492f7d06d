"""A linear program that stays alive between solves, so that each starts from the last basis."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.progress import Deadline

_Status = highspy.HighsModelStatus
_SLICE = 0.4  # seconds between looks at the deadline and at Ctrl-C
_DUAL, _PRIMAL = 1, 4


@dataclass(frozen=True)
class Optimum:
    """``duals`` are such that ``costs - duals @ matrix`` are the reduced costs."""

    value: float
    values: Floats
    duals: Floats


class LinearProgram:
    """Maximises with HiGHS. Rows come first, empty or not; columns are added at any time."""

    def __init__(self, deadline: Deadline, tolerance: float = 1e-9) -> None:
        self._deadline = deadline
        self._highs = highspy.Highs()
        self._strategy = _PRIMAL
        options = {
            "output_flag": False,
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_rows(self, low: Floats, high: ArrayLike, rows: sparse.csr_array | None = None) -> None:
        rows = sparse.csr_array((len(low), 0)) if rows is None else rows
        self._highs.addRows(len(low), low, _spread(high, len(low)), *_entries(rows))
        self._strategy = _DUAL if rows.nnz else self._strategy

    def add_columns(
        self,
        columns: sparse.csc_array | Floats,
        costs: ArrayLike = 0.0,
        low: ArrayLike = 0.0,
        high: ArrayLike = np.inf,
    ) -> None:
        size = columns.shape[1]
        vectors = (_spread(vector, size) for vector in (costs, low, high))
        self._highs.addCols(size, *vectors, *_entries(sparse.csc_array(columns)))

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        size = len(columns)
        self._highs.changeColsCost(size, columns.astype(np.int32), _spread(costs, size))

    def bound_columns(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        size = len(columns)
        limits = _spread(low, size), _spread(high, size)
        self._highs.changeColsBounds(size, columns.astype(np.int32), *limits)

    def bound_row(self, row: int, low: float, high: float) -> None:
        self._highs.changeRowBounds(row, low, high)

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def prefer_dual(self) -> None:
        """Say that the last change cut off the optimum, which suits the dual simplex method."""
        self._strategy = _DUAL

    def solve(self) -> Optimum | None:
        """The optimum, or ``None`` if there is no feasible point."""
        status = self._run(self._strategy)
        self._strategy = _PRIMAL
        if status not in (_Status.kOptimal, _Status.kInfeasible):
            # The warm basis may be to blame, so the safe path starts cold.
            self._highs.clearSolver()
            status = self._run(_DUAL)
        if status == _Status.kInfeasible:
            return None
        if status != _Status.kOptimal:
            raise SolverError(f"The linear solver failed ({status.name}).")
        solution = self._highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Optimum(self._highs.getObjectiveValue(), values, duals)

    def _run(self, strategy: int) -> highspy.HighsModelStatus:
        self._highs.setOptionValue("simplex_strategy", strategy)
        seconds = _SLICE
        while True:
            self._deadline.check()
            # HiGHS counts its limit from the first solve, not from this one.
            limit = self._highs.getRunTime() + min(seconds, max(self._deadline.remaining, 0.01))
            self._highs.setOptionValue("time_limit", limit)
            self._highs.run()
            if self._highs.getModelStatus() != _Status.kTimeLimit:
                return self._highs.getModelStatus()
            seconds *= 1.1  # a restart costs a factorisation, which must not fill every slice


def _spread(values: ArrayLike, size: int) -> Floats:
    return np.full(size, values, dtype=float)


def _entries(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, Ints, Ints, Floats]:
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data.astype(float)
