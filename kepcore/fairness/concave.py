"""Any concave objective, given as a cvxpy expression."""

import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from kepcore.fairness.head_start import even_out
from kepcore.fairness.task import Proof, Task
from kepcore.model import InputError, SolverError

# From a cvxpy vector of chances, and the ids of their pairs, to a scalar expression.
Concave: TypeAlias = Callable[[Any, tuple[str, ...]], Any]
_PRECISIONS = (1e-12, 1e-10, 1e-8)  # tried in turn, since the conic solver may not reach the first


def maximise(task: Task, objective: Callable[[Any], Any]) -> float:
    """Column generation with a conic master, whose duals on the chances are the prices."""
    import cvxpy as cp

    hull = task.hull
    held = sorted({*even_out(task)[0][0].tolist(), *task.mix[0].tolist()})
    chances = cp.Variable(task.size)
    goal = objective(chances)
    if not isinstance(goal, cp.Expression) or not goal.is_scalar() or not goal.is_concave():
        raise InputError(
            "A custom objective must turn the vector of chances into one concave cvxpy "
            "expression, such as cvxpy.sum(cvxpy.sqrt(chances))."
        )
    while True:
        shares = cp.Variable(len(held), nonneg=True)
        link = chances == hull.points[held].T @ shares
        floors = [
            group @ chances >= least for group, least in zip(task.groups, task.least, strict=True)
        ]
        problem = cp.Problem(cp.Maximize(goal), [link, cp.sum(shares) == 1, *floors])
        precision = _solve(problem, task)
        task.set_mix(held, np.where(shares.value > precision, shares.value, 0))
        task.report("Raising the objective", 0, None)
        prices = np.asarray(link.dual_value, dtype=float)
        bound = float(prices @ task.chances)
        better = hull.beat(prices, bound + 1e-9 * np.abs(prices).max(), held)
        if not better:
            floor_prices = np.array([max(0.0, float(floor.dual_value)) for floor in floors])
            task.proofs.append(Proof(prices, bound, floor_prices))
            return float(problem.value)
        held += better[:20]


def _solve(problem: Any, task: Task) -> float:
    import cvxpy as cp

    for precision in _PRECISIONS:
        task.hull.context.check()
        limits = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), precision)
        limits["time_limit"] = min(task.hull.context.remaining + 0.01, 1e9)
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(solver=cp.CLARABEL, **limits)
            except cp.SolverError:
                continue
        if problem.status == cp.OPTIMAL:
            return precision
    task.hull.context.check()
    raise SolverError(f"The conic solver could not maximise the objective ({problem.status}).")
