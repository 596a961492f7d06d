"""Solving again, after a change to a lottery's pool, rules or floors."""

from collections.abc import Iterable

from kepcore.fairness import solve
from kepcore.model import Floor, Lottery, Pool, Rules
from kepcore.runtime.context import RunContext


def solve_like(
    lottery: Lottery, pool: Pool, rules: Rules, floors: Iterable[Floor], context: RunContext
) -> Lottery:
    """Solve with a lottery's objective and the priorities of those who stay, from its packings."""
    staying = frozenset(pool.pairs)
    return solve(
        pool,
        rules,
        lottery.objective,
        priorities={pair: value for pair, value in lottery.priorities.items() if pair in staying},
        floors=floors,
        start=lottery.packings,
        time_limit=context.time_limit,
        progress=context.relay,
    )
