"""The lottery with the greatest product of chances."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem, Mix, Proof, blend
from kepcore.fairness.min_norm_point import MinNormPoint, Points
from kepcore.fairness.objective import Objective, geometric_mean
from kepcore.fairness.objectives.leximin import highest_level, leximin
from kepcore.fairness.warm_start import warm_start
from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import ACCURACY, NASH_GAP, ROUNDING, TINY

_STAGE = "Raising the product of chances"


def nash(master: MasterProblem) -> None:
    """
    Maximise ``sum(priority * log(chance))``.

    The chances are optimal when no packing is worth more than they are at the prices
    ``priority / chance``, which is the first-order condition. Only that test needs the oracle; the
    steps between use local search.
    """
    weights = master.priorities / master.priorities.min()

    def seek_bound() -> None:
        # A chance that lags far behind would get a huge price, and give a weak bound. So every
        # other time, no chance counts as lower than the lowest is known to be limited to.
        proofs = master.bounds.proofs
        least = np.full(master.size, ACCURACY)
        if len(proofs) % 2:
            level = highest_level(proofs[0].prices, proofs[0].bound, weights)
            least = np.clip(level * weights, ACCURACY, 1)
        master.bounds.seek(master.columns, weights / np.maximum(master.chances, least))

    master.on_step = seek_bound
    if master.least.size:
        _above_floors(master, weights)
        return

    def show(mix: Mix) -> None:
        master.mix = mix
        master.report(_STAGE)
        seek_bound()

    support, _ = warm_start(master)
    _newton(master.columns, weights, master.mix, support, show)
    master.proofs.append(Proof(weights / master.chances, float(weights.sum())))


def _above_floors(master: MasterProblem, weights: Floats) -> None:
    """The same method, over the vertices of the polytope that the floors cut out."""
    # Leximin gives a start, and proves which pairs the floors leave no chance. Those are set aside.
    leximin(master)
    master.proofs[:] = [proof for proof in master.proofs if (proof.level or 0) < ROUNDING]
    vertices = _FloorVertices(master, np.flatnonzero(master.chances > ROUNDING))

    def show(mix: Mix) -> None:
        master.mix = blend([vertices.mixes[index] for index in mix[0]], mix[1])
        master.report(_STAGE)
        master.on_step()

    start = np.zeros(1, dtype=np.intp), np.ones(1)
    _newton(vertices, weights[vertices.pairs], start, start, show)
    master.proofs.append(vertices.proof)


class _FloorVertices:
    """Lotteries that meet the floors, as points over ``pairs``. The first is the problem's own."""

    def __init__(self, master: MasterProblem, pairs: Ints) -> None:
        self.pairs = pairs
        self.mixes = [master.mix]
        self.points: Floats = master.chances[None, pairs]
        self.proof: Proof  # of the last call to price
        self._master = replace(master)
        self._program = MasterLP(self._master, -np.eye(master.size)[:, pairs], np.zeros(len(pairs)))

    def local_search(self, prices: Floats, threshold: float) -> int | None:
        self._set_objective(prices)
        self._program.solve()
        return self._keep(prices, threshold)

    def price(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]:
        self._set_objective(prices)
        _, self.proof = self._program.generate_columns()
        self._master.bounds.proofs.append(self.proof)
        index = self._keep(prices, threshold)
        return [] if index is None else [index]

    def _set_objective(self, prices: Floats) -> None:
        self._program.lp.set_costs(np.arange(len(prices)), np.maximum(prices, 0))

    def _keep(self, prices: Floats, threshold: float) -> int | None:
        point = self._master.chances[self.pairs]
        if point @ prices <= threshold:
            return None
        self.mixes.append(self._master.mix)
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
        support = nearest.mix
        move = nearest.chances - chances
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
