"""Wolfe's method for the mixture of packings that is nearest to a target."""

import numpy as np
from scipy.linalg import LinAlgError, qr, qr_delete, qr_insert, solve_triangular

from kepcore.fairness.hull import Points
from kepcore.fairness.task import Mix
from kepcore.model.frozen import Floats


class Corral:
    """
    Affinely independent packings whose mixture minimises ``|scale * (chances - target)|``.

    Its prices are smooth where a linear program's jump about, so few packings are wasted.
    """

    def __init__(self, hull: Points, target: Floats, scale: Floats, start: Mix) -> None:
        self._hull, self._target, self._scale = hull, target, scale
        self._members, self._shares = start
        self._q, self._r = qr(self._lifted(hull.points[self._members]).T, mode="economic")
        self._settle()

    @property
    def mix(self) -> Mix:
        return self._members, self._shares

    @property
    def chances(self) -> Floats:
        return self._shares @ self._hull.points[self._members]

    def question(self) -> tuple[Floats, float]:
        """Prices, and the worth that a packing must beat to bring the mixture nearer."""
        chances = self.chances
        prices = self._scale**2 * (self._target - chances)
        return prices, float(prices @ chances + 1e-12 * np.abs(prices).sum())

    def admit(self, index: int) -> bool:
        """Move toward one more packing. Returns whether it was of any use."""
        point, size = self._lifted(self._hull.points[index]), len(self._members)
        if size == len(point):
            return False
        try:
            factors = qr_insert(self._q, self._r, point, size, "col", 1e-10, check_finite=False)
        except LinAlgError:
            return False
        self._q, self._r = factors
        self._members, self._shares = np.append(self._members, index), np.append(self._shares, 0)
        self._settle()
        return index in self._members

    def _lifted(self, points: Floats) -> Floats:
        ones = np.ones((*points.shape[:-1], 1))
        return np.concatenate([self._scale * (points - self._target), ones], axis=-1)

    def _settle(self) -> None:
        """Go toward the affine hull's nearest point, dropping packings whose share runs out."""
        while True:
            aim = solve_triangular(self._r, self._q[-1], check_finite=False)
            aim /= aim.sum()
            falling = np.flatnonzero(aim <= 0)
            if not falling.size:
                self._shares = aim
                return
            reach = self._shares[falling] / (self._shares[falling] - aim[falling] + 1e-300)
            gone = int(falling[reach.argmin()])
            self._shares = np.delete(self._shares + reach.min() * (aim - self._shares), gone)
            self._members = np.delete(self._members, gone)
            q, r = qr_delete(
                self._q, self._r, gone, 1, "col", overwrite_qr=True, check_finite=False
            )
            self._q, self._r = q[:, : len(self._members)], r[: len(self._members)]
