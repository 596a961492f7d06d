"""
Changing a pool. Each function returns a new pool, and leaves other people's arcs as they were.

A new or changed person's arcs come from the virtual crossmatch where the patient lists
unacceptable antigens and the donor is typed. The rest are drawn from ``seed``, and the pool is then
marked as simulated. A new arc takes the median weight of its patient's arcs, or else of the pool's.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from kepcore.clinical.hla import unrecognised
from kepcore.clinical.rematch import Rematch, rematch_donor, rematch_patient
from kepcore.model import Arcs, Donor, InputError, Patient, Pool
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.words import listing


def free_id(pool: Pool, prefix: str) -> str:
    """An id that nobody in the pool has, such as ``"Alt4"``."""
    taken = {*pool.pairs, *pool.arcs.donor_ids}
    start = 1 + sum(
        name.removeprefix(prefix).isdigit() for name in taken if name.startswith(prefix)
    )
    return next(name for number in count(start) if (name := f"{prefix}{number}") not in taken)


def add_pair(pool: Pool, patient: Patient, donors: Iterable[Donor], *, seed: int = 0) -> Pool:
    """Add a patient and the donors who come with them."""
    _check_antigens(patient.hla + patient.unacceptable)
    grown = replace(pool, patients=(*pool.patients, patient))
    grown = _apply(grown, rematch_patient(pool, None, patient, len(pool.pairs), seed))
    for donor in donors:
        grown = add_donor(grown, replace(donor, patient=patient.id), seed=seed)
    return _noted(replace(grown, notes=pool.notes), f"added pair {patient.id}")


def add_donor(pool: Pool, donor: Donor, *, seed: int = 0) -> Pool:
    """Add a further donor to a pair, or an altruist if ``donor.patient`` is ``None``."""
    _check_antigens(donor.hla)
    grown = replace(pool, donors=(*pool.donors, donor))
    grown = _apply(grown, rematch_donor(pool, None, donor, len(pool.donors), seed))
    return _noted(grown, f"added {_role(donor)}")


def change_patient(pool: Pool, patient: Patient, *, seed: int = 0) -> Pool:
    """Give the patient with this id new details, changing as few of their arcs as those imply."""
    old, row = pool.patient(patient.id), pool.pairs.index(patient.id)
    if patient == old:
        return pool
    _check_antigens(set(patient.hla + patient.unacceptable) - set(old.hla + old.unacceptable))
    changed = replace(pool, patients=(*pool.patients[:row], patient, *pool.patients[row + 1 :]))
    if any(getattr(old, f) != getattr(patient, f) for f in ("blood_group", "cpra", "unacceptable")):
        changed = _apply(
            changed, rematch_patient(pool, old, patient, row, seed), pool.arcs.patient == row
        )
    return _noted(changed, f"changed patient {patient.id}")


def change_donor(pool: Pool, donor: Donor, *, seed: int = 0) -> Pool:
    """Give the donor with this id new details, changing as few of their arcs as those imply."""
    old, row = pool.donor(donor.id), pool.arcs.donor_ids.index(donor.id)
    if donor == old:
        return pool
    _check_antigens(set(donor.hla) - set(old.hla))
    changed = replace(pool, donors=(*pool.donors[:row], donor, *pool.donors[row + 1 :]))
    if (old.blood_group, old.hla) != (donor.blood_group, donor.hla):
        changed = _apply(
            changed, rematch_donor(pool, old, donor, row, seed), pool.arcs.donor == row
        )
    return _noted(changed, f"changed {_role(donor)}")


def remove_pair(pool: Pool, pair: str) -> Pool:
    """Remove a patient and their donors."""
    kept = set(pool.pairs) - {pool.patient(pair).id}
    return _noted(pool.subset(kept, pool.altruists), f"removed pair {pair}")


def remove_donor(pool: Pool, donor: str) -> Pool:
    """Remove an altruist or one donor of a pair. A patient with no donor can only end a chain."""
    gone = pool.donor(donor)
    arcs = pool.arcs.where(pool.arcs.donor != pool.arcs.donor_ids.index(donor))
    donors = tuple(other for other in pool.donors if other is not gone)
    return _noted(replace(pool, donors=donors, arcs=arcs), f"removed {_role(gone)}")


def set_arc(pool: Pool, donor: str, patient: str, weight: float = 1.0) -> Pool:
    """Say that a donor can give to a patient, with this weight."""
    giver, taker, same = _locate(pool, donor, patient)
    arcs = _joined(pool, ~same, np.array([giver]), np.array([taker]), np.array([weight]))
    return _noted(
        replace(pool, arcs=arcs), f"donor {donor} can give to {patient}, with weight {weight:g}"
    )


def remove_arc(pool: Pool, donor: str, patient: str) -> Pool:
    """Say that a donor cannot give to a patient."""
    *_, same = _locate(pool, donor, patient)
    if not same.any():
        raise InputError(f"The pool has no arc from donor {donor!r} to patient {patient!r}.")
    return _noted(
        replace(pool, arcs=pool.arcs.where(~same)), f"donor {donor} cannot give to {patient}"
    )


def usual_weight(pool: Pool, patient: str) -> float:
    """The weight that a new arc to this patient takes."""
    return float(_usual_weights(pool)[pool.pairs.index(pool.patient(patient).id)])


def _usual_weights(pool: Pool) -> Floats:
    arcs = pool.arcs
    if not len(arcs) or arcs.weight.min() == arcs.weight.max():
        return np.full(len(pool.pairs), arcs.weight[0] if len(arcs) else 1.0)
    ordered = arcs.weight[np.lexsort((arcs.weight, arcs.patient))]
    sizes = np.bincount(arcs.patient, minlength=len(pool.pairs))
    middle = np.cumsum(sizes) - sizes // 2 - 1
    return np.where(sizes > 0, ordered[middle], np.median(ordered))


def _locate(pool: Pool, donor: str, patient: str) -> tuple[int, int, Bools]:
    giver = pool.arcs.donor_ids.index(pool.donor(donor).id)
    taker = pool.pairs.index(pool.patient(patient).id)
    return giver, taker, (pool.arcs.donor == giver) & (pool.arcs.patient == taker)


def _apply(pool: Pool, found: Rematch, replaced: Bools | None = None) -> Pool:
    """Put one person's new arcs in place of the ``replaced``. Those that stay keep their weight."""
    arcs, size = pool.arcs, np.int64(len(pool.pairs))
    keep = np.ones(len(arcs), dtype=bool)
    new = found.donor * size + found.patient
    if replaced is not None:
        old = arcs.donor[replaced] * size + arcs.patient[replaced]
        keep[replaced] = np.isin(old, new)
        new = np.setdiff1d(new, old)
    donor, patient = np.divmod(new, size)
    joined = _joined(pool, keep, donor, patient, _usual_weights(pool)[patient])
    return replace(pool, arcs=joined, simulated=pool.simulated or found.simulated)


def _joined(pool: Pool, keep: Bools, donor: Ints, patient: Ints, weight: Floats) -> Arcs:
    arcs = pool.arcs
    columns = ((arcs.donor, donor), (arcs.patient, patient), (arcs.weight, weight))
    return Arcs(
        arcs.donor_ids, arcs.patient_ids, *(np.append(old[keep], new) for old, new in columns)
    )


def _check_antigens(entries: Iterable[str]) -> None:
    if unknown := sorted(map(repr, unrecognised(entries))):
        raise InputError(
            f"Not recognised as an antigen: {listing(unknown)}. Write antigens like A2, Cw7, DR15 "
            "or B*15:01."
        )


def _role(donor: Donor) -> str:
    return f"{'altruist' if donor.patient is None else 'donor'} {donor.id}"


def _noted(pool: Pool, change: str) -> Pool:
    return pool.with_notes(f"Edited: {change}.")
