"""Finding a packing in one program, or proving there is none: sample, bound, dive, then SCIP."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Bools, Floats
from kepcore.packing.bounder import Bounder
from kepcore.packing.bounds import Bound
from kepcore.packing.cuts import exclusion
from kepcore.packing.dive import Dive
from kepcore.packing.exact import solve_exactly
from kepcore.packing.finder import Finder
from kepcore.packing.narrowing import narrowed
from kepcore.packing.program import Program
from kepcore.packing.standard import Goal
from kepcore.runtime.context import RunContext

_FEW = 2000  # variables that SCIP settles sooner than a long dive would
_SHORT, _LONG = 6, 60  # steps of wandering
_MANY_ROWS = 600  # from which the simplex method is slower than sampling


@dataclass(frozen=True)
class Verdict:
    """A packing above the threshold, or ``None`` with a proof that there is none."""

    column: Column | None
    tier: str
    best: bool = True  # nothing is worth more


AskScip: TypeAlias = Callable[[], Verdict | None]


class Requirement(NamedTuple):
    """Acceptable packings are worth from ``least`` to ``best``, in multiples of ``step`` if any."""

    goal: Goal
    least: float
    best: float
    step: float


class Search:
    """Answers pricing questions on one program, and keeps what it learns for the next."""

    def __init__(self, program: Program, context: RunContext, flows: Floats | None = None) -> None:
        self.program, self._context = program, context
        self._slow = program.num_flow_rows >= _MANY_ROWS
        rules = program.standard.rules
        # Annealing can keep neither an exact count nor a least weight.
        blind = rules.transplants is not None or rules.weight_tolerance > 0
        self._samples = program.has_links and (program.ignores_cap or self._slow) and not blind
        self.finder = Finder(program, context, flows if self._samples else None)
        self._bounder = Bounder(program, context)
        self._rng = np.random.default_rng(0)

    def beat(self, goal: Goal, threshold: float, step: float) -> Verdict | None:
        """
        Look for an acceptable packing worth more than ``threshold``.

        Packings' worths are ``step`` apart at least. Returns ``None`` only if the program has
        unlimited chains, the rules have not, and that difference decides the matter.
        """
        outcome = self.attempt(goal, threshold, step)
        return outcome if isinstance(outcome, Verdict) else outcome()

    def attempt(self, goal: Goal, threshold: float, step: float) -> Verdict | AskScip:
        """The verdict if it comes quickly, or else the way to ask SCIP for it."""
        try:
            outcome = None
            if self._samples or self.program.may_list_chains:
                first = self._from_the_top if goal.criterion else self._from_the_centre
                outcome = first(goal, threshold, step)
            return outcome or self._from_a_corner(goal, threshold, step)
        except SolverError:
            # That proves nothing, so SCIP gets the whole program.
            return partial(self._exact, goal, threshold, ~self.program.barred)

    def restricted(self, goal: Goal, least: float) -> "Search | None":
        """A search on what packings worth ``least`` or more can use, if the centre leaves any."""
        bound = self._bounder.centre(goal)
        return self._within(goal, bound, least) if bound and bound.value >= least else None

    def meeting(self, requirement: Requirement) -> "Search":
        """A search among the packings worth ``least`` or more, without what none of them uses."""
        goal, least, best, step = requirement
        search, bound = self, self._bounder.centre(goal)
        if bound and self.program.may_list_chains:
            search = self._within(goal, bound, least)
        if not search.program.may_list_chains:
            bound = search._tightest(goal, best, step)
            search = search._within(goal, bound, least) if bound else search
        program, scale = search.program, search.program.scale(goal)
        if bound is None or bound.value - least > 1e-6 * scale:
            costs, constant = program.objective(goal)
            program.add_row(costs / scale, (least - constant) / scale)
        return Search(program, self._context, search.finder.flows)

    def _tightest(self, goal: Goal, best: float, step: float) -> Bound | None:
        bounder = self._bounder
        with suppress(SolverError):
            if step and not ((bound := bounder.centre(goal)) and bound.value <= best + 1e-6 * step):
                bounder.tighten(goal, best + 1e-6 * step, step)
            return bounder.centre(goal) or bounder.corner(goal)
        return None

    def _from_the_top(self, goal: Goal, threshold: float, step: float) -> Verdict | None:
        """Aim just below the bound, then ever lower, while the chains are few enough to list."""
        if (bound := self._bounder.centre(goal)) is None:
            return None
        if bound.value <= threshold:
            return Verdict(None, "bound")
        room = step or 0.1 * self.program.scale(goal)
        aim = (np.floor(bound.value / step + 1e-6) - 1e-4) * step if step else bound.value - room
        while True:
            part = self._within(goal, bound, aim := max(aim, threshold))
            if part.program.chains is None:
                column = part._sample(goal, aim, 3)
                return self._found(column, "sample", goal, bound, step) if column else None
            verdict = part.beat(goal, aim, step)
            if aim == threshold or (verdict and verdict.column):
                return verdict
            aim, room = aim - room, 2 * room

    def _from_the_centre(
        self, goal: Goal, threshold: float, step: float
    ) -> Verdict | AskScip | None:
        """Sample, or list the chains that the central bound leaves."""
        if not self._slow and self._bounder.corner(goal, threshold).value <= threshold:
            return Verdict(None, "bound")
        if column := self._sample(goal, threshold, 2):
            return Verdict(column, "sample", best=False)
        bound = self._bounder.centre(goal)
        if bound is None or 0 < bound.value - threshold <= 1e-6 * self.program.scale(goal):
            return None  # too close a call for an interior point
        if bound.value <= threshold:
            return Verdict(None, "bound")
        part = self._within(goal, bound, threshold)
        if part.program.chains is not None:
            return part.attempt(goal, threshold, step)
        if self.finder.flows is not None and part.finder.flows is not None:
            # The best packings may be hard to find, where an ordinary one would do.
            part.finder.flows = (part.finder.flows + self.finder.flows) / 2
        column = part._sample(goal, threshold, 3)
        return self._found(column, "sample", goal, bound, step) if column else None

    def _from_a_corner(self, goal: Goal, threshold: float, step: float) -> Verdict | AskScip:
        """Solve the warm relaxation, and dive from its solution: twice, if the first adds cuts."""
        rows, dives = 0, 0
        while (bound := self._bounder.corner(goal, threshold)).value > threshold:
            alive = bound.losses <= self._room(goal, bound, threshold)
            # The more variables SCIP would get, the more dives are worth trying first.
            if dives >= 1 + (rows < len(self.program.low)) + min(alive.sum() // (5 * _FEW), 6):
                return partial(self._exact, goal, threshold, alive)
            rows, dives = len(self.program.low), dives + 1
            steps = _SHORT if self.program.ignores_cap or alive.sum() <= _FEW else _LONG
            finish = partial(self.finder.finish, goal=goal, threshold=threshold)
            dive = Dive(self._bounder.relaxation, goal, threshold, finish, self._rng)
            if column := dive.run(bound, steps):
                return self._found(column, "dive", goal, bound, step)
            if step:
                self._bounder.tighten(goal, threshold, step)
        return Verdict(None, "bound")

    def _sample(self, goal: Goal, threshold: float, tries: int) -> Column | None:
        # Long position-indexed chains make the other tiers very slow.
        long = self.program.layered and self.program.standard.max_chain >= 5
        return self.finder.sample(goal, threshold, tries + 2 * long)

    def _exact(self, goal: Goal, threshold: float, alive: Bools) -> Verdict | None:
        program, relaxation = self.program, self._bounder.relaxation
        costs, constant = program.objective(goal)
        while True:
            chosen = solve_exactly(program, costs, threshold - constant, alive, self._context)
            worth = -np.inf if chosen is None else costs[chosen].sum() + constant
            if chosen is None or worth <= threshold:
                return Verdict(None, "exact")
            if column := self.finder.finish(chosen, goal, threshold):
                best = program.standard.score(goal, column) >= worth - 1e-12
                return Verdict(column, "exact", best)
            values = np.zeros(program.num_variables)
            values[chosen] = 1
            if not relaxation.cut(values, maximality=True):
                if program.ignores_cap:
                    return None
                # It missed a criterion by less than SCIP's tolerance.
                relaxation.add_rows(*exclusion(program, chosen))

    def _found(self, column: Column, tier: str, goal: Goal, bound: Bound, step: float) -> Verdict:
        worth = self.program.standard.score(goal, column)
        return Verdict(column, tier, worth + 0.9999 * step > bound.value)

    def _within(self, goal: Goal, bound: Bound, least: float) -> "Search":
        program = narrowed(self.program, bound, self._room(goal, bound, least))
        flows = self.program.arc_flows(bound.values) if self._samples else None
        return Search(program, self._context, flows)

    def _room(self, goal: Goal, bound: Bound, least: float) -> float:
        """The most that a packing worth ``least`` loses against the bound."""
        return bound.value - least + 1e-9 * self.program.scale(goal)
