"""The fast exact oracle. It prices in tiers, and stops at the first that settles the question."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from kepcore.model import Column, Graph, InputError, Rules, SolverError
from kepcore.model.criteria import CRITERIA
from kepcore.model.errors import NoPackingError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import (
    CLOSE_RANGE,
    INTEGRALITY,
    NOISE,
    ROUNDING,
    STEP_MARGIN,
    TIE,
    magnitude,
)
from kepcore.model.words import count, listing
from kepcore.packing.cycles import ChainArcs, in_some_exchange, list_cycles
from kepcore.packing.feasibility import FeasibilityChecker, Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.pricer import HeuristicPricer, Polytope, Pricer
from kepcore.packing.pricing_problem import LONG_CAP, PricingProblem, PricingResult, Requirement
from kepcore.runtime.context import RunContext

# The formulation with unlimited chains is tried first where a cap is this loose and seldom binds,
_LOOSE_CAP = 9
# or where it is long and would need so many position-indexed variables.
_MANY_CHAIN_ARCS = 25_000
_MOST_FOR_WARM_START = 50_000  # position-indexed variables worth building for a warm start alone


class _Heuristics(HeuristicPricer):
    """Every tier but SCIP, on each of these pricing problems in turn."""

    def __init__(self, problems: list[PricingProblem], calls: Counter[str]) -> None:
        self._problems = problems
        self._calls = calls

    def price_heuristically(self, prices: Floats, threshold: float) -> Column | None:
        for pricing in self._problems:
            result = pricing.attempt(Goal(prices=prices), threshold, 0.0)
            if isinstance(result, PricingResult):
                self._calls[result.tier] += 1
                return result.column
        return None

    def local_search(self, column: Column, prices: Floats) -> Column:
        self._calls["substitution"] += 1
        return self._problems[-1].heuristics.substitute(column, prices)

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        columns = self._problems[-1].improve(starts, prices, threshold)
        if columns:
            self._calls["neighbours"] += 1
        return columns


class TieredOracle(Pricer):
    """
    An oracle for any :class:`Rules` whose slack is a number.

    Building it settles the criteria one by one. Heuristics only ever find packings; that there is
    none is proved by a dual bound or by SCIP. ``hints`` are packings that may speed the start,
    and ``on_best`` is told of the best one so far while the criteria are being settled.
    """

    def __init__(
        self,
        graph: Graph,
        rules: Rules,
        context: RunContext,
        hints: Iterable[Column] = (),
        on_best: Callable[[Column], None] = lambda _: None,
    ) -> None:
        self.calls = Counter()
        self._graph = graph
        self._rules = rules
        self._context = context
        cycles = list_cycles(graph, rules, context)
        self._checker = FeasibilityChecker(graph, rules, cycles)
        self._on_best = on_best
        self._built: list[PricingProblem] = []
        self._required: list[Requirement] = []
        self.first = self._settle_criteria(list(hints))

    @property
    def least(self) -> dict[str, float]:
        """The least acceptable score on each criterion."""
        return self._checker.least

    def best(self, prices: Floats) -> Column:
        return self._maximise(Goal(prices=prices), self.first, _step(prices))

    def price(self, prices: Floats, threshold: float) -> Column | None:
        goal = Goal(prices=prices)
        result = self._price(goal, threshold, _step(prices))
        if result.column is None and 0 < threshold < prices[prices != 0].min(initial=np.inf):
            # No pair with a price is coverable. Fixing them as left out tightens later bounds.
            self._require(Requirement(Goal(prices=np.where(prices > 0, -1.0, 0.0)), 0, 0, 0))
        return result.column

    def price_heuristically(self, prices: Floats, threshold: float) -> Column | None:
        return _Heuristics(self._built, self.calls).price_heuristically(prices, threshold)

    def local_search(self, column: Column, prices: Floats) -> Column:
        return _Heuristics(self._built, self.calls).local_search(column, prices)

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        return _Heuristics(self._built, self.calls).improve(starts, prices, threshold)

    def bound(self, prices: Floats, known: float, seconds: float) -> float:
        bound = self._built[-1].bound(Goal(prices=prices), known, seconds)
        if step := _step(prices):
            return min(bound, float(np.floor(bound / step + STEP_MARGIN) * step))
        return bound

    def relaxations(self) -> Iterator[Polytope]:
        affordable = self._checker.max_chain * len(self._graph.tail) <= _MOST_FOR_WARM_START
        for pricing in self._problems() if affordable else self._built:
            mip = pricing.mip
            most = np.where(mip.fixed_at_zero, 0.0, 1.0)
            face = partial(self._face, pricing)
            yield Polytope(mip.matrix, mip.low, mip.high, most, face)

    def accepts(self, column: Column) -> bool:
        """Whether a packing from elsewhere is acceptable."""
        return self._checker.complete(column) is column

    def _face(
        self, pricing: PricingProblem, prices: Floats, least: float
    ) -> HeuristicPricer | None:
        face = pricing.restricted(Goal(prices=prices), least)
        return _Heuristics([face], self.calls) if face else None

    def _settle_criteria(self, hints: list[Column]) -> Column:
        checker, rules = self._checker, self._rules
        known = [*hints, Column()]
        if (rules.transplants or rules.include) and not any(map(checker.complete, known)):
            known.append(self._any_packing())
        for criterion in rules.criteria:
            goal = Goal(criterion)
            known = [column for column in map(checker.complete, known) if column]
            step = _step(next(self._problems()).mip.objective(goal)[0])
            incumbent = max(known, key=partial(checker.score, goal))
            known.append(self._maximise(goal, incumbent, step))
            best = checker.score(goal, known[-1])
            tolerance = abs(best) * rules.weight_tolerance / 100
            least = best - {"transplants": int(rules.slack), "weight": tolerance}.get(criterion, 0)
            least = min(best, np.ceil(least / step - INTEGRALITY) * step) if step else least
            checker.least[criterion] = least - TIE * abs(best)
            self._require(Requirement(goal, checker.least[criterion], best, step))
        next(self._problems())
        return next(column for column in map(checker.complete, reversed(known)) if column)

    def _any_packing(self) -> Column:
        column = self._price(Goal(prices=np.zeros(self._graph.num_pairs)), -1.0, 0.0).column
        if column is None:
            raise NoPackingError("No plan meets these rules.")
        return column

    def _maximise(self, goal: Goal, incumbent: Column, step: float) -> Column:
        while True:
            worth = self._checker.score(goal, incumbent)
            size = abs(worth) if goal.prices is None else magnitude(goal.prices)
            if not size:  # beating 0 must not depend on the unit of the weights
                costs = next(self._problems()).mip.objective(goal)[0]
                size = np.abs(costs[costs != 0]).min(initial=1)
            result = self._price(goal, worth + TIE / 10 * size, step)
            incumbent = result.column or incumbent
            if goal.criterion:
                self._on_best(incumbent)
            if result.best:
                return incumbent

    def _price(self, goal: Goal, threshold: float, step: float) -> PricingResult:
        if step:
            next_multiple = np.floor(threshold / step + NOISE) + 1
            threshold = max(threshold, (next_multiple - STEP_MARGIN) * step)
        for pricing in self._problems():
            # Once the cap is known to bind, an exact solve that ignores it is seldom of use.
            superseded = pricing is not self._built[-1]
            result = (pricing.attempt if superseded else pricing.price)(goal, threshold, step)
            if isinstance(result, PricingResult):
                self.calls[result.tier] += 1
                return result
        raise SolverError("No formulation could settle a pricing question.")

    def _require(self, requirement: Requirement) -> None:
        self._required.append(requirement)
        self._built = [pricing.requiring(requirement) for pricing in self._built]

    def _problems(self) -> Iterator[PricingProblem]:
        """The formulations to try in turn. Each is built only when it is first needed."""
        for index, position_indexed in enumerate(self._forms):
            if index == len(self._built):
                self._built.append(self._build(position_indexed))
            yield self._built[index]

    @cached_property
    def _forms(self) -> list[bool]:
        """For each formulation, whether its chain arcs are indexed by position."""
        cap = self._checker.max_chain
        if not cap or any(CRITERIA[name].needs_chain_limit for name in self._rules.criteria):
            return [True]
        if cap >= self._graph.num_pairs:
            return [False]
        large = cap >= LONG_CAP and cap * len(self._graph.tail) > _MANY_CHAIN_ARCS
        return [False, True] if large or cap >= _LOOSE_CAP else [True]

    def _build(self, position_indexed: bool) -> PricingProblem:
        graph, checker = self._graph, self._checker
        cap = checker.max_chain
        by_altruist = any(CRITERIA[name].needs_altruists for name in self._rules.criteria)
        chain_arcs = (
            ChainArcs.position_indexed(graph, cap, checker.success, by_altruist=by_altruist)
            if position_indexed
            else ChainArcs.unlimited(graph)
        )
        mip = Formulation(checker, chain_arcs, position_indexed=position_indexed)
        mip.may_omit[checker.included] = False
        for members, most in zip(*checker.caps, strict=True):
            left_out = np.pad(members.astype(float), (0, mip.num_variables - graph.num_pairs))
            mip.add_row(left_out, members.sum() - most)
        if mip.ignores_cap:
            first = chain_arcs.position == 1
            mip.add_row(np.append(np.zeros(mip.first_chain_arc), cap * first - 1.0), 0)
        if self._rules.transplants is not None:
            costs, constant = mip.objective(Goal("transplants"))
            mip.add_row(costs, self._rules.transplants - constant)
            mip.add_row(-costs, constant - self._rules.transplants)
        pricing = PricingProblem(mip, self._context)
        for requirement in self._required:
            pricing = pricing.requiring(requirement)
        return pricing


def explain_no_packing(graph: Graph, rules: Rules, context: RunContext) -> InputError:
    """Why no packing includes the pairs, or has the exact number, that the rules ask for."""
    wanted = int(rules.transplants or 0)
    limits = replace(rules.limits, include=rules.include)
    try:
        most = len(TieredOracle(graph, limits, context).first.covered)
    except NoPackingError:
        return _explain_not_included(graph, rules, context)
    nearest = []
    for sizes in (range(min(wanted - 1, most), -1, -1), range(wanted + 1, most + 1)):
        for size in sizes:
            with suppress(NoPackingError):
                if size != most:
                    TieredOracle(graph, replace(limits, criteria=(), transplants=size), context)
                nearest.append(str(size))
                break
    swaps = rules.max_cycle == 2 and (rules.max_chain == 0 or not graph.altruists)
    swaps &= not (rules.own_donors and graph.own)
    why = " Swaps give two each, so the number must be even." if swaps and wanted % 2 else ""
    return NoPackingError(
        f"No plan has exactly {count(wanted, 'transplant')} under these rules.{why} "
        f"The most possible is {most}. Try {listing(nearest, last='or')}."
    )


def _explain_not_included(graph: Graph, rules: Rules, context: RunContext) -> InputError:
    nodes = graph.nodes(rules.include)
    possible = in_some_exchange(graph, rules)
    for node in nodes:
        if not possible[node]:
            why = "it is in no cycle or chain within the limits. Allow longer ones"
            if rules.at_most:
                why += ", raise the caps"
            if not graph.adjacency[:, node].any():
                why = "no other donor in the pool can give to its patient. Add donors"
            return NoPackingError(
                f"No plan can select pair {graph.pairs[node]}: {why}, or do not include it."
            )
    prices = np.isin(np.arange(graph.num_pairs), nodes).astype(float)
    best = TieredOracle(graph, replace(rules.limits, criteria=()), context).best(prices)
    together = [graph.pairs[node] for node in nodes if node in best.covered]
    needs = "donors, partners or places under a cap" if rules.at_most else "donors or partners"
    return NoPackingError(
        f"No plan selects all of {listing(rules.include)}: they need the same {needs}. "
        f"At most {len(together)} fit in one plan, such as {listing(together)}. Include fewer."
    )


def _step(values: Floats) -> float:
    """A number of which every value is a whole multiple, or 0 if no simple one is."""
    sizes = np.unique(np.abs(values[values != 0]))
    if not sizes.size:
        return 1.0
    steps = np.append(sizes[0] / np.arange(1, 25), [1.0, 0.01])
    # A few values rule out most steps, and there may be a million values.
    for sample in (sizes[-5:], sizes):
        multiples = sample / steps[:, None]
        whole = np.abs(multiples - multiples.round()) < ROUNDING
        steps = steps[(whole & (multiples > 0.5) & (multiples < CLOSE_RANGE)).all(axis=1)]
    return float(steps.max(initial=0))
