"""
Drawing packings with chains around a fractional solution, with no linear program.

A random assignment of givers to pairs follows the solution's flows, and annealing then mends its
loops and overlong chains. The flows know which arcs suit a capped chain, so that takes few moves.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from kepcore.model import Column
from kepcore.model.frozen import Floats
from kepcore.packing.rewiring import Aim, Rewirer
from kepcore.packing.scaling import magnitude

_TILTS = (2, 5, 12, 30, 75, 200)  # what the dearest pair counts for, beside the logarithm of a flow
_LEAST_FLOW = 1e-3
_BARRED = -1e9
_CLIMB = 50  # moves for each pair, to reach one rung higher
_MOVES = 300  # for each pair on the first try, and twice as many on each later one


class Sampler:
    """``flows`` is a square matrix in the form of the rewirer's permutation."""

    def __init__(self, rewirer: Rewirer, flows: Floats, rng: np.random.Generator) -> None:
        self._rewirer, self._rng = rewirer, rng
        self._liking = np.where(rewirer.allowed, np.log(flows + _LEAST_FLOW), _BARRED)

    def draw(self, aim: Aim, tries: int) -> Iterator[Column]:
        """Packings that keep the limits and meet the aim, from so many tries."""
        size = len(aim.prices)
        left_out = np.diag_indices(size)
        prices = aim.prices / magnitude(aim.prices)
        tilts, moves = list(_TILTS), _MOVES * size
        while tries and tilts:
            liking = self._liking.copy()
            liking[left_out] -= tilts[0] * prices
            noisy = liking + self._rng.gumbel(size=liking.shape)
            for bonus in (0, 1e3):
                noisy[left_out] -= bonus
                taker = linear_sum_assignment(noisy, maximize=True)[1]
                if (covered := taker[:size] != np.arange(size)).sum() >= aim.size:
                    break
            if aim.prices[covered].sum() <= aim.worth:
                del tilts[0]
            elif self._rewirer.allowed[np.arange(len(taker)), taker].all():
                tries -= 1
                if column := self._rewirer.mend(taker, aim, moves, liking):
                    yield self._climb(column, aim)
                moves *= 2
            else:
                return

    def _climb(self, column: Column, aim: Aim) -> Column:
        """Annealing stops as soon as it meets its aim, so ask for more while that comes easily."""
        rung = 0.2 * np.abs(aim.prices).max(initial=0)
        while rung:
            higher = aim._replace(worth=aim.prices[column.covered].sum() + rung)
            if not (better := self._rewirer.rewire(column, higher, _CLIMB * len(aim.prices))):
                break
            column = better
        return column
