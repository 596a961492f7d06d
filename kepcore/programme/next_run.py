"""From one match run's files to the next one's pool, for work that keeps no record."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from kepcore.clinical.derivation import derive
from kepcore.clinical.joining import join
from kepcore.model import Donor, InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.decisions import PastRun
from kepcore.model.notes import Note, NoteKind
from kepcore.model.setback import Setback
from kepcore.model.words import count
from kepcore.programme.ledger import Ending, Ledger, bridge_donors_of
from kepcore.programme.repair import setback_of

DAYS_BETWEEN_RUNS = 90


@checked
def advance(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: Iterable[str] = (),
    *,
    add: Pool | None = None,
    unknown: Literal["incompatible", "simulated"] | None = None,
    bridge_donors: bool = False,
    days: float = DAYS_BETWEEN_RUNS,
) -> Pool:
    """
    Make the pool of the next match run.

    The transplanted leave with their donors, and so do those who withdrew. Failed transplants stay
    ruled out. Each pair that stays has this run added to its history.

    Parameters
    ----------
    pool, lottery, seed
        The pool, its lottery or that lottery's last repair, and the seed that drew the plan.
    failed, withdrawn
        As in ``repair``. A failure cancels its cycle, or the rest of its chain.
    add
        The people who join. It may also list people of ``pool``, to state matches with them.
    unknown
        What to make of matches between old and new people that neither ``add`` nor the crossmatch
        can tell. Between two synthetic pools they are simulated.
    bridge_donors
        Whether each chain's last donor stays as an altruist, or gives to the waiting list.
    days
        Added to each waiting time that is known.

    Returns
    -------
    Pool
        Its last notes say who left and who joined.

    Raises
    ------
    InputError
        If the lottery is of another pool, a failed transplant is not in the plan, a newcomer has
        someone else's id, or ``unknown`` is needed and not given.

    Examples
    --------
    >>> from kepcore import Rules, solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> advance(pool, solve(pool, Rules(include=["a"])), "3 6 1").pairs
    ('c',)
    """
    if not 0 <= days < math.inf:
        raise InputError(f"The days until the next run are {days:g}. Use a number of at least 0.")
    setback = setback_of(lottery.scored(pool), lottery, seed, failed, withdrawn)
    bridges = bridge_donors_of(lottery.scored(pool), setback.kept) if bridge_donors else ()
    ending = Ending((*lottery.follows, setback), bridges)
    ledger = Ledger().after(pool, ending)
    later = replace(
        pool,
        patients=tuple(
            p if p.waiting_days is None else replace(p, waiting_days=p.waiting_days + days)
            for p in pool.patients
        ),
        notes=tuple(note for note in pool.notes if note.kind is not NoteKind.SUMMARY),
    )
    staying = ledger.admit(later).with_notes(_summary(len(ledger.draws), ending, days))
    return staying if add is None else join(staying, add, pool, unknown)


@checked
def carry_over(pool: Pool, weight: float) -> dict[str, float]:
    """
    Priorities that make up for bad luck in earlier match runs, to pass to ``solve``.

    Parameters
    ----------
    pool
        As ``advance`` made it.
    weight
        What is added to a priority of 1 for each run in which the pair could have been selected
        and was not.

    Returns
    -------
    dict
        The priority of each pair that has more than 1.

    Raises
    ------
    InputError
        If the weight is below 0.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> list(carry_over(advance(pool, solve(pool), "3 6 1"), 0.5).values())
    [1.5]
    """
    check_carry_over(weight)
    missed = Counter(past.pair for past in pool.decisions.history if past.outcome == "not-drawn")
    return {pair: 1 + weight * runs for pair, runs in missed.items() if weight}


def check_carry_over(weight: float) -> None:
    if not 0 <= weight < math.inf:
        raise InputError(f"The carry-over is {weight:g}. Use a number of at least 0, such as 0.5.")


def _summary(run: int, ending: Ending, days: float) -> Note:
    parts = [f"{count(len(ending.done.pairs), 'pair')} left with a transplant"]
    if ending.withdrawn:
        parts.append(f"{len(ending.withdrawn):,} withdrew")
    if ending.bridge_donors:
        parts.append(count(len(ending.bridge_donors), "bridge donor stays", "bridge donors stay"))
    return Note(f"After run {run}: {', '.join(parts)}, and known waits grew by {days:g} days.")
