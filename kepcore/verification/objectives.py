"""For each objective, what makes a lottery optimal, and its value worked out by definition."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kepcore.model.frozen import Floats
from kepcore.model.tolerances import NASH_ACCURACY, NOISE, RESIDUAL_GAIN, ROUNDING

if TYPE_CHECKING:  # importing it loads SCIP, which reading the list of names does not need
    from kepcore.verification.certificates import Prices, Prover


class ObjectiveCheck(NamedTuple):
    """
    Parameters
    ----------
    prove
        Raises ``FaultError`` unless the lottery is optimal, and else says what was proved.
    value
        From the chances and the priorities.
    by_levels
        Whether a stopped run may claim that its lowest chances are final, as leximin's are.
    ceiling
        The greatest value of any chances that are worth at most a total at some prices, from
        those prices, that total and the priorities.
    """

    prove: Callable[[Prover], str]
    value: Callable[[Floats, Floats], float]
    by_levels: bool = False
    ceiling: Callable[[Floats, float, Floats], float] | None = None


def _leximin(prover: Prover) -> str:
    prover.leximin(np.ones(len(prover.chances), dtype=bool))
    return "No pair's chance can rise by 0.000001 except at the cost of someone as badly off."


def _maximin(prover: Prover) -> str:
    scale = prover.priorities / prover.priorities.max()
    above = prover.chances - prover.levels.min() * scale

    def holds(prices: Prices, excess: float) -> bool:
        room = RESIDUAL_GAIN * prices.own @ scale
        return bool(prices.own.any() and excess + prices.own @ above <= room)

    if prover.chances[prover.levels.argmin()] < 1 - RESIDUAL_GAIN:
        prover.require(holds, "the lowest chance cannot be higher")
    return "No lottery has a lowest chance that is higher by 0.000001."


def _utilitarian(prover: Prover) -> str:
    prover.most_transplants()
    _leximin(prover)
    return "No lottery plans more transplants, and leximin breaks the ties."


def _nash(prover: Prover) -> str:
    """The Lagrangian bound on the sum of logarithms is all but reached."""
    some = prover.chances > 0
    prover.leximin(~some)  # only a floor can justify a chance of 0
    weights = prover.priorities[some] / prover.priorities.min()
    chances = prover.chances[some]

    def holds(prices: Prices, excess: float) -> bool:
        own = prices.own[some]
        if own.min() <= 0:
            return False
        # The allowance for noise guards against inflated prices, which these cannot be.
        excess = max(0.0, excess - 10 * NOISE * own.max())
        ratios = own * chances / weights * weights.sum() / (own @ chances)
        gap = weights.sum() * excess / (own @ chances) - weights @ np.log(ratios)
        # The sum is strongly concave, so the best chances are near both ours and the dual's.
        apart = np.abs(chances / ratios - chances).max()
        return bool(apart / 2 + np.sqrt(max(gap, 0)) <= NASH_ACCURACY)

    gradient = np.zeros(len(some))
    gradient[some] = weights / chances
    prover.require(holds, "the product of chances cannot be greater", gradient)
    return "Every chance is within 0.0001 of those with the greatest product."


def _gini(prover: Prover) -> str:
    """Any mixture of rankings bounds every lottery's Gini coefficient from below."""
    chances = prover.chances
    size = len(prover.chances)
    gini = _gini_coefficient(chances)
    tops = np.arange(1, size + 1)

    def holds(prices: Prices, excess: float) -> bool:
        ranks = np.sort(size * gini - prices.own)[::-1]
        overshoot = max(0.0, (np.cumsum(ranks) - tops * (size - tops)).max())
        return bool(
            max(0.0, excess + float(prices.own @ chances)) + overshoot <= RESIDUAL_GAIN * size
        )

    gaps = chances[:, None] - chances
    ranked = size * gini - (np.sign(gaps) * (np.abs(gaps) > ROUNDING)).sum(axis=1)
    if gini > RESIDUAL_GAIN:
        prover.require(holds, "the Gini coefficient cannot be lower", ranked, signed=True)
    return "No lottery has a Gini coefficient that is lower by 0.000001."


def _gini_coefficient(chances: Floats) -> float:
    total = 2 * len(chances) * chances.sum()
    return float(np.abs(chances[:, None] - chances).sum() / total) if total else 0.0


def _least_level(chances: Floats, priorities: Floats) -> float:
    return float(min(chances / priorities))


def _highest_level(prices: Floats, total: float, priorities: Floats) -> float:
    """The best is to spend the total on equal levels."""
    return total / float(prices @ priorities) if prices.any() else np.inf


def _mean(chances: Floats, priorities: Floats) -> float:
    return float(np.prod(chances ** (priorities / priorities.sum())))


def _highest_mean(prices: Floats, total: float, priorities: Floats) -> float:
    """The best is to spend the total on the pairs in proportion to their priorities."""
    if not prices.all():
        return np.inf
    return _mean(max(total, 0) * priorities / priorities.sum() / prices, priorities)


CHECKS: dict[str, ObjectiveCheck] = {
    "leximin": ObjectiveCheck(_leximin, _least_level, by_levels=True, ceiling=_highest_level),
    "maximin": ObjectiveCheck(_maximin, _least_level, by_levels=True, ceiling=_highest_level),
    "nash": ObjectiveCheck(_nash, _mean, ceiling=_highest_mean),
    "gini": ObjectiveCheck(_gini, lambda q, _: _gini_coefficient(q)),
    "utilitarian": ObjectiveCheck(_utilitarian, lambda q, _: float(q.sum()), by_levels=True),
}
