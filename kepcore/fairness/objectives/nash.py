"""The lottery with the greatest product of chances."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem, Mix, Proof, blend
from kepcore.fairness.min_norm_point import MinNormPoint, Points
from kepcore.fairness.objective import Objective, geometric_mean
from kepcore.fairness.objectives.leximin import leximin
from kepcore.fairness.warm_start import warm_start
from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import ACCURACY, NASH_GAP, ROUNDING, TINY

_STAGE = "Raising the product of chances"


def nash(problem: MasterProblem) -> None:
    """
    Maximise ``sum(priority * log(chance))``.

    The chances are optimal when no packing is worth more than they are at the prices
    ``priority / chance``, which is the first-order condition. Only that test needs the oracle; the
    steps between use local search.
    """
    weights = problem.priorities / problem.priorities.min()
    if problem.least.size:
        _above_floors(problem, weights)
        return

    def show(mix: Mix) -> None:
        problem.mix = mix
        problem.report(_STAGE)
        problem.bounds.seek(problem.columns, weights / problem.chances)

    support, _ = warm_start(problem)
    _newton(problem.columns, weights, problem.mix, support, show)
    problem.proofs.append(Proof(weights / problem.chances, float(weights.sum())))


def _above_floors(problem: MasterProblem, weights: Floats) -> None:
    """The same method, over the vertices of the polytope that the floors cut out."""
    # Leximin gives a start, and proves which pairs the floors leave no chance. Those are set aside.
    leximin(problem)
    problem.proofs[:] = [proof for proof in problem.proofs if (proof.level or 0) < ROUNDING]
    vertices = _FloorVertices(problem, np.flatnonzero(problem.chances > ROUNDING))

    def show(mix: Mix) -> None:
        problem.mix = blend([vertices.mixes[index] for index in mix[0]], mix[1])
        problem.report(_STAGE)

    start = np.zeros(1, dtype=np.intp), np.ones(1)
    _newton(vertices, weights[vertices.pairs], start, start, show)
    problem.proofs.append(vertices.proof)


class _FloorVertices:
    """Lotteries that meet the floors, as points over ``pairs``. The first is the problem's own."""

    def __init__(self, problem: MasterProblem, pairs: Ints) -> None:
        self.pairs = pairs
        self.mixes = [problem.mix]
        self.points: Floats = problem.chances[None, pairs]
        self.proof: Proof  # of the last call to price
        self._problem = replace(problem)
        self._master = MasterLP(
            self._problem, -np.eye(problem.size)[:, pairs], np.zeros(len(pairs))
        )

    def local_search(self, prices: Floats, threshold: float) -> int | None:
        self._set_objective(prices)
        self._master.solve()
        return self._keep(prices, threshold)

    def price(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]:
        self._set_objective(prices)
        _, self.proof = self._master.generate_columns()
        index = self._keep(prices, threshold)
        return [] if index is None else [index]

    def _set_objective(self, prices: Floats) -> None:
        self._master.lp.set_costs(np.arange(len(prices)), np.maximum(prices, 0))

    def _keep(self, prices: Floats, threshold: float) -> int | None:
        point = self._problem.chances[self.pairs]
        if point @ prices <= threshold:
            return None
        self.mixes.append(self._problem.mix)
        self.points = np.vstack([self.points, point])
        return len(self.mixes) - 1


def _newton(
    columns: Points, weights: Floats, mix: Mix, support: Mix, show: Callable[[Mix], None]
) -> None:
    """Newton's method from ``mix``. Each step is a nearest-point problem, begun at ``support``."""
    chances = mix[1] @ columns.points[mix[0]]
    for _ in range(200 + 50 * len(weights)):
        nearest = MinNormPoint(columns, 2 * chances, np.sqrt(weights) / chances, support)
        for _ in range(len(weights)):
            index = columns.local_search(*nearest.pricing_problem())
            if index is None or not nearest.add(index):
                break
        support, move = nearest.mix, nearest.chances - chances
        length = _step_length(weights, chances, move)
        mix = support if length == 1 else blend([mix, support], [1 - length, length])
        chances = mix[1] @ columns.points[mix[0]]
        show(mix)
        settled = length == 1 and np.abs(move / chances).max() < ACCURACY
        if settled and not columns.price(
            weights / chances, weights.sum() + NASH_GAP, support[0].tolist()
        ):
            return
    raise SolverError("The product of chances did not settle.")


def _step_length(weights: Floats, chances: Floats, move: Floats) -> float:
    """A full step near the optimum; farther off, the damped one that is safe for logarithms."""
    decrement = float(np.sqrt(weights @ (move / chances) ** 2))
    if decrement < 0.25:
        return 1.0
    lengths = [1.0, 0.8, 0.5, 0.25, 1 / (1 + decrement)]
    return max(lengths, key=lambda t: weights @ np.log(np.maximum(chances + t * move, TINY)))


def _highest_mean(prices: Floats, total: float, priorities: Floats) -> float:
    """The geometric mean of ``price * chance / priority`` is at most its arithmetic mean."""
    mean = geometric_mean(prices / priorities, priorities)
    return total / float(priorities.sum()) / mean if mean else np.inf


OBJECTIVE = Objective(
    name="nash",
    about="Balances the worst off against everyone: the greatest product of chances.",
    colour="#009E73",
    optimise=nash,
    value=geometric_mean,
    ceiling=_highest_mean,
    unique=True,
    takes_priorities=True,
    lorenz_proofs=lambda chances: [Proof(1 / chances, float(len(chances)))],
)
