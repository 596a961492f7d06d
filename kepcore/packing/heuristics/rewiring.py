"""
Rewiring: simulated annealing on a packing written as a permutation, to mend or to improve it.

Each node points to the one it gives to. A pair that is left out points to itself, and the end of
a chain points to an altruist. A move costs O(length of the exchanges that it touches). The loop
draws its own random numbers, so that it gives the same result compiled or not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import magnitude
from kepcore.packing.feasibility import FeasibilityChecker
from kepcore.packing.formulation import END, trace
from kepcore.packing.heuristics.compiling import MODULUS, compilable, compiled
from kepcore.runtime.context import RunContext

_INTERPRETED = 20_000  # moves, after which the compiled loop is worth the time it takes to load
_TEMPERATURE = 0.18  # in pairs over the limit
RING = 6  # the most givers who pass their patients round in one move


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
        self._checker = checker
        self._context = context
        self._size = checker.graph.num_pairs
        nodes = len(usable)
        # Who may point to whom in the permutation.
        allowed = np.ones((nodes, nodes), dtype=np.uint8)
        allowed[:, : self._size] = usable[:, :END]
        allowed[:, self._size :] = usable[:, END:]
        allowed[np.diag_indices(self._size)] = may_omit
        # Here a pair on a cycle of one looks left out, and points to itself.
        self._own = sorted(checker.graph.own) if checker.rules.own_donors else []
        allowed[self._own, self._own] = 1
        tails, options = np.nonzero(allowed)
        starts = np.searchsorted(tails, np.arange(nodes + 1))
        self._tables = allowed.ravel(), starts.astype(np.int64), options.astype(np.int64)
        self._rng = np.random.default_rng(0)
        self._moves = 0

    def rewire(self, column: Column, target: Target, moves: int) -> Column | None:
        """A packing near ``column`` that keeps the limits and meets the target, if one is found."""
        taker = np.arange(self._checker.graph.num_nodes, dtype=np.int64)
        spent = 0
        for walk in (*column.cycles, *column.chains):
            taker[list(walk)] = walk[1:] + walk[:1]
        alone = list(column.alone)
        worth = target.worth - target.prices[alone].sum()
        target = Target(target.prices, worth, target.size - len(alone))
        while spent < moves:
            # Short rounds near the faults come first, since a few moves splice most loops.
            length = min(100 + spent, 20_000)
            focus = self._faulty(self._read(taker) if spent < 1000 else Column())
            if self._anneal(taker, target, focus, length):
                return self._read(taker)
            spent += length
        return None

    def _read(self, taker: Ints) -> Column:
        steps = enumerate(taker.tolist())
        read = trace({node: pair for node, pair in steps if node != pair < self._size}, self._size)
        alone = ((pair,) for pair in self._own if taker[pair] == pair)
        return Column((*read.cycles, *alone), read.chains)

    def _faulty(self, column: Column) -> Ints:
        checker = self._checker
        walks = [cycle for cycle in column.cycles if len(cycle) > checker.rules.max_cycle]
        walks += [path for path in column.chains if len(path) > checker.max_chain + 1]
        return np.array([node for walk in walks for node in walk] or range(self._size), np.int64)

    def _anneal(self, taker: Ints, target: Target, focus: Ints, moves: int) -> bool:
        self._context.check()
        self._moves += moves
        giver = np.argsort(taker).astype(np.int64)
        seed = int(self._rng.integers(1, 2**31 - 1))
        unit = magnitude(target.prices)
        limits = self._checker.rules.max_cycle, self._checker.max_chain
        rest = *limits, target.size, float(target.worth / unit), moves, seed
        arrays = taker, giver, *self._tables, target.prices / unit, focus
        if self._moves > _INTERPRETED:
            return bool(compiled(anneal, self._context)(*arrays, *rest))
        # Python reads a memoryview much faster than an array, and writes through it.
        views: list[Any] = [*(array.data for array in arrays), *rest]
        return anneal(*views)


@compilable(
    "b1(i8[::1], i8[::1], u1[::1], i8[::1], i8[::1], f8[::1], i8[::1], i8, i8, i8, f8, i8, i8)"
)
def anneal(
    taker: Any,
    giver: Any,
    allowed: Any,
    starts: Any,
    options: Any,
    prices: Any,
    focus: Any,
    max_cycle: int,
    max_chain: int,
    least_count: int,
    least_worth: float,
    moves: int,
    seed: int,
) -> bool:
    """
    Try ``moves`` moves on ``taker`` and its inverse ``giver``, in place, until the aims are met.

    ``allowed[u * nodes + v]`` says that ``u`` may point to ``v``, and
    ``options[starts[u]:starts[u + 1]]`` lists each such ``v``. Half the moves start in ``focus``.
    """
    nodes, pairs = len(taker), len(prices)
    seen = [0] * nodes
    ring = [0] * RING
    before = [0] * RING

    def excess(node: int, stamp: int) -> float:
        """How far the walk through a node is over its limit; 0 if it has this stamp already."""
        if seen[node] == stamp:
            return 0.0
        seen[node] = stamp
        size = int(node < pairs)
        ahead = taker[node]
        while ahead < pairs and ahead != node:
            seen[ahead] = stamp
            size = size + 1
            ahead = taker[ahead]
        if ahead < pairs:
            return 1 + 0.5 * (size - max_cycle) if size > max_cycle else 0.0
        while node < pairs:
            node = giver[node]
            seen[node] = stamp
            size = size + int(node < pairs)
        return float(max(0, size - max_chain))

    def shortfall(count: int, worth: float) -> float:
        return max(0, least_count - count) + (
            0.0 if worth > least_worth else 1 + least_worth - worth
        )

    over = 0.0
    count = 0
    worth = 0.0
    for node in range(nodes):
        over += excess(node, 1)
        if node < pairs and taker[node] != node:
            count = count + 1
            worth = worth + prices[node]

    for move in range(1, moves + 1):
        if over + shortfall(count, worth) == 0:
            break
        seed = seed * 48271 % MODULUS
        ring[0] = focus[seed % len(focus)] if move % 2 else seed % nodes
        orphan = taker[ring[0]]
        size = 1
        closed = False
        # Each giver takes another's patient, until one can take the patient whom the first left.
        while size < RING and not closed:
            last = ring[size - 1]
            seed = seed * 48271 % MODULUS
            first = starts[last]
            degree = starts[last + 1] - starts[last]
            robbed = giver[options[first + seed % degree]]
            for offset in range(degree if size > 1 else 0):
                other = giver[options[first + (seed + offset) % degree]]
                if allowed[other * nodes + orphan] and other != last and other != ring[0]:
                    robbed = other
                    break
            repeated = False
            for place in range(size):
                repeated |= ring[place] == robbed
            if repeated:
                break
            ring[size] = robbed
            size = size + 1
            closed = allowed[robbed * nodes + orphan] != 0
        if not closed:
            continue

        new_count, new_worth = count, worth
        for place in range(size):
            node = ring[place]
            before[place] = taker[ring[place]]
            if node < pairs:
                change = int(taker[node] == node) - int(taker[ring[(place + 1) % size]] == node)
                new_count = new_count + change
                new_worth = new_worth + change * prices[node]
        seed = seed * 48271 % MODULUS
        room = -_TEMPERATURE * math.log(seed / MODULUS)
        room += shortfall(count, worth) - shortfall(new_count, new_worth)
        if room < -over:
            continue
        growth = 0.0
        for place in range(size):
            growth -= excess(ring[place], 2 * move)
        for place in range(size):
            node = ring[place]
            given = before[(place + 1) % size]
            taker[node] = given
            giver[given] = node
        for place in range(size):
            growth += excess(ring[place], 2 * move + 1)
        if growth <= room:
            over = over + growth
            count = new_count
            worth = new_worth
        else:
            for place in range(size):
                taker[ring[place]] = before[place]
                giver[before[place]] = ring[place]
    return over + shortfall(count, worth) == 0
