"""Finding a packing in one program, or proving there is none: bound, dive, then SCIP."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.progress import Deadline
from kepcore.packing.bounds import Bound, central_bound
from kepcore.packing.cuts import exclusion, rounding_rows
from kepcore.packing.dive import Dive, fractional
from kepcore.packing.exact import solve_exactly
from kepcore.packing.narrowing import narrowed
from kepcore.packing.program import Program
from kepcore.packing.relaxation import Relaxation
from kepcore.packing.rewiring import Rewirer
from kepcore.packing.standard import Goal

_NONE = np.empty(0, dtype=np.intp)
_CUT_ROUNDS = 30
_FEW = 2000  # variables that SCIP settles sooner than a long dive would
_SHORT, _LONG = 6, 60  # steps of wandering
_DIVES = 2  # before SCIP is asked


@dataclass(frozen=True)
class Verdict:
    """A packing above the threshold, or ``None`` with a proof that there is none."""

    column: Column | None
    tier: str
    best: bool = True  # nothing is worth more


class Requirement(NamedTuple):
    """Acceptable packings are worth from ``least`` to ``best``, in multiples of ``step`` if any."""

    goal: Goal
    least: float
    best: float
    step: float


class Search:
    """Answers pricing questions on one program, and keeps what it learns for the next."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self.program = program
        self._standard = program.standard
        self._deadline = deadline
        self._rng = np.random.default_rng(0)
        self._hits = self._misses = 0  # of dives
        self._centred: tuple[Goal, Bound | None] | None = None

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.program, self._deadline)

    @cached_property
    def usable(self) -> Bools:
        """The arcs that some remaining variable uses."""
        return self.program.usable_arcs()

    @cached_property
    def _rewirer(self) -> Rewirer:
        return Rewirer(self._standard, self.usable, self.program.may_omit, self._deadline)

    def beat(self, goal: Goal, threshold: float, step: float) -> Verdict | None:
        """
        Look for an acceptable packing worth more than ``threshold``.

        Packings' worths are ``step`` apart at least. Returns ``None`` only if the program has
        unlimited chains, the rules have not, and that difference decides the matter.
        """
        if goal.criterion and (verdict := self.among_listed(goal, threshold, step)):
            return verdict
        outcome = self.attempt(goal, threshold, step)
        if not isinstance(outcome, Verdict) and not goal.criterion:
            outcome = self.among_listed(goal, threshold, step) or outcome
        return outcome if isinstance(outcome, Verdict) else self._exact(goal, threshold, outcome)

    def among_listed(self, goal: Goal, threshold: float, step: float) -> Verdict | None:
        """Aim just below the bound, then ever lower, while the chains are few enough to list."""
        if not self.program.may_list_chains or not (bound := self._centre(goal)):
            return None
        if bound.value <= threshold:
            return Verdict(None, "bound")
        room = step or 0.1 * self._scale(goal)
        aim = (np.floor(bound.value / step + 1e-6) - 1e-4) * step if step else bound.value - room
        while True:
            aim = max(aim, threshold)
            program = self._narrowed(goal, bound, aim)
            if program.may_list_chains:
                return None
            verdict = Search(program, self._deadline).beat(goal, aim, step)
            if aim == threshold or (verdict and verdict.column):
                return verdict
            aim, room = aim - room, 2 * room

    def attempt(self, goal: Goal, threshold: float, step: float) -> Verdict | Bound | None:
        """The verdict if the bound or a dive gives one, or else the bound that was too weak."""
        try:
            for _ in range(_DIVES):
                bound = self._bound(goal, threshold)
                if bound.value <= threshold:
                    return Verdict(None, "bound")
                if self.program.ignores_cap and self._misses > 8 + 4 * self._hits:
                    return bound
                rows = len(self.program.low)
                finish = partial(self._finish, goal=goal, threshold=threshold)
                few = (
                    not self.program.ignores_cap
                    and self._alive(goal, threshold, bound).sum() <= _FEW
                )
                dive = Dive(self._relaxation, goal, threshold, finish, self._rng)
                if column := dive.run(bound, _SHORT if few else _LONG):
                    best = self._standard.score(goal, column) + 0.9999 * step > bound.value
                    self._hits += 1
                    return Verdict(column, "dive", best)
                self._misses += 1
                if step:
                    self._tighten(goal, threshold, step)
                if len(self.program.low) == rows:
                    return bound
            bound = self._bound(goal, threshold)
        except SolverError:
            return None  # which proves nothing, so SCIP gets the whole program
        return Verdict(None, "bound") if bound.value <= threshold else bound

    def require(self, requirement: Requirement) -> None:
        """Keep only packings worth ``least`` or more, and drop what none of them can use."""
        goal, least, best, step = requirement
        if self.program.may_list_chains:
            self._shrink(goal, self._centre(goal), least)
        try:
            if step and not self.program.may_list_chains:
                self._tighten(goal, best + 1e-6 * step, step)
            bound = self._centre(goal) or self._bound(goal, -np.inf)
        except SolverError:
            bound = None
        self._shrink(goal, bound, least)
        scale = self._scale(goal)
        if bound is None or bound.value - least > 1e-6 * scale:
            costs, constant = self.program.objective(goal)
            self.add_row(costs / scale, (least - constant) / scale)

    def add_row(self, costs: Floats, low: float) -> None:
        self.program.add_rows(sparse.csr_array(costs[None]), np.array([low]))
        self._forget()

    def _shrink(self, goal: Goal, bound: Bound | None, least: float) -> None:
        if bound:
            self.program = self._narrowed(goal, bound, least)
            self._forget()

    def _forget(self) -> None:
        self._centred = None
        for outdated in ("usable", "_rewirer", "_relaxation"):
            vars(self).pop(outdated, None)

    def _narrowed(self, goal: Goal, bound: Bound, least: float) -> Program:
        return narrowed(self.program, bound, bound.value - least + 1e-9 * self._scale(goal))

    def _scale(self, goal: Goal) -> float:
        return float(np.abs(self.program.objective(goal)[0]).max(initial=0) or 1)

    def _centre(self, goal: Goal) -> Bound | None:
        """The central bound, if it can be had. The last is kept while the rows stay the same."""
        known = self._centred[1] if self._centred and self._centred[0] is goal else None
        if known and len(known.duals) == len(self.program.low):
            return known
        try:
            bound = central_bound(self.program, *self.program.objective(goal), self._deadline)
        except SolverError:
            return None
        self._centred = goal, bound
        return bound

    def _bound(self, goal: Goal, enough: float) -> Bound:
        self._relaxation.fix(_NONE, _NONE)
        self._relaxation.trim()
        self._relaxation.aim(*self.program.objective(goal))
        rounds = 0
        while bound := self._relaxation.solve(enough):
            rounds += 1
            # Loops that are whole can often be spliced, so those are left to the dive.
            done = bound.value <= enough or not fractional(bound.values).size
            if (
                done
                or rounds > _CUT_ROUNDS
                or not self._relaxation.cut(bound.values, maximality=_may_prefer_less(goal))
            ):
                return bound
        raise SolverError("The relaxation has no solution.")

    def _tighten(self, goal: Goal, enough: float, step: float) -> None:
        """Round the bound down with cuts, for as long as that pays."""
        lowest, stalls = np.inf, 0
        for _ in range(_CUT_ROUNDS):
            bound = self._bound(goal, enough)
            stalls = 0 if bound.value < lowest - 0.01 * step else stalls + 1
            lowest = min(lowest, bound.value)
            if bound.value <= enough or stalls > 3:
                return
            rows = rounding_rows(self.program, bound.values, bound.duals / step)
            if rows is None:
                return
            self._relaxation.add_rows(*rows)

    def _alive(self, goal: Goal, threshold: float, bound: Bound) -> Bools:
        return bound.losses <= bound.value - threshold + 1e-9 * self._scale(goal)

    def _exact(self, goal: Goal, threshold: float, bound: Bound | None) -> Verdict | None:
        program = self.program
        costs, constant = program.objective(goal)
        alive = self._alive(goal, threshold, bound) if bound else ~program.barred
        while True:
            chosen = solve_exactly(program, costs, threshold - constant, alive, self._deadline)
            worth = -np.inf if chosen is None else costs[chosen].sum() + constant
            if chosen is None or worth <= threshold:
                return Verdict(None, "exact")
            if column := self._finish(chosen, goal, threshold):
                return Verdict(column, "exact", self._standard.score(goal, column) >= worth - 1e-12)
            values = np.zeros(program.num_variables)
            values[chosen] = 1
            if not self._relaxation.cut(values, maximality=True):
                if program.ignores_cap:
                    return None
                # It missed a criterion by less than SCIP's tolerance.
                self._relaxation.add_rows(*exclusion(program, chosen))

    def _finish(self, chosen: Ints, goal: Goal, threshold: float) -> Column | None:
        """A whole solution as an acceptable packing above the threshold, if it can be made one."""
        standard, size = self._standard, self.program.graph.num_pairs
        column: Column | None = self.program.decode(chosen)
        if column and not standard.fits(column):
            prices = np.zeros(size) if goal.prices is None else goal.prices
            least = standard.least.get("transplants", standard.rules.transplants or 0)
            count = len(column.covered) if goal.criterion else int(np.ceil(least))
            # A loop that will not splice is soon cut off, but a cap has only the slower program.
            moves = 300_000 if self.program.ignores_cap else 1000 + 2 * size
            column = self._rewirer.rewire(
                column, prices, -1 if goal.criterion else threshold, count, moves
            )
        complete = column and standard.complete(column, goal.prices)
        return complete if complete and standard.score(goal, complete) > threshold else None


def _may_prefer_less(goal: Goal) -> bool:
    """Whether a packing that is not maximal could be worth more than every one that is."""
    return goal.criterion != "transplants" if goal.prices is None else bool((goal.prices < 0).any())
