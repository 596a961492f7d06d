"""Wolfe's minimum-norm-point method: the lottery whose chances are nearest to a target."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from scipy.linalg import LinAlgError, qr, qr_delete, qr_insert, solve_triangular

from kepcore.fairness.column_generation import Mix
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import NOISE, ROUNDING, TINY


class Points(Protocol):
    """A growing list of points, and two ways of pricing out more. ``ColumnPool`` is one."""

    @property
    def points(self) -> Floats: ...

    def local_search(self, prices: Floats, threshold: float) -> int | None: ...

    def price(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]: ...


class MinNormPoint:
    """
    Affinely independent packings whose mixture minimises ``|scale * (chances - target)|``.

    Its gradient changes smoothly where an LP's duals oscillate, so few columns are wasted.
    """

    def __init__(self, columns: Points, target: Floats, scale: Floats, start: Mix) -> None:
        self._columns, self._target, self._scale = columns, target, scale
        self._members, self._shares = start
        self._q, self._r = qr(self._lifted(columns.points[self._members]).T, mode="economic")
        self._minor_cycles()

    @property
    def mix(self) -> Mix:
        return self._members, self._shares

    @property
    def chances(self) -> Floats:
        return self._shares @ self._columns.points[self._members]

    def pricing_problem(self) -> tuple[Floats, float]:
        """Prices, and the worth that a packing must beat to bring the mixture nearer."""
        chances = self.chances
        prices = self._scale**2 * (self._target - chances)
        return prices, float(prices @ chances + NOISE * np.abs(prices).sum())

    def add(self, index: int) -> bool:
        """A major cycle, with one more packing. Returns whether it stays in the support."""
        point, size = self._lifted(self._columns.points[index]), len(self._members)
        if size == len(point):
            return False
        try:
            factors = qr_insert(
                self._q, self._r, point, size, "col", ROUNDING / 10, check_finite=False
            )
        except LinAlgError:
            return False
        self._q, self._r = factors
        self._members, self._shares = np.append(self._members, index), np.append(self._shares, 0)
        self._minor_cycles()
        return index in self._members

    def _lifted(self, points: Floats) -> Floats:
        ones = np.ones((*points.shape[:-1], 1))
        return np.concatenate([self._scale * (points - self._target), ones], axis=-1)

    def _minor_cycles(self) -> None:
        """Go toward the affine hull's nearest point, dropping packings whose share runs out."""
        while True:
            aim = solve_triangular(self._r, self._q[-1], check_finite=False)
            aim /= aim.sum()
            falling = np.flatnonzero(aim <= 0)
            if not falling.size:
                self._shares = aim
                return
            reach = self._shares[falling] / (self._shares[falling] - aim[falling] + TINY)
            gone = int(falling[reach.argmin()])
            self._shares = np.delete(self._shares + reach.min() * (aim - self._shares), gone)
            self._members = np.delete(self._members, gone)
            q, r = qr_delete(
                self._q, self._r, gone, 1, "col", overwrite_qr=True, check_finite=False
            )
            self._q, self._r = q[:, : len(self._members)], r[: len(self._members)]
