"""The criteria: scores that add up over the cycles and chain arcs of a packing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kepcore.model.frozen import Floats, Ints
from kepcore.model.graph import Graph


@dataclass(frozen=True)
class Exchanges:
    """
    The cycles and chain arcs to score: all those of a pool, or those of one packing.

    Parameters
    ----------
    cycles
        One row of pairs for each cycle, in the order of giving, padded with ``graph.num_pairs``.
    chain_arcs, positions, survival
        For each chain arc: its index in the graph, its place in its chain counting from 1, and
        the chance that the chain gets that far.
    altruists
        For a chain's second arc, the altruist who starts it, if a criterion needs that; else -1.
    success
        For each pair, the chance that a transplant to it goes ahead.
    """

    graph: Graph
    cycles: Ints
    chain_arcs: Ints
    positions: Ints
    survival: Floats
    altruists: Ints
    success: Floats

    @cached_property
    def sizes(self) -> Ints:
        """The number of pairs in each cycle."""
        return np.asarray(np.count_nonzero(self.cycles < self.graph.num_pairs, axis=1))

    @cached_property
    def cycle_arcs(self) -> Ints:
        """The arc out of each pair of each cycle; -1 for padding, and in a cycle of one."""
        padding, following = self.graph.num_pairs, np.roll(self.cycles, -1, axis=1)
        following = np.where(following == padding, self.cycles[:, :1], following)
        return np.where(self.cycles < padding, self.graph.find(self.cycles, following), -1)

    @property
    def back_arcs(self) -> Ints:
        """How many arcs of each 3-cycle have their reverse; 0 for other cycles."""
        counts = np.zeros(len(self.cycles), dtype=int)
        triangles = self.cycles[self.sizes == 3, :3]
        reverse = self.graph.adjacency[np.roll(triangles, -1, axis=1), triangles]
        counts[self.sizes == 3] = reverse.sum(axis=1)
        return counts

    @property
    def chain_back_arcs(self) -> Ints:
        """
        For each chain's second arc, the shorter exchanges left if someone in that chain drops out.

        The first transplant is always one. The altruist may also suit the second patient, and the
        two pairs may be able to swap.
        """
        graph, second = self.graph, self.positions == 2
        tail = graph.tail[self.chain_arcs[second]]
        head = graph.head[self.chain_arcs[second]]
        counts = np.zeros(len(self.chain_arcs), dtype=int)
        counts[second] = 1
        counts[second] += graph.adjacency[self.altruists[second], head]
        counts[second] += graph.adjacency[head, tail]
        return counts

    @property
    def weights(self) -> tuple[Floats, Floats]:
        """The weight of each cycle, and of each chain arc."""
        graph, alone = self.graph, self.sizes == 1
        cycles = np.append(graph.weight, 0)[self.cycle_arcs].sum(axis=1)
        cycles[alone] = [graph.own[pair].weight for pair in self.cycles[alone, 0].tolist()]
        return cycles, graph.weight[self.chain_arcs]


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """
    One step of ``Rules.criteria``.

    Parameters
    ----------
    name, title, about
        As users type it, as a phrase within a sentence, and what it counts.
    score
        The score of each cycle, and of each chain arc. One number stands for all of them.
    minimise
        Whether the lowest total is the best.
    needs_chain_limit
        Whether the score depends on more of a chain arc's position than whether it is first.
    needs_altruists
        Whether the score reads ``altruists``.
    uses_failure_rates
        Whether the score reads ``success`` or ``survival``, which are otherwise 1.
    """

    name: str
    title: str
    about: str
    score: Callable[[Exchanges], tuple[ArrayLike, ArrayLike]]
    minimise: bool = False
    needs_chain_limit: bool = False
    needs_altruists: bool = False
    uses_failure_rates: bool = False

    def coefficients(self, exchanges: Exchanges) -> Floats:
        """The scores of the cycles, then of the chain arcs, signed so that more is better."""
        sizes = len(exchanges.cycles), len(exchanges.chain_arcs)
        parts = zip(sizes, self.score(exchanges), strict=True)
        scores = np.concatenate([np.full(size, part, dtype=float) for size, part in parts])
        return 0 - scores if self.minimise else scores


def _expected_transplants(exchanges: Exchanges) -> tuple[Floats, Floats]:
    """A failure cancels a whole cycle, and the rest of a chain."""
    all_succeed = np.append(exchanges.success, 1)[exchanges.cycles].prod(axis=1)
    return exchanges.sizes * all_succeed, exchanges.survival


# A criterion that counts chains counts each at one position: its first arc, or its second.
_ALL = [
    Criterion(
        name="transplants",
        title="most transplants",
        about="The number of pairs selected.",
        score=lambda x: (x.sizes, 1),
    ),
    Criterion(
        name="weight",
        title="most points",
        about="The total of the transplants' points, or of the weights in the pool's file.",
        score=lambda x: x.weights,
    ),
    Criterion(
        name="fewest-3-cycles",
        title="fewest 3-cycles",
        about="Cycles of three pairs, which fail more often than swaps.",
        score=lambda x: (x.sizes == 3, 0),
        minimise=True,
    ),
    Criterion(
        name="effective-2-way",
        title="most effective two-way exchanges",
        about="Swaps, chains, and 3-cycles that hold a swap to fall back on.",
        score=lambda x: ((x.sizes == 2) | (x.back_arcs > 0), x.positions == 1),
    ),
    Criterion(
        name="fewest-3-way",
        title="fewest three-way exchanges",
        about="3-cycles, and chains of two transplants or more.",
        score=lambda x: (x.sizes == 3, x.positions == 2),
        minimise=True,
        needs_chain_limit=True,
    ),
    Criterion(
        name="back-arcs",
        title="most back-arcs in cycles",
        about="The fall-back swaps inside 3-cycles.",
        score=lambda x: (x.back_arcs, 0),
    ),
    Criterion(
        name="uk-back-arcs",
        title="most back-arcs",
        about="The fall-backs inside 3-cycles, and inside a chain's first two transplants.",
        score=lambda x: (x.back_arcs, x.chain_back_arcs),
        needs_chain_limit=True,
        needs_altruists=True,
    ),
    Criterion(
        name="expected-transplants",
        title="most expected transplants",
        about="The transplants that remain when planned ones can fail.",
        score=_expected_transplants,
        needs_chain_limit=True,
        uses_failure_rates=True,
    ),
]
CRITERIA = {criterion.name: criterion for criterion in _ALL}
