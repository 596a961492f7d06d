"""The arcs of one new or changed person in an existing pool."""

from typing import NamedTuple

import numpy as np

from kepcore.clinical.screening import Panel
from kepcore.clinical.summary import arc_counts
from kepcore.clinical.virtual import TypedPanel, has_antigens
from kepcore.model import Donor, Patient, Pool
from kepcore.model.frozen import Bools, Floats, Ints


class Rematch(NamedTuple):
    """One person's arcs as positions in the pool, and whether any was decided by a draw."""

    donor: Ints
    patient: Ints
    simulated: bool


def rematch_donor(pool: Pool, old: Donor | None, new: Donor, row: int, seed: int) -> Rematch:
    """The patients whom a donor can give to. ``pool`` is as it was before the change."""
    had = np.zeros(len(pool.pairs), dtype=bool)
    had[pool.arcs.patient[pool.arcs.donor == row]] = True
    panel = TypedPanel([new], seed)
    # Someone who had no arcs for want of data starts afresh.
    before = TypedPanel([old]) if old and (had.any() or old.blood_group) else None
    takers, simulated = [], False
    for column, (patient, chance) in enumerate(
        zip(pool.patients, suiting_rates(pool), strict=True)
    ):
        settled = before is not None and (before.may_suit(patient) & before.readable(patient))[0]
        suits, drawn = _decide(
            panel,
            patient,
            np.array([had[column] if settled else chance], float),
            np.array([settled]),
        )
        simulated |= drawn
        if suits[0]:
            takers.append(column)
    return Rematch(np.full(len(takers), row), np.array(takers, dtype=int), simulated)


def rematch_patient(pool: Pool, old: Patient | None, new: Patient, row: int, seed: int) -> Rematch:
    """The donors who can give to a patient. ``pool`` is as it was before the change."""
    had = np.zeros(len(pool.donors), dtype=bool)
    had[pool.arcs.donor[pool.arcs.patient == row]] = True
    # The cPRA is in the seed so that these draws are independent of those that made the old arcs.
    panel = TypedPanel(pool.donors, f"{seed} {new.cpra}")
    chance = np.full(len(had), _first_guess(pool, new))
    settled = np.zeros(len(had), dtype=bool)
    complete = old is not None and None not in (old.blood_group, old.cpra)
    if old and (had.any() or complete) and (new.unacceptable or not old.unacceptable):
        known = panel.may_suit(old)
        stay, join = _turnover(old.cpra, new.cpra)
        chance[known] = np.where(had, stay, join)[known]
        settled = known & ((stay, join) == (1, 0))
    suits, simulated = _decide(panel, new, chance, settled)
    same = old and (old.blood_group, old.unacceptable) == (new.blood_group, new.unacceptable)
    if same and new.unacceptable:  # a new cPRA alone does not reopen a virtual crossmatch
        suits = np.where(panel.typed, had, suits)
    givers = np.flatnonzero(suits)
    return Rematch(givers, np.full(len(givers), row), simulated)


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
    if has_antigens(pool):
        rates[[not patient.unacceptable and not patient.cpra for patient in pool.patients]] = 1
    return rates


def suiting_counts(pool: Pool) -> tuple[Ints, Ints]:
    """For each patient, how many of other people's donors can give, and how many might by group."""
    panel = Panel(pool.donors)
    tries = np.array([(panel.may_suit(p) & panel.others(p)).sum() for p in pool.patients], int)
    hits = np.array(list(arc_counts(pool)[0].values()), dtype=int)
    return np.minimum(hits, tries), tries


def _first_guess(pool: Pool, patient: Patient) -> float:
    if patient.cpra is not None:
        return 1 - patient.cpra / 100
    if not patient.unacceptable and has_antigens(pool):
        return 1.0
    hits, tries = suiting_counts(pool)
    return float(hits.sum() / tries.sum()) if tries.any() else 1.0


def _turnover(old: float | None, new: float | None) -> tuple[float, float]:
    """The chances that an arc stays, and that a missing one appears, when a cPRA changes."""
    if old is None or new is None or old == new:
        return 1, 0
    return ((100 - new) / (100 - old), 0) if new > old else (1, (old - new) / old)


def _decide(
    panel: TypedPanel, patient: Patient, chance: Floats, settled: Bools
) -> tuple[Bools, bool]:
    """The donors who suit, and whether any was a guess. ``settled`` chances are known facts."""
    open_to = panel.may_suit(patient) & panel.readable(patient)
    virtual = panel.typed & bool(patient.unacceptable)
    certain = (
        (chance == 1)
        & panel.blood_group_suits(patient)
        & (not patient.cpra and not patient.unacceptable)
    )
    drawn = open_to & ~virtual & ~settled & ~certain & panel.others(patient)
    by_chance = np.where(drawn, panel.draws(patient) < chance, (settled | certain) & (chance == 1))
    by_antigens = panel.negative(patient) & panel.blood_group_suits(patient)
    return open_to & np.where(virtual, by_antigens, by_chance), bool(drawn.any())
