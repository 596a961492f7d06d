"""The lottery with the greatest product of chances."""

import numpy as np

from kepcore.fairness.corral import Corral, even_out
from kepcore.fairness.task import Mix, Proof, Task
from kepcore.model import SolverError
from kepcore.model.frozen import Floats

# The sum of logarithms is strongly concave, so this gap puts every chance within 1e-4.
GAP = 5e-9


def nash(task: Task) -> None:
    """
    Newton's method on ``sum(priority * log(chance))``, with packings added as they are needed.

    Each Newton step is a nearest-point problem. The chances are optimal when no packing is worth
    more than they are at the prices ``priority / chance``.
    """
    hull, weights = task.hull, task.priorities / task.priorities.min()
    support = even_out(task)
    chances = task.chances
    for _ in range(200 + 50 * task.size):
        corral = Corral(hull, 2 * chances, np.sqrt(weights) / chances, support)
        for _ in range(task.size):
            index = hull.guess(*corral.question(), tries=2)
            if index is None or not corral.admit(index):
                break
        support, move = corral.mix, corral.chances - chances
        length = _step_length(weights, chances, move)
        task.mix = support if length == 1 else _blend(task.mix, support, length)
        chances = task.chances
        task.report("Raising the product of chances", 0, None)
        if length == 1 and np.abs(move / chances).max() < 1e-6:
            prices = weights / chances
            better = hull.beat(prices, weights.sum() + GAP, support[0].tolist())
            if not better:
                task.proofs.append(Proof(prices, float(weights.sum()), np.empty(0)))
                return
    raise SolverError("The product of chances did not settle.")


def _step_length(weights: Floats, chances: Floats, move: Floats) -> float:
    """A full step near the optimum; farther off, the damped one that is safe for logarithms."""
    decrement = float(np.sqrt(weights @ (move / chances) ** 2))
    if decrement < 0.25:
        return 1.0
    lengths = [1.0, 0.8, 0.5, 0.25, 1 / (1 + decrement)]
    return max(lengths, key=lambda t: weights @ np.log(np.maximum(chances + t * move, 1e-300)))


def _blend(first: Mix, second: Mix, length: float) -> Mix:
    positions, where = np.unique(np.append(first[0], second[0]), return_inverse=True)
    return positions, np.bincount(where, np.append((1 - length) * first[1], length * second[1]))
