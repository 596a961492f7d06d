"""Rewiring a solution whose loops or chains are too long into a packing that keeps the limits."""

from typing import Any, NamedTuple

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import magnitude
from kepcore.packing.feasibility import FeasibilityChecker
from kepcore.packing.formulation import END, trace
from kepcore.packing.heuristics.annealing import anneal, compiled
from kepcore.runtime.context import RunContext

_INTERPRETED = 20_000  # moves, after which the compiled loop is worth the time it takes to load
_WARM, _COOL = 0.35, 0.18  # temperatures, in pairs over the limit
_BIAS = 0.6  # the weight of the arcs' log-odds at first; it fades as the search cools


class Target(NamedTuple):
    """A packing of ``size`` pairs or more, whose prices add up to more than ``worth``."""

    prices: Floats
    worth: float
    size: int


class Rewirer:
    """Looks near a solution for a packing that keeps the limits, on the arcs still in use."""

    def __init__(
        self, checker: FeasibilityChecker, usable: Bools, may_omit: Bools, context: RunContext
    ) -> None:
        self._checker, self._context = checker, context
        self._size, nodes = checker.graph.num_pairs, len(usable)
        allowed = np.ones((nodes, nodes), dtype=np.uint8)
        allowed[:, : self._size], allowed[:, self._size :] = usable[:, :END], usable[:, END:]
        allowed[np.diag_indices(self._size)] = may_omit
        self.allowed: Bools = allowed.view(bool)  # who may point to whom in the permutation
        tails, options = np.nonzero(allowed)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        self._tables = allowed.ravel(), starts.astype(np.int64), options.astype(np.int64)
        self._rng = np.random.default_rng(0)
        self._moves = 0

    def rewire(self, column: Column, target: Target, moves: int) -> Column | None:
        """A packing near ``column`` that keeps the limits and meets the target, if one is found."""
        taker = np.arange(self._checker.graph.num_nodes)
        for walk in (*column.cycles, *column.chains):
            taker[list(walk)] = walk[1:] + walk[:1]
        return self.repair(taker, target, moves)

    def repair(
        self, taker: Ints, target: Target, moves: int, log_odds: Floats | None = None
    ) -> Column | None:
        """The same from a permutation. ``log_odds`` biases the moves toward some arcs."""
        taker, spent = taker.astype(np.int64), 0
        while spent < moves:
            # Short rounds near the faults come first, since a few moves splice most loops.
            length = min(100 + spent, 20_000)
            focus = self._faulty(self._read(taker) if spent < 1000 else Column())
            warmth = 0.0 if log_odds is None else max(0.0, 1 - 1.2 * spent / moves)
            if self._anneal(taker, target, log_odds, warmth, focus, length):
                return self._read(taker)
            spent += length
        return None

    def _read(self, taker: Ints) -> Column:
        steps = enumerate(taker.tolist())
        return trace({node: pair for node, pair in steps if node != pair < self._size}, self._size)

    def _faulty(self, column: Column) -> Ints:
        checker = self._checker
        walks = [cycle for cycle in column.cycles if len(cycle) > checker.rules.max_cycle]
        walks += [path for path in column.chains if len(path) > checker.max_chain + 1]
        return np.array([node for walk in walks for node in walk] or range(self._size), np.int64)

    def _anneal(
        self,
        taker: Ints,
        target: Target,
        log_odds: Floats | None,
        warmth: float,
        focus: Ints,
        moves: int,
    ) -> bool:
        self._context.check()
        self._moves += moves
        giver, seed = np.argsort(taker).astype(np.int64), int(self._rng.integers(1, 2**31 - 1))
        unit = magnitude(target.prices)
        limits = self._checker.rules.max_cycle, self._checker.max_chain
        temperature = _COOL + warmth * (_WARM - _COOL)
        rest = (
            *limits,
            target.size,
            float(target.worth / unit),
            temperature,
            _BIAS * warmth,
            moves,
            seed,
        )
        preferences = np.zeros(0) if log_odds is None else log_odds.ravel()
        arrays = taker, giver, *self._tables, preferences, target.prices / unit, focus
        if self._moves > _INTERPRETED:
            return compiled(self._context)(*arrays, *rest)
        # Python reads a memoryview much faster than an array, and writes through it.
        views: list[Any] = [*(array.data for array in arrays), *rest]
        return anneal(*views)
