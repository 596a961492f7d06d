"""Serial priority: each pair in turn keeps only the acceptable plans that include it, if any do."""

import random
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from kepcore.model import InputError, Packing, Pool, Rules
from kepcore.runtime.context import RunContext

if TYPE_CHECKING:
    pass

_AT_ONCE = 10  # pairs settled by one question, at prices that halve; more would strain tolerances


class _Queue:
    """One pool under one set of rules. The oracle keeps what it learns from run to run."""

    def __init__(self, pool: Pool, rules: Rules, context: RunContext) -> None:
        from kepcore.fairness import Solver  # here, so that --help loads no solver

        self.key = pool, rules, context
        self._solver: Solver = Solver(pool, rules, context=context)
        self._contested = self._solver.coverable() - self._solver.always_included()

    def plan(self, order: Sequence[str]) -> Packing:
        waiting, served = [pair for pair in order if pair in self._contested], list[str]()
        plan = self._solver.best({})
        while waiting:
            if waiting[0] in plan.pairs:
                served.append(waiting.pop(0))
                continue
            turn, waiting = waiting[:_AT_ONCE], waiting[_AT_ONCE:]
            # Each price exceeds the sum of those after it, so the best plan is the first in order.
            prices = {pair: 2.0**-place for place, pair in enumerate(turn, 1)}
            plan = self._solver.best(dict.fromkeys(served, 1.0) | prices)
            served += (pair for pair in turn if pair in plan.pairs)
        return plan


_latest: list[_Queue] = []


def in_order(pool: Pool, rules: Rules, order: Sequence[str], context: RunContext) -> Packing:
    """The plan that this order of the pairs leaves."""
    if not _latest or _latest[0].key != (pool, rules, context):
        _latest[:] = [_Queue(pool, rules, context)]
    return _latest[0].plan(order)


def random_priority(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    return in_order(pool, rules, _shuffled(pool, seed), context)


def longest_waiting(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    """Ties are broken at random, and pairs with no waiting time come last."""
    waits = dict(zip(pool.pairs, _waits(pool), strict=True))
    return in_order(pool, rules, sorted(_shuffled(pool, seed), key=lambda p: -waits[p]), context)


def no_equal_waits(pool: Pool) -> bool:
    return len(set(_waits(pool))) == len(pool.pairs)


def _waits(pool: Pool) -> Iterator[float]:
    if pool.pairs and all(patient.waiting_days is None for patient in pool.patients):
        raise InputError(
            "longest-waiting needs waiting times, and this pool has none. Add them, or leave it "
            "out. A generated pool gets made-up ones with --details."
        )
    return (-1 if p.waiting_days is None else p.waiting_days for p in pool.patients)


def _shuffled(pool: Pool, seed: int) -> list[str]:
    return random.Random(seed).sample(pool.graph.pairs, len(pool.pairs))
