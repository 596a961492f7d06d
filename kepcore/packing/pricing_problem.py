"""Find a packing in one formulation, or prove there is none: bound, search, then SCIP."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import (
    INTEGRALITY,
    INTERIOR_ACCURACY,
    NOISE,
    ROUNDING,
    SCIP_SCALE,
    STEP_MARGIN,
    magnitude,
)
from kepcore.packing.cuts import no_good_cut
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.neighbours import EjectionSearch, TabuSearch
from kepcore.packing.heuristics.primal import PrimalHeuristics
from kepcore.packing.relaxation import (
    Bound,
    DualBounds,
    fix_by_reduced_cost,
    fractional,
    interior_bound,
)
from kepcore.packing.scip import new_model, run
from kepcore.runtime.context import RunContext

LONG_CAP = 5  # on chains
_SMALL = 1000  # arcs and variables, up to which SCIP is done before the search could be loaded
_MANY_ROWS = 600  # from which a linear program takes longer than a search
_SWEEPS = 600
_EJECTION_ROWS = 450  # in fewer, a search from scratch is as quick and gains more
_MOST_FOR_TABU = 20_000  # variables, each of which a step looks at
_MOST_FOR_BOUND = 5000  # variables, among which SCIP may lower a bound within seconds
_NODES = 1000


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

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self.mip = mip
        self._context = context
        self._large = mip.num_flow_rows >= _MANY_ROWS
        self.heuristics = PrimalHeuristics(mip, context)
        self._bounds = DualBounds(mip, context)
        small = max(len(mip.graph.tail), mip.num_variables) <= _SMALL
        # With a least weight as a row, SCIP can be slow even on a small formulation.
        self._searches = not small or mip.ignores_cap or not mip.whole.all()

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
        if self._large and not goal.criterion and (column := self._unguided(goal, threshold)):
            return PricingResult(column, "search", best=False)
        try:
            outcome = None
            if goal.criterion or self._large or self.mip.may_list_chains:
                outcome = self._by_interior_point(goal, threshold, step)
            return outcome or self._by_simplex(goal, threshold, step)
        except SolverError:
            # That proves nothing, so SCIP gets the whole formulation.
            return partial(self._exact, goal, threshold, ~self.mip.fixed_at_zero)

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Acceptable packings worth more than ``threshold``, if any is found near the starts."""
        checker = self.mip.checker
        long_cap = LONG_CAP <= checker.max_chain < checker.graph.num_pairs
        only_count = checker.rules.criteria == ("transplants",)
        if self._neighbours:
            return self._neighbours.improve(starts, prices, threshold)
        if self._searches and self.mip.has_chain_arcs and long_cap and only_count:
            return self.heuristics.anneal(starts, prices, threshold)
        return []

    def bound(self, goal: Goal, known: float, seconds: float) -> float:
        """The relaxation's bound, and then SCIP's after so many seconds. It changes no state."""
        costs, constant = self.mip.objective(goal)
        bound = interior_bound(self.mip, costs, constant, self._context)
        alive = bound.reduced_costs <= self._gap(goal, bound, known)
        if alive.sum() > _MOST_FOR_BOUND:
            return bound.value
        most = bound_exactly(self.mip, costs, known - constant, alive, seconds, self._context)
        return min(bound.value, most + constant)

    def restricted(self, goal: Goal, least: float) -> "PricingProblem | None":
        """The variables that a packing worth ``least`` can use; ``None`` if none is worth that."""
        bound = self._bounds.interior_point(goal)
        return self._fixed(goal, bound, least) if bound and bound.value >= least else None

    def requiring(self, requirement: Requirement) -> "PricingProblem":
        """This problem with the requirement imposed, by reduced-cost fixing and perhaps a row."""
        goal, least, best, step = requirement
        pricing = self
        bound = self._bounds.interior_point(goal)
        if bound and self.mip.may_list_chains:
            pricing = self._fixed(goal, bound, least)
        if not pricing.mip.may_list_chains:
            bound = pricing._tightest(goal, best, step)
            pricing = pricing._fixed(goal, bound, least) if bound else pricing
        mip = pricing.mip
        scale = pricing.mip.scale(goal)
        if bound is None or bound.value - least > INTERIOR_ACCURACY * scale:
            costs, constant = mip.objective(goal)
            mip.add_row(costs / scale, (least - constant) / scale)
        return PricingProblem(mip, self._context)

    @cached_property
    def _neighbours(self) -> TabuSearch | EjectionSearch | None:
        """The search near known packings that pays under these rules, if either does."""
        mip = self.mip
        rules = mip.checker.rules
        if not self._searches or mip.has_chain_arcs or mip.num_variables == mip.graph.num_pairs:
            return None
        if rules.slack or rules.weight_tolerance:
            return TabuSearch(mip, self._context) if mip.num_variables <= _MOST_FOR_TABU else None
        if rules.criteria != ("transplants",) or mip.num_flow_rows < _EJECTION_ROWS:
            return None
        bound = self._bounds.interior_point(Goal("transplants"))
        return EjectionSearch(mip, bound.duals, self._context) if bound else None

    def _tightest(self, goal: Goal, best: float, step: float) -> Bound | None:
        bounds = self._bounds
        with suppress(SolverError):
            enough = best + INTERIOR_ACCURACY * step
            if step and not ((bound := bounds.interior_point(goal)) and bound.value <= enough):
                bounds.tighten(goal, enough, step)
            return bounds.interior_point(goal) or bounds.simplex(goal)
        return None

    def _unguided(self, goal: Goal, threshold: float) -> Column | None:
        return self.heuristics.search(goal, threshold, np.zeros(len(self.mip.low)), np.inf, _SWEEPS)

    def _by_interior_point(
        self, goal: Goal, threshold: float, step: float
    ) -> PricingResult | AskScip | None:
        """Search from interior duals, and then go on with the variables that survive fixing."""
        bound = self._bounds.interior_point(goal)
        if bound is None:
            return None
        if bound.value <= threshold:
            return PricingResult(None, "bound")
        if result := self._search(goal, threshold, step, bound):
            return result
        if self.mip.may_list_chains:
            part = self._fixed(goal, bound, threshold)
            if part.mip.chains is not None:
                return part._by_simplex(goal, threshold, step)
        return None

    def _by_simplex(self, goal: Goal, threshold: float, step: float) -> PricingResult | AskScip:
        """Solve the warm relaxation, and search from its duals: twice, if cuts tighten it."""
        rows = 0
        for _ in range(2):
            bound = self._bounds.simplex(goal, threshold)
            if bound.value <= threshold:
                return PricingResult(None, "bound")
            if rows == len(self.mip.low):
                break
            if result := self._search(goal, threshold, step, bound):
                return result
            rows = len(self.mip.low)
            if step:
                self._bounds.tighten(goal, threshold, step)
        alive = bound.reduced_costs <= self._gap(goal, bound, threshold)
        ask_scip = partial(self._exact, goal, threshold, alive)
        if not self._searches and (result := ask_scip()):  # here SCIP is the quickest tier
            return result
        return ask_scip

    def _search(
        self, goal: Goal, threshold: float, step: float, bound: Bound
    ) -> PricingResult | None:
        """Try the variables that the best conceivable packing could use, and then more of them."""
        column = None
        if not fractional(bound.values).size:
            column = self.heuristics.finish(np.flatnonzero(bound.values > 0.5), goal, threshold)
        gap = self._gap(goal, bound, threshold)
        scale = self.mip.scale(goal)
        room = scale
        if goal.criterion and step:
            room = (bound.value + INTERIOR_ACCURACY * step) % step + STEP_MARGIN * step
        while not column and self._searches:
            room = min(room, gap)
            # The more variables SCIP would get, the longer a search is worth.
            sweeps = _SWEEPS + int((bound.reduced_costs <= room).sum())
            column = self.heuristics.search(goal, threshold, bound.duals, room, sweeps)
            if room == gap:
                break
            room = 2 * room + scale
        if not column:
            return None
        worth = self.mip.checker.score(goal, column)
        return PricingResult(column, "search", worth + (1 - STEP_MARGIN) * step > bound.value)

    def _exact(self, goal: Goal, threshold: float, alive: Bools) -> PricingResult | None:
        mip = self.mip
        relaxation = self._bounds.relaxation
        costs, constant = mip.objective(goal)
        # Any improving column will do, and proving it the best can take far longer than finding it.
        least = threshold - constant
        first = not goal.criterion
        while True:
            solution = solve_exactly(mip, costs, least, alive, self._context, first=first)
            if solution is None:
                return PricingResult(None, "exact")
            chosen = solution.chosen
            worth = costs[solution.chosen].sum() + constant
            if worth <= threshold:
                if solution.best:
                    return PricingResult(None, "exact")
                first = False
                continue
            if column := self.heuristics.finish(chosen, goal, threshold):
                noise = NOISE * magnitude(costs[chosen])
                best = solution.best and mip.checker.score(goal, column) >= worth - noise
                return PricingResult(column, "exact", best)
            if max(map(len, mip.decode(chosen).chains), default=0) > mip.checker.max_chain + 1:
                return None
            values = np.zeros(mip.num_variables)
            values[chosen] = 1
            if not relaxation.cut(values, maximality=True):
                if mip.ignores_cap:
                    return None
                # It missed a criterion by less than SCIP's tolerance.
                relaxation.add_rows(*no_good_cut(mip, chosen))

    def _fixed(self, goal: Goal, bound: Bound, least: float) -> "PricingProblem":
        mip = fix_by_reduced_cost(self.mip, bound, self._gap(goal, bound, least))
        return PricingProblem(mip, self._context)

    def _gap(self, goal: Goal, bound: Bound, least: float) -> float:
        """The greatest total reduced cost that a packing worth ``least`` can have."""
        return bound.value - least + ROUNDING * self.mip.scale(goal)


class Solution(NamedTuple):
    """The variables that SCIP chose, and whether it proved that no choice is worth more."""

    chosen: Ints
    best: bool


def solve_exactly(
    mip: Formulation,
    costs: Floats,
    least: float,
    alive: Bools,
    context: RunContext,
    *,
    first: bool = False,
) -> Solution | None:
    """
    A best choice of the ``alive`` variables; ``None`` only if none is worth ``least``.

    With ``first``, the first choice that is clearly worth more than ``least`` will do.
    """
    variables = np.flatnonzero(alive)
    unit = magnitude(costs[variables]) / SCIP_SCALE
    model, binaries = _model(mip, variables, costs[variables] / unit, context)
    if np.isfinite(least):
        # SCIP applies these limits with a tolerance of its own, so they are set safely wide.
        margin = _margin(least / unit)
        model.setObjlimit(least / unit - margin)
        if first:
            model.setParam("limits/primal", least / unit + margin)
    # Branching alone is some five times quicker, except where odd cycles need cuts.
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("limits/nodes", _NODES)
    if (status := run(model, context)) == "nodelimit":
        model.freeTransform()
        model.setSeparating(SCIP_PARAMSETTING.DEFAULT)
        model.setParam("limits/nodes", -1)
        status = run(model, context)
    if status == "infeasible":
        return None
    if status not in ("optimal", "primallimit"):
        raise SolverError(f"SCIP failed ({status}).")
    solution = model.getBestSol()
    chosen = [model.getSolVal(solution, binary) > 0.5 for binary in binaries]
    return Solution(variables[chosen], status == "optimal")


def bound_exactly(
    mip: Formulation, costs: Floats, known: float, alive: Bools, seconds: float, context: RunContext
) -> float:
    """SCIP's dual bound on the ``alive`` variables after so many seconds; at least ``known``."""
    variables = np.flatnonzero(alive)
    unit = magnitude(costs[variables]) / SCIP_SCALE
    model, _ = _model(mip, variables, costs[variables] / unit, context)
    model.setObjlimit(known / unit)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    run(model, context, seconds)
    return float(max(known / unit, model.getDualbound()) + _margin(known / unit)) * unit


def _margin(worth: float) -> float:
    return 10 * INTEGRALITY * max(SCIP_SCALE, abs(worth) / 10)


def _model(
    mip: Formulation, variables: Ints, costs: Floats, context: RunContext
) -> tuple[Model, list[Variable]]:
    model = new_model()
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("misc/scaleobj", False)  # it would round the costs to nearby fractions
    model.setMaximize()
    binaries = []
    for index, cost in enumerate(costs.tolist()):
        if not index % 5000:
            context.check()
        binaries.append(model.addVar(vtype="B", obj=cost))
    terms = [Term(binary) for binary in binaries]
    rows = mip.matrix[:, variables].tocsr()
    for row, (low, high) in enumerate(zip(mip.low, mip.high, strict=True)):
        context.check()
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        entries = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
        total = Expr({terms[column]: value for column, value in entries})
        limits = (float(limit) if np.isfinite(limit) else None for limit in (low, high))
        model.addCons(ExprCons(total, *limits))
    return model, binaries
