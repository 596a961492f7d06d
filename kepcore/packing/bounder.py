"""Bounds on what a program's packings are worth: from a corner of its relaxation, or the centre."""

from functools import cached_property

import numpy as np

from kepcore.model import SolverError
from kepcore.packing.bounds import Bound, central_bound
from kepcore.packing.cuts import rounding_rows
from kepcore.packing.dive import fractional
from kepcore.packing.program import Program
from kepcore.packing.relaxation import Relaxation
from kepcore.packing.standard import Goal
from kepcore.runtime.context import RunContext

_NONE = np.empty(0, dtype=np.intp)
_CUT_ROUNDS = 30


class Bounder:
    """Adds rows to the program as it goes. Every acceptable packing meets them."""

    def __init__(self, program: Program, context: RunContext) -> None:
        self._program, self._context = program, context
        self._centred: tuple[Goal, Bound] | None = None

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self._program, self._context)

    def corner(self, goal: Goal, enough: float = -np.inf) -> Bound:
        """By the warm simplex method, which is exact, and may stop at ``enough`` or less."""
        relaxation = self.relaxation
        relaxation.fix(_NONE, _NONE)
        relaxation.trim()
        relaxation.aim(*self._program.objective(goal))
        rounds = 0
        while bound := relaxation.solve(enough):
            rounds += 1
            # Loops that are whole can often be spliced, so those are left to the dive.
            done = bound.value <= enough or not fractional(bound.values).size
            if (
                done
                or rounds > _CUT_ROUNDS
                or not relaxation.cut(bound.values, maximality=_may_prefer_less(goal))
            ):
                return bound
        raise SolverError("The relaxation has no solution.")

    def centre(self, goal: Goal) -> Bound | None:
        """By interior points, if they converge. The last is kept while the rows stay the same."""
        program = self._program
        known = self._centred[1] if self._centred and self._centred[0] is goal else None
        if known and len(known.duals) == len(program.low):
            return known
        try:
            bound = central_bound(program, *program.objective(goal), self._context)
        except SolverError:
            return None
        self._centred = goal, bound
        return bound

    def tighten(self, goal: Goal, enough: float, step: float) -> None:
        """Round the bound down with cuts, for as long as that pays."""
        lowest, stalls = np.inf, 0
        for _ in range(_CUT_ROUNDS):
            bound = self.corner(goal, enough)
            stalls = 0 if bound.value < lowest - 0.01 * step else stalls + 1
            lowest = min(lowest, bound.value)
            if bound.value <= enough or stalls > 3:
                return
            rows = rounding_rows(self._program, bound.values, bound.duals / step)
            if rows is None:
                return
            self.relaxation.add_rows(*rows)


def _may_prefer_less(goal: Goal) -> bool:
    """Whether a packing that is not maximal could be worth more than every one that is."""
    return goal.criterion != "transplants" if goal.prices is None else bool((goal.prices < 0).any())
