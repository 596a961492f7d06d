"""Everything in two people's details that can speak against a transplant."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Flag, auto

import numpy as np

from kepcore.clinical.antibodies import Antibody, is_tested, read_serum
from kepcore.clinical.panel import Panel
from kepcore.clinical.virtual import TypingIndex
from kepcore.model import Donor, Patient
from kepcore.model.decisions import Decisions
from kepcore.model.frozen import Bools


class Objection(Flag):
    """A reason against a transplant: a finding, or a doubt that the details leave."""

    BLOOD_GROUP = auto()
    ANTIBODY = auto()
    REFUSED = auto()
    AGE = auto()
    OWN_DONOR = auto()  # the pair is stated to be incompatible
    NO_BLOOD_GROUP = auto()
    UNRECOGNISED = auto()
    UNTYPED = auto()
    UNTESTED = auto()  # a cPRA above 0, but no antibodies listed


# These outweigh a source's list of arcs. Blood groups do not: some programmes cross them.
OVERRULING = (
    Objection.ANTIBODY
    | Objection.UNRECOGNISED  # what cannot be read may be an antibody, or its target
    | Objection.REFUSED
    | Objection.AGE
    | Objection.OWN_DONOR
)
FINDINGS = OVERRULING | Objection.BLOOD_GROUP


class Screen(Panel):
    """Donors to test patients against, by every rule, under a pool's decisions."""

    def __init__(self, donors: Sequence[Donor], decisions: Decisions) -> None:
        super().__init__(donors, decisions.seed)
        self.decisions = decisions
        self.typings = TypingIndex(donors)
        self._all = {answer: np.full(len(donors), answer) for answer in (False, True)}
        self._ages = np.array([donor.age for donor in donors], dtype=float)
        self._named: dict[str, list[int]] = {}
        for row, donor in enumerate(donors):
            self._named.setdefault(_plain(donor.id), []).append(row)
        self._pairs = {_plain(pair): rows for pair, rows in self._own.items() if pair}

    def objections(self, patient: Patient) -> dict[Objection, Bools]:
        """For each objection, the donors to whom it applies."""
        serum = read_serum(patient, self.decisions)
        may_suit = self.may_suit(patient)
        unreadable = self.typings.unreadable if serum.antibodies else self._all[False]
        marked_incompatible = patient.compatible_pair is False
        return {
            Objection.BLOOD_GROUP: ~may_suit,
            Objection.ANTIBODY: self.typings.positive(serum),
            Objection.REFUSED: self._refused(patient),
            Objection.AGE: self._outside_age_limits(patient),
            Objection.OWN_DONOR: ~self.others(patient) if marked_incompatible else self._all[False],
            Objection.NO_BLOOD_GROUP: may_suit & ~self.blood_group_suits(patient),
            Objection.UNRECOGNISED: self._all[True] if serum.unrecognised else unreadable,
            Objection.UNTYPED: self.typings.untyped(serum),
            Objection.UNTESTED: self._all[bool(patient.cpra) and not is_tested(patient)],
        }

    def objections_to(self, patient: Patient, row: int) -> Objection:
        """The objections to one donor."""
        return Objection(sum(k.value for k, mask in self.objections(patient).items() if mask[row]))

    def reacting(self, patient: Patient, row: int) -> list[Antibody]:
        """The patient's antibodies against one donor."""
        serum = read_serum(patient, self.decisions)
        return [each for each in serum.antibodies if self.typings.reacting(each, serum)[row]]

    def named(self, name: str) -> list[int]:
        """The rows of the donor with this id or, if there is none, of that pair's donors."""
        return self._named.get(_plain(name)) or self._pairs.get(_plain(name), [])

    def _refused(self, patient: Patient) -> Bools:
        mask = np.zeros(len(self.donors), dtype=bool)
        mask[[row for name in patient.refused_donors for row in self.named(name)]] = True
        return mask

    def _outside_age_limits(self, patient: Patient) -> Bools:
        """An unknown age is NaN, which is within no limit."""
        within = np.ones(len(self.donors), dtype=bool)
        if patient.min_donor_age:
            within &= self._ages >= patient.min_donor_age
        if patient.max_donor_age is not None:
            within &= self._ages <= patient.max_donor_age
        return ~within


def applying(decisions: Decisions) -> Objection:
    """The objections that rule a transplant out under these decisions."""
    if decisions.crossmatch is None:
        return OVERRULING
    if decisions.crossmatch == "simulated":
        return FINDINGS | Objection.NO_BLOOD_GROUP
    waived = Objection.UNTYPED if decisions.untyped == "allow" else Objection(0)
    if decisions.crossmatch == "blood-groups":
        waived |= Objection.UNTESTED
    return ~waived


def any_of(objections: dict[Objection, Bools], kinds: Objection) -> Bools:
    """The donors to whom an objection of these kinds applies."""
    mask: Bools = np.logical_or.reduce([m for kind, m in objections.items() if kind in kinds])
    return mask


def _plain(name: str) -> str:
    """An id without the case, spaces and leading zeros that vary when people retype it."""
    return re.sub(r"\s|(?<![0-9])0+(?=[0-9])", "", unicodedata.normalize("NFKC", name).casefold())
