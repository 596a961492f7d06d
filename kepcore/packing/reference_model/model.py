"""
The textbook SCIP model of Anderson et al., with none of kepcore's speed-ups.

It stands for what programmes run, and it is the second opinion when a lottery is verified. So it
lists its own exchanges and scores them itself, and shares no logic with the fast oracle.
"""

import math
import random
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, quicksum
from scipy import sparse

from kepcore.model import Column, Graph, InputError, Rules, SolverError
from kepcore.model.errors import NoPackingError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import CLOSE_RANGE, MASTER_FEASIBILITY, SCIP_SCALE, TIE
from kepcore.packing.reference_model.criteria import SCORES
from kepcore.packing.reference_model.variables import Crowded, Link, Part, Parts, receivers
from kepcore.packing.scip import new_model, optimize
from kepcore.runtime.context import RunContext

Shuffle: TypeAlias = Literal["model", "pairs"] | None
Variable: TypeAlias = Part | int | Crowded  # a pair's node stands for "this pair is covered"
Terms: TypeAlias = dict[Variable, float]
Row: TypeAlias = tuple[Terms, float]  # sum of coefficient * variable >= least


class ReferenceModel:
    """
    Builds and solves a fresh integer program for every question.

    Parameters
    ----------
    rules
        Their slack must be a number, except for ``pick``.
    seed
        SCIP's random seed, and the seed of the shuffle.
    shuffle
        ``"model"`` shuffles variables and constraints; ``"pairs"`` shuffles the pairs and the
        altruists before the model is built.
    order
        Every node, in the order in which the model meets them, such as that of a file.
    optima
        Each criterion's best score, where an earlier model on the same pool has found them.
    """

    def __init__(
        self,
        graph: Graph,
        rules: Rules,
        *,
        context: RunContext,
        seed: int = 0,
        shuffle: Shuffle = None,
        order: Sequence[int] | None = None,
        optima: Mapping[str, float] | None = None,
    ) -> None:
        if missing := set(rules.criteria) - set(SCORES):
            raise InputError(f"The criterion {min(missing)!r} has no twin in the reference model.")
        self._rules = rules
        self._seed = seed
        self._shuffle = shuffle
        self._context = context
        self._optima = dict(optima or {})
        self._scores: dict[str, dict[Part, float]] = {}
        nodes = list(range(graph.num_nodes) if order is None else order)
        if shuffle == "pairs":
            random.Random(seed).shuffle(nodes)
        self._parts = Parts(graph, rules, nodes, self._context)

    @property
    def optima(self) -> dict[str, float]:
        """Each criterion's best score among the packings that the earlier ones leave."""
        return {criterion: self.optimum(criterion) for criterion in self._rules.criteria}

    def optimum(self, criterion: str) -> float:
        """One criterion's best score among the packings that the earlier ones leave."""
        if criterion not in self._optima:
            self._optima[criterion] = self.score(criterion, self._best_on(criterion))
        return self._optima[criterion]

    def least(self, criterion: str) -> float:
        """The least acceptable score on a criterion."""
        best = self.optimum(criterion)
        if criterion == "transplants":
            return best - int(self._rules.slack)
        share = self._rules.weight_tolerance / 100 if criterion == "weight" else 0
        return best - abs(best) * (share + TIE)

    def score(self, criterion: str, column: Column) -> float:
        """A packing's score on a criterion; more is better."""
        return math.fsum(SCORES[criterion](self._parts, part) for part in self._parts.of(column))

    def pick(self) -> Column:
        """The one packing that a solver returns: the best on the last criterion, unrelaxed."""
        criteria = self._rules.criteria
        return self._best_on(criteria[-1]) if criteria else self._solve({}, ())

    def best(self, prices: Floats) -> Column:
        """An acceptable packing of the greatest total price."""
        worths = {part: float(sum(prices[v] for v in receivers(part))) for part in self._parts}
        return self._solve(worths, self._rules.criteria)

    def _best_on(self, criterion: str) -> Column:
        earlier = self._rules.criteria[: self._rules.criteria.index(criterion)]
        worths = self._worths(criterion)
        unused = frozenset[Part]()
        while True:
            column = self._solve(worths, earlier, unused)
            # Huge worths hide the ordinary ones. If the optimum uses none, solve again without.
            sizes = [abs(worth) for worth in worths.values() if worth] or [1]
            used = sum(abs(SCORES[criterion](self._parts, part)) for part in self._parts.of(column))
            limit = max(CLOSE_RANGE**0.5 * used, max(sizes) / CLOSE_RANGE)
            huge = [part for part, worth in worths.items() if abs(worth) > limit]
            if not huge or max(sizes) <= CLOSE_RANGE * min(sizes):
                return column
            if len({worths[part] > 0 for part in huge}) > 1:  # they might cancel in some plan
                raise SolverError("The weights are too far apart in size for the plain model.")
            worths = worths | dict.fromkeys(huge, 0)
            unused = unused.union(huge)

    def _solve(
        self,
        worths: Mapping[Part, float],
        settled: tuple[str, ...],
        unused: frozenset[Part] = frozenset(),
        beyond: float = -math.inf,
    ) -> Column:
        """The best packing without the ``unused`` parts. It must be worth over ``beyond``."""
        variables = [variable for variable in self._variables if variable not in unused]
        rows = list(self._rows(settled))
        if unused:
            worths = {part: worth for part, worth in worths.items() if part not in unused}
            rows = [(_without(terms, unused), least) for terms, least in rows]
        # Counts need no more than SCIP's usual tolerance.
        scores = (score for name in settled for score in self._terms(name).values())
        fine = any(isinstance(score, float) for score in scores)
        while True:
            taken = self._optimum(*self._shuffled(variables, rows), worths, beyond, fine)
            chosen = [part for part in self._parts if part in taken]
            following = {part.tail: part.head for part in chosen if isinstance(part, Link)}
            starts = sorted(following.keys() & self._parts.altruists)
            column = Column(
                tuple(part for part in chosen if not isinstance(part, Link)),
                tuple(tuple(follow(following, altruist)) for altruist in starts),
            )
            if self._meets(column, settled):
                return column
            # It missed a criterion by less than SCIP's tolerance, so cut off this one solution.
            others: Terms = {part: 1 for part in self._parts if part not in unused}
            rows.append((others | dict.fromkeys(chosen, -1), 1 - len(chosen)))

    def _meets(self, column: Column, criteria: tuple[str, ...]) -> bool:
        return all(self.score(name, column) >= self.least(name) for name in criteria)

    def _shuffled(
        self, variables: list[Variable], rows: list[Row]
    ) -> tuple[list[Variable], list[Row]]:
        variables = list(variables)
        rows = list(rows)
        if self._shuffle == "model":
            rng = random.Random(self._seed)
            rng.shuffle(variables)
            rng.shuffle(rows)
        return variables, rows

    def _optimum(
        self,
        variables: list[Variable],
        rows: list[Row],
        worths: Mapping[Part, float],
        beyond: float,
        fine: bool,
    ) -> set[Variable]:
        model = new_model()
        model.setParam("randomization/randomseedshift", self._seed % 2**30)
        if fine:
            model.setParam("numerics/feastol", MASTER_FEASIBILITY)
        # Whole worths stay whole. Others are scaled up, well clear of SCIP's tolerances.
        whole = all(worth % 1 == 0 for worth in worths.values())
        scale = 1 if whole else SCIP_SCALE / max(map(abs, worths.values()))
        use = {variable: model.addVar(vtype="B") for variable in variables}
        total = quicksum(scale * worth * use[part] for part, worth in worths.items())
        model.setObjective(total, "maximize")
        if beyond > -math.inf:
            model.setObjlimit(scale * beyond)
            # It is asked for a proof, and heuristics seldom have anything to find.
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
            model.setPresolve(SCIP_PARAMSETTING.FAST)
            model.setSeparating(SCIP_PARAMSETTING.FAST)
        for terms, least in rows:
            self._context.check()
            # A modelling language writes a row in the order of its variables.
            ordered = sorted(terms, key=lambda variable: use[variable].getIndex())
            model.addCons(quicksum(terms[term] * use[term] for term in ordered) >= least)
        links = {link: use[link] for link in self._parts.links if link in use}
        if links and self._rules.max_chain is None:
            NoSubtours(links).join(model)
        if not optimize(model, self._context):
            raise NoPackingError("No plan meets these rules.")
        solution = model.getBestSol()
        return {variable for variable in use if model.getSolVal(solution, use[variable]) > 0.5}

    def _rows(self, settled: tuple[str, ...]) -> Iterator[Row]:
        yield from self._limit_rows()
        for criterion in settled:
            yield self._criterion_row(criterion)
        if self._rules.maximal_only:
            yield from self._maximality_rows()

    @cached_property
    def _receives(self) -> dict[int, Terms]:
        """For each pair, the parts that give it a kidney."""
        receives: dict[int, Terms] = {pair: {} for pair in self._parts.pairs}
        for part in self._parts:
            for pair in receivers(part):
                receives[pair][part] = 1
        return receives

    @cached_property
    def _waiting(self) -> dict[tuple[int, int, float, int], Terms]:
        """For each way of being a chain's last donor so far: links in, less links out."""
        parts, rules = self._parts, self._rules
        waiting: dict[tuple[int, int, float, int], Terms] = defaultdict(dict)
        for link in parts.links:
            waiting[link.tail, link.position, link.before, link.altruist][link] = -1
            if link.position != rules.max_chain:
                position = 2 if rules.max_chain is None else link.position + 1
                waiting[link.head, position, link.after, parts.starter(link)][link] = 1
        return waiting

    def _limit_rows(self) -> Iterator[Row]:
        parts, rules = self._parts, self._rules
        receives, waiting = self._receives, self._waiting
        yield from ((_negated(terms), -1) for terms in receives.values() if terms)
        yield from ((terms, -(position == 1)) for (_, position, *_), terms in waiting.items())
        yield from ((receives[pair], 1) for pair in parts.included)
        for members, most in parts.caps:
            yield _negated(_count(members, receives)), -most
        if rules.transplants is not None:
            counts = self._terms("transplants")
            yield counts, rules.transplants
            yield _negated(counts), -rules.transplants

    def _maximality_rows(self) -> Iterator[Row]:
        """Every cycle, and every way to extend a chain, meets a covered pair or a full cap."""
        parts = self._parts
        yield from ((terms | {pair: -1}, 0) for pair, terms in self._receives.items())
        for cycle in parts.cycles:
            yield dict.fromkeys([*cycle, *parts.crowding(cycle)], 1), 1
        for (node, position, *_), terms in self._waiting.items():
            for pair in parts.weight[node]:
                excuses: Terms = dict.fromkeys([pair, *parts.crowding((pair,))], 1)
                yield _negated(terms) | excuses, position == 1
        for crowded in parts.crowded:
            members, most = parts.caps[crowded.cap]
            yield _count(members, self._receives) | {crowded: crowded.pairs - most - 1}, 0

    @property
    def _variables(self) -> list[Variable]:
        if not self._rules.maximal_only:
            return [*self._parts]
        return [*self._parts, *self._parts.pairs, *self._parts.crowded]

    def _criterion_row(self, criterion: str) -> Row:
        """Scaled where SCIP's absolute tolerances would not suit the size of the scores."""
        terms = self._terms(criterion)
        best = abs(self.optimum(criterion))
        size = best or min(map(abs, terms.values()), default=1)
        unit = 1 if 0.1 <= size <= SCIP_SCALE else size / SCIP_SCALE
        limit = CLOSE_RANGE * size
        scaled = {part: min(max(worth, -limit), limit) / unit for part, worth in terms.items()}
        return scaled, self.least(criterion) / unit

    def _worths(self, criterion: str) -> dict[Part, float]:
        if criterion not in self._scores:
            score = SCORES[criterion]
            self._scores[criterion] = {part: score(self._parts, part) for part in self._parts}
        return self._scores[criterion]

    def _terms(self, criterion: str) -> Terms:
        return {part: worth for part, worth in self._worths(criterion).items() if worth}


def _count(pairs: frozenset[int], receives: Mapping[int, Terms]) -> Terms:
    """How many of these pairs each part covers."""
    return dict(Counter(part for pair in sorted(pairs) for part in receives[pair]))


def as_matrix(
    rows: Sequence[Row], variables: Sequence[Variable]
) -> tuple[sparse.csr_array, Floats]:
    """The rows' coefficients with a column for each variable, and their least totals."""
    number = {variable: position for position, variable in enumerate(variables)}
    values = np.array([value for terms, _ in rows for value in terms.values()], float)
    columns = np.array([number[term] for terms, _ in rows for term in terms], int)
    starts = np.cumsum([0, *(len(terms) for terms, _ in rows)])
    matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), len(variables)))
    return matrix.sorted_indices(), np.array([least for _, least in rows], float)


def _without(terms: Terms, unused: frozenset[Part]) -> Terms:
    return {variable: value for variable, value in terms.items() if variable not in unused}


def _negated(terms: Terms) -> Terms:
    return {variable: -value for variable, value in terms.items()}


def follow(following: dict[int, int], node: int) -> Iterator[int]:
    """The nodes of a walk from ``node``, whose steps are taken out of ``following``."""
    yield node
    while node in following:
        node = following.pop(node)
        yield node


def loops(chosen: list[Link]) -> list[set[int]]:
    """The sets of pairs in which these links close up, fed by no altruist."""
    following = {link.tail: link.head for link in chosen}
    closed = []
    for link in chosen:
        if link.position == 1:
            list(follow(following, link.tail))
    while following:
        closed.append(set(follow(following, next(iter(following)))))
    return closed


class NoSubtours(Conshdlr):  # type: ignore[misc]
    """Adds a cut-set row whenever chain arcs close into a loop that no altruist feeds."""

    def __init__(self, use: dict[Link, Any]) -> None:
        self._use = use

    def join(self, model: Model) -> None:
        # Negative priorities: SCIP asks only about whole solutions that meet the other rows.
        late = -2_000_000
        model.includeConshdlr(
            self, "loops", "", enfopriority=late, chckpriority=late, needscons=False
        )
        # No reference cycle: the collector would free the model late, and on any thread.
        self.model = None
        self._scip = weakref.proxy(model)
        # These reductions assume that SCIP can see every row.
        model.setParam("misc/allowstrongdualreds", False)
        model.setParam("misc/allowweakdualreds", False)
        model.setParam("misc/usesymmetry", 0)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._loops(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        closed = self._loops(None)
        for loop in closed:
            inward = [(link, x) for link, x in self._use.items() if link.head in loop]
            entering = quicksum(x for link, x in inward if link.tail not in loop)
            for pair in loop:
                self._scip.addCons(
                    entering >= quicksum(x for link, x in inward if link.head == pair)
                )
        return {"result": SCIP_RESULT.CONSADDED if closed else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP if self._loops(None) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        # SCIP releases the locks only as the model is freed, when it can no longer be reached.
        for variable in self._use.values() if up + down > 0 else ():
            self._scip.addVarLocksType(variable, kind, up + down, up + down)

    def _loops(self, solution: Any) -> list[set[int]]:
        return loops([a for a, x in self._use.items() if self._scip.getSolVal(solution, x) > 0.5])
