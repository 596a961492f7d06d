"""Wolfe's minimum-norm-point method: the lottery whose chances are nearest to a target."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from scipy.linalg import LinAlgError, qr, qr_delete, qr_insert, solve_triangular

from kepcore.fairness.column_generation import Mix
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import NOISE, ROUNDING, TINY

_STIFFNESS = 50.0  # the extra weight of a chance at the lowest level
_LIFT = 0.02  # the mean of the multipliers
_HELD = 1e8  # the weight that keeps a proved chance in place


class Points(Protocol):
    """A growing list of points, and two ways of pricing out more. ``ColumnPool`` is one."""

    @property
    def points(self) -> Floats: ...

    def local_search(self, prices: Floats, threshold: float) -> int | None: ...

    def price(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]: ...


class MinNormPoint:
    """
    Affinely independent packings whose mixture minimises ``|scale * (chances - target)|``.

    Its gradient changes smoothly where an LP's duals oscillate, so few columns are wasted. By
    Wolfe (1976), with a QR factorisation that is updated in O(pairs × packings) for each change.
    """

    def __init__(self, columns: Points, target: Floats, scale: Floats, start: Mix) -> None:
        self._columns = columns
        self._target = target
        self._scale = scale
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
        point = self._lifted(self._columns.points[index])
        size = len(self._members)
        if size == len(point):
            return False
        try:
            factors = qr_insert(
                self._q, self._r, point, size, "col", ROUNDING / 10, check_finite=False
            )
        except LinAlgError:
            return False
        self._q, self._r = factors
        self._members = np.append(self._members, index)
        self._shares = np.append(self._shares, 0)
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
            self._q = q[:, : len(self._members)]
            self._r = r[: len(self._members)]


class Leveller:
    """
    Near leximin at all levels at once: the lowest chance first, and the rest as even as can be.

    It maximises a large multiple of the lowest level, less the squared distance of the chances from
    certainty, by the method of multipliers (Hestenes 1969). Each step is a nearest-point problem,
    so its prices move smoothly, as in a bundle method. Where a Lorenz-dominant lottery exists, that
    is the nearest point (Fujishige 1980). The ``held`` pairs keep their first chances.
    """

    def __init__(
        self, columns: Points, priorities: Floats, start: Mix, held: Floats | None = None
    ) -> None:
        self._columns = columns
        self._priorities = priorities / priorities.min()
        self._held = np.full(len(priorities), np.nan) if held is None else held
        self._held_targets = self._held
        self.multipliers = np.zeros(len(priorities))
        self.nearest = self._aim(start)

    def update(self) -> None:
        """Move the multipliers toward the pairs that are now the lowest."""
        self._held_targets = self._held_targets + self._held - self.nearest.chances
        self.nearest = self._aim(self.nearest.mix)

    def _aim(self, start: Mix) -> MinNormPoint:
        priorities = self._priorities
        free = np.isnan(self._held)
        chances = start[1] @ self._columns.points[start[0]]
        depths = np.where(free, (chances - self.multipliers) / priorities, np.inf)
        level = _water_level(depths, priorities, _LIFT * free.sum())
        self._held_targets = self._held
        self.multipliers = np.maximum(level - depths, 0) * priorities
        stiffness = _STIFFNESS * (self.multipliers > 0)
        wanted = level * priorities + self.multipliers
        target = (priorities + stiffness * wanted) / (1 + stiffness)
        weights = np.where(free, (1 + stiffness) / priorities, _HELD)
        return MinNormPoint(
            self._columns, np.where(free, target, self._held_targets), weights**0.5, start
        )


def _water_level(depths: Floats, widths: Floats, volume: float) -> float:
    """How high this volume fills vessels with these floors and widths."""
    order = np.argsort(depths)
    levels = (volume + np.cumsum((depths * widths)[order])) / np.cumsum(widths[order])
    return float(levels.min())
