"""The lottery with the greatest product of chances."""

from collections.abc import Callable

import numpy as np

from kepcore.fairness.corral import Corral
from kepcore.fairness.floors import AboveFloors
from kepcore.fairness.head_start import even_out
from kepcore.fairness.hull import Points
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives.leximin import leximin
from kepcore.fairness.scores import geometric_mean
from kepcore.fairness.task import Mix, Proof, Task, blend, chances_of
from kepcore.model import SolverError
from kepcore.model.frozen import Floats

# The sum of logarithms is strongly concave, so this gap puts every chance within 1e-4.
GAP = 5e-9
_STAGE = "Raising the product of chances"


def nash(task: Task) -> None:
    """
    Maximise ``sum(priority * log(chance))``.

    The chances are optimal when no packing is worth more than they are at the prices
    ``priority / chance``.
    """
    weights = task.priorities / task.priorities.min()
    if task.least.size:
        _above_floors(task, weights)
        return

    def show(mix: Mix) -> None:
        task.mix = mix
        task.report(_STAGE, 0, None)

    support, _ = even_out(task)
    _newton(task.hull, weights, task.mix, support, show)
    task.proofs.append(Proof(weights / task.chances, float(weights.sum()), np.empty(0)))


def _above_floors(task: Task, weights: Floats) -> None:
    """The same method, on the corners of what the floors allow in place of on packings."""
    # Leximin gives a start, and proves which pairs the floors leave no chance. Those are set aside.
    leximin(task)
    task.proofs[:] = [proof for proof in task.proofs if (proof.level or 0) < 1e-9]
    corners = AboveFloors(task, np.flatnonzero(task.chances > 1e-9))

    def show(mix: Mix) -> None:
        task.mix = blend([corners.mixes[index] for index in mix[0]], mix[1])
        task.report(_STAGE, 0, None)

    start = np.zeros(1, dtype=np.intp), np.ones(1)
    _newton(corners, weights[corners.pairs], start, start, show)
    task.proofs.append(corners.proof)


def _newton(
    hull: Points, weights: Floats, mix: Mix, support: Mix, show: Callable[[Mix], None]
) -> None:
    """Newton's method from ``mix``. Each step is a nearest-point problem, begun at ``support``."""
    chances = chances_of(hull, mix)
    for _ in range(200 + 50 * len(weights)):
        corral = Corral(hull, 2 * chances, np.sqrt(weights) / chances, support)
        for _ in range(len(weights)):
            index = hull.guess(*corral.question())
            if index is None or not corral.admit(index):
                break
        support, move = corral.mix, corral.chances - chances
        length = _step_length(weights, chances, move)
        mix = support if length == 1 else blend([mix, support], [1 - length, length])
        chances = chances_of(hull, mix)
        show(mix)
        settled = length == 1 and np.abs(move / chances).max() < 1e-6
        if settled and not hull.beat(weights / chances, weights.sum() + GAP, support[0].tolist()):
            return
    raise SolverError("The product of chances did not settle.")


def _step_length(weights: Floats, chances: Floats, move: Floats) -> float:
    """A full step near the optimum; farther off, the damped one that is safe for logarithms."""
    decrement = float(np.sqrt(weights @ (move / chances) ** 2))
    if decrement < 0.25:
        return 1.0
    lengths = [1.0, 0.8, 0.5, 0.25, 1 / (1 + decrement)]
    return max(lengths, key=lambda t: weights @ np.log(np.maximum(chances + t * move, 1e-300)))


OBJECTIVE = Objective(
    name="nash",
    title="Nash welfare",
    about="Balances the worst off against everyone: the greatest product of chances.",
    colour="#009E73",
    optimise=nash,
    value=geometric_mean,
    unique=True,
    takes_priorities=True,
    lorenz_proofs=lambda chances: [Proof(1 / chances, float(len(chances)), np.empty(0))],
)
