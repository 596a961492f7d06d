"""Rewiring a solution whose loops or chains are too long into a packing that keeps the limits."""

from typing import Any

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.progress import Deadline
from kepcore.packing.annealing import anneal, compiled
from kepcore.packing.standard import Standard

END = -1  # what the last donor of a chain gives to
_INTERPRETED = (
    60_000  # moves, after which the compiled loop is worth the time that it takes to load
)


def trace(following: dict[int, int], num_pairs: int) -> Column:
    """The cycles and chains in a map from each giver to the pair it gives to. Empties the map."""
    chains, cycles = [], []
    for altruist in [node for node in following if node >= num_pairs]:
        path = [altruist]
        while (taker := following.pop(path[-1], END)) != END:
            path.append(taker)
        if len(path) > 1:
            chains.append(tuple(path))
    while following:
        loop = list(following.popitem())
        while (taker := following.pop(loop[-1])) != loop[0]:
            loop.append(taker)
        cycles.append(tuple(loop))
    return Column(tuple(cycles), tuple(chains))


class Rewirer:
    """Looks near a solution for a packing that keeps the limits, on the arcs still in use."""

    def __init__(
        self, standard: Standard, usable: Bools, may_omit: Bools, deadline: Deadline
    ) -> None:
        self._standard, self._deadline = standard, deadline
        self._size, nodes = standard.graph.num_pairs, len(usable)
        allowed = np.ones((nodes, nodes), dtype=np.uint8)
        allowed[:, : self._size] = usable[:, :END]
        allowed[np.diag_indices(self._size)] = may_omit
        tails, options = np.nonzero(allowed)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        self._tables = allowed.ravel(), starts.astype(np.int64), options.astype(np.int64)
        self._rng = np.random.default_rng(0)
        self._moves = 0

    def rewire(
        self, column: Column, prices: Floats, threshold: float, count: int, moves: int
    ) -> Column | None:
        """A packing of ``count`` pairs or more that is worth more than ``threshold``, if found."""
        size, unit = self._size, float(np.abs(prices).max(initial=0) or 1)
        taker = np.arange(self._standard.graph.num_nodes, dtype=np.int64)
        for walk in (*column.cycles, *column.chains):
            taker[list(walk)] = walk[1:] + walk[:1]
        spent = 0
        while spent < moves:
            # Short rounds near the faults come first, since a few moves splice most loops.
            length = min(100 + spent, 20_000)
            focus = self._faulty(column if spent < 1000 else Column())
            done = self._anneal(taker, prices / unit, focus, count, threshold / unit, length)
            steps = enumerate(taker.tolist())
            column = trace({node: pair for node, pair in steps if node != pair < size}, size)
            if done:
                return column
            spent += length
        return None

    def _faulty(self, column: Column) -> Ints:
        standard = self._standard
        walks = [cycle for cycle in column.cycles if len(cycle) > standard.rules.max_cycle]
        walks += [path for path in column.chains if len(path) > standard.max_chain + 1]
        return np.array([node for walk in walks for node in walk] or range(self._size), np.int64)

    def _anneal(
        self, taker: Ints, prices: Floats, focus: Ints, count: int, worth: float, moves: int
    ) -> bool:
        self._deadline.check()
        self._moves += moves
        giver, seed = np.argsort(taker).astype(np.int64), int(self._rng.integers(1, 2**31 - 1))
        rest = (
            self._standard.rules.max_cycle,
            self._standard.max_chain,
            count,
            float(worth),
            moves,
            seed,
        )
        arrays = taker, giver, *self._tables, prices, focus
        if self._moves > _INTERPRETED:
            return compiled(self._deadline)(*arrays, *rest)
        # Python reads a memoryview much faster than an array, and writes through it.
        views: list[Any] = [*(array.data for array in arrays), *rest]
        return anneal(*views)
