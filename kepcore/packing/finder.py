"""The heuristics that need no linear program. What they return has been checked by the rules."""

from functools import cached_property, partial

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.program import Program
from kepcore.packing.rewiring import Aim, Rewirer
from kepcore.packing.sampling import Sampler
from kepcore.packing.standard import Goal
from kepcore.packing.substitution import substitute
from kepcore.runtime.context import RunContext

_POLISH = 3  # substitutions after a sample


class Finder:
    """``flows`` are those of a solution in the middle of the program, to sample around."""

    def __init__(self, program: Program, context: RunContext, flows: Floats | None) -> None:
        self._program, self._standard, self._context = program, program.standard, context
        self.flows = flows
        self._rng = np.random.default_rng(0)

    @cached_property
    def _usable(self) -> Bools:
        return self._program.usable_arcs()

    @cached_property
    def _rewirer(self) -> Rewirer:
        return Rewirer(self._standard, self._usable, self._program.may_omit, self._context)

    def substitute(self, column: Column, prices: Floats) -> Column:
        # A pair that is in every acceptable packing must keep its seat, or be given another.
        urgency = prices + ~self._program.may_omit * (1 + 2 * np.ptp(prices))
        guess = substitute(column, urgency, self._usable, self._rng)
        return self._standard.complete(guess, prices) or column

    def sample(self, goal: Goal, threshold: float, tries: int) -> Column | None:
        if self.flows is None:
            return None
        size = self._program.graph.num_pairs
        aim = self._aim(goal, threshold, int(size - self.flows.diagonal()[:size].sum() + 1e-4))
        drawn = Sampler(self._rewirer, self.flows, self._rng).draw(aim, tries)
        column = next(filter(None, (self._accepted(c, goal, threshold) for c in drawn)), None)
        if column and goal.prices is not None:
            worth = partial(self._standard.score, goal)
            for _ in range(_POLISH):
                column = max(column, self.substitute(column, goal.prices), key=worth)
        return column

    def finish(self, chosen: Ints, goal: Goal, threshold: float) -> Column | None:
        """A whole solution as an acceptable packing above the threshold, if it can be made one."""
        program = self._program
        column: Column | None = program.decode(chosen)
        if column and not self._standard.fits(column):
            # A loop that will not splice is soon cut off, but a cap has only the slower program.
            moves = 50_000 if program.ignores_cap else 1000 + 2 * program.graph.num_pairs
            aim = self._aim(goal, threshold, len(column.covered))
            column = self._rewirer.rewire(column, aim, moves)
        return column and self._accepted(column, goal, threshold)

    def _aim(self, goal: Goal, threshold: float, usual: int) -> Aim:
        """Annealing knows no criterion but the count. For the others it keeps the usual count."""
        standard = self._standard
        count = standard.least.get("transplants", standard.rules.transplants)
        if count is None:
            count = usual if standard.rules.criteria else 0
        if goal.prices is None:
            return Aim(np.zeros(self._program.graph.num_pairs), -1.0, int(np.ceil(count)))
        return Aim(goal.prices, threshold, int(np.ceil(count)))

    def _accepted(self, column: Column, goal: Goal, threshold: float) -> Column | None:
        complete = self._standard.complete(column, goal.prices)
        return complete if complete and self._standard.score(goal, complete) > threshold else None
