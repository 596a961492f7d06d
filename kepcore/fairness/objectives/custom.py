"""Any concave function of the chances, given as a cvxpy expression."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kepcore.fairness.column_generation import BATCH, MasterProblem, Proof
from kepcore.fairness.objective import Objective
from kepcore.fairness.warm_start import warm_start
from kepcore.model import InputError, SolverError
from kepcore.model.frozen import Floats
from kepcore.model.problem import CUSTOM, Concave
from kepcore.model.tolerances import CONIC_GAPS, NASH_ACCURACY, ROUNDING, magnitude
from kepcore.runtime.context import RunContext


def custom_objective(function: Concave, coverable: tuple[str, ...]) -> Objective:
    """A user's own function, as an objective over the chances of these pairs."""

    def optimise(master: MasterProblem) -> None:
        maximise_concave(master, lambda chances: function(chances, coverable))

    def value(chances: Floats, _: Floats) -> float | None:
        import cvxpy as cp

        variable = cp.Variable(len(coverable), value=chances.clip(0, 1))
        worth = float(function(variable, coverable).value)
        return worth if np.isfinite(worth) else None

    return Objective(name=CUSTOM, about="", colour="", optimise=optimise, value=value)


def maximise_concave(master: MasterProblem, function: Callable[[Any], Any]) -> None:
    """Column generation with a conic master, whose duals on the chances are the prices."""
    import cvxpy as cp

    columns = master.columns
    chances = cp.Variable(master.size)
    goal = function(chances)
    if not isinstance(goal, cp.Expression) or not goal.is_scalar() or not goal.is_concave():
        raise InputError(
            "A custom objective must turn the vector of chances into one concave cvxpy "
            "expression, such as cvxpy.sum(cvxpy.sqrt(chances))."
        )
    # Clarabel's tolerances are absolute, so bring the gradient to about 1.
    chances.value = master.chances
    scale = 1.0
    with suppress(NotImplementedError):  # some of cvxpy's atoms have no gradient
        if (gradient := goal.grad.get(chances)) is not None:
            scale = float(abs(gradient).mean()) or 1.0
    held = sorted({*warm_start(master)[0][0].tolist(), *master.mix[0].tolist()})
    floors = [row @ chances >= low for row, low in zip(master.groups, master.least, strict=True)]
    while True:
        shares = cp.Variable(len(held), nonneg=True)
        link = chances == columns.points[held].T @ shares
        program = cp.Problem(cp.Maximize(goal / scale), [link, cp.sum(shares) == 1, *floors])
        precision = _solve(program, CONIC_GAPS, columns.context)
        master.set_mix(held, np.where(shares.value > precision, shares.value, 0))
        master.report("Raising the objective")
        prices = np.asarray(link.dual_value, dtype=float)
        bound = float(prices @ master.chances)
        entering = columns.price(prices, bound + ROUNDING * magnitude(prices), held)
        if not entering:
            floor_prices = np.array([max(0.0, float(floor.dual_value)) for floor in floors])
            break
        held += entering[:BATCH]
    # Where the objective is very flat, a tiny gap in value still leaves the chances far off. They
    # then move when the gap is 100 times wider: by ten times their error if the objective is
    # curved, but by little more than it if the gradient vanishes. A linear program is never flat.
    if not goal.is_pwl():
        _solve(program, [100 * precision], columns.context)
        allowed = NASH_ACCURACY * np.clip(100 * np.abs(prices).max(), 0.5, 10)
        if np.abs(chances.value - master.chances).max() > allowed:
            raise SolverError("The objective is too flat to fix the chances to 0.0001.")
    master.proofs.append(Proof(scale * prices, scale * bound, scale * floor_prices))


def _solve(program: Any, precisions: Sequence[float], context: RunContext) -> float:
    """Solve as precisely as Clarabel can, and return that precision."""
    import cvxpy as cp

    for precision in precisions:
        context.check()
        limits = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), precision)
        limits["time_limit"] = min(context.remaining + 0.01, 1e9)
        with warnings.catch_warnings(action="ignore"):
            try:
                program.solve(solver=cp.CLARABEL, **limits)
            except cp.SolverError:
                continue
        if program.status == cp.OPTIMAL:
            return precision
    context.check()
    raise SolverError(f"The conic solver could not maximise the objective ({program.status}).")
