"""Rewiring a solution whose loops or chains are too long into a packing that keeps the limits."""

from typing import Any, NamedTuple

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.annealing import anneal, compiled
from kepcore.packing.scaling import magnitude
from kepcore.packing.standard import Standard
from kepcore.runtime.context import RunContext

END = -1  # what the last donor of a chain gives to
_INTERPRETED = 20_000  # moves, after which the compiled loop is worth the time it takes to load
_WARM, _COOL = 0.35, 0.18  # in pairs over the limit
_HEED = 0.6  # how much the liking for arcs counts at first; it fades as the search cools


class Aim(NamedTuple):
    """A packing of ``size`` pairs or more, whose prices add up to more than ``worth``."""

    prices: Floats
    worth: float
    size: int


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
        self, standard: Standard, usable: Bools, may_omit: Bools, context: RunContext
    ) -> None:
        self._standard, self._context = standard, context
        self._size, nodes = standard.graph.num_pairs, len(usable)
        allowed = np.ones((nodes, nodes), dtype=np.uint8)
        allowed[:, : self._size], allowed[:, self._size :] = usable[:, :END], usable[:, END:]
        allowed[np.diag_indices(self._size)] = may_omit
        self.allowed: Bools = allowed.view(bool)  # who may point to whom in the permutation
        tails, options = np.nonzero(allowed)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        self._tables = allowed.ravel(), starts.astype(np.int64), options.astype(np.int64)
        self._rng = np.random.default_rng(0)
        self._moves = 0

    def rewire(self, column: Column, aim: Aim, moves: int) -> Column | None:
        """A packing near ``column`` that keeps the limits and meets the aim, if one is found."""
        taker = np.arange(self._standard.graph.num_nodes)
        for walk in (*column.cycles, *column.chains):
            taker[list(walk)] = walk[1:] + walk[:1]
        return self.mend(taker, aim, moves)

    def mend(
        self, taker: Ints, aim: Aim, moves: int, liking: Floats | None = None
    ) -> Column | None:
        """The same from a permutation. ``liking`` is the logarithm of each entry's odds."""
        taker, spent = taker.astype(np.int64), 0
        while spent < moves:
            # Short rounds near the faults come first, since a few moves splice most loops.
            length = min(100 + spent, 20_000)
            focus = self._faulty(self._read(taker) if spent < 1000 else Column())
            warmth = 0.0 if liking is None else max(0.0, 1 - 1.2 * spent / moves)
            if self._anneal(taker, aim, liking, warmth, focus, length):
                return self._read(taker)
            spent += length
        return None

    def _read(self, taker: Ints) -> Column:
        steps = enumerate(taker.tolist())
        return trace({node: pair for node, pair in steps if node != pair < self._size}, self._size)

    def _faulty(self, column: Column) -> Ints:
        standard = self._standard
        walks = [cycle for cycle in column.cycles if len(cycle) > standard.rules.max_cycle]
        walks += [path for path in column.chains if len(path) > standard.max_chain + 1]
        return np.array([node for walk in walks for node in walk] or range(self._size), np.int64)

    def _anneal(
        self, taker: Ints, aim: Aim, liking: Floats | None, warmth: float, focus: Ints, moves: int
    ) -> bool:
        self._context.check()
        self._moves += moves
        giver, seed = np.argsort(taker).astype(np.int64), int(self._rng.integers(1, 2**31 - 1))
        unit = magnitude(aim.prices)
        limits = self._standard.rules.max_cycle, self._standard.max_chain
        temperature = _COOL + warmth * (_WARM - _COOL)
        rest = *limits, aim.size, float(aim.worth / unit), temperature, _HEED * warmth, moves, seed
        likes = np.zeros(0) if liking is None else liking.ravel()
        arrays = taker, giver, *self._tables, likes, aim.prices / unit, focus
        if self._moves > _INTERPRETED:
            return compiled(self._context)(*arrays, *rest)
        # Python reads a memoryview much faster than an array, and writes through it.
        views: list[Any] = [*(array.data for array in arrays), *rest]
        return anneal(*views)
