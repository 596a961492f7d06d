"""A linear program that stays alive between solves, so that each starts from the last basis."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import MASTER_FEASIBILITY
from kepcore.runtime.context import RunContext

_Status = highspy.HighsModelStatus
_SLICE = 1.5e8  # simplex steps times matrix entries: roughly half a second
_DUAL, _PRIMAL = 1, 4


@dataclass(frozen=True)
class Optimum:
    """``duals`` are such that ``costs - duals @ matrix`` are the reduced costs."""

    value: float
    values: Floats
    duals: Floats


class LinearProgram:
    """Maximises with HiGHS. Rows come first, empty or not; columns are added at any time."""

    def __init__(
        self, context: RunContext, tolerance: float = MASTER_FEASIBILITY, *, primal: bool = False
    ) -> None:
        self._context = context
        self._highs = highspy.Highs()
        options = {
            "output_flag": False,
            "presolve": "off",
            "simplex_strategy": _PRIMAL if primal else _DUAL,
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

    def delete_columns(self, columns: Ints) -> None:
        """The basis survives if none of them is in it."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def basic_columns(self) -> Bools:
        basic = np.zeros(self._highs.getNumCol(), dtype=bool)
        statuses = self._highs.getBasis().col_status
        basic[: len(statuses)] = [status == highspy.HighsBasisStatus.kBasic for status in statuses]
        return basic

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

    def solve(self) -> Optimum | None:
        """The optimum, or ``None`` if there is no feasible point."""
        status = self._run()
        if status not in (_Status.kOptimal, _Status.kInfeasible):
            # The warm basis may be to blame, so the safe path starts cold.
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", _DUAL)
            status = self._run()
        if status == _Status.kInfeasible:
            return None
        if status != _Status.kOptimal:
            raise SolverError(f"The linear solver failed ({status.name}).")
        solution = self._highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Optimum(self._highs.getObjectiveValue(), values, duals)

    def _run(self) -> highspy.HighsModelStatus:
        # Ctrl-C is seen between slices. They count steps, not seconds, so that runs repeat exactly.
        steps = 100 + _SLICE / (self._highs.getNumNz() + 10_000)
        while True:
            self._context.check()
            # HiGHS counts its time from the first solve, not from this one.
            limit = self._highs.getRunTime() + max(self._context.remaining, 0.01)
            self._highs.setOptionValue("time_limit", limit)
            self._highs.setOptionValue("simplex_iteration_limit", int(min(steps, 1e9)))
            self._highs.run()
            status = self._highs.getModelStatus()
            if status not in (_Status.kIterationLimit, _Status.kTimeLimit):
                return status
            steps *= 1.1  # a restart loses ground, so slices of one length might never finish


def _spread(values: ArrayLike, size: int) -> Floats:
    return np.full(size, values, dtype=float)


def _entries(matrix: sparse.csr_array | sparse.csc_array) -> tuple[int, Ints, Ints, Floats]:
    starts = matrix.indptr[:-1].astype(np.int32)
    indices = matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data.astype(float)
