"""
Proving by duality that a lottery is the best under its objective.

A certificate supplies only prices, as hints. What they prove is worked out afresh from the
lottery's own chances and the referee's dearest plan, as a bound on a chance. So the verdict does
not depend on the scale of the prices, and a price too small to prove anything proves nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kepcore.model import Round
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import percent
from kepcore.verification.findings import FaultError
from kepcore.verification.referee import Referee

# The most that a chance may still be able to rise. It is well below the accuracy promised, since a
# little taken from a worse-off pair can buy a better-off one several times as much.
GAIN = ACCURACY / 10
NASH_ACCURACY = 1e-4
BLUR = 1e-12  # how much the referee may overlook, as a share of the highest price
SAME = 1e-9  # levels this close are one level


@dataclass(frozen=True)
class _Prices:
    """A price for each pair, apart from the floors' share, and one for each floor."""

    own: Floats
    floors: Floats


class Prover:
    """Tries the certificate's prices, or where it has none those that the chances suggest."""

    def __init__(self, referee: Referee, step: Callable[[], None]) -> None:
        lottery, pairs = referee.lottery, referee.pairs
        self._referee, self._step = referee, step
        self._chances = referee.chances
        self._priorities = np.array([lottery.priorities.get(pair, 1.0) for pair in pairs])
        self.levels: Floats = self._chances / self._priorities * self._priorities.max()
        groups = [[pair in floor.pairs for pair in pairs] for floor in lottery.floors]
        least = [floor.least for floor in lottery.floors]
        if lottery.objective == "utilitarian":  # its ties are broken at this total
            groups.append([True] * len(pairs))
            least.append(self._chances.sum())
        self._groups = np.array(groups, dtype=float).reshape(len(least), len(pairs))
        self._least = np.minimum(least, self._groups @ self._chances)
        self._given = [self._read(*step) for step in enumerate(lottery.certificate, 1)]

    def leximin(self, wanted: Bools) -> None:
        """
        No wanted pair can gain unless some pair that is no better off, or ends up so, loses.

        That holds for every pair in the leximin lottery, and in no other.
        """
        open_ = wanted & (self._chances < 1 - GAIN)
        for prices in self._candidates():
            if self._held(prices, self._excess(prices, ask=False))[open_].any():
                open_ &= ~self._held(prices, self._excess(prices))
        if open_.any():
            worst = int(np.where(open_, self.levels, np.inf).argmin())
            raise self._unproved(
                f"pair {self._referee.pairs[worst]}, with a chance of "
                f"{percent(self._chances[worst])}, can gain only from someone as badly off"
            )

    def maximin(self) -> None:
        """No lottery has a higher least chance, priorities allowed for."""
        above = self._chances - self.levels.min() * self._priorities / self._priorities.max()

        def holds(prices: _Prices, excess: float) -> bool:
            room = GAIN * prices.own @ self._priorities / self._priorities.max()
            return bool(prices.own.any() and excess + prices.own @ above <= room)

        if self._chances[self.levels.argmin()] < 1 - GAIN:
            self._some(self._candidates(), holds, "the lowest chance cannot be higher")

    def utilitarian(self) -> None:
        """No lottery has more expected transplants."""

        def holds(prices: _Prices, excess: float) -> bool:
            least = prices.own.min()
            spare = excess + (prices.own - least) @ self._chances
            return bool(least > 0 and not prices.floors[-1] and spare <= GAIN * least)

        flat = self._plain(np.ones(len(self._chances)))
        self._some(iter([*self._given, flat]), holds, "no lottery plans more transplants")

    def nash(self) -> None:
        """The dual bound on the sum of logarithms is all but reached."""
        some = self._chances > 0
        self.leximin(~some)  # only a floor can justify a chance of nothing
        weights, chances = self._priorities[some] / self._priorities.min(), self._chances[some]

        def holds(prices: _Prices, excess: float) -> bool:
            own = prices.own[some]
            if own.min() <= 0:
                return False
            # These prices must follow the chances, so only those of floors could be made to blur.
            excess = max(0.0, excess - 10 * BLUR * own.max())
            ratios = own * chances / weights * weights.sum() / (own @ chances)
            gap = weights.sum() * excess / (own @ chances) - weights @ np.log(ratios)
            # The sum is strongly concave, so the best chances are near both ours and the dual's.
            apart = np.abs(chances / ratios - chances).max()
            return bool(apart / 2 + np.sqrt(max(gap, 0)) <= NASH_ACCURACY)

        slope = np.zeros(len(some))
        slope[some] = weights / chances
        gradient = self._plain(slope)
        self._some(
            iter([*self._given, gradient]), holds, "the product of chances cannot be greater"
        )

    def gini(self) -> None:
        """Any mixture of rankings bounds every lottery's Gini coefficient from below."""
        chances, size = self._chances, len(self._chances)
        gini = gini_coefficient(chances)

        def holds(prices: _Prices, excess: float) -> bool:
            tops = np.arange(1, size + 1)
            ranks = np.sort(size * gini - prices.own)[::-1]
            overshoot = max(0.0, (np.cumsum(ranks) - tops * (size - tops)).max())
            return bool(max(0.0, excess + float(prices.own @ chances)) + overshoot <= GAIN * size)

        gaps = chances[:, None] - chances
        ranked = self._plain(size * gini - (np.sign(gaps) * (np.abs(gaps) > SAME)).sum(axis=1))
        if gini > GAIN:
            self._some(iter([*self._given, ranked]), holds, "the Gini coefficient cannot be lower")

    def _some(
        self, candidates: Iterator[_Prices], holds: Callable[[_Prices, float], bool], claim: str
    ) -> None:
        for prices in candidates:
            # The lottery's own plans rule out most prices without a solve.
            if holds(prices, self._excess(prices, ask=False)) and holds(
                prices, self._excess(prices)
            ):
                return
        raise self._unproved(claim)

    def _held(self, prices: _Prices, excess: float) -> Bools:
        """The pairs that these prices keep from rising."""
        own, scale = prices.own, self._priorities / self._priorities.max()
        support = np.flatnonzero(own)
        # What the better-off pairs could give up before they fall to each pair's level.
        spare = np.maximum(self.levels[support] - self.levels[:, None], 0) @ (own * scale)[support]
        return np.asarray((own > 0) & (excess + spare <= GAIN * own))

    def _excess(self, prices: _Prices, *, ask: bool = True) -> float:
        """How much more ``own`` can be worth in any lottery that meets the floors."""
        total = prices.own + prices.floors @ self._groups
        if ask:
            self._step()
        most = self._referee.most(total) if ask else (self._referee.points @ total).max()
        excess = most - prices.floors @ self._least - prices.own @ self._chances
        return float(max(excess, 0) + BLUR * np.abs(total).max())

    def _candidates(self) -> Iterator[_Prices]:
        return iter(self._given or self._level_sets)

    @cached_property
    def _level_sets(self) -> list[_Prices]:
        """A price of 1 on the pairs up to each level, which proves a Lorenz-dominant lottery."""
        ordered = np.sort(self.levels)
        ends = ordered[np.diff(ordered, append=np.inf) > SAME]
        return [self._plain((self.levels <= end).astype(float)) for end in ends]

    def _plain(self, own: Floats) -> _Prices:
        return _Prices(own, np.zeros(len(self._least)))

    def _read(self, number: int, step: Round) -> _Prices:
        total = np.array([step.prices.get(pair, 0.0) for pair in self._referee.pairs])
        missing = len(self._least) - len(step.floor_prices)
        if missing < 0 or min(step.floor_prices, default=0) < 0:
            raise FaultError(f"Round {number} of the certificate has prices that fit no floor.")
        floors = np.append(step.floor_prices, np.zeros(missing))
        scale = np.abs(np.append(total, floors)).max()
        if scale > 1e100 or 0 < scale < 1e-100:
            raise FaultError(f"Round {number} of the certificate has prices of an absurd size.")
        if abs(total @ self._chances - step.bound) > ACCURACY * (np.abs(total).sum() + SAME):
            raise FaultError(
                f"The certificate is not for these chances: at the prices of round {number} they "
                f"are worth {total @ self._chances:.8g}, and it says {step.bound:.8g}."
            )
        own = total - floors @ self._groups
        signed = self._referee.lottery.objective == "gini"
        return _Prices(own if signed else np.maximum(own, 0), floors)

    def _unproved(self, claim: str) -> FaultError:
        proof = "The certificate does not" if self._given else "There is no certificate to"
        return FaultError(f"{proof} prove that {claim}.")


def gini_coefficient(chances: Floats) -> float:
    """By its definition: the mean gap between two chances, over twice the mean chance."""
    total = 2 * len(chances) * chances.sum()
    return float(np.abs(chances[:, None] - chances).sum() / total) if total else 0.0
