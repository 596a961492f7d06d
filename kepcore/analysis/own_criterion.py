"""A researcher's own linear criterion, as a pool's weights."""

from collections.abc import Callable
from dataclasses import replace

from kepcore.clinical.points import with_points
from kepcore.model import Arcs, Donor, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.frozen import real


@checked
def with_weights(pool: Pool, score: Callable[[Donor, Patient], float]) -> Pool:
    """
    The pool with a score of your own as each transplant's weight, for the criterion ``"weight"``.

    The scores are then part of the pool, so lotteries are saved, verified and compared as usual.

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
    plain, old = with_points(pool, None), pool.arcs
    scored = [
        (
            donor,
            pair,
            real(f"The score of {donor} to {pair}", score(pool.donor(donor), pool.patient(pair))),
        )
        for donor, pair, _ in old
    ]
    arcs = Arcs(old.donor_ids, old.patient_ids, old.donor, old.patient, [s for *_, s in scored])
    return replace(plain, arcs=arcs, decisions=replace(plain.decisions, weights=tuple(scored)))
