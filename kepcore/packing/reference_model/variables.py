"""The variables of the reference model: cycles, and arcs of chains."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias, TypeVar

from kepcore.model import Column, Graph, InputError, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.runtime.context import RunContext

MAX_VARIABLES = 3_000_000
T = TypeVar("T")


class Link(NamedTuple):
    """An arc as part of a chain. With no limit on chains, every position after the first is 2."""

    tail: int
    head: int
    position: int
    before: float  # the chance that the chain got as far as the tail
    after: float
    altruist: int = -1  # who starts the chain, at the second position, if a criterion asks


@dataclass(frozen=True)
class Crowded:
    """Stands for "this cap has no room for so many more pairs"."""

    cap: int
    pairs: int


Cycle: TypeAlias = tuple[int, ...]
Part: TypeAlias = Cycle | Link


class Parts:
    """Every cycle and link that the rules allow, listed by meeting the nodes in ``order``."""

    def __init__(
        self, graph: Graph, rules: Rules, order: Sequence[int], context: RunContext
    ) -> None:
        self._graph = graph
        self._rules = rules
        self._context = context
        self.pairs = [node for node in order if node < graph.num_pairs]
        self.altruists = [node for node in order if node >= graph.num_pairs]
        self._rank = {pair: rank for rank, pair in enumerate(self.pairs)}
        self.weight: dict[int, dict[int, float]] = {node: {} for node in order}
        arcs = zip(graph.tail.tolist(), graph.head.tolist(), graph.weight.tolist(), strict=True)
        for tail, head, weight in sorted(arcs, key=lambda arc: self._rank[arc[1]]):
            self.weight[tail][head] = weight
        self.own = {pair: own.weight for pair, own in graph.own.items() if rules.own_donors}
        self.included = graph.nodes(rules.include)
        self.caps = [
            (frozenset(graph.nodes(graph.groups.members(group))), most)
            for group, most in rules.at_most.items()
        ]
        self.crowded = [
            Crowded(cap, pairs)
            for cap, (members, _) in enumerate(self.caps)
            for pairs in range(1, min(rules.max_cycle, len(members)) + 1)
        ]
        self._by_altruist = any(CRITERIA[name].needs_altruists for name in rules.criteria)
        self.success = [self._chance_of_success(pair) for pair in range(graph.num_pairs)]
        self.cycles = _limited(self._list_cycles())
        self.links = _limited(self._list_links())

    def __iter__(self) -> Iterator[Part]:
        yield from self.cycles
        yield from self.links

    def of(self, column: Column) -> list[Part]:
        """A packing's parts, to be scored."""
        parts: list[Part] = list(column.cycles)
        for path in column.chains:
            survival = 1.0
            for position, (tail, head) in enumerate(pairwise(path), 1):
                after = survival * self.success[head]
                parts.append(Link(tail, head, position, survival, after, path[0]))
                survival = after
        return parts

    def crowding(self, pairs: Cycle) -> list[Crowded]:
        """For each cap that counts some of these pairs, its having no room for them."""
        needed = (len(members.intersection(pairs)) for members, _ in self.caps)
        return [Crowded(cap, number) for cap, number in enumerate(needed) if number]

    def _list_cycles(self) -> Iterator[Cycle]:
        for first in self.pairs:
            if first in self.own:
                yield (first,)
            paths: list[Cycle] = [(first,)]
            for path in paths:
                self._context.check()
                for pair in self.weight[path[-1]]:
                    if self._rank[pair] > self._rank[first] and pair not in path:
                        if first in self.weight[pair]:
                            yield (*path, pair)
                        if len(path) + 1 < self._rules.max_cycle:
                            paths.append((*path, pair))

    def _list_links(self) -> Iterator[Link]:
        cap = self._rules.max_chain
        if cap is None:
            for tail in self.altruists and [*self.altruists, *self.pairs]:
                position = 2 if tail in self._rank else 1
                yield from (Link(tail, head, position, 1, 1) for head in self.weight[tail])
            return
        ends = [(altruist, 1.0, -1) for altruist in self.altruists]
        for position in range(1, min(cap, len(self.pairs)) + 1):
            self._context.check()
            layer = [
                Link(tail, head, position, before, self._survival(before, head), altruist)
                for tail, before, altruist in ends
                for head in self.weight[tail]
            ]
            yield from layer
            ends = list(
                dict.fromkeys((link.head, link.after, self.starter(link)) for link in layer)
            )

    def starter(self, link: Link) -> int:
        """The ``altruist`` of the links that may follow this one."""
        return link.tail if self._by_altruist and link.position == 1 else -1

    def _survival(self, before: float, pair: int) -> float:
        return float(f"{before * self.success[pair]:.13g}")

    def _chance_of_success(self, pair: int) -> float:
        if not any(CRITERIA[name].uses_failure_rates for name in self._rules.criteria):
            return 1.0
        cpra = self._graph.cpra[pair]
        if math.isnan(cpra):
            raise InputError(f"Pair {self._graph.pairs[pair]!r} needs a cPRA for these rules.")
        return 1 - [rate for start, rate in self._rules.failure_rates if cpra >= start][-1]


def receivers(part: Part) -> Cycle:
    """The pairs to which a part gives a kidney."""
    return (part.head,) if isinstance(part, Link) else part


def _limited(parts: Iterator[T]) -> list[T]:
    listed = list(islice(parts, MAX_VARIABLES + 1))
    if len(listed) > MAX_VARIABLES:
        raise InputError(
            f"The plain model would need over {MAX_VARIABLES:,} variables. "
            "Lower the longest cycle or chain, or use a smaller pool."
        )
    return listed
