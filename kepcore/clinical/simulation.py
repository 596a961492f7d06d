"""Simulated crossmatches for a new or changed person, in a pool whose arcs were stated."""

import numpy as np

from kepcore.clinical.antibodies import is_tested
from kepcore.clinical.screening import Panel
from kepcore.clinical.summary import arc_counts
from kepcore.model import Donor, Patient, Pool
from kepcore.model.frozen import Bools, Floats, Ints


def draw_takers(pool: Pool, donor: Donor, seed: int) -> Bools:
    """The patients with whom a new donor's crossmatch comes out negative, blood groups aside."""
    panel = Panel([donor], seed)
    return np.array([panel.draws(patient)[0] for patient in pool.patients]) < suiting_rates(pool)


def draw_givers(pool: Pool, patient: Patient, seed: int, old: Patient | None = None) -> Bools:
    """
    The donors with whom a patient's crossmatch comes out negative, blood groups aside.

    For a patient who was ``old`` in the pool, only as many results turn as a new cPRA implies.
    """
    # The cPRA is in the seed so that these draws are independent of those that made the old arcs.
    panel = Panel(pool.donors, f"{seed} {patient.cpra}")
    hits, tries = suiting_counts(pool)
    overall = hits.sum() / tries.sum() if tries.any() else 1.0
    chance = np.full(len(pool.donors), overall if patient.cpra is None else 1 - patient.cpra / 100)
    if old:
        had = np.zeros(len(pool.donors), dtype=bool)
        had[pool.arcs.donor[pool.arcs.patient == pool.pairs.index(old.id)]] = True
        chance = np.where(panel.may_suit(old), np.where(had, *_turnover(old, patient)), chance)
    return panel.draws(patient) < chance


def suiting_rates(pool: Pool) -> Floats:
    """
    For each patient, the chance that one more donor of a suitable blood group can give to them.

    This is the share of such donors in the pool who can, with 1 − cPRA counted as one more donor.
    It follows the pool's own arcs, which are often far fewer than cPRA alone would suggest.
    """
    hits, tries = suiting_counts(pool)
    guess = np.array([p.cpra for p in pool.patients], dtype=float)
    overall = hits.sum() / tries.sum() if tries.any() else 1.0
    seen = np.where(tries > 0, hits / np.maximum(tries, 1), overall)
    rates: Floats = (hits + np.where(np.isnan(guess), seen, 1 - guess / 100)) / (tries + 1)
    if any(map(is_tested, pool.patients)) and any(donor.hla for donor in pool.donors):
        rates[[not is_tested(patient) and not patient.cpra for patient in pool.patients]] = 1
    return rates


def suiting_counts(pool: Pool) -> tuple[Ints, Ints]:
    """For each patient, how many of other people's donors can give, and how many might by group."""
    panel = Panel(pool.donors)
    tries = np.array([(panel.may_suit(p) & panel.others(p)).sum() for p in pool.patients], int)
    hits = np.array(list(arc_counts(pool)[0].values()), dtype=int)
    return np.minimum(hits, tries), tries


def _turnover(before: Patient, after: Patient) -> tuple[float, float]:
    """The chances that an arc stays, and that a missing one appears, when a cPRA changes."""
    old, new = before.cpra, after.cpra
    if old is None or new is None or old == new:
        return 1, 0
    return ((100 - new) / (100 - old), 0) if new > old else (1, (old - new) / old)
