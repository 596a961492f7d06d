"""The pool and the lottery that a command acts on."""

from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.runtime.context import Progress, RunContext

_SOLVING_SHARE = 0.7  # of a time limit; the rest is for what the command does with the lottery

LotteryPath = Annotated[
    Path | None,
    typer.Option("--lottery", metavar="FILE", help="Use this saved lottery, with its own rules."),
]


def read_pool(
    path: Path, *policies: Policy, lottery: Path | None = None, by: list[str] | None = None
) -> Pool:
    """A pool, with no question about a column that is asked for or a saved lottery has met."""
    used = [column for policy in policies for column in policy.columns] + (by or [])
    if lottery:
        from kepcore.verification.saved import read_lottery

        used += read_lottery(lottery).columns
    return kepcore.read(path, used=used)


def open_lottery(path: Path) -> Lottery:
    """A saved lottery that agrees with itself."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    saved = SavedLottery.open(path)
    with at(path.name):
        return saved.checked()


def saved_or_solved(
    pool: Pool, policy: Policy, path: Path | None, context: RunContext
) -> tuple[Pool, Lottery]:
    """The lottery in ``path``, or else a new one, with the pool as its policy scores it."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    if path is None:
        context.report(Progress("Solving"))
        problem = policy.problem(pool)
        limit = context.time_limit and context.time_limit * _SOLVING_SHARE
        return problem.pool, kepcore.solve(problem, time_limit=limit, progress=context.relay)
    saved = SavedLottery.open(path)
    with at(path.name):
        lottery = saved.for_pool(pool)
    if not _agrees(policy, lottery, pool):
        raise InputError(f"{path.name} has its own rules and objective. Leave those options out.")
    return lottery.scored(pool), lottery


def _agrees(policy: Policy, lottery: Lottery, pool: Pool) -> bool:
    """Whether the lottery was made under all that the options ask beyond the usual."""
    asked = policy.problem(pool)
    return (
        asked.rules in (Rules(), lottery.rules)
        and asked.objective in ("leximin", lottery.objective)
        and asked.priorities in ({}, lottery.priorities)
        and asked.floors in ((), lottery.floors)
        and asked.pool.fingerprint in (pool.fingerprint, lottery.pool_fingerprint)
    )
