"""
The reference model for a verifier, who already holds good plans and asks only if any is better.

The linear relaxation usually answers that. Its duals give a bound by weak duality, which is worked
out here by arithmetic, so the answer does not rest on the linear solver. Where the bound is not
enough, SCIP gets only the variables whose reduced cost leaves room for a better plan.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import compress

import highspy
import numpy as np
from scipy import sparse

from kepcore.model import Column, Graph, Rules
from kepcore.model.errors import NoPackingError
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import CLOSE_RANGE, INTEGRALITY, NOISE, ROUNDING, magnitude
from kepcore.packing.reference_model.model import ReferenceModel, Row, as_matrix
from kepcore.packing.reference_model.variables import receivers
from kepcore.runtime.context import RunContext

_PENALTY = 1e4  # for breaking the rows, in units of the largest worth
_MOST_DENOMINATOR = 1000  # of prices that are treated as whole numbers


class BoundedModel(ReferenceModel):
    """``known`` are packings that keep the limits. They need not be the best."""

    def __init__(
        self, graph: Graph, rules: Rules, known: Sequence[Column], context: RunContext
    ) -> None:
        super().__init__(graph, rules, context=context)
        self._known = known
        self._listed = list(self._parts)
        self._relaxation = _Relaxation(len(self._listed), context)
        self._add_rows(self._limit_rows())
        covers = [receivers(part) for part in self._listed]
        pairs = np.array([pair for covered in covers for pair in covered], dtype=int)
        starts = np.cumsum([0, *map(len, covers)])
        shape = len(covers), graph.num_pairs
        self._covers = sparse.csr_array((np.ones(len(pairs)), pairs, starts), shape)

    def optimum(self, criterion: str) -> float:
        if criterion in self._optima:
            return self._optima[criterion]
        earlier = self._rules.criteria[: self._rules.criteria.index(criterion)]
        known = [column for column in self._known if self._meets(column, earlier)]
        worths = np.array(list(self._worths(criterion).values()), dtype=float)
        sizes = np.abs(worths[worths != 0])
        if not known or sizes.max(initial=0) > CLOSE_RANGE * sizes.min(initial=np.inf):
            return super().optimum(criterion)
        best = max(self.score(criterion, column) for column in known)
        bound, losses = self._relaxation.bound(worths)
        if better := self._better(worths, best, bound, losses, earlier):
            best = max(best, self.score(criterion, better))
        self._optima[criterion] = best
        room = bound - self.least(criterion) + ROUNDING * magnitude(worths)
        self._relaxation.drop(losses > room)
        self._add_rows([self._criterion_row(criterion)])
        return best

    def beyond(self, prices: Floats, total: float) -> Column | None:
        """The acceptable packing of the greatest total price; ``None`` only if it is not more."""
        settled = tuple(self.optima)
        scale = _whole_scale(prices)
        scaled = prices * scale
        if np.abs(scaled - scaled.round()).max(initial=0) < NOISE * magnitude(scaled):
            scaled = scaled.round()
        worths = self._covers @ scaled
        return self._better(worths, total * scale, *self._relaxation.bound(worths), settled)

    def _better(
        self, worths: Floats, total: float, bound: float, losses: Floats, settled: tuple[str, ...]
    ) -> Column | None:
        if (worths % 1).any():
            total += NOISE * max(abs(total), magnitude(worths))
            least = total
        else:
            least = math.floor(total + ROUNDING) + 1 - INTEGRALITY
            total = least - 0.5
        if bound < least:
            return None
        unused = compress(self._listed, losses > bound - least + ROUNDING * magnitude(worths))
        by_part = dict(zip(self._listed, worths.tolist(), strict=True))
        try:
            return self._solve(by_part, settled, frozenset(unused), total)
        except NoPackingError:
            return None

    def _add_rows(self, rows: Iterable[Row]) -> None:
        self._relaxation.add_rows(*as_matrix(list(rows), self._listed))


class _Relaxation:
    """``matrix @ x >= least`` with ``0 <= x <= 1``. HiGHS holds only the variables that help."""

    def __init__(self, width: int, context: RunContext) -> None:
        self._context = context
        self._matrix = sparse.csc_array((0, width))
        self._least: Floats = np.empty(0)
        self._dropped: Bools = np.zeros(width, dtype=bool)
        self._held: Bools = np.zeros(width, dtype=bool)
        self._rng = np.random.default_rng(0)

    def add_rows(self, rows: sparse.csr_array, least: Floats) -> None:
        self._matrix = sparse.csc_array(sparse.vstack([self._matrix, rows]))
        self._least = np.append(self._least, least)

    def drop(self, variables: Bools) -> None:
        self._dropped |= variables

    def bound(self, worths: Floats) -> tuple[float, Floats]:
        """The most that a solution is worth, and how much less one that uses each variable is."""
        unit = magnitude(worths)
        duals = self._duals(worths / unit) * unit
        gains = np.where(self._dropped, -np.inf, worths + duals @ self._matrix)
        bound = np.maximum(gains, 0).sum() - duals @ self._least
        return float(bound), np.maximum(-gains, 0)

    def _duals(self, worths: Floats) -> Floats:
        """By sifting. Should the solver fail, its duals still give a bound, only a weaker one."""
        highs = self._new_program()
        held = np.zeros(len(worths), dtype=bool)
        duals: Floats = np.zeros(len(self._least))
        entering = np.flatnonzero(self._held & ~self._dropped)
        while True:
            self._context.check()
            columns = self._matrix[:, entering]
            limits = np.zeros(len(entering)), np.full(len(entering), np.inf)
            entries = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32)
            highs.addCols(
                len(entering), -worths[entering], *limits, columns.nnz, *entries, columns.data
            )
            held[entering] = True
            highs.setOptionValue("time_limit", highs.getRunTime() + self._context.remaining + 0.1)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return duals
            duals = np.array(highs.getSolution().row_dual, dtype=np.float64).clip(0)
            gains = worths + duals @ self._matrix
            entering = np.flatnonzero((gains > ROUNDING) & ~held & ~self._dropped)
            if not entering.size:
                self._held = held & (gains > -ROUNDING) & (self._rng.random(len(held)) < 0.8)
                return duals
            noisy = gains[entering] * (1 + self._rng.random(len(entering)))
            entering = entering[np.argsort(-noisy)[: 2 * len(duals) + 100]]

    def _new_program(self) -> highspy.Highs:
        """The rows, and one costly variable that meets them all."""
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("dual_feasibility_tolerance", ROUNDING)
        size = len(self._least)
        empty = np.zeros(size, np.int32), np.empty(0, np.int32), np.empty(0)
        highs.addRows(size, self._least, np.full(size, np.inf), 0, *empty)
        needy = np.flatnonzero(self._least > 0).astype(np.int32)
        highs.addCol(_PENALTY, 0, np.inf, len(needy), needy, self._least[needy])
        return highs


def _whole_scale(prices: Floats) -> float:
    """A factor that brings prices to about 1, or makes them whole numbers if a small one does."""
    top = magnitude(prices)
    common = 1
    for price in np.unique(prices).tolist():
        fraction = Fraction(price / top).limit_denominator(_MOST_DENOMINATOR)
        common = math.lcm(common, fraction.denominator)
        if common > _MOST_DENOMINATOR:
            return 1 / top
    return common / top
