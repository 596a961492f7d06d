"""Find a packing in one formulation, or prove there is none: sample, bound, dive, then SCIP."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import INTERIOR_ACCURACY, NOISE, ROUNDING, STEP_MARGIN, magnitude
from kepcore.packing.bounds import DualBounds
from kepcore.packing.cuts import no_good_cut
from kepcore.packing.exact import solve_exactly
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.dive import Dive
from kepcore.packing.heuristics.primal import PrimalHeuristics
from kepcore.packing.reduced_cost_fixing import fix_by_reduced_cost
from kepcore.packing.relaxation import Bound
from kepcore.runtime.context import RunContext

_FEW = 2000  # variables that SCIP settles sooner than a long dive would
_SHORT, _LONG = 6, 60  # steps of a dive's second phase
_MANY_ROWS = 600  # from which the simplex method is slower than sampling


class PricingResult(NamedTuple):
    """A packing above the threshold, or ``None`` with a proof that there is none."""

    column: Column | None
    tier: str
    best: bool = True  # nothing is worth more


AskScip: TypeAlias = Callable[[], PricingResult | None]


class Requirement(NamedTuple):
    """Acceptable packings are worth from ``least`` to ``best``, in multiples of ``step`` if any."""

    goal: Goal
    least: float
    best: float
    step: float


class PricingProblem:
    """Answers pricing questions on one formulation, and keeps what it learns for the next."""

    def __init__(self, mip: Formulation, context: RunContext, flows: Floats | None = None) -> None:
        self.mip, self._context = mip, context
        self._slow = mip.num_flow_rows >= _MANY_ROWS
        rules = mip.checker.rules
        # Annealing can keep neither an exact count nor a least weight, and knows no cycle of one.
        blind = rules.transplants is not None or rules.weight_tolerance > 0
        blind |= rules.own_donors and bool(mip.graph.own)
        self._samples = mip.has_chain_arcs and (mip.ignores_cap or self._slow) and not blind
        self.heuristics = PrimalHeuristics(mip, context, flows if self._samples else None)
        self._bounds = DualBounds(mip, context)
        self._rng = np.random.default_rng(0)

    def price(self, goal: Goal, threshold: float, step: float) -> PricingResult | None:
        """
        Look for an acceptable packing worth more than ``threshold``.

        Worths are multiples of ``step``, if any. Returns ``None`` only if the formulation has
        unlimited chains, the rules have not, and that difference decides the matter.
        """
        outcome = self.attempt(goal, threshold, step)
        return outcome if isinstance(outcome, PricingResult) else outcome()

    def attempt(self, goal: Goal, threshold: float, step: float) -> PricingResult | AskScip:
        """The result if a bound or a heuristic gives it, or else a call that asks SCIP."""
        try:
            outcome = None
            if self._samples or self.mip.may_list_chains:
                first = self._by_targets if goal.criterion else self._by_interior_point
                outcome = first(goal, threshold, step)
            return outcome or self._by_simplex(goal, threshold, step)
        except SolverError:
            # That proves nothing, so SCIP gets the whole formulation.
            return partial(self._exact, goal, threshold, ~self.mip.fixed_at_zero)

    def restricted(self, goal: Goal, least: float) -> "PricingProblem | None":
        """The variables that a packing worth ``least`` can use; ``None`` if none is worth that."""
        bound = self._bounds.interior_point(goal)
        return self._fixed(goal, bound, least) if bound and bound.value >= least else None

    def requiring(self, requirement: Requirement) -> "PricingProblem":
        """This problem with the requirement imposed, by reduced-cost fixing and perhaps a row."""
        goal, least, best, step = requirement
        pricing, bound = self, self._bounds.interior_point(goal)
        if bound and self.mip.may_list_chains:
            pricing = self._fixed(goal, bound, least)
        if not pricing.mip.may_list_chains:
            bound = pricing._tightest(goal, best, step)
            pricing = pricing._fixed(goal, bound, least) if bound else pricing
        mip, scale = pricing.mip, pricing.mip.scale(goal)
        if bound is None or bound.value - least > INTERIOR_ACCURACY * scale:
            costs, constant = mip.objective(goal)
            mip.add_row(costs / scale, (least - constant) / scale)
        return PricingProblem(mip, self._context, pricing.heuristics.flows)

    def _tightest(self, goal: Goal, best: float, step: float) -> Bound | None:
        bounds = self._bounds
        with suppress(SolverError):
            enough = best + INTERIOR_ACCURACY * step
            if step and not ((bound := bounds.interior_point(goal)) and bound.value <= enough):
                bounds.tighten(goal, enough, step)
            return bounds.interior_point(goal) or bounds.simplex(goal)
        return None

    def _by_targets(self, goal: Goal, threshold: float, step: float) -> PricingResult | None:
        """Try targets from the bound downward, while fixing leaves few enough chains to list."""
        if (bound := self._bounds.interior_point(goal)) is None:
            return None
        if bound.value <= threshold:
            return PricingResult(None, "bound")
        room = step or 0.1 * self.mip.scale(goal)
        target = bound.value - room
        if step:
            target = (np.floor(bound.value / step + INTERIOR_ACCURACY) - STEP_MARGIN) * step
        while True:
            part = self._fixed(goal, bound, target := max(target, threshold))
            if part.mip.chains is None:
                column = part._sample(goal, target, 3)
                return self._found(column, "sample", goal, bound, step) if column else None
            result = part.price(goal, target, step)
            if target == threshold or (result and result.column):
                return result
            target, room = target - room, 2 * room

    def _by_interior_point(
        self, goal: Goal, threshold: float, step: float
    ) -> PricingResult | AskScip | None:
        """Sample, or list the chains that survive fixing by interior duals."""
        if not self._slow and self._bounds.simplex(goal, threshold).value <= threshold:
            return PricingResult(None, "bound")
        if column := self._sample(goal, threshold, 2):
            return PricingResult(column, "sample", best=False)
        bound = self._bounds.interior_point(goal)
        margin = INTERIOR_ACCURACY * self.mip.scale(goal)
        if bound is None or 0 < bound.value - threshold <= margin:
            return None  # too close a call for an interior point
        if bound.value <= threshold:
            return PricingResult(None, "bound")
        part = self._fixed(goal, bound, threshold)
        if part.mip.chains is not None:
            return part.attempt(goal, threshold, step)
        if self.heuristics.flows is not None and part.heuristics.flows is not None:
            # Near-optimal packings may be rare, so blend in the flows of the whole problem.
            part.heuristics.flows = (part.heuristics.flows + self.heuristics.flows) / 2
        column = part._sample(goal, threshold, 3)
        return self._found(column, "sample", goal, bound, step) if column else None

    def _by_simplex(self, goal: Goal, threshold: float, step: float) -> PricingResult | AskScip:
        """Solve the warm relaxation, and dive from its solution: twice, if the first adds cuts."""
        rows, dives = 0, 0
        while (bound := self._bounds.simplex(goal, threshold)).value > threshold:
            alive = bound.reduced_costs <= self._gap(goal, bound, threshold)
            # The more variables SCIP would get, the more dives are worth trying first.
            if dives >= 1 + (rows < len(self.mip.low)) + min(alive.sum() // (5 * _FEW), 6):
                return partial(self._exact, goal, threshold, alive)
            rows, dives = len(self.mip.low), dives + 1
            steps = _SHORT if self.mip.ignores_cap or alive.sum() <= _FEW else _LONG
            finish = partial(self.heuristics.finish, goal=goal, threshold=threshold)
            dive = Dive(self._bounds.relaxation, goal, threshold, finish, self._rng)
            if column := dive.run(bound, steps):
                return self._found(column, "dive", goal, bound, step)
            if step:
                self._bounds.tighten(goal, threshold, step)
        return PricingResult(None, "bound")

    def _sample(self, goal: Goal, threshold: float, tries: int) -> Column | None:
        # Long position-indexed chains make the other tiers very slow.
        long = self.mip.position_indexed and self.mip.checker.max_chain >= 5
        return self.heuristics.sample(goal, threshold, tries + 2 * long)

    def _exact(self, goal: Goal, threshold: float, alive: Bools) -> PricingResult | None:
        mip, relaxation = self.mip, self._bounds.relaxation
        costs, constant = mip.objective(goal)
        while True:
            chosen = solve_exactly(mip, costs, threshold - constant, alive, self._context)
            worth = -np.inf if chosen is None else costs[chosen].sum() + constant
            if chosen is None or worth <= threshold:
                return PricingResult(None, "exact")
            if column := self.heuristics.finish(chosen, goal, threshold):
                noise = NOISE * magnitude(costs[chosen])
                best = mip.checker.score(goal, column) >= worth - noise
                return PricingResult(column, "exact", best)
            values = np.zeros(mip.num_variables)
            values[chosen] = 1
            if not relaxation.cut(values, maximality=True):
                if mip.ignores_cap:
                    return None
                # It missed a criterion by less than SCIP's tolerance.
                relaxation.add_rows(*no_good_cut(mip, chosen))

    def _found(
        self, column: Column, tier: str, goal: Goal, bound: Bound, step: float
    ) -> PricingResult:
        worth = self.mip.checker.score(goal, column)
        return PricingResult(column, tier, worth + (1 - STEP_MARGIN) * step > bound.value)

    def _fixed(self, goal: Goal, bound: Bound, least: float) -> "PricingProblem":
        mip = fix_by_reduced_cost(self.mip, bound, self._gap(goal, bound, least))
        flows = self.mip.arc_flows(bound.values) if self._samples else None
        return PricingProblem(mip, self._context, flows)

    def _gap(self, goal: Goal, bound: Bound, least: float) -> float:
        """The greatest total reduced cost that a packing worth ``least`` can have."""
        return bound.value - least + ROUNDING * self.mip.scale(goal)
