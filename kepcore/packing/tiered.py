"""The fast exact oracle. It prices in tiers, and stops at the first that settles the question."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from kepcore.model import Column, Graph, InputError, Rules, SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import TIE
from kepcore.model.words import count, listing
from kepcore.packing.criteria import POSITIONAL
from kepcore.packing.cycles import list_cycles
from kepcore.packing.links import Links
from kepcore.packing.pricer import Outline, Pricer
from kepcore.packing.program import Program
from kepcore.packing.search import Requirement, Search, Verdict
from kepcore.packing.seeker import Seeker
from kepcore.packing.standard import Goal, Standard
from kepcore.runtime.context import RunContext

# The program with unlimited chains is tried first from this cap on, since it seldom binds,
_LOOSE_CAP = 9
# and from this one if there would be so many position-indexed links.
_LONG_CAP, _MANY_LINKS = 5, 25_000
_WORTH_BUILDING = 50_000  # links, for a better guess at the chances alone


class NoPackingError(InputError):
    """No packing has the exact number of transplants that the rules ask for."""


class TieredOracle(Pricer):
    """
    An oracle for any :class:`Rules` whose slack is a number.

    Building it settles the criteria one by one. Heuristics only ever find packings; that there is
    none is proved by a dual bound or by SCIP. ``hints`` are packings that may speed the start,
    and ``found`` is told of the best one so far while the criteria are being settled.
    """

    def __init__(
        self,
        graph: Graph,
        rules: Rules,
        context: RunContext,
        hints: Iterable[Column] = (),
        found: Callable[[Column], None] = lambda _: None,
    ) -> None:
        super().__init__(self._dearest, "tiered")
        self._graph, self._rules, self._context = graph, rules, context
        self._standard = Standard(graph, rules, list_cycles(graph, rules.max_cycle, context))
        self._found = found
        self._built: list[Search] = []
        self._required: list[Requirement] = []
        self.first = self._settle_criteria(list(hints))

    def best(self, prices: Floats) -> Column:
        return self._dearest(prices)

    def beat(self, prices: Floats, threshold: float) -> Column | None:
        goal = Goal(prices=prices)
        verdict = self._beat(goal, threshold, _step(prices))
        if verdict.column is None and 0 < threshold < prices[prices != 0].min(initial=np.inf):
            # Every pair with a price is out of reach, and the bounds are tighter without them.
            self._require(Requirement(Goal(prices=np.where(prices > 0, -1.0, 0.0)), 0, 0, 0))
        return verdict.column

    def seek(self, prices: Floats, threshold: float) -> Column | None:
        return Seeker(self._built, self.calls).seek(prices, threshold)

    def improve(self, column: Column, prices: Floats) -> Column:
        return Seeker(self._built, self.calls).improve(column, prices)

    def outlines(self) -> Iterator[Outline]:
        affordable = self._standard.max_chain * len(self._graph.tail) <= _WORTH_BUILDING
        for search in self._searches() if affordable else self._built:
            program = search.program
            most, face = np.where(program.barred, 0.0, 1.0), partial(self._face, search)
            yield Outline(program.matrix, program.low, program.high, most, face)

    def accepts(self, column: Column) -> bool:
        return self._standard.complete(column) is column

    def _face(self, search: Search, prices: Floats, least: float) -> Pricer | None:
        face = search.restricted(Goal(prices=prices), least)
        return Seeker([face], self.calls) if face else None

    def _settle_criteria(self, hints: list[Column]) -> Column:
        standard, rules = self._standard, self._rules
        known = [*hints, Column()]
        if rules.transplants and not any(map(standard.complete, known)):
            known.append(self._of_exact_size())
        for criterion in rules.criteria:
            goal = Goal(criterion)
            known = [column for column in map(standard.complete, known) if column]
            step = _step(next(self._searches()).program.objective(goal)[0])
            known.append(
                self._maximise(goal, max(known, key=lambda c: standard.score(goal, c)), step)
            )
            best = standard.score(goal, known[-1])
            least = best - {
                "transplants": int(rules.slack),
                "weight": abs(best) * rules.weight_tolerance / 100,
            }.get(criterion, 0)
            least = min(best, np.ceil(least / step - 1e-6) * step) if step else least
            standard.least[criterion] = least - TIE * abs(best)
            self._require(Requirement(goal, standard.least[criterion], best, step))
        next(self._searches())
        return next(column for column in map(standard.complete, reversed(known)) if column)

    def _of_exact_size(self) -> Column:
        column = self._beat(Goal(prices=np.zeros(self._graph.num_pairs)), -1.0, 0.0).column
        if column is None:
            raise NoPackingError(f"No plan has exactly {self._rules.transplants} transplants.")
        return column

    def _dearest(self, prices: Floats) -> Column:
        return self._maximise(Goal(prices=prices), self.first, _step(prices))

    def _maximise(self, goal: Goal, incumbent: Column, step: float) -> Column:
        while True:
            worth = self._standard.score(goal, incumbent)
            size = abs(worth) if goal.prices is None else np.abs(goal.prices).max(initial=0)
            verdict = self._beat(goal, worth + TIE / 10 * (size or 1), step)
            incumbent = verdict.column or incumbent
            if goal.criterion:
                self._found(incumbent)
            if verdict.best:
                return incumbent

    def _beat(self, goal: Goal, threshold: float, step: float) -> Verdict:
        if step:
            threshold = max(threshold, (np.floor(threshold / step + 1e-12) + 1 - 1e-4) * step)
        for search in self._searches():
            # Once the cap has been seen to bind, SCIP would mostly break it again.
            overruled = search is not self._built[-1]
            verdict = (search.attempt if overruled else search.beat)(goal, threshold, step)
            if isinstance(verdict, Verdict):
                self.calls[verdict.tier] += 1
                return verdict
        raise SolverError("No program could settle a pricing question.")

    def _require(self, requirement: Requirement) -> None:
        self._required.append(requirement)
        self._built = [search.meeting(requirement) for search in self._built]

    def _searches(self) -> Iterator[Search]:
        """The programs to try in turn. Each is built only when it is first needed."""
        for index, layered in enumerate(self._forms):
            if index == len(self._built):
                self._built.append(self._build(layered))
            yield self._built[index]

    @cached_property
    def _forms(self) -> list[bool]:
        """For each program, whether its links are indexed by position."""
        cap = self._standard.max_chain
        if not cap or POSITIONAL.intersection(self._rules.criteria):
            return [True]
        if cap >= self._graph.num_pairs:
            return [False]
        large = cap >= _LOOSE_CAP or (
            cap >= _LONG_CAP and cap * len(self._graph.tail) > _MANY_LINKS
        )
        return [False, True] if large else [True]

    def _build(self, layered: bool) -> Search:
        graph, standard = self._graph, self._standard
        cap = standard.max_chain
        links = Links.layered(graph, cap, standard.success) if layered else Links.unlimited(graph)
        program = Program(standard, links, layered=layered)
        if program.ignores_cap:
            first = links.position == 1
            program.add_row(np.append(np.zeros(program.first_link), cap * first - 1.0), 0)
        if self._rules.transplants is not None:
            costs, constant = program.objective(Goal("transplants"))
            program.add_row(costs, self._rules.transplants - constant)
            program.add_row(-costs, constant - self._rules.transplants)
        search = Search(program, self._context)
        for requirement in self._required:
            search = search.meeting(requirement)
        return search


def explain_no_packing(graph: Graph, rules: Rules, context: RunContext) -> InputError:
    """The error for an exact number of transplants that no packing has, with those that work."""
    wanted, limits = int(rules.transplants or 0), Rules(rules.max_cycle, rules.max_chain)
    most = len(TieredOracle(graph, limits, context).first.covered)
    nearest = []
    for sizes in (range(min(wanted - 1, most), -1, -1), range(wanted + 1, most + 1)):
        for size in sizes:
            with suppress(NoPackingError):
                if size != most:
                    TieredOracle(graph, replace(limits, criteria=(), transplants=size), context)
                nearest.append(str(size))
                break
    swaps = rules.max_cycle == 2 and (rules.max_chain == 0 or not graph.altruists)
    why = " Swaps give two each, so the number must be even." if swaps and wanted % 2 else ""
    return InputError(
        f"No plan has exactly {count(wanted, 'transplant')} under these rules.{why} "
        f"The most possible is {most}. Try {listing(nearest, last='or')}."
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
        whole = (
            (np.abs(multiples - multiples.round()) < 1e-9) & (multiples > 0.5) & (multiples < 1e6)
        )
        steps = steps[whole.all(axis=1)]
    return float(steps.max(initial=0))
