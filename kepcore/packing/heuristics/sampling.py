"""
Drawing packings with chains around a fractional solution, with no linear formulation.

A random assignment of givers to pairs follows the solution's flows, and annealing then repairs its
loops and overlong chains. The flows know which arcs suit a capped chain, so that takes few moves.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from kepcore.model import Column
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import magnitude
from kepcore.packing.heuristics.rewiring import Rewirer, Target

_TILTS = (2, 5, 12, 30, 75, 200)  # weights of the highest price against the logarithm of a flow
_LEAST_FLOW = 1e-3
_BARRED = -1e9
_CLIMB = 50  # moves for each pair, for each attempt to improve a sample
_MOVES = 300  # for each pair on the first try, and twice as many on each later one


class Sampler:
    """``flows`` is a square matrix in the form of the rewirer's permutation."""

    def __init__(self, rewirer: Rewirer, flows: Floats, rng: np.random.Generator) -> None:
        self._rewirer, self._rng = rewirer, rng
        self._log_odds = np.where(rewirer.allowed, np.log(flows + _LEAST_FLOW), _BARRED)

    def draw(self, target: Target, tries: int) -> Iterator[Column]:
        """Packings that keep the limits and meet the target, from so many tries."""
        size = len(target.prices)
        left_out = np.diag_indices(size)
        prices = target.prices / magnitude(target.prices)
        tilts, moves = list(_TILTS), _MOVES * size
        while tries and tilts:
            log_odds = self._log_odds.copy()
            log_odds[left_out] -= tilts[0] * prices
            noisy = log_odds + self._rng.gumbel(size=log_odds.shape)
            for bonus in (0, 1e3):
                noisy[left_out] -= bonus
                taker = linear_sum_assignment(noisy, maximize=True)[1]
                if (covered := taker[:size] != np.arange(size)).sum() >= target.size:
                    break
            if target.prices[covered].sum() <= target.worth:
                del tilts[0]
            elif self._rewirer.allowed[np.arange(len(taker)), taker].all():
                tries -= 1
                if column := self._rewirer.repair(taker, target, moves, log_odds):
                    yield self._climb(column, target)
                moves *= 2
            else:
                return

    def _climb(self, column: Column, target: Target) -> Column:
        """Annealing stops at its target, so ask for more while that comes easily."""
        increment = 0.2 * np.abs(target.prices).max(initial=0)
        while increment:
            higher = target._replace(worth=target.prices[column.covered].sum() + increment)
            if not (better := self._rewirer.rewire(column, higher, _CLIMB * len(target.prices))):
                break
            column = better
        return column
