"""What a criterion is: a score that adds up over the cycles and chain arcs of a packing."""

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
    success
        For each pair, the chance that a transplant to it goes ahead.
    """

    graph: Graph
    cycles: Ints
    chain_arcs: Ints
    positions: Ints
    survival: Floats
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
    def weights(self) -> tuple[Floats, Floats]:
        """The weight of each cycle, and of each chain arc."""
        graph, alone = self.graph, self.sizes == 1
        cycles = np.append(graph.weight, 0)[self.cycle_arcs].sum(axis=1)
        cycles[alone] = [graph.own[pair].weight for pair in self.cycles[alone, 0].tolist()]
        return cycles, graph.weight[self.chain_arcs]


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """
    One step of ``Rules.criteria``. Each module of ``kepcore.model.criteria`` defines one.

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
    uses_failure_rates
        Whether the score reads ``success`` or ``survival``, which are otherwise 1.
    """

    name: str
    title: str
    about: str
    score: Callable[[Exchanges], tuple[ArrayLike, ArrayLike]]
    minimise: bool = False
    needs_chain_limit: bool = False
    uses_failure_rates: bool = False

    def coefficients(self, exchanges: Exchanges) -> Floats:
        """The scores of the cycles, then of the chain arcs, signed so that more is better."""
        sizes = len(exchanges.cycles), len(exchanges.chain_arcs)
        parts = zip(sizes, self.score(exchanges), strict=True)
        scores = np.concatenate([np.full(size, part, dtype=float) for size, part in parts])
        return 0 - scores if self.minimise else scores
