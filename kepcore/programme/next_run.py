"""From one match run to the next: who leaves, who joins, and what is owed to those who wait."""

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
    setbacks = (*lottery.follows, setback_of(pool, lottery, seed, failed, withdrawn))
    done = setbacks[-1].kept
    gone = done.pairs.union(*(setback.withdrawn for setback in setbacks))
    spent = {chain[0] for chain in done.chains}.union(*(s.withdrawn_altruists for s in setbacks))
    bridges = {d.id for d in last_donors(pool, done).values() if d} if bridge_donors else set()

    ruled_out = {couple for setback in setbacks for couple in setback.failed}
    ruled_out |= _refusals(pool, bridges)
    old = pool.decisions
    overrides = [row for row in old.overrides if row[:2] not in ruled_out]
    overrides += [(donor, patient, False) for donor, patient in sorted(ruled_out)]
    draws = (*old.past_draws, setbacks[-1].fingerprint)
    run = len(draws)
    history = (*old.history, *(_past_run(pair, run, setbacks) for pair in pool.pairs))
    changed = replace(
        pool,
        patients=tuple(
            p if p.waiting_days is None else replace(p, waiting_days=p.waiting_days + days)
            for p in pool.patients
        ),
        donors=tuple(replace(d, patient=None) if d.id in bridges else d for d in pool.donors),
        arcs=pool.arcs.where(~pool.arcs.joining(ruled_out)),
        notes=tuple(note for note in pool.notes if note.kind is not NoteKind.SUMMARY),
        decisions=replace(old, overrides=tuple(overrides), history=history, past_draws=draws),
    )
    staying = derive(pool, changed.subset(set(pool.pairs) - gone, set(changed.altruists) - spent))
    staying = staying.with_notes(_summary(run, len(done.pairs), len(gone), len(bridges), days))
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


def last_donors(pool: Pool, plan: Packing) -> dict[str, Donor | None]:
    """For each chain's last pair, the one donor who gives on: the one who suits most patients."""
    arcs = pool.arcs
    suits = dict(
        zip(arcs.donor_ids, np.bincount(arcs.donor, minlength=len(pool.donors)), strict=True)
    )
    return {
        chain[-1]: min(pool.donors_of(chain[-1]), key=lambda d: (-suits[d.id], d.id), default=None)
        for chain in plan.chains
    }


def _refusals(pool: Pool, bridges: set[str]) -> set[tuple[str, str]]:
    """A refusal may name a bridge donor by their pair, which is about to leave."""
    couples = {(d, p.id) for d in bridges for p in pool.patients if p.refused_donors}
    return couples - {arc[:2] for arc in pool.arcs.where(pool.arcs.joining(couples))}


def _past_run(pair: str, run: int, draws: Sequence[Setback]) -> PastRun:
    chance = next((draw.chances[pair] for draw in draws if pair in draw.chances), 0.0)
    if not chance:
        return PastRun(pair, run, 0.0, "no-chance")
    lost = any(pair in draw.chances and pair not in draw.plan.pairs for draw in draws)
    selected = pair in draws[-1].plan.pairs or not lost
    return PastRun(pair, run, chance, "cancelled" if selected else "not-drawn")


def _summary(run: int, transplanted: int, gone: int, bridges: int, days: float) -> Note:
    parts = [f"{count(transplanted, 'pair')} left with a transplant"]
    parts += [f"{gone - transplanted:,} withdrew"] * (gone > transplanted)
    parts += [count(bridges, "bridge donor stays", "bridge donors stay")] * bool(bridges)
    return Note(f"After run {run}: {', '.join(parts)}, and known waits grew by {days:g} days.")
