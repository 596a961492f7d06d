"""Adding the people of one pool to another, with the matches between the two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count as numbers
from typing import Literal, TypeAlias

import numpy as np

from kepcore.clinical.antibodies import is_tested
from kepcore.clinical.derivation import derive, usual_weights
from kepcore.clinical.editing import first_arcs
from kepcore.clinical.screening import FINDINGS, Screen, any_of
from kepcore.clinical.simulation import draw_givers, draw_takers
from kepcore.model import Arc, Arcs, Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, listing

Unknown: TypeAlias = Literal["incompatible", "simulated"] | None

_PARTLY_MADE_UP = Note(
    "This pool mixes real people with generated ones, so no plan of it can be carried out.",
    NoteKind.UNCONFIRMED,
)


class UnknownMatchesError(InputError):
    """Neither the file nor the crossmatch can tell who can give to whom, so someone must say."""


def join(pool: Pool, arrivals: Pool, before: Pool, unknown: Unknown = None) -> Pool:
    """
    ``pool`` with the newcomers among ``arrivals``.

    Anyone whose id is in ``before``, the pool of the last run, is taken to be that person. They
    keep their details, and the file then states their matches with the newcomers.
    """
    old_pairs, old_donors = set(before.pairs), set(before.arcs.donor_ids)
    overlap = old_pairs.intersection(arrivals.pairs) or old_donors & set(arrivals.arcs.donor_ids)
    clashes = _clashes(before, arrivals)
    if arrivals.synthetic and overlap and (clashes or not before.synthetic):
        arrivals = _renamed(arrivals, before)
    elif clashes:
        raise InputError(
            f"The pool already has someone else with the id {listing(clashes, last='or')}: "
            "their details differ. Give the newcomers ids of their own."
        )
    patients = [patient for patient in arrivals.patients if patient.id not in old_pairs]
    left = old_pairs - set(pool.pairs)
    donors = [d for d in arrivals.donors if d.id not in old_donors and d.patient not in left]
    if not patients and not donors:
        raise InputError("Everyone to be added has an id from the last run. Use new ids for them.")
    everyone = Pool([*pool.patients, *patients], [*pool.donors, *donors], [])
    pairs, givers = set(everyone.pairs), set(everyone.arcs.donor_ids)

    def is_new(row: Sequence[object]) -> bool:
        present = row[0] in givers and row[1] in pairs
        return present and not (row[0] in old_donors and row[1] in old_pairs)

    decisions = pool.decisions
    for name in Decisions.BY_COUPLE:
        rows = (*getattr(decisions, name), *filter(is_new, getattr(arrivals.decisions, name)))
        decisions = replace(decisions, **{name: rows})  # type: ignore[arg-type]
    arcs, drawn = [*pool.arcs, *filter(is_new, arrivals.arcs)], False
    listed = len(patients) + len(donors) < len(arrivals.patients) + len(arrivals.donors)
    if method := _shared_crossmatch(pool, arrivals):
        decisions, source = replace(decisions, crossmatch=method), "come from the crossmatch"
    elif listed and not arrivals.decisions.crossmatch:
        decisions, source = replace(decisions, crossmatch=None), "are those that their file states"
    else:
        unknown = unknown or ("simulated" if pool.synthetic and arrivals.synthetic else None)
        between, doubts = _between(pool, patients, donors, arrivals, unknown)
        known = {arc[:2] for arc in arcs} | {row[:2] for row in decisions.overrides}
        arcs += [arc for arc in between if arc[:2] not in known]
        decisions = replace(decisions, crossmatch=None)
        drawn = doubts > 0 and unknown == "simulated"
        source = "come from the crossmatch"
        if doubts:
            source += f"; the {doubts:,} that it cannot tell are {unknown}"
    assumed = [n for n in arrivals.notes if n.kind is NoteKind.UNCONFIRMED and n not in pool.notes]
    if pool.synthetic != arrivals.synthetic and _PARTLY_MADE_UP not in pool.notes:
        assumed.append(_PARTLY_MADE_UP)
    grown = replace(
        pool,
        patients=everyone.patients,
        donors=everyone.donors,
        arcs=Arcs.collect(arcs),
        synthetic=pool.synthetic and arrivals.synthetic,
        simulated=pool.simulated or arrivals.simulated or drawn,
        notes=(*pool.notes, *assumed),
        decisions=decisions,
    )
    altruists = sum(donor.patient is None for donor in donors)
    who = f"{count(len(patients), 'pair')} and {count(altruists, 'altruist')}"
    said = f"Joined: {who}. Matches with the others {source}."
    said += " Ids from the last run were taken to mean the same people." * listed
    return derive(pool, grown).with_notes(said)


def _shared_crossmatch(
    pool: Pool, arrivals: Pool
) -> Literal["virtual", "simulated", "blood-groups"] | None:
    """The crossmatch that gives the arcs of both pools, if there is one."""
    old, new = pool.decisions.crossmatch, arrivals.decisions.crossmatch
    # A few newcomers, such as altruists alone, may have no antibodies to call for a crossmatch.
    settled = all(is_tested(patient) or patient.cpra == 0 for patient in arrivals.patients)
    typed = all(donor.hla for donor in arrivals.donors)
    if old == "virtual" and new and settled and typed:
        return old
    return old if old == new else None


def _between(
    pool: Pool, patients: list[Patient], donors: list[Donor], arrivals: Pool, unknown: Unknown
) -> tuple[list[Arc], int]:
    """The arcs between old and new people, and how many couples their details leave in doubt."""
    seed, simulate = pool.decisions.seed, unknown == "simulated"
    weights = dict(zip(arrivals.pairs, usual_weights(arrivals).tolist(), strict=True))
    weights |= zip(pool.pairs, usual_weights(pool).tolist(), strict=True)
    old, new = Screen(pool.donors, pool.decisions), Screen(donors, pool.decisions)
    takers = np.array([draw_takers(pool, d, seed) for d in donors if simulate], dtype=bool)
    tests = [(old, p, draw_givers(pool, p, seed) if simulate else None) for p in patients]
    tests += [(new, p, takers[:, n] if len(takers) else None) for n, p in enumerate(pool.patients)]
    arcs, doubts = [], 0
    for screen, patient, draws in tests:
        proved = first_arcs(screen, patient, None)[0]
        doubts += int((~proved & ~any_of(screen.objections(patient), FINDINGS)).sum())
        able = np.flatnonzero(proved | first_arcs(screen, patient, draws)[0]).tolist()
        arcs += [Arc(screen.donors[row].id, patient.id, weights[patient.id]) for row in able]
    if doubts and not unknown:
        raise UnknownMatchesError(
            f"For {count(doubts, 'couple')} of an old and a new person, neither the file nor the "
            "crossmatch can tell whether the donor can give to the patient. Add blood groups, HLA "
            "types and antibodies; or list the old people and those matches in the new file; or "
            "say that unknown matches are incompatible, or simulated."
        )
    return arcs, doubts


def _clashes(pool: Pool, arrivals: Pool) -> list[str]:
    """The ids that the two pools give to people whose details contradict each other."""

    def differing(old: Sequence[Patient | Donor], new: Sequence[Patient | Donor]) -> Iterator[str]:
        known = {person.id: person for person in old}
        for person in (person for person in new if person.id in known):
            for detail in ("blood_group", "hla", "patient", "cpra", "unacceptable"):
                one, other = (getattr(p, detail, None) for p in (person, known[person.id]))
                if one != other and not {one, other} & {None, ()}:
                    yield person.id

    people = [
        *differing(pool.patients, arrivals.patients),
        *differing(pool.donors, arrivals.donors),
    ]
    return list(dict.fromkeys(people))


def _renamed(arrivals: Pool, pool: Pool) -> Pool:
    """Generated people with a suffix on every id, such as P1-2, that makes them all new."""
    taken, ids = {*pool.pairs, *pool.arcs.donor_ids}, (*arrivals.pairs, *arrivals.arcs.donor_ids)
    suffix = next(f"-{n}" for n in numbers(2) if taken.isdisjoint(f"{name}-{n}" for name in ids))
    return Pool(
        [replace(patient, id=patient.id + suffix) for patient in arrivals.patients],
        [
            replace(d, id=d.id + suffix, patient=d.patient and d.patient + suffix)
            for d in arrivals.donors
        ],
        [(donor + suffix, patient + suffix, weight) for donor, patient, weight in arrivals.arcs],
        synthetic=True,
        simulated=arrivals.simulated,
        decisions=Decisions(crossmatch=arrivals.decisions.crossmatch),
    )
