"""Smaller or sparser pools drawn from a given one."""

from dataclasses import replace

import numpy as np

from kepcore.clinical.derivation import with_current_notes
from kepcore.generate.synthetic import seeded
from kepcore.model import InputError, Pool
from kepcore.model.errors import require_whole
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, natural_order


def density(pool: Pool) -> float:
    """The share of all couples of a donor and someone else's patient that are arcs."""
    couples = _couples(pool)
    return (len(pool.arcs) - len(pool.own_matches)) / couples if couples else 0.0


def thin_to_density(pool: Pool, percent: float, seed: int = 0) -> Pool:
    """Keep a random set of arcs, so that the :func:`density` is this percentage."""
    if not 0 <= percent <= 100 * density(pool) + ROUNDING:
        raise InputError(
            f"The pool's density is {100 * density(pool):.2f}%, and thinning can only lower it. "
            f"Use a density from 0 up to that, not {percent:g}%."
        )
    return thin(pool, round(percent / 100 * _couples(pool)), seed)


def thin(pool: Pool, arcs: int, seed: int = 0) -> Pool:
    """Keep this many arcs, chosen at random, whatever the order of the pool's rows."""
    require_whole("The number of arcs to keep", arcs, 0, len(pool.arcs))
    by_id = pool.arcs.among(sorted(pool.arcs.donor_ids), sorted(pool.pairs))
    order = np.argsort(by_id.donor.astype(np.int64) * len(pool.pairs) + by_id.patient)
    kept = np.sort(order[np.argsort(seeded(seed).random(len(order)))[:arcs]])
    note = f"Thinned at random from {len(pool.arcs):,} to {count(arcs, 'arc')}, from seed {seed}."
    simulated = pool.simulated or (arcs < len(pool.arcs) and not pool.synthetic)
    # The arcs no longer follow from the people, so an edit must not derive them again.
    decisions = replace(pool.decisions, crossmatch=None)
    thinned = replace(pool, arcs=pool.arcs.where(kept), simulated=simulated, decisions=decisions)
    return thinned.with_notes(note)


def sub_pool(pool: Pool, pairs: int, altruists: int = 0, seed: int = 0) -> Pool:
    """
    Sample pairs at random, and turn further sampled pairs into altruists, as the paper made KEP1.

    Such a pair loses its patient, and its first donor by id becomes the altruist. The pool's own
    altruists are left out.
    """
    require_whole("The number of pairs", pairs, 1, len(pool.pairs))
    require_whole(
        f"With {pairs:,} of {count(len(pool.pairs), 'pair')} kept, the number of altruists",
        altruists,
        0,
        len(pool.pairs) - pairs,
    )
    shuffled = _shuffled(pool.pairs, seed)
    turned = [pair for pair in shuffled if pool.donors_of(pair)][:altruists]
    if len(turned) < altruists:
        raise InputError(
            f"Only {count(len(turned), 'pair')} came with a donor. Ask for fewer altruists."
        )
    givers = {min((d.id for d in pool.donors_of(pair)), key=natural_order) for pair in turned}
    gone = set(turned)
    kept = [pair for pair in shuffled if pair not in gone][:pairs]
    donors = tuple(replace(d, patient=None) if d.id in givers else d for d in pool.donors)
    note = (
        f"Sampled {pairs:,} of {count(len(shuffled), 'pair')}, and turned {altruists:,} more into "
        f"altruists, from seed {seed}."
    )
    name = f"{pool.name or 'Pool'} (sample {seed})"
    sample = replace(pool, donors=donors, name=name).subset(kept, givers)
    return with_current_notes(pool, sample).with_notes(note)


def random_part(pool: Pool, share: float, seed: int = 0) -> Pool:
    """This share of the pairs and of the altruists, chosen at random."""
    groups = (_shuffled(ids, seed) for ids in (pool.pairs, pool.altruists))
    return pool.subset(*(ids[: round(share * len(ids))] for ids in groups))


def _shuffled(ids: tuple[str, ...], seed: int) -> list[str]:
    by_id = sorted(ids, key=natural_order)
    return [by_id[row] for row in np.argsort(seeded(seed).random(len(by_id)))]


def _couples(pool: Pool) -> int:
    return len(pool.donors) * len(pool.pairs) - (len(pool.donors) - len(pool.altruists))
