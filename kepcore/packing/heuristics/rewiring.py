"""Repairing subtours and overlong chains by annealing, from a solution or from a random draw."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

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
_TILTS = (2, 5, 12, 30, 75, 200)  # weights of the highest price against the logarithm of a flow
_LEAST_FLOW = 1e-3
_BARRED = -1e9
_CLIMB = 50  # moves for each pair, for each attempt to improve a sample
_MOVES = 300  # for each pair on the first try, and twice as many on each later one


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
        goal = target.size, float(target.worth / unit)
        rest = *limits, *goal, temperature, _BIAS * warmth, moves, seed
        preferences = np.zeros(0) if log_odds is None else log_odds.ravel()
        arrays = taker, giver, *self._tables, preferences, target.prices / unit, focus
        if self._moves > _INTERPRETED:
            return compiled(self._context)(*arrays, *rest)
        # Python reads a memoryview much faster than an array, and writes through it.
        views: list[Any] = [*(array.data for array in arrays), *rest]
        return anneal(*views)


class Sampler:
    """Draws random assignments that follow a fractional solution's flows, and repairs them."""

    def __init__(self, rewirer: Rewirer, flows: Floats, rng: np.random.Generator) -> None:
        self._rewirer, self._rng = rewirer, rng
        self._log_odds = np.where(rewirer.allowed, np.log(flows + _LEAST_FLOW), _BARRED)

    def draw(self, target: Target, tries: int) -> Iterator[Column]:
        """Packings that keep the limits and meet the target, from so many tries."""
        size = len(target.prices)
        left_out = np.diag_indices(size)
        prices = target.prices / magnitude(target.prices)
        tilts, moves = list(_TILTS), _MOVES * size
        while tries and tilts:
            log_odds = self._log_odds.copy()
            log_odds[left_out] -= tilts[0] * prices
            noisy = log_odds + self._rng.gumbel(size=log_odds.shape)
            for bonus in (0, 1e3):
                noisy[left_out] -= bonus
                taker = linear_sum_assignment(noisy, maximize=True)[1]
                if (covered := taker[:size] != np.arange(size)).sum() >= target.size:
                    break
            if target.prices[covered].sum() <= target.worth:
                del tilts[0]
            elif self._rewirer.allowed[np.arange(len(taker)), taker].all():
                tries -= 1
                if column := self._rewirer.repair(taker, target, moves, log_odds):
                    yield self._climb(column, target)
                moves *= 2
            else:
                return

    def _climb(self, column: Column, target: Target) -> Column:
        """Annealing stops at its target, so ask for more while that comes easily."""
        increment = 0.2 * np.abs(target.prices).max(initial=0)
        while increment:
            higher = target._replace(worth=target.prices[column.covered].sum() + increment)
            if not (better := self._rewirer.rewire(column, higher, _CLIMB * len(target.prices))):
                break
            column = better
        return column
