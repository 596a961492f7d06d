"""The lottery with the least Gini coefficient."""

import numpy as np
from scipy import sparse

from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives.leximin import leximin
from kepcore.fairness.scores import gini, net_ranks
from kepcore.fairness.task import Proof, Task
from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.packing.linear import LinearProgram

_TOLERANCE = 1e-9  # per pair, on prices that reach the number of pairs


def least_gini(task: Task) -> None:
    """
    Column generation on the Charnes-Cooper form of the ratio, starting from the leximin lottery.

    The certificate is a price ``n * gini - rank`` for each pair, where ``rank`` is an average of
    rankings that run from ``1 - n`` to ``n - 1``, at which no packing is worth more than nothing.
    """
    leximin(task)
    task.proofs.clear()
    hull, size = task.hull, task.size
    master = None
    while True:
        # The lottery's own ranking is the likeliest proof, and finds good packings when it fails.
        prices = _rank_prices(task.chances)
        if not hull.beat(prices, size * _TOLERANCE):
            task.proofs.append(Proof(prices, 0.0, np.zeros(len(task.least))))
            return
        master = master or _Master(task)
        proof = master.solve()
        task.report("Lowering the Gini coefficient", 0, None)
        if not hull.beat(proof.prices, proof.bound + size * _TOLERANCE, master.held):
            task.proofs.append(proof)
            return


class _Master:
    """
    The dual of the Charnes-Cooper program: its rows are packings, and its duals the lottery.

    It has a variable for every two pairs, but as bounded columns they cost the simplex little.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.held: list[int] = []
        size = task.size
        self._lp = LinearProgram(task.hull.context)
        # Row v: price[v] + sum over u of sign[v, u] = n * gini.
        self._lp.add_rows(np.zeros(size), 0)
        self._lp.add_columns(np.eye(size), 0, -np.inf)
        self._lp.add_columns(np.zeros((size, len(task.least))))
        self._lp.add_columns(-np.ones((size, 1)), 1, -np.inf)
        couples = np.column_stack(np.triu_indices(size, 1))
        signs = np.tile([1.0, -1.0], len(couples))
        entries = signs, couples.ravel(), np.arange(0, len(signs) + 1, 2)
        self._lp.add_columns(sparse.csc_array(entries, (size, len(couples))), 0, -1, 1)

    def solve(self) -> Proof:
        """Take in every packing found since the last call, and give the new prices."""
        task = self._task
        fresh = list(range(len(self.held), len(task.hull.columns)))
        points: Floats = task.hull.points[fresh]
        rows = np.hstack([points, points @ task.groups.T - task.least])
        self._lp.add_rows(np.full(len(fresh), -np.inf), 0, sparse.csr_array(rows))
        self.held += fresh
        optimum = self._lp.solve()
        if optimum is None:
            raise SolverError("The linear solver failed on the Gini coefficient.")
        task.set_mix(self.held, optimum.duals[task.size :])
        floor_prices = optimum.values[task.size : task.size + len(task.least)]
        prices = optimum.values[: task.size] + floor_prices @ task.groups
        return Proof(prices, float(floor_prices @ task.least), floor_prices)


def _rank_prices(chances: Floats) -> Floats:
    return len(chances) * gini(chances) - net_ranks(chances)


OBJECTIVE = Objective(
    name="gini",
    title="Least Gini",
    about="Makes the chances as equal as possible, overall.",
    colour="#7A5FD0",
    optimise=least_gini,
    value=lambda chances, _: gini(chances),
    minimise=True,
    lorenz_proofs=lambda chances: [Proof(_rank_prices(chances), 0.0, np.empty(0))],
    lorenz_needs_equal_sizes=True,
)
