"""The linear program over known packings that the linear objectives share."""

from collections.abc import Callable, Iterable

import numpy as np

from kepcore.fairness.task import Proof, Task
from kepcore.model import SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.packing.linear import LinearProgram, Optimum

_BATCH = 20  # packings admitted at a time
TOLERANCE = 1e-10  # by which a packing must improve, in units of the objective


def without_noise(duals: Floats) -> Floats:
    """
    Duals as prices: none below 0, and exactly simple fractions of the greatest if all but so.

    The oracle can then round its bound down, where the noise would leave SCIP a tie to break.
    """
    prices = np.where(duals > 1e-12, duals, 0)
    top = prices.max(initial=0)
    parts = np.arange(1, 61)[:, None] * (prices / (top or 1))
    simple = np.abs(parts - parts.round()).max(axis=1, initial=0) < 1e-8
    first = int(simple.argmax())
    return parts[first].round() * (top / (first + 1)) if simple[first] else prices


class Master:
    """
    Chooses probabilities and the objective's own variables, so that ``chances + own @ x >= low``.

    The rows are one for each pair, one for each floor, and last the sum of the probabilities.
    """

    def __init__(
        self,
        task: Task,
        own: Floats,
        costs: Floats,
        start: Iterable[int] = (),
        low: Floats | None = None,
    ) -> None:
        self._task = task
        self._num_own = own.shape[1]
        self._held: list[int] = []
        # The probabilities sum to 1, so counting from the usual value keeps the rows sparse.
        self._usual = self._rows(task.chances).round()
        self.lp = LinearProgram(task.hull.context, primal=True)
        low = np.append(np.zeros(task.size) if low is None else low, task.least) - self._usual
        self.lp.add_rows(np.append(low, 1), np.append(np.full(len(low), np.inf), 1))
        self.lp.add_columns(np.pad(own, ((0, len(low) + 1 - len(own)), (0, 0))), costs, -np.inf)
        self._admit(sorted({*start, *task.mix[0].tolist()}))

    def hold(self, pairs: Ints, least: Floats) -> None:
        """Take the objective's first variable out of these pairs' rows, and set their limits."""
        for pair, low in zip(pairs.tolist(), least - self._usual[pairs], strict=True):
            self.lp.set_entry(pair, 0, 0)
            self.lp.bound_row(pair, low, np.inf)

    def solve(self) -> Optimum:
        """The optimum over the packings held, which becomes the task's mix."""
        optimum = self.lp.solve()
        if optimum is None:
            raise SolverError("The linear solver lost a lottery that it had found.")
        self._task.set_mix(self._held, optimum.values[self._num_own :])
        return optimum

    def optimise(
        self, each_step: Callable[[], None], ceiling: float = np.inf
    ) -> tuple[Optimum, Proof]:
        """Add packings until none improves, keeping the task's mix at the latest optimum."""
        task = self._task
        while True:
            optimum = self.solve()
            duals = without_noise(-optimum.duals[:-1])
            floor_prices = duals[task.size :]
            prices = duals[: task.size] + floor_prices @ task.groups
            bound = float(prices @ task.chances)
            each_step()
            done = optimum.value >= ceiling - TOLERANCE
            better = [] if done else task.hull.beat(prices, bound + TOLERANCE, self._held)
            if not better:
                return optimum, Proof(prices, bound, floor_prices)
            self._admit(better[:_BATCH])

    def _rows(self, points: Floats) -> Floats:
        return np.concatenate([points, points @ self._task.groups.T], axis=-1)

    def _admit(self, positions: list[int]) -> None:
        columns = self._rows(self._task.hull.points[positions]) - self._usual
        self.lp.add_columns(np.vstack([columns.T, np.ones(len(positions))]))
        self._held += positions
