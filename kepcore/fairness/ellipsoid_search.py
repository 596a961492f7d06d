"""The ellipsoid method over vectors of chances, with fractional covering as its membership test."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kepcore.fairness.hull import Hull
from kepcore.fairness.scores import geometric_mean
from kepcore.model import SolverError
from kepcore.model.frozen import Floats

Reason = Literal["limit", "worse", "known", "out of reach", "within reach"]
_STEP_SIZES = 0.5 ** np.arange(30)


@dataclass(frozen=True)
class Step:
    """
    One ellipsoid, ``centre + axes @ z`` for ``|z| <= 1``, and its cut ``normal @ x <= offset``.

    Parameters
    ----------
    reason
        Why the centre is cut away. ``limit``: a chance is outside 1/n to 1. ``worse``: it is no
        fairer than a point already reached. ``known``: an earlier answer of the oracle rules it
        out. ``out of reach``: a new answer does. ``within reach``: a lottery nearly gives it, so
        only fairer points still matter.
    value, upper
        The best lottery's true value, and the proved bound on the optimum, after this step.
    """

    centre: Floats
    axes: Floats
    normal: Floats
    offset: float
    reason: Reason
    value: float
    upper: float
    oracle_calls: int


class Search:
    """
    Maximises the least chance or the geometric mean, to within a factor ``1 - epsilon``.

    ``shares`` is at every moment a real lottery over the first packings of ``hull``, worth
    ``value``, and no lottery is worth more than ``upper``.
    """

    def __init__(self, hull: Hull, objective: str, epsilon: float) -> None:
        self._hull, self._objective, self._epsilon = hull, objective, epsilon
        self._size = len(hull.pairs)
        complete = hull.points.all(axis=1)
        starting = complete if complete.any() else ~complete
        self.shares: Floats = starting / starting.sum()
        self.value = self._worth(self.shares @ hull.points)
        self.upper = 1.0 if self._size else self.value
        self._mix = self.shares
        self._normals, self._offsets = np.empty((0, self._size)), np.empty(0)

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.value / self.upper) if self.upper else 0.0

    def steps(self) -> Iterator[Step]:
        """Cut until the gap is proved."""
        size, reached = self._size, self.value
        centre, axes = np.full(size, 0.5), np.eye(size) * np.sqrt(size) / 2
        while self.gap > self._epsilon:
            self._hull.context.check()
            normal, offset, reason = self._cut(centre, reached)
            if reason == "within reach":
                reached = max(self._worth(centre), self.value)
            # The optimum is still in the ellipsoid, unless it is no better than what was reached.
            if centre.min() > 0:
                rise = np.linalg.norm(self._slope(centre) @ axes)
                self.upper = min(self.upper, max(reached, self._worth(centre) + float(rise)))
            direction = normal @ axes
            length = float(np.linalg.norm(direction))
            depth = (normal @ centre - offset) / length if length else 1.0
            if depth >= 1:
                self.upper = min(self.upper, reached)
            calls = self._hull.pricer.calls.total()
            yield Step(centre, axes, normal, offset, reason, self.value, self.upper, calls)
            if depth >= 1:
                return
            centre, axes = _smaller(centre, axes, direction / length, depth)

    def _worth(self, chances: Floats) -> float:
        if self._objective == "nash":
            return geometric_mean(chances)
        return float(chances.min(initial=1))

    def _slope(self, chances: Floats) -> Floats:
        """A supergradient."""
        if self._objective == "nash":
            return geometric_mean(chances) / (self._size * chances)
        return self._unit(int(chances.argmin()))

    def _unit(self, pair: int) -> Floats:
        return np.eye(1, self._size, pair).ravel()

    def _cut(self, centre: Floats, reached: float) -> tuple[Floats, float, Reason]:
        # At an optimum of either objective every chance is at least 1/n.
        if centre.min() < 1 / self._size:
            return -self._unit(int(centre.argmin())), -1 / self._size, "limit"
        if centre.max() > 1:
            return self._unit(int(centre.argmax())), 1.0, "limit"
        slope, worth = self._slope(centre), self._worth(centre)
        if worth <= reached:
            return -slope, float(worth - reached - slope @ centre), "worse"
        if not (self._normals @ centre > self._offsets).any():
            if self._cover(centre):
                return -slope, float(-slope @ centre), "within reach"
            return self._normals[-1], float(self._offsets[-1]), "out of reach"
        worst = (self._normals @ centre / self._offsets).argmax()
        return self._normals[worst], float(self._offsets[worst]), "known"

    def _cover(self, target: Floats) -> bool:
        """
        Find a lottery that nearly gives the target, or else prices at which none can.

        This is Plotkin, Shmoys and Tardos's fractional covering: a pair's price falls
        exponentially with the share of its target that it has, and the lottery moves toward the
        best packing at those prices. A known packing serves whenever it is good enough.
        """
        hull, allowed, sharpness = self._hull, self._epsilon / 2, 2 * np.log(self._size)
        while True:
            hull.context.check()
            mix = np.append(self._mix, np.zeros(len(hull.columns) - len(self._mix)))
            ratios = hull.points / target
            cover = mix @ ratios
            if cover.min() >= 1 - allowed:
                self._offer(mix)
                return True
            while sharpness * (1 - cover.min()) < 2 * np.log(self._size):
                sharpness *= 2
            # No price falls so low that a solver would take it for nothing.
            weights = np.exp(np.maximum(sharpness * (cover.min() - cover), -14))
            weights /= weights.sum()
            worth = ratios @ weights
            if worth.max() >= 1:
                self._mix = _descend(mix, ratios, worth, sharpness)
            elif self._ask(weights / target) < 1:
                self._offer(mix)
                return False
            elif len(hull.columns) == len(mix):
                self._mix = _descend(mix, ratios, worth, sharpness)

    def _ask(self, prices: Floats) -> float:
        """The oracle's best total. It is a cut, and by duality a bound on the optimum."""
        best = self._hull.best(prices)
        if (self._hull.points @ prices).max() > self._hull.points[best] @ prices + 1e-5:
            raise SolverError("The oracle missed a better packing that it had given before.")
        most = float((self._hull.points @ prices).max())
        self._normals = np.vstack([self._normals, prices])
        self._offsets = np.append(self._offsets, most)
        mean = geometric_mean(prices) if self._objective == "nash" else float(prices.mean())
        self.upper = min(self.upper, most / (self._size * mean))
        return most

    def _offer(self, mix: Floats) -> None:
        value = self._worth(mix @ self._hull.points[: len(mix)])
        if value > self.value:
            self.shares, self.value = mix, value


def _descend(mix: Floats, ratios: Floats, worth: Floats, sharpness: float) -> Floats:
    """The best step toward the best packing, taken from the whole lottery or from its worst."""
    best, worst = worth.argmax(), np.where(mix > 0, worth, np.inf).argmin()
    moves = np.array([-mix, np.zeros(len(mix))])
    moves[1, worst] = -mix[worst]
    moves[:, best] += 1, mix[worst]
    cover = mix @ ratios
    trials = cover + _STEP_SIZES[:, None, None] * (moves @ ratios)
    potential = np.exp(np.minimum(sharpness * (cover.min() - trials), 50)).sum(axis=2)
    step, move = divmod(int(potential.argmin()), 2)
    return np.asarray(mix + _STEP_SIZES[step] * moves[move])


def _smaller(centre: Floats, axes: Floats, toward: Floats, depth: float) -> tuple[Floats, Floats]:
    """The least ellipsoid around what a deep cut keeps. Updating its axes keeps it one."""
    size, shift = len(centre), axes @ toward
    across = size * np.sqrt((1 - depth**2) / (size**2 - 1))
    along = size * (1 - depth) / (size + 1)
    moved = centre - (1 + size * depth) / (size + 1) * shift
    return moved, across * axes + (along - across) * np.outer(shift, toward)
