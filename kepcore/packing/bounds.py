"""Dual bounds on a pricing problem, by the simplex method or by interior points."""

from functools import cached_property

import numpy as np

from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import magnitude
from kepcore.packing import interior
from kepcore.packing.cuts import chvatal_gomory_cuts
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.relaxation import Bound, Relaxation, dual_excess, evaluate_duals, fractional
from kepcore.runtime.context import RunContext

_CUT_ROUNDS = 30


class DualBounds:
    """Adds cuts to the formulation as it goes. Every acceptable packing satisfies them."""

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self._mip, self._context = mip, context
        self._last_interior: tuple[Goal | None, Bound | None] = None, None

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self._mip, self._context)

    def simplex(self, goal: Goal, enough: float = -np.inf) -> Bound:
        """From a warm basis, with lazy rows. It may stop at a bound of ``enough`` or less."""
        relaxation = self.relaxation
        relaxation.trim()
        relaxation.set_objective(*self._mip.objective(goal))
        rounds, maximal = 0, _may_prefer_less(goal)
        while bound := relaxation.solve(enough):
            rounds += 1
            # Integral subtours can often be spliced into chains, so the heuristics get those.
            done = (
                bound.value <= enough or not fractional(bound.values).size or rounds > _CUT_ROUNDS
            )
            if done or not relaxation.cut(bound.values, maximality=maximal):
                return bound
        raise SolverError("The relaxation has no solution.")

    def interior_point(self, goal: Goal) -> Bound | None:
        """``None`` if the method does not converge. Cached until the goal or the rows change."""
        mip, (last_goal, known) = self._mip, self._last_interior
        if known and last_goal is goal and len(known.duals) == len(mip.low):
            return known
        try:
            bound = interior_bound(mip, *mip.objective(goal), self._context)
        except SolverError:
            return None
        self._last_interior = goal, bound
        return bound

    def tighten(self, goal: Goal, enough: float, step: float) -> None:
        """Add rounds of Chvátal-Gomory cuts, until the bound stalls."""
        lowest, stalls = np.inf, 0
        for _ in range(_CUT_ROUNDS):
            bound = self.simplex(goal, enough)
            stalls = 0 if bound.value < lowest - 0.01 * step else stalls + 1
            lowest = min(lowest, bound.value)
            if bound.value <= enough or stalls > 3:
                return
            rows = chvatal_gomory_cuts(self._mip, bound.values, bound.duals / step)
            if rows is None:
                return
            self.relaxation.add_rows(*rows)


def _may_prefer_less(goal: Goal) -> bool:
    """Whether a packing that is not maximal could be worth more than every one that is."""
    return goal.criterion != "transplants" if goal.prices is None else bool((goal.prices < 0).any())


def interior_bound(mip: Formulation, costs: Floats, constant: float, context: RunContext) -> Bound:
    """Interior duals give a positive reduced cost to every variable that no optimum uses."""
    unit = magnitude(costs)
    free = np.flatnonzero(~mip.fixed_at_zero)
    matrix, limits = interior.with_slacks(mip.matrix[:, free], mip.low, mip.high)
    padded = np.pad(costs[free] / unit, (0, matrix.shape[1] - len(free)))
    point = interior.centre(matrix, limits, padded, context)
    values, duals = np.zeros(mip.num_variables), point.duals * unit
    values[free] = point.values[: len(free)]
    duals, gains, allowed = evaluate_duals(mip, costs, duals, mip.fixed_at_zero)
    value = allowed + dual_excess(mip, gains) + constant
    return Bound(value, values, -gains, duals)
