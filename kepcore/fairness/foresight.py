"""A guess at the leximin chances, from the oracle's linear relaxation alone."""

import numpy as np
from scipy import sparse

from kepcore.fairness.task import Task
from kepcore.model.frozen import Floats
from kepcore.packing.linear import LinearProgram


def foresee(task: Task) -> tuple[Floats, Floats] | None:
    """
    The leximin point of the relaxation, and prices at which that point is among the dearest.

    The relaxation is nearly always right, so aiming there finds the packings of the final lottery
    at once, where the master would find a fresh set for each level. It proves nothing.
    """
    hull, size = task.hull, task.size
    outline = hull.pricer.outline()
    if outline is None:
        return None
    rows, width = outline.matrix.shape
    lp = LinearProgram(hull.deadline)
    # After the outline's rows, one for each pair: left out + level * priority <= 1.
    lp.add_rows(
        np.append(outline.low, np.full(size, -np.inf)), np.append(outline.high, np.ones(size))
    )
    lp.add_columns(np.append(np.zeros(rows), task.priorities)[:, None], 1)
    left_out = sparse.csc_array((np.ones(size), (np.arange(size), hull.pairs)), (size, width))
    lp.add_columns(sparse.csc_array(sparse.vstack([outline.matrix, left_out])), 0, 0, outline.most)
    chances, normal, free = np.ones(size), np.zeros(size), np.ones(size, dtype=bool)
    while free.any() and (optimum := lp.solve()):
        prices = np.maximum(optimum.duals[rows:], 0)
        settled = np.flatnonzero(free & (prices > 1e-7))
        if not settled.size or optimum.value * task.priorities[free].min() > 1 - 1e-9:
            break
        chances[settled], free[settled] = optimum.value * task.priorities[settled], False
        normal += prices / prices.max()
        for pair in settled.tolist():
            lp.set_entry(rows + pair, 0, 0)
            lp.bound_row(rows + pair, -np.inf, 1 - chances[pair] + 1e-9)
    return chances, normal
