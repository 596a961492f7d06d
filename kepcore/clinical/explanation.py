"""Why a donor can, or cannot, give to a patient."""

from dataclasses import dataclass

import numpy as np

from kepcore.clinical.blood import can_give
from kepcore.clinical.hla import antigens_of, conflicting, locus_of, read_typing, unrecognised
from kepcore.clinical.virtual import antibodies, antibodies_missing, has_antigens
from kepcore.model import Donor, Patient, Pool
from kepcore.model.words import listing


@dataclass(frozen=True)
class ArcExplanation:
    """Whether the pool has an arc, its weight if so, and the reason in plain sentences."""

    possible: bool
    weight: float | None
    reason: str


def explain_arc(pool: Pool, donor: str, patient: str) -> ArcExplanation:
    """
    Explain one arc or missing arc from what is known of the two people.

    Where the pool's arcs disagree with blood groups or antigens, the explanation says so.
    """
    giver, taker = pool.donor(donor), pool.patient(patient)
    arcs = pool.arcs
    at = np.flatnonzero(
        (arcs.donor == arcs.donor_ids.index(donor)) & (arcs.patient == pool.pairs.index(patient))
    )
    possible = bool(at.size)
    expected, sentences = _evidence(giver, taker, has_antigens(pool))
    if expected is None:
        sentences.append(_without_evidence(pool, giver, taker, possible))
    elif expected != possible:
        listed = "lists this transplant all the same" if possible else "does not list it, though"
        sentences.append(f"The pool {listed}: a file, a draw or an edit says otherwise.")
    if possible and giver.patient == patient:
        sentences.append("This is the patient's own donor, so no exchange uses it.")
    verdict = f"Donor {donor} {'can' if possible else 'cannot'} give to patient {patient}."
    weight = float(arcs.weight[at[0]]) + taker.weight if possible else None
    return ArcExplanation(possible, weight, " ".join([verdict, *sentences]))


def _evidence(donor: Donor, patient: Patient, by_antigens: bool) -> tuple[bool | None, list[str]]:
    """What the two people's data says, if it settles the matter, and the sentences that say it."""
    if donor.blood_group is None or patient.blood_group is None:
        whose = "donor" if donor.blood_group is None else "patient"
        return None, [f"The {whose}'s blood group is not known."]
    if not can_give(donor.blood_group, patient.blood_group):
        return False, [
            f"Blood group {donor.blood_group} does not suit blood group {patient.blood_group}."
        ]
    suits = f"Blood group {donor.blood_group} suits blood group {patient.blood_group}."
    if not by_antigens:
        return None, [suits]
    expected, sentence = _virtual(donor, patient)
    return expected, [suits, sentence]


def _virtual(donor: Donor, patient: Patient) -> tuple[bool, str]:
    typing = read_typing(donor.hla)
    if unknown := [*map(repr, unrecognised(patient.unacceptable) + typing.unrecognised)]:
        return False, f"Not recognised as an antigen, so never taken as safe: {listing(unknown)}."
    if antibodies_missing(patient):
        return (
            False,
            f"The cPRA is {patient.cpra:g}%, but no unacceptable antigens are listed.",
        )
    if not patient.unacceptable:
        return True, "The patient lists no unacceptable antigens."
    clashes = []
    for entry in patient.unacceptable:
        blocked = frozenset().union(*map(conflicting, antigens_of(entry)))
        if blocked & typing.antigens:
            carried = [own for own in donor.hla if blocked.intersection(antigens_of(own))]
            carried = carried or [
                own for own in donor.hla if blocked & read_typing((own,)).antigens
            ]
            clashes.append(f"the donor's {listing(carried)} against unacceptable {entry}")
    if clashes:
        return False, f"The virtual crossmatch is positive (incompatible): {'; '.join(clashes)}."
    if untyped := sorted(set(map(locus_of, antibodies(patient))) - typing.loci):
        return False, (
            f"The virtual crossmatch cannot tell: the patient has antibodies at "
            f"{listing(untyped)}, where the donor is not typed."
        )
    return (
        True,
        "The virtual crossmatch is negative (compatible): the donor has no unacceptable antigen.",
    )


def _without_evidence(pool: Pool, donor: Donor, patient: Patient, possible: bool) -> str:
    if donor.patient == patient.id and not possible:
        return "They came as a pair, and are taken to be incompatible."
    if patient.cpra is not None and None not in (donor.blood_group, patient.blood_group):
        if pool.simulated or pool.synthetic:
            result = "negative (compatible)" if possible else "positive (incompatible)"
            return f"The simulated crossmatch, at a cPRA of {patient.cpra:g}%, came out {result}."
        if possible and patient.cpra == 0:
            return "The patient's cPRA is 0%."
    listed = "lists" if possible else "does not list"
    return f"The pool {listed} this transplant, and has no antigens to check it against."
