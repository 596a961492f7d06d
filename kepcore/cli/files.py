"""Saved lotteries and output files, as the commands that act on a lottery take them."""

from pathlib import Path
from typing import Annotated

import typer

from kepcore.model import InputError, Lottery, OnProgress, Pool, Rules

LotteryPath = Annotated[
    Path | None,
    typer.Option("--lottery", metavar="FILE", help="Use this saved lottery, with its own rules."),
]


def check_output(output: Path | None, *inputs: Path | None) -> None:
    """Refuse, before any long work, a file that cannot be written or that is being read."""
    if output and output.is_dir():
        raise InputError(f"{output} is a folder. Name a file in it.")
    if output and not output.parent.is_dir():
        raise InputError(f"{output}: its folder does not exist. Make it, or choose another.")
    for source in inputs:
        if output and source and output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"{output} is being read, and would be lost. Save under another name.")


def open_lottery(path: Path) -> Lottery:
    """A saved lottery that agrees with itself."""
    from kepcore.analysis.saved import SavedLottery, consistent
    from kepcore.formats.account import at

    saved = SavedLottery.open(path)
    with at(path.name):
        return consistent(*saved)


def saved_or_solved(
    pool: Pool, rules: Rules, objective: str, path: Path | None, progress: OnProgress
) -> Lottery:
    """The lottery in ``path``, whose plans must be possible in the pool; or else a new one."""
    from kepcore.analysis.saved import SavedLottery
    from kepcore.fairness import solve
    from kepcore.formats.account import at

    if path is None:
        return solve(pool, rules, objective.lower(), progress=progress)
    saved = SavedLottery.open(path)
    with at(path.name):
        lottery = saved.for_pool(pool)
    same_objective = objective.lower() in ("leximin", lottery.objective)
    if rules not in (Rules(), lottery.rules) or not same_objective:
        raise InputError(f"{path.name} has its own rules and objective. Leave those options out.")
    return lottery
