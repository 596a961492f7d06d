"""What a lottery claims about its fairness, and whether that is so."""

from collections.abc import Callable

import numpy as np

from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import count
from kepcore.verification.certificates import SAME, Prover, gini_coefficient
from kepcore.verification.findings import FaultError, UnprovedError
from kepcore.verification.referee import Referee

_PROVED = {
    "leximin": "No pair's chance can rise by 0.000001 except at the cost of someone as badly off.",
    "maximin": "No lottery has a lowest chance that is higher by 0.000001.",
    "nash": "Every chance is within 0.0001 of those with the greatest product.",
    "gini": "No lottery has a Gini coefficient that is lower by 0.000001.",
    "utilitarian": "No lottery plans more transplants, and leximin breaks the ties.",
}


def check_optimality(referee: Referee, step: Callable[[], None]) -> str:
    """Raise ``FaultError`` for a false claim, and ``UnprovedError`` for less than optimality."""
    lottery = referee.lottery
    if not referee.pairs:
        return "No acceptable plan has a transplant, so there is nothing to share out."
    if lottery.objective == "custom":
        raise UnprovedError(
            "The objective was a user's own function, which the file does not hold."
        )
    if lottery.status == "stopped":
        claim = _check_stopped(referee, step) if lottery.gap is None else _check_gap(referee, step)
        _check_value(referee)
        raise UnprovedError(claim)
    prover = Prover(referee, step)
    if lottery.objective != "leximin":
        getattr(prover, lottery.objective)()
    if lottery.objective in ("leximin", "utilitarian"):
        prover.leximin(np.ones(len(referee.pairs), dtype=bool))
    _check_value(referee)
    given = [name for name in ("priorities", "floors") if getattr(lottery, name)]
    return _PROVED[lottery.objective] + (
        f" This allows for the {' and '.join(given)}." * any(given)
    )


def _check_stopped(referee: Referee, step: Callable[[], None]) -> str:
    lottery = referee.lottery
    settled = {pair for done in lottery.certificate for pair in done.settled}
    final = np.array([pair in settled for pair in referee.pairs])
    if not final.any() or lottery.objective in ("nash", "gini"):
        return "The run was stopped before it proved any chance. A fairer lottery may exist."
    referee.check_nobody_else()
    prover = Prover(referee, step)
    if lottery.objective == "utilitarian":
        prover.utilitarian()
    prover.leximin(final | (prover.levels < prover.levels[final].max() - SAME))
    return (
        f"The run was stopped. The chances of {count(int(final.sum()), 'pair')} are confirmed as "
        f"final; those of the other {(~final).sum():,} are not proved, and may not be the fairest."
    )


def _check_gap(referee: Referee, step: Callable[[], None]) -> str:
    """Close in on the optimum from both sides, until the stated gap is confirmed or refuted."""
    import cvxpy as cp

    lottery = referee.lottery
    if lottery.objective not in ("nash", "maximin") or lottery.priorities or lottery.floors:
        raise FaultError("The lottery states a gap, which no method gives for this objective.")
    gap, reached = lottery.gap or 0.0, _value(referee, referee.chances)
    points = referee.points
    while (unseen := ~points.any(axis=0)).any():
        points = np.vstack([points, referee.best(unseen.astype(float))])
    while True:
        step()
        shares, chances = cp.Variable(len(points), nonneg=True), cp.Variable(len(referee.pairs))
        link = chances <= points.T @ shares
        goal = cp.sum(cp.log(chances)) if lottery.objective == "nash" else cp.min(chances)
        cp.Problem(cp.Maximize(goal), [link, cp.sum(shares) == 1]).solve(solver=cp.CLARABEL)
        if shares.value is None:
            raise SolverError("The conic solver failed.")
        rival = _value(referee, shares.value @ points)
        if reached < (1 - gap) * rival - ACCURACY:
            raise FaultError(
                f"The lottery is said to be within {gap:.2%} of the best, but it scores "
                f"{reached:.6g} and another scores {rival:.6g}."
            )
        prices = np.maximum(link.dual_value, 1e-12)
        dearest = referee.best(prices)
        mean = np.exp(np.log(prices).mean()) if lottery.objective == "nash" else prices.mean()
        ceiling = prices @ dearest / (len(prices) * mean)
        if reached >= (1 - gap) * ceiling - ACCURACY or (points == dearest).all(axis=1).any():
            return (
                f"The lottery is an approximation. It is confirmed to score within {gap:.2%} of "
                "the best; no single pair's chance is proved."
            )
        points = np.vstack([points, dearest])


def _check_value(referee: Referee) -> None:
    stated, value = referee.lottery.value, _value(referee, referee.chances)
    if stated is not None and abs(stated - value) > ACCURACY * max(1, value):
        raise FaultError(f"The objective's value is said to be {stated:.8g}, and is {value:.8g}.")


def _value(referee: Referee, chances: Floats) -> float:
    lottery = referee.lottery
    weights = np.array([lottery.priorities.get(pair, 1.0) for pair in referee.pairs])
    if lottery.objective == "nash":
        return float(np.prod(np.maximum(chances, 0) ** (weights / weights.sum())))
    if lottery.objective == "gini":
        return gini_coefficient(chances)
    return float(chances.sum() if lottery.objective == "utilitarian" else min(chances / weights))
