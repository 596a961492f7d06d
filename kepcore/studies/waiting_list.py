"""The pool between match runs, kept incrementally, and the part of it that a solver needs."""

import numpy as np

from kepcore.model import Graph, Rules
from kepcore.model.frozen import Bools, Ints


class WaitingList:
    """
    Who is present, and which of their arcs can be in an exchange.

    Every cycle passes through a *fresh* pair: a newcomer, or one that was fresh and on a cycle at
    the last match run. A maximal packing leaves no cycle, so the search then starts from little
    more than the newcomers. Nothing assumes maximality, though: a cycle that survives a run,
    because a transplant failed or the rules passed it over, keeps its newest pair fresh. Chains
    are searched afresh from every altruist and bridge donor.

    Attributes
    ----------
    waiting
        For each pair, whether it is in the pool.
    givers
        For each node, whether it can start a chain: an altruist or a bridge donor.
    """

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self._graph, self._rules, self._gives = graph, rules, graph.adjacency
        self.waiting = np.zeros(graph.num_pairs, dtype=bool)
        self.givers = np.zeros(graph.num_nodes, dtype=bool)
        self._fresh = np.zeros(graph.num_pairs, dtype=bool)

    def arrive(self, nodes: Ints) -> None:
        is_pair = nodes < self._graph.num_pairs
        self.waiting[nodes[is_pair]] = self._fresh[nodes[is_pair]] = True
        self.givers[nodes[~is_pair]] = True

    def rule_out(self, tail: Ints, head: Ints) -> None:
        """Forget these arcs for good."""
        if self._gives is self._graph.adjacency:
            self._gives = self._gives.copy()
        self._gives[tail, head] = False

    def usable_arcs(self) -> Ints:
        """The positions in the graph of the arcs on a cycle, or within a chain's reach."""
        fresh = np.flatnonzero(self._fresh & self.waiting)
        tail, head = self._swaps(fresh) if self._rules.max_cycle == 2 else self._cycles(fresh)
        self._fresh[np.setdiff1d(fresh, tail)] = False
        return np.unique(np.concatenate([self._graph.find(tail, head), *self._chains()]))

    def _swaps(self, fresh: Ints) -> tuple[Ints, Ints]:
        row, other = np.nonzero(self._gives[fresh] & self.waiting)
        mutual = self._gives[other, fresh[row]]
        one, other = fresh[row[mutual]], other[mutual]
        return np.append(one, other), np.append(other, one)

    def _cycles(self, fresh: Ints) -> tuple[Ints, Ints]:
        pairs = np.flatnonzero(self.waiting)
        gives, starts = self._gives[np.ix_(pairs, pairs)], np.searchsorted(pairs, fresh)
        steps = min(self._rules.max_cycle, len(pairs)) - 1
        outward, homeward = _within(gives, starts, steps), _within(gives.T, starts, steps)
        # Arc (u, v) closes a walk if a fresh pair reaches u, and v reaches it in the steps left.
        closes = np.zeros_like(gives)
        for out, home in zip(outward, reversed(homeward), strict=True):
            closes |= _product(out.T, home)
        tail, head = np.nonzero(gives & closes)
        return pairs[tail], pairs[head]

    def _chains(self) -> list[Ints]:
        ends, unreached = np.flatnonzero(self.givers), self.waiting.copy()
        found: list[Ints] = []
        while len(ends) and len(found) != self._rules.max_chain:
            onward = self._gives[ends] & self.waiting
            row, head = np.nonzero(onward)
            found.append(self._graph.find(ends[row], head))
            ends = np.flatnonzero(onward.any(axis=0) & unreached)
            unreached[ends] = False
        return found


def _within(gives: Bools, starts: Ints, steps: int) -> list[Bools]:
    """For 0 steps, 1 step and so on: whom each start reaches in at most that many."""
    reached = [starts[:, None] == np.arange(len(gives))]
    for step in range(steps):
        reached.append(reached[-1] | (_product(reached[-1], gives) if step else gives[starts]))
    return reached


def _product(left: Bools, right: Bools) -> Bools:
    # Floats, because only they are multiplied by BLAS.
    product: Bools = left.astype(np.float32) @ right.astype(np.float32) > 0
    return product
