"""What a lottery claims about its fairness, and whether that is so."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY, NOISE, ROUNDING
from kepcore.model.words import count
from kepcore.verification.acceptable import AcceptablePlans
from kepcore.verification.certificates import Prover
from kepcore.verification.findings import FaultError, UnprovedError
from kepcore.verification.objectives import CHECKS


def check_optimality(plans: AcceptablePlans, step: Callable[[], None]) -> str:
    """Raise ``FaultError`` for a false claim, and ``UnprovedError`` for less than optimality."""
    lottery = plans.lottery
    if not plans.pairs:
        return "No acceptable plan has a transplant, so there is nothing to share out."
    if lottery.objective == "custom":
        raise UnprovedError(
            "The objective was a user's own function, which the file does not hold."
        )
    if lottery.status == "stopped":
        check = _check_stopped if lottery.unfinished else _check_approximation
        claim = check(plans, step)
        _check_value(plans)
        raise UnprovedError(claim)
    proved = CHECKS[lottery.objective].prove(Prover(plans, step))
    _check_value(plans)
    given = [name for name in ("priorities", "floors") if getattr(lottery, name)]
    return proved + (f" This allows for the {' and '.join(given)}." * any(given))


def _check_stopped(plans: AcceptablePlans, step: Callable[[], None]) -> str:
    lottery = plans.lottery
    prover = Prover(plans, step)
    bounded = "" if lottery.gap is None else f" {_check_gap(plans, prover)}"
    settled = {pair for done in lottery.certificate for pair in done.settled}
    final = np.array([pair in settled for pair in plans.pairs])
    if not final.any() or not CHECKS[lottery.objective].by_levels:
        return (
            f"The run was stopped before it proved any chance.{bounded} A fairer lottery may exist."
        )
    plans.check_nobody_else()
    if lottery.objective == "utilitarian":
        prover.most_transplants()
    prover.leximin(final | (prover.levels < prover.levels[final].max() - ROUNDING))
    return (
        f"The run was stopped.{bounded} The chances of {count(int(final.sum()), 'pair')} are "
        f"confirmed as final; those of the other {(~final).sum():,} are not proved, and may not be "
        "the fairest."
    )


def _check_gap(plans: AcceptablePlans, prover: Prover) -> str:
    lottery = plans.lottery
    ceiling_from = CHECKS[lottery.objective].ceiling
    if ceiling_from is None or lottery.value is None or lottery.gap is None:
        raise FaultError("The lottery states a gap, which no method gives for this objective.")
    ceiling = ceiling_from(*prover.limit(), plans.priorities)
    if not ceiling <= lottery.value + lottery.gap + ACCURACY * max(1, lottery.value):
        raise FaultError(
            f"The lottery is said to be within {lottery.gap:.6g} of the best, and its certificate "
            f"proves only {ceiling - lottery.value:.6g}."
        )
    return f"Its bound is confirmed. {lottery.bound_sentence}"


def _check_approximation(plans: AcceptablePlans, step: Callable[[], None]) -> str:
    """Close in on the optimum from both sides, until the stated gap is confirmed or refuted."""
    import cvxpy as cp

    lottery = plans.lottery
    if lottery.objective not in ("nash", "maximin") or lottery.priorities or lottery.floors:
        raise FaultError("The lottery states a gap, which no method gives for this objective.")
    gap = lottery.gap or 0.0
    reached = _value(plans, plans.chances)
    points = plans.points
    while (unseen := ~points.any(axis=0)).any():
        points = np.vstack([points, plans.best(unseen.astype(float), 0)])
    while True:
        step()
        shares = cp.Variable(len(points), nonneg=True)
        chances = cp.Variable(len(plans.pairs))
        link = chances <= points.T @ shares
        goal = cp.sum(cp.log(chances)) if lottery.objective == "nash" else cp.min(chances)
        master = cp.Problem(cp.Maximize(goal), [link, cp.sum(shares) == 1])
        with suppress(cp.SolverError):
            master.solve(solver=cp.CLARABEL)
        if master.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or shares.value is None:
            raise SolverError(f"The conic solver failed ({master.status}).")
        # Neither bound rests on the solver's accuracy: one is a real lottery, the other a dual.
        mix = np.maximum(shares.value, 0)
        rival = _value(plans, mix / mix.sum() @ points)
        if reached < (1 - gap) * rival - ACCURACY:
            raise FaultError(
                f"The lottery is said to be within {gap:.2%} of the best, but it scores "
                f"{reached:.6g} and another scores {rival:.6g}."
            )
        prices = np.maximum(link.dual_value, NOISE)
        entering = plans.best(prices)
        mean = np.exp(np.log(prices).mean()) if lottery.objective == "nash" else prices.mean()
        ceiling = prices @ entering / (len(prices) * mean)
        if reached >= (1 - gap) * ceiling - ACCURACY:
            return (
                f"The lottery is an approximation. It is confirmed to score within {gap:.2%} of "
                "the best; no single pair's chance is proved."
            )
        if (points == entering).all(axis=1).any():
            raise SolverError("The conic solver was not accurate enough to check the gap.")
        points = np.vstack([points, entering])


def _check_value(plans: AcceptablePlans) -> None:
    stated = plans.lottery.value
    value = _value(plans, plans.chances)
    if stated is not None and abs(stated - value) > ACCURACY * max(1, value):
        raise FaultError(f"The objective's value is said to be {stated:.8g}, and is {value:.8g}.")


def _value(plans: AcceptablePlans, chances: Floats) -> float:
    return CHECKS[plans.lottery.objective].value(chances, plans.priorities)
