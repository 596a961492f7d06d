"""A researcher's own linear criterion, as a pool's weights."""

from collections.abc import Callable

from kepcore.clinical.points import with_own_weights, with_points
from kepcore.model import Donor, Patient, Pool
from kepcore.model.arguments import checked


@checked
def with_weights(pool: Pool, score: Callable[[Donor, Patient], float]) -> Pool:
    """
    The pool with a score of your own as each transplant's weight, for the criterion ``"weight"``.

    The scores are then part of the pool, so lotteries are saved, verified and compared as usual.
    When the pool changes, the function is asked again. A file cannot hold a function, so a saved
    pool that has since changed is not solved by weight until it has been given weights again.

    Parameters
    ----------
    pool
        Its own weights and points are dropped.
    score
        Given the donor and the patient of a possible transplant, what it is worth.

    Returns
    -------
    Pool
        With the same people and possible transplants.

    Raises
    ------
    InputError
        If a score is not a finite number.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> favoured = with_weights(pool, lambda donor, patient: 2 if patient.id == "c" else 1)
    >>> solve(favoured, Rules(criteria=("transplants", "weight"))).probabilities["c"]
    1.0
    """
    return with_own_weights(with_points(pool, None), score)
