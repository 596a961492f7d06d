"""The linear relaxation of a program, solved by sifting and kept warm between questions."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.bounds import Bound, unclaimed, weigh
from kepcore.packing.cuts import violated_rows
from kepcore.packing.linear import LinearProgram
from kepcore.packing.program import Program
from kepcore.packing.scaling import magnitude
from kepcore.runtime.context import RunContext

_PENALTY = 1e3  # for breaking a row, in units of the largest cost
_WORKING = 8  # variables for each pair
_SCALE = 1e2  # the largest cost as the solver sees it, which keeps its tolerance negligible


class Relaxation:
    """
    Holds a small working set of variables in the solver, and prices the rest with one product.

    Rows may be broken at a penalty, so a working set that is too small is never a dead end.
    """

    def __init__(self, program: Program, context: RunContext) -> None:
        self.program = program
        self._context = context
        self._rng = np.random.default_rng(0)
        self._constant, self._unit = 0.0, 1.0
        self._lp = LinearProgram(self._context, 1e-8)
        self._lp.add_rows(program.low, program.high)
        self._variable: Ints = np.empty(0, dtype=np.intp)  # by column; -1 for a penalty
        self._column = np.full(program.num_variables, -1)
        self._costs = np.zeros(program.num_variables)
        self._barred = program.barred
        self._fixed: Ints = np.empty(0, dtype=np.intp)
        needs_penalty = np.isfinite(program.low)
        needs_penalty[: program.graph.num_pairs] = ~program.may_omit
        self._add_penalties(np.flatnonzero(needs_penalty))
        capped = np.flatnonzero(np.isfinite(program.high))
        self._add_penalties(capped[capped >= program.num_flow_rows], -1.0)
        self._admit(np.flatnonzero(program.may_omit))

    def aim(self, costs: Floats, constant: float) -> None:
        """Set the objective."""
        self._unit = magnitude(costs) / _SCALE
        self._costs, self._constant = costs / self._unit, constant
        columns = np.flatnonzero(self._variable >= 0)
        self._lp.set_costs(columns, self._costs[self._variable[columns]])

    def add_rows(self, rows: sparse.csr_array, low: Floats) -> None:
        """Add rows to the program and to the solver."""
        first = len(self.program.low)
        self.program.add_rows(rows, low)
        entries = rows.tocoo()
        row, column = entries.coords[0], self._column[entries.coords[1]]
        held = (entries.data[column >= 0], (row[column >= 0], column[column >= 0]))
        shape = len(low), len(self._variable)
        self._lp.add_rows(self.program.low[first:], np.inf, sparse.csr_array(held, shape))
        self._add_penalties(np.arange(first, first + len(low)))

    def cut(self, values: Floats, *, maximality: bool) -> bool:
        """Add the lazy rows that ``values`` violates. Returns whether there were any."""
        rows = violated_rows(self.program, values, maximality=maximality)
        if rows is not None:
            self.add_rows(*rows)
        return rows is not None

    def fix(self, ones: Ints, zeros: Ints) -> None:
        """Hold variables of the working set at 1 or at 0, and release all others."""
        self._lp.bound_columns(self._column[self._fixed], 0, np.inf)
        self._lp.bound_columns(self._column[ones], 1, np.inf)
        self._lp.bound_columns(self._column[zeros], 0, 0)
        self._fixed = np.append(ones, zeros)

    def solve(
        self, enough: float = -np.inf, content: Callable[[Floats], bool] = lambda _: False
    ) -> Bound | None:
        """
        The optimum; ``None`` if there is no solution.

        It stops early with a bound of at most ``enough``, or a solution with which the caller
        is ``content``.
        """
        program = self.program
        while optimum := self._lp.solve():
            real = self._variable >= 0
            values = np.zeros(program.num_variables)
            values[self._variable[real]] = optimum.values[real]
            feasible = optimum.values[~real].sum() < 1e-6
            reached = optimum.value * self._unit + self._constant if feasible else -np.inf
            if feasible and content(values):
                return Bound(
                    np.inf, reached, values, np.zeros(len(values)), optimum.duals * self._unit
                )
            duals, gains, allowed = weigh(program, self._costs, optimum.duals, self._barred)
            held = float(gains[self._fixed] @ values[self._fixed].round())
            gains[self._fixed] = 0
            value = (allowed + held + unclaimed(program, gains)) * self._unit + self._constant
            entering = np.flatnonzero((gains > 1e-9) & (self._column < 0))
            if value <= enough or not entering.size:
                return Bound(value, reached, values, -gains * self._unit, duals * self._unit)
            self._admit(self._choose(entering, gains[entering]))
        return None

    def trim(self) -> None:
        """Let go of idle variables once there are so many that they slow every step."""
        limit = _WORKING * (self.program.graph.num_pairs + 100)
        if len(self._variable) < limit or self._fixed.size:
            return
        idle = np.flatnonzero(
            ~self._lp.basic_columns() & (self._variable >= self.program.graph.num_pairs)
        )
        gone = np.sort(self._rng.permutation(idle)[limit // 3 :])
        self._lp.delete_columns(gone)
        self._column[self._variable[gone]] = -1
        self._variable = np.delete(self._variable, gone)
        real = np.flatnonzero(self._variable >= 0)
        self._column[self._variable[real]] = real

    def _choose(self, entering: Ints, gains: Floats) -> Ints:
        """The best few for each row, so that one cheap pair does not fill the whole batch."""
        matrix = self.program.matrix
        if len(entering) <= self.program.graph.num_pairs:
            return entering
        noisy = gains * (1 + 0.1 * self._rng.random(len(gains)))
        chosen: Bools = np.zeros(len(entering), dtype=bool)
        starts, ends = matrix.indptr[entering], matrix.indptr[entering + 1]
        for place in range(3):
            rows = matrix.indices[np.minimum(starts + place, ends - 1)]
            best = np.zeros(matrix.shape[0])
            np.maximum.at(best, rows, noisy)
            chosen |= noisy == best[rows]
        return entering[chosen]

    def _admit(self, variables: Ints) -> None:
        self._column[variables] = len(self._variable) + np.arange(len(variables))
        self._variable = np.append(self._variable, variables)
        self._lp.add_columns(self.program.matrix[:, variables], self._costs[variables])

    def _add_penalties(self, rows: Ints, sign: float = 1.0) -> None:
        entries = np.full(len(rows), sign), rows, np.arange(len(rows) + 1)
        columns = sparse.csc_array(entries, (len(self.program.low), len(rows)))
        self._lp.add_columns(columns, -_PENALTY * _SCALE)
        self._variable = np.append(self._variable, np.full(len(rows), -1))
