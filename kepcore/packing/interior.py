"""
Mehrotra's interior-point method, with Gondzio's correctors and dense normal equations.

Packing LPs have few rows and are very degenerate. The simplex method stalls on them, and its duals
rule out few variables. This ends in the middle of the optimal face, where every variable that no
optimum uses has a positive reduced cost. It takes some 20 steps of O(rows³) each.

HiGHS has such a method too. It is a little faster on small sparse LPs, but takes twice as long on
dense or large ones, and whole lotteries are slower with it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import INTERIOR_FAILURE, INTERIOR_GAP, NOISE
from kepcore.runtime.context import RunContext
from kepcore.runtime.threads import one_blas_thread

_MAX_ROWS = 4000  # factorising more would take over a second, in which nothing can stop it
_STEPS = 100


class Point(NamedTuple):
    """``reduced_costs`` are ``duals @ matrix - costs``. A step holds the change in each."""

    values: Floats
    duals: Floats
    reduced_costs: Floats


def with_slacks(
    matrix: sparse.csc_array, low: Floats, high: Floats
) -> tuple[sparse.csc_array, Floats]:
    """Rows that are equations or have one limit, as equations with further columns at the end."""
    capped = np.isfinite(high)
    slacks = sparse.diags_array(np.where(capped, 1.0, -1.0)).tocsc()[:, low < high]
    return sparse.csc_array(sparse.hstack([matrix, slacks])), np.where(capped, high, low)


@one_blas_thread()
@np.errstate(all="ignore")  # a formulation with no solution runs off to infinity
def centre(matrix: sparse.csc_array, limits: Floats, costs: Floats, context: RunContext) -> Point:
    """
    Maximise ``costs @ x`` with ``matrix @ x == limits`` and ``x >= 0``, for costs of about 1.

    The answer is close but never exact, so a caller works out for itself what the duals prove.
    """
    order, disjoint = _disjoint_rows_first(matrix)
    if not 0 < len(order) <= _MAX_ROWS + disjoint:
        raise SolverError("The formulation is not of a size for the interior-point method.")
    rows = sparse.csr_array(matrix)[order]
    limits = limits[order]
    width = len(costs)
    columns = sparse.csr_array(rows.T)
    point = Point(np.ones(width), np.zeros(len(limits)), np.full(width, 2.0))
    for _ in range(_STEPS):
        context.check()
        gap = point.values @ point.reduced_costs
        primal_residual = limits - rows @ point.values
        if gap < INTERIOR_GAP:
            break
        dual_residual = columns @ point.duals - costs - point.reduced_costs
        try:
            step = _Newton(rows, columns, disjoint, point, primal_residual, dual_residual).step()
        except LinAlgError:
            break
        caution = 0.9 if gap > 0.01 else 0.995
        primal, dual = (caution * length for length in _lengths(point, step))
        point = Point(
            *(p + t * s for p, t, s in zip(point, (primal, dual, dual), step, strict=True))
        )
    if not (
        gap < INTERIOR_FAILURE
        and np.abs(primal_residual).max() < INTERIOR_FAILURE
        and np.isfinite(point.duals).all()
    ):
        raise SolverError("The interior-point method did not converge.")
    duals = np.zeros(matrix.shape[0])
    duals[order] = point.duals
    return point._replace(duals=duals)


def _disjoint_rows_first(matrix: sparse.csc_array) -> tuple[Ints, int]:
    """
    The rows that have entries, and how many at the start share no column with each other.

    Their block of the normal equations is diagonal, and is eliminated before factorising.
    """
    touches = sparse.csr_array(abs(matrix) @ abs(matrix).T)
    degree = np.diff(touches.indptr)
    disjoint = np.zeros(len(degree), dtype=bool)
    open_ = degree > 0
    for row in np.argsort(degree, kind="stable").tolist():
        if open_[row]:
            disjoint[row] = True
            open_[touches.indices[touches.indptr[row] : touches.indptr[row + 1]]] = False
    rest = np.flatnonzero(~disjoint & (degree > 0))
    return np.append(np.flatnonzero(disjoint), rest), int(disjoint.sum())


class _Newton:
    """The KKT system at one point, factorised once for several steps."""

    def __init__(
        self,
        rows: sparse.csr_array,
        columns: sparse.csr_array,
        disjoint: int,
        point: Point,
        primal_residual: Floats,
        dual_residual: Floats,
    ) -> None:
        self._rows = rows
        self._columns = columns
        self._point = point
        self._primal_residual = primal_residual
        self._dual_residual = dual_residual
        self._ratio = point.values / point.reduced_costs
        entries = rows.data * self._ratio[rows.indices], rows.indices, rows.indptr
        normal = sparse.csr_array(entries, rows.shape) @ columns
        # Rows may depend on each other, so the diagonal is regularised.
        diagonal = normal.diagonal()
        extra = diagonal * NOISE + NOISE / 100
        self._pivots = (diagonal + extra)[:disjoint]
        rest = normal[disjoint:]
        self._coupling = rest[:, :disjoint]
        normal = (rest[:, disjoint:] - (self._coupling / self._pivots) @ self._coupling.T).toarray()
        np.fill_diagonal(normal, normal.diagonal() + extra[disjoint:])
        self._factor = cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)

    def step(self) -> Point:
        point = self._point
        products = point.values * point.reduced_costs
        guess = self._solve(-products)
        reached = _products(point, guess, *_lengths(point, guess)).mean()
        target = products.mean() * (reached / products.mean()) ** 3
        change = target - products - guess.values * guess.reduced_costs
        step = self._solve(change)
        for _ in range(2):
            lengths = _lengths(point, step)
            if min(lengths) > 0.9:
                break
            # Gondzio's corrector: recentre the products that a longer step would make outliers.
            ahead = _products(point, step, *(min(1, 1.5 * length + 0.1) for length in lengths))
            change = change + np.maximum(ahead.clip(target / 10, target * 10) - ahead, -10 * target)
            longer = self._solve(change)
            if sum(_lengths(point, longer)) < 1.01 * sum(lengths):
                break
            step = longer
        return step

    def _solve(self, change: Floats) -> Point:
        """The Newton step that changes each complementarity product by ``change``."""
        own = change / self._point.reduced_costs
        right = self._rows @ (own - self._ratio * self._dual_residual) - self._primal_residual
        first, rest = np.split(right, [len(self._pivots)])
        rest = cho_solve(
            self._factor, rest - self._coupling @ (first / self._pivots), check_finite=False
        )
        duals = np.append((first - rest @ self._coupling) / self._pivots, rest)
        reduced_costs = self._dual_residual + self._columns @ duals
        return Point(own - self._ratio * reduced_costs, duals, reduced_costs)


def _lengths(point: Point, step: Point) -> tuple[float, float]:
    """The longest primal and dual steps that stay in the positive orthant."""
    primal, dual = (
        (-step.values / point.values).max(),
        (-step.reduced_costs / point.reduced_costs).max(),
    )
    return 1 / max(1.0, float(primal)), 1 / max(1.0, float(dual))


def _products(point: Point, step: Point, primal: float, dual: float) -> Floats:
    return (point.values + primal * step.values) * (point.reduced_costs + dual * step.reduced_costs)
