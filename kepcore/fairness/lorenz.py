"""Whether one lottery is the fairest by every measure at once."""

from dataclasses import dataclass

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem
from kepcore.model.tolerances import ACCURACY, SAME_LEVEL


@dataclass(frozen=True)
class Counterexample:
    """Some lottery gives the ``pairs`` worst-off pairs more in total than leximin does."""

    pairs: int
    leximin: float
    best: float


def find_counterexample(problem: MasterProblem) -> Counterexample | None:
    """
    Test whether the problem's leximin mix Lorenz-dominates every lottery; ``None`` if it does.

    The best total of the k lowest chances is convex in k, and leximin's is linear between two of
    its levels. So it is enough to test the k at which a level ends.
    """
    chances, size = problem.chances, problem.size
    ordered = np.sort(chances)
    for count in (np.flatnonzero(np.diff(ordered, append=2) > SAME_LEVEL) + 1).tolist():
        problem.report("Testing whether the objectives agree", count, size)
        total = float(ordered[:count].sum())
        lowest = np.where(chances <= ordered[count - 1], 1.0, 0.0)
        if not problem.columns.price(lowest, total + ACCURACY):
            continue
        # Maximise count * t - sum(shortfall), with chance + shortfall >= t.
        coefficients = np.column_stack([-np.ones(size), np.eye(size)])
        master = MasterLP(problem, coefficients, np.append(count, -np.ones(size)))
        master.lp.bound_columns(np.arange(1, size + 1), 0, np.inf)
        best, _ = master.generate_columns()
        if best > total + ACCURACY:
            return Counterexample(count, total, best)
    return None
