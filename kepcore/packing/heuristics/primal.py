"""The heuristics that need no linear program. What they return is checked for feasibility."""

from functools import cached_property, partial

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import STEP_MARGIN
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.rewiring import Rewirer, Sampler, Target
from kepcore.packing.heuristics.substitution import substitute
from kepcore.runtime.context import RunContext

_POLISH = 3  # substitutions after a sample


class PrimalHeuristics:
    """``flows`` are the arc flows of an interior solution, to sample around."""

    def __init__(self, mip: Formulation, context: RunContext, flows: Floats | None) -> None:
        self._mip, self._checker, self._context = mip, mip.checker, context
        self.flows = flows
        self._rng = np.random.default_rng(0)

    @cached_property
    def _usable(self) -> Bools:
        return self._mip.usable_arcs()

    @cached_property
    def _rewirer(self) -> Rewirer:
        return Rewirer(self._checker, self._usable, self._mip.may_omit, self._context)

    def substitute(self, column: Column, prices: Floats) -> Column:
        # A pair that is in every acceptable packing must stay covered.
        urgency = prices + ~self._mip.may_omit * (1 + 2 * np.ptp(prices))
        guess = substitute(column, urgency, self._usable, self._rng)
        return self._checker.complete(guess, prices) or column

    def sample(self, goal: Goal, threshold: float, tries: int) -> Column | None:
        if self.flows is None:
            return None
        size = self._mip.graph.num_pairs
        usual = int(size - self.flows.diagonal()[:size].sum() + STEP_MARGIN)
        target = self._target(goal, threshold, usual)
        drawn = Sampler(self._rewirer, self.flows, self._rng).draw(target, tries)
        column = next(filter(None, (self._accepted(c, goal, threshold) for c in drawn)), None)
        if column and goal.prices is not None:
            worth = partial(self._checker.score, goal)
            for _ in range(_POLISH):
                column = max(column, self.substitute(column, goal.prices), key=worth)
        return column

    def finish(self, chosen: Ints, goal: Goal, threshold: float) -> Column | None:
        """An integral solution as an acceptable packing above the threshold, if it can be one."""
        mip = self._mip
        column: Column | None = mip.decode(chosen)
        if column and not self._checker.fits(column):
            # A cut soon removes a subtour, but a broken cap means the larger formulation.
            moves = 50_000 if mip.ignores_cap else 1000 + 2 * mip.graph.num_pairs
            target = self._target(goal, threshold, len(column.covered))
            column = self._rewirer.rewire(column, target, moves)
        return column and self._accepted(column, goal, threshold)

    def _target(self, goal: Goal, threshold: float, usual: int) -> Target:
        """Annealing knows no criterion but the count. For the others it keeps the usual count."""
        checker = self._checker
        count = checker.least.get("transplants", checker.rules.transplants)
        if count is None:
            count = usual if checker.rules.criteria else 0
        if goal.prices is None:
            return Target(np.zeros(self._mip.graph.num_pairs), -1.0, int(np.ceil(count)))
        return Target(goal.prices, threshold, int(np.ceil(count)))

    def _accepted(self, column: Column, goal: Goal, threshold: float) -> Column | None:
        complete = self._checker.complete(column, goal.prices)
        return complete if complete and self._checker.score(goal, complete) > threshold else None
