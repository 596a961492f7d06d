"""The lottery with the least Gini coefficient."""

import numpy as np
from scipy import sparse

from kepcore.fairness.column_generation import MasterProblem, Proof
from kepcore.fairness.objective import Objective, gini, net_ranks
from kepcore.fairness.objectives.leximin import leximin
from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ROUNDING
from kepcore.packing.linear import LinearProgram


def least_gini(master: MasterProblem) -> None:
    """
    Column generation on the Charnes-Cooper form of the ratio, starting from the leximin lottery.

    The certificate is a price ``n * gini - rank`` for each pair, where ``rank`` is an average of
    rankings that run from ``1 - n`` to ``n - 1``, at which no packing is worth more than 0.
    """
    leximin(master)
    master.proofs.clear()
    columns, size = master.columns, master.size
    program = None
    while True:
        # The current ranking often proves optimality at once, and else prices out good columns.
        prices = _rank_prices(master.chances)
        if not columns.price(prices, size * ROUNDING):
            master.proofs.append(Proof(prices, 0.0, np.zeros(len(master.least))))
            return
        program = program or _CharnesCooperDual(master)
        proof = program.solve()
        master.report("Lowering the Gini coefficient")
        if not columns.price(proof.prices, proof.bound + size * ROUNDING, program.held):
            master.proofs.append(proof)
            return


class _CharnesCooperDual:
    """
    The dual of the Charnes-Cooper program: its rows are packings, and its duals the lottery.

    It has a variable for every two pairs, but as bounded columns they cost the simplex little.
    """

    def __init__(self, master: MasterProblem) -> None:
        self._master = master
        self.held: list[int] = []
        size = master.size
        self._lp = LinearProgram(master.columns.context)
        # Row v: price[v] + sum over u of sign[v, u] = n * gini.
        self._lp.add_rows(np.zeros(size), 0)
        self._lp.add_columns(np.eye(size), 0, -np.inf)
        self._lp.add_columns(np.zeros((size, len(master.least))))
        self._lp.add_columns(-np.ones((size, 1)), 1, -np.inf)
        couples = np.column_stack(np.triu_indices(size, 1))
        signs = np.tile([1.0, -1.0], len(couples))
        entries = signs, couples.ravel(), np.arange(0, len(signs) + 1, 2)
        self._lp.add_columns(sparse.csc_array(entries, (size, len(couples))), 0, -1, 1)

    def solve(self) -> Proof:
        """Take in every packing found since the last call, and give the new prices."""
        master = self._master
        fresh = list(range(len(self.held), len(master.columns.packings)))
        points: Floats = master.columns.points[fresh]
        rows = np.hstack([points, points @ master.groups.T - master.least])
        self._lp.add_rows(np.full(len(fresh), -np.inf), 0, sparse.csr_array(rows))
        self.held += fresh
        optimum = self._lp.solve()
        if optimum is None:
            raise SolverError("The linear solver failed on the Gini coefficient.")
        master.set_mix(self.held, optimum.duals[master.size :])
        floor_prices = optimum.values[master.size : master.size + len(master.least)]
        prices = optimum.values[: master.size] + floor_prices @ master.groups
        return Proof(prices, float(floor_prices @ master.least), floor_prices)


def _rank_prices(chances: Floats) -> Floats:
    return len(chances) * gini(chances) - net_ranks(chances)


OBJECTIVE = Objective(
    name="gini",
    about="Makes the chances as equal as possible, overall.",
    colour="#7A5FD0",
    optimise=least_gini,
    value=lambda chances, _: gini(chances),
    minimise=True,
    lorenz_proofs=lambda chances: [Proof(_rank_prices(chances), 0.0)],
    lorenz_needs_equal_sizes=True,
)
