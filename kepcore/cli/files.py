"""The lottery that a command acts on: a saved one, or a new one."""

from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.runtime.context import Progress, RunContext

_SOLVING_SHARE = 0.7  # of a time limit; the rest is for what the command does with the lottery

LotteryPath = Annotated[
    Path | None,
    typer.Option("--lottery", metavar="FILE", help="Use this saved lottery, with its own rules."),
]


def open_lottery(path: Path) -> Lottery:
    """A saved lottery that agrees with itself."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    saved = SavedLottery.open(path)
    with at(path.name):
        return saved.checked()


def saved_or_solved(
    pool: Pool, rules: Rules, objective: str, path: Path | None, context: RunContext
) -> Lottery:
    """The lottery in ``path``, whose plans must be possible in the pool; or else a new one."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    if path is None:
        context.report(Progress("Solving"))
        limit = context.time_limit and context.time_limit * _SOLVING_SHARE
        return kepcore.solve(
            pool, rules, objective.lower(), time_limit=limit, progress=context.relay
        )
    saved = SavedLottery.open(path)
    with at(path.name):
        lottery = saved.for_pool(pool)
    same_objective = objective.lower() in ("leximin", lottery.objective)
    if rules not in (Rules(), lottery.rules) or not same_objective:
        raise InputError(f"{path.name} has its own rules and objective. Leave those options out.")
    return lottery
