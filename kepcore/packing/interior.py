"""
Mehrotra's interior-point method, with Gondzio's correctors and dense normal equations.

Packing programs have few rows and very many ties. The simplex method stalls on them, and its duals
rule out few variables. This ends in the middle of the optimal face, where every variable that no
optimum uses has a positive reduced cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.runtime.context import RunContext

_MAX_ROWS = 4000  # factorising more would take over a second, in which nothing can stop it
_STEPS = 100
_GAP = 1e-10


class Point(NamedTuple):
    """``losses`` are ``duals @ matrix - costs``. As a step, these are the changes in each."""

    values: Floats
    duals: Floats
    losses: Floats


def with_slacks(
    matrix: sparse.csc_array, low: Floats, high: Floats
) -> tuple[sparse.csc_array, Floats]:
    """Rows that are equations or have one limit, as equations with further columns at the end."""
    capped = np.isfinite(high)
    slacks = sparse.diags_array(np.where(capped, 1.0, -1.0)).tocsc()[:, low < high]
    return sparse.csc_array(sparse.hstack([matrix, slacks])), np.where(capped, high, low)


@np.errstate(all="ignore")  # a program with no solution runs off to infinity
def centre(matrix: sparse.csc_array, limits: Floats, costs: Floats, context: RunContext) -> Point:
    """
    Maximise ``costs @ x`` with ``matrix @ x == limits`` and ``x >= 0``, for costs of about 1.

    The answer is close but never exact, so a caller works out for itself what the duals prove.
    """
    order, apart = _apart_first(matrix)
    if not 0 < len(order) <= _MAX_ROWS + apart:
        raise SolverError("The program is not of a size for the interior-point method.")
    rows, limits, width = sparse.csr_array(matrix)[order], limits[order], len(costs)
    columns = sparse.csr_array(rows.T)
    point = Point(np.ones(width), np.zeros(len(limits)), np.full(width, 2.0))
    for _ in range(_STEPS):
        context.check()
        gap = point.values @ point.losses
        shortfall = limits - rows @ point.values
        if gap < _GAP:
            break
        drift = columns @ point.duals - costs - point.losses
        try:
            step = _Newton(rows, columns, apart, point, shortfall, drift).step()
        except LinAlgError:
            break
        caution = 0.9 if gap > 0.01 else 0.995
        primal, dual = (caution * length for length in _lengths(point, step))
        point = Point(
            *(p + t * s for p, t, s in zip(point, (primal, dual, dual), step, strict=True))
        )
    if not (gap < 1e-3 and np.abs(shortfall).max() < 1e-3 and np.isfinite(point.duals).all()):
        raise SolverError("The interior-point method did not converge.")
    duals = np.zeros(matrix.shape[0])
    duals[order] = point.duals
    return point._replace(duals=duals)


def _apart_first(matrix: sparse.csc_array) -> tuple[Ints, int]:
    """
    The rows that have entries, and how many at the start share no column with each other.

    Those need no factorising. Every second position of a capped chain is among them.
    """
    touches = sparse.csr_array(abs(matrix) @ abs(matrix).T)
    degree = np.diff(touches.indptr)
    apart, open_ = np.zeros(len(degree), dtype=bool), degree > 0
    for row in np.argsort(degree, kind="stable").tolist():
        if open_[row]:
            apart[row] = True
            open_[touches.indices[touches.indptr[row] : touches.indptr[row + 1]]] = False
    rest = np.flatnonzero(~apart & (degree > 0))
    return np.append(np.flatnonzero(apart), rest), int(apart.sum())


class _Newton:
    """The linearised conditions for an optimum at one point, factorised once for several steps."""

    def __init__(
        self,
        rows: sparse.csr_array,
        columns: sparse.csr_array,
        apart: int,
        point: Point,
        shortfall: Floats,
        drift: Floats,
    ) -> None:
        self._rows, self._columns, self._point = rows, columns, point
        self._shortfall, self._drift = shortfall, drift
        self._ratio = point.values / point.losses
        entries = rows.data * self._ratio[rows.indices], rows.indices, rows.indptr
        normal = sparse.csr_array(entries, rows.shape) @ columns
        # Rows may depend on each other, which a slightly heavier diagonal allows for.
        diagonal = normal.diagonal()
        extra = diagonal * 1e-12 + 1e-14
        self._pivots, rest = (diagonal + extra)[:apart], normal[apart:]
        self._ties = rest[:, :apart]
        normal = (rest[:, apart:] - (self._ties / self._pivots) @ self._ties.T).toarray()
        np.fill_diagonal(normal, normal.diagonal() + extra[apart:])
        self._factor = cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)

    def step(self) -> Point:
        point = self._point
        products = point.values * point.losses
        guess = self._solve(-products)
        reached = _products(point, guess, *_lengths(point, guess)).mean()
        aim = products.mean() * (reached / products.mean()) ** 3
        change = aim - products - guess.values * guess.losses
        step = self._solve(change)
        for _ in range(2):
            lengths = _lengths(point, step)
            if min(lengths) > 0.9:
                break
            # Pull back the products that would stray most on a longer step.
            ahead = _products(point, step, *(min(1, 1.5 * length + 0.1) for length in lengths))
            change = change + np.maximum(ahead.clip(aim / 10, aim * 10) - ahead, -10 * aim)
            longer = self._solve(change)
            if sum(_lengths(point, longer)) < 1.01 * sum(lengths):
                break
            step = longer
        return step

    def _solve(self, change: Floats) -> Point:
        """The step that mends the rows and moves each value times its loss by ``change``."""
        own = change / self._point.losses
        right = self._rows @ (own - self._ratio * self._drift) - self._shortfall
        first, rest = np.split(right, [len(self._pivots)])
        rest = cho_solve(
            self._factor, rest - self._ties @ (first / self._pivots), check_finite=False
        )
        duals = np.append((first - rest @ self._ties) / self._pivots, rest)
        losses = self._drift + self._columns @ duals
        return Point(own - self._ratio * losses, duals, losses)


def _lengths(point: Point, step: Point) -> tuple[float, float]:
    """How much of the step the values can take and stay positive, and how much the losses can."""
    primal, dual = (-step.values / point.values).max(), (-step.losses / point.losses).max()
    return 1 / max(1.0, float(primal)), 1 / max(1.0, float(dual))


def _products(point: Point, step: Point, primal: float, dual: float) -> Floats:
    return (point.values + primal * step.values) * (point.losses + dual * step.losses)
