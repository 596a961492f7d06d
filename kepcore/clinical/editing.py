"""
Changing a pool. Each function returns a new pool, whose last note says what was done.

A crossmatched pool is crossmatched again under its own decisions, so transplants ruled in or out by
hand, answers and points all hold. Where the source stated the arcs, a change only takes arcs away,
and a newcomer gets those that the details prove. Nothing is simulated unless a ``seed`` is given.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import Literal

import numpy as np

from kepcore.clinical.antibodies import is_tested
from kepcore.clinical.arc_lists import joined, like
from kepcore.clinical.derivation import derive, usual_weights
from kepcore.clinical.explanation import checks_of_details
from kepcore.clinical.hla import unrecognised
from kepcore.clinical.screening import FINDINGS, Panel, Screen, any_of, applying
from kepcore.clinical.simulation import draw_givers, draw_takers
from kepcore.model import Arcs, Donor, InputError, Patient, Pool
from kepcore.model.frozen import Bools
from kepcore.model.words import listing


def free_id(pool: Pool, prefix: str) -> str:
    """An id that nobody in the pool has, such as ``"Alt4"``."""
    taken = {*pool.pairs, *pool.arcs.donor_ids}
    start = 1 + sum(
        name.removeprefix(prefix).isdigit() for name in taken if name.startswith(prefix)
    )
    return next(name for number in count(start) if (name := f"{prefix}{number}") not in taken)


def require_details(pool: Pool, *people: Patient | Donor) -> None:
    """Raise ``InputError`` if a newcomer lacks a detail that the pool's arcs depend on."""
    grouped = not pool.pairs or any(patient.blood_group for patient in pool.patients)
    sensitised = any(map(_has_antibody_data, pool.patients))
    for person in people:
        role = type(person).__name__.lower()
        if grouped and person.blood_group is None:
            raise InputError(f"Choose the {role}'s blood group. Nothing has been added yet.")
        if sensitised and isinstance(person, Patient) and not _has_antibody_data(person):
            raise InputError(
                "Give the patient's unacceptable antigens or cPRA, which is 0 if they have no "
                "antibodies. Nothing has been added yet."
            )


def add_pair(
    pool: Pool, patient: Patient, donors: Iterable[Donor], *, seed: int | None = None
) -> Pool:
    """Add a patient and their donors. A ``seed`` simulates what their details do not settle."""
    _check_antigens(patient.hla + patient.unacceptable)
    grown = replace(pool, patients=(*pool.patients, patient))
    if seed is not None or not pool.decisions.crossmatch:
        draws = None if seed is None else draw_givers(pool, patient, seed)
        givers, drawn = first_arcs(Screen(pool.donors, pool.decisions), patient, draws)
        couples = [(pool.donors[row].id, patient.id) for row in np.flatnonzero(givers)]
        grown = _with_arcs(grown, couples, drawn=drawn)
    for donor in donors:
        grown = _with_donor(grown, replace(donor, patient=patient.id), seed)
    return _edited(pool, grown, f"added pair {patient.id}", patient)


def add_donor(pool: Pool, donor: Donor, *, seed: int | None = None) -> Pool:
    """Add a further donor to a pair, or an altruist if ``donor.patient`` is ``None``."""
    return _edited(pool, _with_donor(pool, donor, seed), f"added {_role(donor)}")


def change_patient(pool: Pool, patient: Patient, *, seed: int | None = None) -> Pool:
    """Give the patient with this id new details. A ``seed`` simulates what a new cPRA changes."""
    old, row = pool.patient(patient.id), pool.pairs.index(patient.id)
    if patient == old:
        return pool
    _check_antigens(set(patient.hla + patient.unacceptable) - set(old.hla + old.unacceptable))
    patient = replace(patient, cells=_unchanged_cells(old, patient))
    changed = replace(pool, patients=(*pool.patients[:row], patient, *pool.patients[row + 1 :]))
    if not pool.decisions.crossmatch:
        panel, theirs = Panel(pool.donors), pool.arcs.patient == row
        was, now = panel.may_suit(old), panel.may_suit(patient)
        turned = None not in (old.cpra, patient.cpra) and old.cpra != patient.cpra
        if seed is not None and (turned or (now & ~was).any()):
            givers = draw_givers(pool, patient, seed, old) & now
            kept = ~theirs | (givers | ~panel.others(patient))[pool.arcs.donor]
            couples = [
                (pool.donors[d].id, old.id) for d in np.flatnonzero(givers & panel.others(old))
            ]
            changed = _with_arcs(replace(changed, arcs=pool.arcs.where(kept)), couples, drawn=True)
        arcs = changed.arcs
        changed = _withhold(changed, (arcs.patient == row) & (was & ~now)[arcs.donor])
    return _edited(pool, changed, f"changed patient {patient.id}", patient)


def change_donor(pool: Pool, donor: Donor, *, seed: int | None = None) -> Pool:
    """Give the donor with this id new details. A ``seed`` simulates what a new group allows."""
    old, row = pool.donor(donor.id), pool.arcs.donor_ids.index(donor.id)
    if donor == old:
        return pool
    _check_antigens(set(donor.hla) - set(old.hla))
    donor = replace(donor, cells=_unchanged_cells(old, donor))
    changed = replace(pool, donors=(*pool.donors[:row], donor, *pool.donors[row + 1 :]))
    if not pool.decisions.crossmatch:
        panel = Panel([old, donor])
        was, now = np.array([panel.may_suit(p) for p in pool.patients], bool).reshape(-1, 2).T
        if seed is not None and (now & ~was).any():
            takers = [
                pool.pairs[p] for p in np.flatnonzero(draw_takers(pool, donor, seed) & now & ~was)
            ]
            couples = [(donor.id, pair) for pair in takers if pair != donor.patient]
            changed = _with_arcs(changed, couples, drawn=True)
        arcs = changed.arcs
        changed = _withhold(changed, (arcs.donor == row) & (was & ~now)[arcs.patient])
    return _edited(pool, changed, f"changed {_role(donor)}")


def remove_pair(pool: Pool, pair: str) -> Pool:
    """Remove a patient and their donors."""
    kept = set(pool.pairs) - {pool.patient(pair).id}
    return _edited(pool, pool.subset(kept, pool.altruists), f"removed pair {pair}")


def remove_donor(pool: Pool, donor: str) -> Pool:
    """Remove an altruist or one donor of a pair. A patient with no donor can only end a chain."""
    gone = pool.donor(donor)
    arcs = pool.arcs.where(pool.arcs.donor != pool.arcs.donor_ids.index(donor))
    donors = tuple(other for other in pool.donors if other is not gone)
    return _edited(pool, replace(pool, donors=donors, arcs=arcs), f"removed {_role(gone)}")


def findings_against(pool: Pool, donor: str, patient: str) -> list[str]:
    """What the two people's own details say against a transplant, such as their blood groups."""
    checks = checks_of_details(pool, donor, patient)
    return [check.finding for check in checks if check.outcome == "rules out"]


def set_arc(
    pool: Pool, donor: str, patient: str, weight: float | None = None, *, despite: bool = False
) -> Pool:
    """
    Rule a transplant in, or give it a weight. With none it takes its points or the usual one.

    One that the people's details rule out is refused, unless it is ruled in ``despite`` them.
    """
    couple = pool.donor(donor).id, pool.patient(patient).id
    changed, done = pool, f"donor {donor} can give to {patient}"
    if pool.arcs.joining([couple]).any():
        if weight is None:
            return pool
    else:
        if not despite and (findings := findings_against(pool, donor, patient)):
            raise InputError(f"{' '.join(findings)} Confirm that it is possible all the same.")
        changed = _with_arcs(_overridden(pool, *couple, possible=True), [couple])
    if weight is not None:
        others = (row for row in pool.decisions.weights if row[:2] != couple)
        decisions = replace(changed.decisions, weights=(*others, (*couple, weight)))
        changed, done = replace(changed, decisions=decisions), f"{done}, with weight {weight:g}"
    return _edited(pool, changed, done)


def remove_arc(pool: Pool, donor: str, patient: str) -> Pool:
    """Rule a transplant out. It stays out, whatever else changes, until it is ruled in."""
    same = pool.arcs.joining([(pool.donor(donor).id, pool.patient(patient).id)])
    if not same.any():
        raise InputError(f"The pool has no arc from donor {donor!r} to patient {patient!r}.")
    changed = replace(
        _overridden(pool, donor, patient, possible=False), arcs=pool.arcs.where(~same)
    )
    return _edited(pool, changed, f"donor {donor} cannot give to {patient}")


def set_cutoff(pool: Pool, mfi: float | None, antibodies: Literal["antigen", "allele"]) -> Pool:
    """Count antibodies from this MFI, each against its whole antigen or by allele."""
    decisions = replace(pool.decisions, mfi=mfi, antibodies=antibodies)
    return derive(pool, replace(pool, decisions=decisions))


def _with_donor(pool: Pool, donor: Donor, seed: int | None) -> Pool:
    _check_antigens(donor.hla)
    grown = replace(pool, donors=(*pool.donors, donor))
    if seed is None and pool.decisions.crossmatch:
        return grown
    screen = Screen([donor], pool.decisions)
    draws = None if seed is None else draw_takers(pool, donor, seed)
    couples, any_drawn = [], False
    for row, patient in enumerate(pool.patients):
        gives, drawn = first_arcs(screen, patient, None if draws is None else draws[row : row + 1])
        any_drawn |= drawn
        if gives[0]:
            couples.append((donor.id, patient.id))
    return _with_arcs(grown, couples, drawn=any_drawn)


def first_arcs(screen: Screen, patient: Patient, draws: Bools | None) -> tuple[Bools, bool]:
    """Who can give where one of the two is new, and whether ``draws`` decided any."""
    objections = screen.objections(patient)
    proved = ~any_of(objections, applying(replace(screen.decisions, crossmatch="virtual")))
    if draws is None:
        return proved & (is_tested(patient) or patient.cpra == 0), False
    proved &= is_tested(patient)
    drawn = ~proved & ~any_of(objections, FINDINGS)
    # A patient's own donor is taken to be incompatible, unless the patient is not sensitised.
    drawn &= screen.others(patient) | (patient.cpra == 0)
    return proved | (drawn & draws), bool(drawn.any())


def _with_arcs(pool: Pool, couples: list[tuple[str, str]], *, drawn: bool = False) -> Pool:
    """Add those of these arcs that are neither there, nor withheld, nor ruled out by hand."""
    decisions, old = pool.decisions, pool.arcs
    barred = {row[:2] for row in decisions.withheld}
    barred.update(row[:2] for row in decisions.overrides if not row[2])
    barred.update(arc[:2] for arc in old.where(old.joining(couples)))
    new = like(old, [couple for couple in couples if couple not in barred])
    weights = usual_weights(pool)[new.patient]
    arcs = joined(old, Arcs(old.donor_ids, old.patient_ids, new.donor, new.patient, weights))
    if drawn:  # the pool's crossmatch would not give these arcs again
        return replace(
            pool, arcs=arcs, simulated=True, decisions=replace(decisions, crossmatch=None)
        )
    return replace(pool, arcs=arcs)


def _withhold(pool: Pool, which: Bools) -> Pool:
    """Set aside stated arcs that a new blood group rules out, even any that were ruled in."""
    gone = pool.arcs.where(which)
    couples = {arc[:2] for arc in gone}
    decisions = replace(
        pool.decisions,
        withheld=(*pool.decisions.withheld, *gone),
        overrides=tuple(row for row in pool.decisions.overrides if row[:2] not in couples),
    )
    return replace(pool, arcs=pool.arcs.where(~which), decisions=decisions)


def _overridden(pool: Pool, donor: str, patient: str, *, possible: bool) -> Pool:
    others = (row for row in pool.decisions.overrides if row[:2] != (donor, patient))
    overrides = (*others, (donor, patient, possible))
    return replace(pool, decisions=replace(pool.decisions, overrides=overrides))


def _unchanged_cells(old: Patient | Donor, new: Patient | Donor) -> dict[str, str]:
    """A detail that was edited no longer comes from its cell."""
    same = (name for name in old.cells if getattr(old, name, None) == getattr(new, name, None))
    return {name: old.cells[name] for name in same}


def _check_antigens(entries: Iterable[str]) -> None:
    if unknown := sorted(map(repr, unrecognised(entries))):
        raise InputError(
            f"Not recognised as an antigen: {listing(unknown)}. Write antigens like A2, Cw7, DR15 "
            "or B*15:01."
        )


def _has_antibody_data(patient: Patient) -> bool:
    return patient.cpra is not None or is_tested(patient)


def _role(donor: Donor) -> str:
    return f"{'altruist' if donor.patient is None else 'donor'} {donor.id}"


def _edited(before: Pool, changed: Pool, done: str, patient: Patient | None = None) -> Pool:
    sensitised = patient is not None and (bool(patient.cpra) or is_tested(patient))
    by_choice = any(other.cpra for other in before.patients)
    # Blood groups stood alone for want of anything else, so the first antibodies end that.
    if sensitised and changed.decisions.crossmatch == "blood-groups" and not by_choice:
        changed = replace(changed, decisions=replace(changed.decisions, crossmatch="virtual"))
    return derive(before, changed).with_notes(f"Edited: {done}.")
