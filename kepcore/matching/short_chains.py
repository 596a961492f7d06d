"""
The paper's augmenting search for swaps with chains of up to two arcs.

That problem is NP-hard, so the search gives a good packing to start from, and proves nothing.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from kepcore.matching.fair import FairMatchings
from kepcore.model import Column, Graph, Rules
from kepcore.runtime.context import RunContext

Exchange: TypeAlias = tuple[int, ...]  # two pairs that swap, or an altruist and one or two pairs
_LONGEST_TRAIL = 50  # exchanges


def augmented_packing(graph: Graph, context: RunContext) -> Column:
    """The best packing with chains of one arc, improved until no alternating trail is found."""
    fair = FairMatchings.of(graph, Rules(2, 1), context)
    start = fair.swaps.column(fair.matching_at(0))
    search = _AugmentingSearch(graph, start.cycles + start.chains)
    while search.augment():
        context.check()
    exchanges = sorted(set(search.holder.values()))
    return Column(
        tuple(exchange for exchange in exchanges if exchange[0] < graph.num_pairs),
        tuple(exchange for exchange in exchanges if exchange[0] >= graph.num_pairs),
    )


class _AugmentingSearch:
    """
    A new exchange may take pairs from up to two others. Whoever is left of those must then find
    a new exchange in turn, and so on, until more pairs are covered than before. One sweep breaks
    each exchange at most once, so it takes polynomial time.
    """

    def __init__(self, graph: Graph, exchanges: tuple[Exchange, ...]) -> None:
        self._gives = graph.adjacency
        self._pairs = graph.num_pairs
        self._nodes = graph.num_nodes
        self.holder = {node: exchange for exchange in exchanges for node in exchange}

    def augment(self) -> bool:
        self._tried = np.zeros(self._pairs, dtype=bool)
        self._covered = np.isin(np.arange(self._pairs), list(self.holder))
        short = (a for a in range(self._pairs, self._nodes) if len(self.holder.get(a, ())) < 3)
        roots = [*short, *np.flatnonzero(~self._covered).tolist()]
        return any(self._place([root], 0, frozenset()) for root in roots)

    def _place(self, exposed: list[int], gain: int, taken: frozenset[int]) -> bool:
        if gain > 0 or not exposed or len(taken) > 2 * _LONGEST_TRAIL:
            return gain > 0
        for exchange in self._options(exposed[0], taken):
            broken = {self.holder[node] for node in exchange if node in self.holder}
            self._tried[[node for node in exchange[1:] if node in self.holder]] = True
            change = self._exchange(broken, {exchange})
            # A broken chain's altruist looks for another, as does the other pair of a swap.
            loose = [n for old in broken for n in (old[:1] if old[0] >= self._pairs else old)]
            waiting = [node for node in [*loose, *exposed[1:]] if node not in exchange]
            if self._place(waiting, gain + change, taken.union(exchange)):
                return True
            self._exchange({exchange}, broken)
        return False

    def _options(self, node: int, taken: frozenset[int]) -> Iterator[Exchange]:
        """The node's exchanges among pairs not yet tried, those that break least first."""

        def takers(giver: int, among: np.ndarray | bool = True) -> Iterator[int]:
            untried = np.flatnonzero(self._gives[giver] & ~self._tried & among)
            for pair in untried[np.argsort(self._covered[untried], kind="stable")].tolist():
                if pair not in taken and not self._tried[pair]:
                    yield pair

        if node < self._pairs:
            yield from ((node, v) for v in takers(node, self._gives[: self._pairs, node]))
            return
        for among in (~self._covered, True):
            for first in takers(node):
                for second in takers(first, among):
                    if not self._tried[first]:
                        yield node, first, second
        yield from ((node, first) for first in takers(node))

    def _exchange(self, out: set[Exchange], into: set[Exchange]) -> int:
        """Replace exchanges, and give the change in the number of pairs covered."""
        gone = [node for exchange in out for node in exchange]
        for node in gone:
            del self.holder[node]
        come = {node: exchange for exchange in into for node in exchange}
        self.holder.update(come)
        lost, won = ([node for node in nodes if node < self._pairs] for nodes in (gone, come))
        self._covered[lost] = False
        self._covered[won] = True
        return len(won) - len(lost)
