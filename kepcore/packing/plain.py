"""
The plain SCIP model of Anderson et al., with none of kepcore's speed-ups.

It stands for what programmes run, and it is the second opinion when a lottery is verified. So it
lists its own exchanges and scores them itself, and shares no logic with the fast oracle.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

from kepcore.model import Column, Graph, InputError, Rules
from kepcore.model.frozen import Floats
from kepcore.model.progress import Deadline
from kepcore.model.rules import TIE
from kepcore.packing.scip import new_model, optimize

MAX_VARIABLES = 3_000_000


class Link(NamedTuple):
    """An arc as part of a chain. With no limit on chains, every position after the first is 2."""

    tail: int
    head: int
    position: int
    before: float  # the chance that the chain got as far as the tail
    after: float


Cycle = tuple[int, ...]
Part = Cycle | Link
Row = tuple[dict[Part, float], float]  # sum of coefficient * variable >= least


class PlainModel:
    """
    Builds and solves a fresh integer program for every question.

    Parameters
    ----------
    rules
        Their slack must be a number.
    seed
        SCIP's random seed, and the seed of the shuffle.
    shuffle
        ``"model"`` shuffles variables and constraints; ``"pairs"`` shuffles the pairs before the
        model is built.
    order
        The pairs' nodes in the order in which the model meets them, such as that of a file.
    optima
        Each criterion's best score, where an earlier model on the same pool has found them.
    """

    def __init__(
        self,
        graph: Graph,
        rules: Rules,
        *,
        seed: int = 0,
        shuffle: Literal["model", "pairs"] | None = None,
        order: list[int] | None = None,
        optima: dict[str, float] | None = None,
        deadline: Deadline | None = None,
    ) -> None:
        self._graph, self._rules, self._deadline = graph, rules, deadline or Deadline()
        self._seed, self._shuffle, self._rng = seed, shuffle, random.Random(seed)
        self._optima = dict(optima or {})
        self._pairs = list(range(graph.num_pairs) if order is None else order)
        self._altruists = list(range(graph.num_pairs, graph.num_nodes))
        if shuffle == "pairs":
            self._rng.shuffle(self._pairs)
            self._rng.shuffle(self._altruists)
        self._rank = {pair: rank for rank, pair in enumerate(self._pairs)}
        self._weight: dict[int, dict[int, float]] = {node: {} for node in range(graph.num_nodes)}
        arcs = zip(graph.tail.tolist(), graph.head.tolist(), graph.weight.tolist(), strict=True)
        for tail, head, weight in sorted(arcs, key=lambda arc: self._rank[arc[1]]):
            self._weight[tail][head] = weight
        self._success = [self._chance_of_success(pair) for pair in range(graph.num_pairs)]
        self._cycles = self._limited(self._list_cycles())
        self._links = self._limited(self._list_links())

    @property
    def optima(self) -> dict[str, float]:
        """Each criterion's best score among the packings that the earlier ones leave."""
        for index, criterion in enumerate(self._rules.criteria):
            if criterion not in self._optima:
                column = self._solve(self._worths(criterion), self._rules.criteria[:index])
                self._optima[criterion] = self.score(criterion, column)
        return self._optima

    def least(self, criterion: str) -> float:
        """The least acceptable score on a criterion."""
        best = self._optima[criterion] if criterion in self._optima else self.optima[criterion]
        if criterion == "transplants":
            return best - int(self._rules.slack)
        share = self._rules.weight_tolerance / 100 if criterion == "weight" else 0
        return best - abs(best) * (share + TIE)

    def score(self, criterion: str, column: Column) -> float:
        """A packing's score on a criterion; more is better."""
        parts: list[Part] = list(column.cycles)
        for path in column.chains:
            survival = 1.0
            for position, (tail, head) in enumerate(pairwise(path), 1):
                parts.append(Link(tail, head, position, survival, survival * self._success[head]))
                survival *= self._success[head]
        return math.fsum(self._worth(criterion, part) for part in parts)

    def pick(self) -> Column:
        """The one packing that a programme gets: the best on its last criterion, unrelaxed."""
        *earlier, last = self._rules.criteria or [None]
        if last is None:
            return self._solve({}, ())
        if earlier:
            self.least(str(earlier[-1]))
        return self._solve(self._worths(last), tuple(map(str, earlier)))

    def best(self, prices: Floats) -> Column:
        """An acceptable packing of the greatest total price."""
        parts = [*self._cycles, *self._links]
        worths = {part: float(sum(prices[pair] for pair in _receivers(part))) for part in parts}
        return self._solve(worths, tuple(self.optima))

    def _solve(self, worths: dict[Part, float], settled: tuple[str, ...]) -> Column:
        parts: list[Part] = [*self._cycles, *self._links]
        rows = list(self._rows(settled))
        if self._shuffle == "model":
            self._rng.shuffle(parts)
            self._rng.shuffle(rows)
        model = new_model()
        model.setParam("randomization/randomseedshift", self._seed % 2**30)
        if {"weight", "expected-transplants"}.intersection(settled):
            model.setParam("numerics/feastol", 1e-9)
        model.setMaximize()
        # Whole worths stay whole. Others are scaled up, well clear of SCIP's tolerances.
        whole = all(worth % 1 == 0 for worth in worths.values())
        scale = 1 if whole else 1e4 / max(map(abs, worths.values()))
        use = {part: model.addVar(vtype="B", obj=scale * worths.get(part, 0)) for part in parts}
        for terms, least in rows:
            self._deadline.check()
            model.addCons(quicksum(value * use[part] for part, value in terms.items()) >= least)
        if self._links and self._rules.max_chain is None:
            _NoLoops({link: use[link] for link in self._links}).join(model)
        if not optimize(model, self._deadline):
            raise InputError("No plan meets these rules.")
        solution = model.getBestSol()
        chosen = [part for part in parts if model.getSolVal(solution, use[part]) > 0.5]
        following = {part.tail: part.head for part in chosen if isinstance(part, Link)}
        chains = (tuple(_follow(following, a)) for a in sorted(self._altruists) if a in following)
        return Column(tuple(part for part in chosen if not isinstance(part, Link)), tuple(chains))

    def _rows(self, settled: tuple[str, ...]) -> Iterator[Row]:
        receives: dict[int, dict[Part, float]] = {pair: {} for pair in self._pairs}
        for part in (*self._cycles, *self._links):
            for pair in _receivers(part):
                receives[pair][part] = 1
        # For each way of being a chain's last donor so far: links in, less links out.
        waiting: dict[tuple[int, int, float], dict[Part, float]] = defaultdict(dict)
        for link in self._links:
            waiting[link.tail, link.position, link.before][link] = -1
            if link.position != self._rules.max_chain:
                position = 2 if self._rules.max_chain is None else link.position + 1
                waiting[link.head, position, link.after][link] = 1
        yield from ((dict.fromkeys(terms, -1), -1) for terms in receives.values() if terms)
        yield from ((terms, -(position == 1)) for (_, position, _), terms in waiting.items())
        if self._rules.transplants is not None:
            counts = self._worths("transplants")
            yield counts, self._rules.transplants
            yield {part: -count for part, count in counts.items()}, -self._rules.transplants
        for criterion in settled:
            yield self._worths(criterion), self.least(criterion)
        if self._rules.maximal_only:
            for cycle in self._cycles:
                yield {part: 1 for pair in cycle for part in receives[pair]}, 1
            for (node, position, _), terms in waiting.items():
                for pair in self._weight[node]:
                    row = {part: -value for part, value in terms.items()}
                    row |= {part: row.get(part, 0) + 1 for part in receives[pair]}
                    yield row, position == 1

    def _list_cycles(self) -> Iterator[Cycle]:
        for first in self._pairs:
            paths: list[Cycle] = [(first,)]
            for path in paths:
                self._deadline.check()
                for pair in self._weight[path[-1]]:
                    if self._rank[pair] > self._rank[first] and pair not in path:
                        if first in self._weight[pair]:
                            yield (*path, pair)
                        if len(path) + 1 < self._rules.max_cycle:
                            paths.append((*path, pair))

    def _list_links(self) -> Iterator[Link]:
        cap = self._rules.max_chain
        if cap is None:
            for tail in self._altruists and [*self._altruists, *self._pairs]:
                position = 2 if tail in self._rank else 1
                yield from (Link(tail, head, position, 1, 1) for head in self._weight[tail])
            return
        ends = [(altruist, 1.0) for altruist in self._altruists]
        for position in range(1, min(cap, len(self._pairs)) + 1):
            self._deadline.check()
            layer = [
                Link(tail, head, position, before, float(f"{before * self._success[head]:.13g}"))
                for tail, before in ends
                for head in self._weight[tail]
            ]
            yield from layer
            ends = list(dict.fromkeys((link.head, link.after) for link in layer))

    def _worths(self, criterion: str) -> dict[Part, float]:
        return {part: self._worth(criterion, part) for part in (*self._cycles, *self._links)}

    def _worth(self, criterion: str, part: Part) -> float:
        if isinstance(part, Link):
            return {
                "transplants": 1,
                "weight": self._weight[part.tail][part.head],
                "effective-2-way": int(part.position == 1),
                "fewest-3-way": -(part.position == 2),
                "expected-transplants": part.after,
            }.get(criterion, 0)
        if criterion == "transplants":
            return len(part)
        steps = list(pairwise(part + part[:1]))
        back_arcs = sum(tail in self._weight[head] for tail, head in steps) * (len(part) == 3)
        return {
            "weight": math.fsum(self._weight[tail][head] for tail, head in steps),
            "fewest-3-cycles": -(len(part) == 3),
            "effective-2-way": int(len(part) == 2 or back_arcs > 0),
            "fewest-3-way": -(len(part) == 3),
            "back-arcs": back_arcs,
            "expected-transplants": len(part) * math.prod(self._success[pair] for pair in part),
        }[criterion]

    def _chance_of_success(self, pair: int) -> float:
        if "expected-transplants" not in self._rules.criteria:
            return 1.0
        cpra = self._graph.cpra[pair]
        if math.isnan(cpra):
            raise InputError(f"Pair {self._graph.pairs[pair]!r} needs a cPRA for these rules.")
        return 1 - [rate for start, rate in self._rules.failure_rates if cpra >= start][-1]

    @staticmethod
    def _limited(parts: Iterator[Any]) -> list[Any]:
        listed = [part for part, _ in zip(parts, range(MAX_VARIABLES), strict=False)]
        if len(listed) == MAX_VARIABLES:
            raise InputError(
                f"The plain model would need over {MAX_VARIABLES:,} variables. "
                "Lower the longest cycle or chain, or use a smaller pool."
            )
        return listed


def _receivers(part: Part) -> Cycle:
    return (part.head,) if isinstance(part, Link) else part


def _follow(following: dict[int, int], node: int) -> Iterator[int]:
    """The nodes of a walk from ``node``, whose steps are taken out of ``following``."""
    yield node
    while node in following:
        node = following.pop(node)
        yield node


class _NoLoops(Conshdlr):  # type: ignore[misc]
    """Adds a cut-set row whenever chain arcs close into a loop that no altruist feeds."""

    def __init__(self, use: dict[Link, Any]) -> None:
        self._use = use

    def join(self, model: Model) -> None:
        # Negative priorities: SCIP asks only about whole solutions that meet the other rows.
        late = -2_000_000
        model.includeConshdlr(
            self, "loops", "", enfopriority=late, chckpriority=late, needscons=False
        )
        # These reductions assume that SCIP can see every row.
        model.setParam("misc/allowstrongdualreds", False)
        model.setParam("misc/allowweakdualreds", False)
        model.setParam("misc/usesymmetry", 0)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._loops(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        loops = self._loops(None)
        for loop in loops:
            inward = [(link, x) for link, x in self._use.items() if link.head in loop]
            entering = quicksum(x for link, x in inward if link.tail not in loop)
            for pair in loop:
                self.model.addCons(
                    entering >= quicksum(x for link, x in inward if link.head == pair)
                )
        return {"result": SCIP_RESULT.CONSADDED if loops else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP if self._loops(None) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        for variable in self._use.values():
            self.model.addVarLocksType(variable, kind, up + down, up + down)

    def _loops(self, solution: Any) -> list[set[int]]:
        chosen = [link for link, x in self._use.items() if self.model.getSolVal(solution, x) > 0.5]
        following = {link.tail: link.head for link in chosen}
        for link in chosen:
            if link.position == 1:
                list(_follow(following, link.tail))
        loops = []
        while following:
            loops.append(set(_follow(following, next(iter(following)))))
        return loops
