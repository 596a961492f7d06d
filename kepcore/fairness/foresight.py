"""A guess at the leximin chances and at their proof, from a linear relaxation alone."""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kepcore.fairness.master import without_noise
from kepcore.fairness.task import Task
from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing import interior
from kepcore.packing.linear import LinearProgram
from kepcore.packing.pricer import Outline

_QUICK, _BEARABLE = 6000, 15_000  # variables, for the simplex method


class Foresight(NamedTuple):
    """The leximin point of a relaxation, and the dual prices of each of its levels."""

    chances: Floats
    rounds: list[Floats]

    @property
    def normal(self) -> Floats:
        """Prices at which any lottery with these chances has only the dearest packings."""
        scaled = (prices / prices.max() for prices in self.rounds)
        return np.asarray(sum(scaled, self.chances == 1), dtype=float)


def foresee(task: Task, outline: Outline) -> Foresight | None:
    """
    Leximin over a relaxation, which is nearly always right but proves nothing.

    Aiming at it finds the packings of the final lottery at once, where the master would find a
    fresh set for each level.
    """
    width = outline.matrix.shape[1]
    for method, applies in (_by_interior_points, width > _QUICK), (_by_simplex, width <= _BEARABLE):
        with suppress(SolverError):
            if applies and (foreseen := method(task, outline)):
                return foreseen
    return None


def _by_simplex(task: Task, outline: Outline) -> Foresight:
    hull, size = task.hull, task.size
    rows, width = outline.matrix.shape
    lp = LinearProgram(hull.context)
    # After the outline's rows, one for each pair: left out + level * priority <= 1.
    lp.add_rows(
        np.append(outline.low, np.full(size, -np.inf)), np.append(outline.high, np.ones(size))
    )
    lp.add_columns(np.append(np.zeros(rows), task.priorities)[:, None], 1)
    left_out = sparse.csc_array((np.ones(size), (np.arange(size), hull.pairs)), (size, width))
    lp.add_columns(sparse.csc_array(sparse.vstack([outline.matrix, left_out])), 0, 0, outline.most)
    chances, rounds, free = np.ones(size), [], np.ones(size, dtype=bool)
    while free.any() and (optimum := lp.solve()):
        prices = without_noise(optimum.duals[rows:])
        settled = settled_by(prices, free)
        if not settled.size or optimum.value * task.priorities[free].min() > 1 - 1e-9:
            break
        chances[settled], free[settled] = optimum.value * task.priorities[settled], False
        rounds.append(prices)
        for pair in settled.tolist():
            lp.set_entry(rows + pair, 0, 0)
            lp.bound_row(rows + pair, -np.inf, 1 - chances[pair])
    return Foresight(chances, rounds)


def _by_interior_points(task: Task, outline: Outline) -> Foresight | None:
    """
    Each level is solved on the optimal face of the last, so its duals hold only there.

    The prices offered are 1 for every pair so far, which prove a Lorenz-dominant lottery. Its
    levels are simple fractions, and at the first that is not, this gives up.
    """
    pairs, priorities = task.hull.pairs, task.priorities
    matrix, limits = interior.with_slacks(outline.matrix, outline.low, outline.high)
    alive = np.pad(outline.most > 0, (0, matrix.shape[1] - len(outline.most)), constant_values=True)
    chances, rounds = np.ones(task.size), []
    while (free := np.flatnonzero(alive[pairs])).size:
        columns, count = np.flatnonzero(alive), len(free)
        places = np.arange(count), np.searchsorted(columns, pairs[free])
        left_out = sparse.csc_array((np.ones(count), places), (count, len(columns)))
        # For each free pair: left out + its own spare + level * priority == 1.
        own = sparse.csc_array(np.column_stack([np.eye(count), priorities[free]]))
        whole = sparse.block_array([[matrix[:, columns], None], [left_out, own]], format="csc")
        costs = np.append(np.zeros(whole.shape[1] - 1), count)
        point = interior.centre(whole, np.append(limits, np.ones(count)), costs, task.hull.context)
        level = float(Fraction(point.values[-1]).limit_denominator(2 * task.size))
        used = point.values > point.losses
        settled = free[~used[len(columns) : -1]]
        if abs(level - point.values[-1]) > 1e-7 or not settled.size:
            return None
        chances[settled] = level * priorities[settled]
        limits = limits - matrix[:, pairs[settled]] @ (1 - chances[settled])
        alive[columns], alive[pairs[settled]] = used[: len(columns)], False
        if level * priorities[settled].min() < 1:
            rounds.append((chances < 1).astype(np.float64))
    return Foresight(chances, rounds)


def settled_by(prices: Floats, free: Bools) -> Ints:
    """The free pairs with a price. One that merely sits at the level may yet rise."""
    own = prices * free
    return np.flatnonzero(own > 1e-4 * own.max())
