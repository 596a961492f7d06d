"""Checking a lottery against its pool, with code that shares nothing with the fast path."""

from collections.abc import Callable
from functools import cache, partial
from os import PathLike
from typing import TypeAlias

from kepcore.model import InputError, Lottery, Pool, SolverError
from kepcore.model.arguments import checked
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.acceptable import AcceptablePlans
from kepcore.verification.after_draw import as_solved, check_repair
from kepcore.verification.consistency import (
    check_claims,
    check_consistency,
    check_figures,
    is_provisional,
)
from kepcore.verification.findings import Check, FaultError, UnprovedError, Verification
from kepcore.verification.optimality import check_optimality
from kepcore.verification.plans import Compatibilities, check_pool
from kepcore.verification.saved import SavedLottery

Steps: TypeAlias = dict[str, Callable[[], str]]  # by title; each says what it found, or raises


@checked
def verify(
    pool: Pool,
    lottery: Lottery | SavedLottery | str | PathLike[str],
    *,
    optimality: bool = False,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Verification:
    """
    Check that a lottery is what it says it is.

    Its plans must be possible in the pool and acceptable under its rules, its chances must follow
    from them, and it must be right about who is in some acceptable plan.

    Parameters
    ----------
    pool
        The pool that the lottery was made for.
    lottery
        A lottery, or the path of a saved one.
    optimality
        Also check that it is the best under its objective; for a stopped one, what it claims.
    time_limit
        In seconds. When it passes, the check in hand is reported as unfinished.
    progress
        Called often with a :class:`Progress`.

    Returns
    -------
    Verification
        Each check with its outcome. ``passed`` says that none found a fault or was left unfinished.

    Raises
    ------
    InputError
        If an argument is wrong, or the file is not a lottery. A fault in a lottery is a result.

    Examples
    --------
    >>> import kepcore
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> verify(pool, kepcore.solve(pool), optimality=True).summary
    'The lottery is valid, and is proved the best under its objective.'
    """
    context = RunContext(time_limit, progress)
    return run_checks(pool, SavedLottery.given(lottery), context, optimality=optimality, further={})


def run_checks(
    pool: Pool, saved: SavedLottery, context: RunContext, *, optimality: bool, further: Steps
) -> Verification:
    """Make each check in turn. ``further`` ones come before those that rest on the saved rules."""

    def report() -> None:
        context.report(Progress(f"Checking: {title.lower()}", len(checks), len(steps)))
        context.check()

    steps = _steps(
        saved.lottery.scored(pool), saved, context, report if optimality else None, further
    )
    checks: list[Check] = []
    for title, step in steps.items():
        try:
            report()
            checks.append(Check(title, "passed", step()))
        except UnprovedError as limit:
            checks.append(Check(title, "not proved", str(limit)))
        except FaultError as fault:
            return Verification((*checks, Check(title, "failed", str(fault))))
        except (OutOfTimeError, SolverError, InputError) as obstacle:
            return Verification((*checks, Check(title, "unfinished", str(obstacle))))
    return Verification(tuple(checks), optimality and checks[-1].outcome == "passed")


def _steps(
    pool: Pool,
    saved: SavedLottery,
    context: RunContext,
    each_proof: Callable[[], None] | None,
    further: Steps,
) -> Steps:
    lottery, file = saved
    steps: Steps = {
        "The pool": partial(check_pool, pool, lottery),
        "The chances": partial(check_consistency, lottery, saved.stated),
        "The transplants": partial(Compatibilities(pool).check, lottery),
    }

    @cache  # built only once the record of a repair has passed
    def plans() -> AcceptablePlans:
        remaining, solved = as_solved(pool, lottery)
        return AcceptablePlans(remaining, solved, Compatibilities(remaining), context)

    if lottery.follows:
        steps["The repair"] = partial(check_repair, pool, lottery)
    steps |= further
    figures: Steps = {"The figures": partial(check_figures, pool, lottery, file)} if file else {}
    if lottery.own_oracle or is_provisional(lottery):
        return steps | figures | {"The rules": partial(_decline, lottery)}
    steps["The rules"] = lambda: plans().check_acceptable()
    steps["Who can be selected"] = lambda: plans().check_coverable()
    steps |= figures
    if each_proof and file:
        steps["The claims"] = partial(check_claims, lottery)
    if each_proof:
        steps["Fairness"] = lambda: check_optimality(plans(), each_proof)
    return steps


def _decline(lottery: Lottery) -> str:
    why = (
        "A user's own oracle decided which plans are acceptable, and the file does not hold it"
        if lottery.own_oracle
        else "The run was stopped before the best plans were known, so it keeps only the limits "
        "on cycles and chains"
    )
    raise UnprovedError(f"{why}. Neither the choice of plans nor the fairness is proved.")
