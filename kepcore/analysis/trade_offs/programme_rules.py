"""What it costs to include chosen pairs, and what compatible pairs bring to the others."""

from dataclasses import replace

from kepcore.fairness import solve_problem
from kepcore.model import Lottery, Pool
from kepcore.model.tolerances import (
    NASH_ACCURACY,
    SAME_CHANCE,
)
from kepcore.model.words import count, listing, transplants
from kepcore.packing.pricer import NoPackingError
from kepcore.runtime.context import OnProgress, Progress, RunContext


def effects_of_rules(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> dict[str, str]:
    """A sentence for each of ``include`` and ``own_donors`` that the lottery's rules use."""
    rules, context, said = lottery.known_rules(), RunContext(time_limit, progress), {}
    if rules.include:
        context.report(Progress("Solving with nobody included"))
        problem = replace(lottery.problem(pool), rules=replace(rules, include=()))
        free = solve_problem(problem, context.nested(), start=lottery.packings)
        lost = free.expected_transplants - lottery.expected_transplants
        cost = transplants(lost) if lost > NASH_ACCURACY else "no planned transplants"
        others = [pair for pair in pool.pairs if pair not in rules.include]
        said["include"] = (
            f"Including {listing(rules.include)} costs {cost}. {_moves(free, lottery, others)}"
        )
    if rules.own_donors:
        context.report(Progress("Solving without the compatible pairs"))
        said["own_donors"] = _what_joining_gives(pool, lottery, context)
    return said


def _what_joining_gives(pool: Pool, lottery: Lottery, context: RunContext) -> str:
    compatible = {arc.patient for arc in pool.own_matches}
    if not compatible:
        return "No donor in this pool can give to their own patient, so own donors change nothing."
    others = [pair for pair in pool.pairs if pair not in compatible]
    problem = replace(lottery.problem(pool).on(pool.subset(others, pool.altruists)), floors=())
    joining = f"With {count(len(compatible), 'compatible pair')} in the pool"
    try:
        alone = solve_problem(problem, context.nested(), start=lottery.packings)
    except NoPackingError:
        return f"{joining}, some plan meets these rules. Without them, none does."
    gets = sum(lottery.probabilities[pair] for pair in others)
    return (
        f"{joining}, the others get {transplants(gets)}, against "
        f"{round(alone.expected_transplants, 2):g} without. {_moves(alone, lottery, others)}"
    )


def _moves(before: Lottery, after: Lottery, pairs: list[str]) -> str:
    moves = [after.probabilities[pair] - before.probabilities[pair] for pair in pairs]
    gain, lose = (sum(sign * move > SAME_CHANCE for move in moves) for sign in (1, -1))
    rises = count(gain, "other pair") if gain else "no other pair"
    said = f"The chance rises for {rises}, and falls for {lose or 'none'}."
    said = said if gain or lose else "No other pair's chance changes."
    return said + " This is not final: a search was stopped." * (before.status == "stopped")
