"""Column generation as the textbook has it, one plan at a time, with every round kept."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from kepcore.fairness import Solver
from kepcore.model import Packing, Pool, Rules
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY
from kepcore.runtime.context import RunContext


@dataclass(frozen=True)
class Pricing:
    """
    One question to the oracle, and the best lottery once its answer is known.

    Parameters
    ----------
    prices
        They sum to 1, so no lottery's lowest chance is above the ``worth`` of the best plan.
    shares
        The chance of drawing the plan of each round so far, this one included.
    lowest
        The lowest of ``chances``.
    proved
        Whether the plan is worth no more than the lowest chance already reached.
    """

    prices: Mapping[str, float]
    plan: Packing
    worth: float
    shares: tuple[float, ...]
    chances: Mapping[str, float]
    lowest: float
    proved: bool


def maximin_rounds(pool: Pool, rules: Rules) -> list[Pricing]:
    """Raise the lowest chance of the coverable pairs until the oracle proves it is the best."""
    solver = Solver(pool, rules, context=RunContext(seconds=None))  # a lesson's pool is tiny
    rounds: list[Pricing] = []
    pairs = [pair for pair in pool.pairs if pair in solver.coverable()]
    if not pairs:
        return rounds
    prices, covers = np.full(len(pairs), 1 / len(pairs)), np.empty((len(pairs), 0))
    shares, lowest = np.empty(0), -np.inf
    while not (rounds and rounds[-1].proved):
        asked = dict(zip(pairs, prices.tolist(), strict=True))
        plan = solver.best(asked)
        covers = np.column_stack([covers, [pair in plan.pairs for pair in pairs]])
        worth = float(prices @ covers[:, -1])
        if proved := worth <= lowest + ACCURACY:
            shares = np.append(shares, 0)
        else:
            shares, lowest, prices = _best_mix(covers)
        chances = dict(zip(pairs, (covers @ shares).tolist(), strict=True))
        rounds.append(Pricing(asked, plan, worth, tuple(shares.tolist()), chances, lowest, proved))
    return rounds


def _best_mix(covers: Floats) -> tuple[Floats, float, Floats]:
    """The shares that raise the lowest chance most, that chance, and the pairs' dual prices."""
    pairs, plans = covers.shape
    result = linprog(
        np.append(np.zeros(plans), -1),
        A_ub=np.column_stack([-covers, np.ones(pairs)]),
        b_ub=np.zeros(pairs),
        A_eq=np.append(np.ones(plans), 0)[None],
        b_eq=np.ones(1),
        bounds=[*[(0, None)] * plans, (None, None)],
    )
    best = np.asarray(result.x)
    return best[:-1], abs(float(best[-1])), np.abs(result["ineqlin"].marginals)
