"""Testing one patient against many donors at once, by all that can speak against a transplant."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Flag, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kepcore.clinical.antibodies import Antibody, TypingIndex, is_tested, read_serum
from kepcore.clinical.blood import can_give
from kepcore.model import BLOOD_GROUPS, Arcs, Donor, InputError, Patient
from kepcore.model.decisions import Decisions
from kepcore.model.frozen import Bools, Floats
from kepcore.model.people import BLOOD_SUBTYPES


class Panel:
    """
    Donors to test patients against. Each test gives a mask over the donors.

    A draw depends on the seed and the two ids alone, so it stays the same when rows are
    reordered and when other people join or leave.
    """

    def __init__(self, donors: Sequence[Donor], seed: int | str = 0) -> None:
        self.donors = donors
        self._seed = seed
        self._suiting = {
            group: np.array(
                [bool(d.blood_group and can_give(d.blood_group, group)) for d in donors], bool
            )
            for group in BLOOD_GROUPS
        }
        self._of_group = {
            group: np.array([group in (d.blood_group, d.blood_subtype) for d in donors], bool)
            for group in (*BLOOD_GROUPS, *BLOOD_SUBTYPES)
        }
        self._no_group: Bools = np.array(
            [donor.blood_group is None for donor in donors], dtype=bool
        )
        self._own: dict[str | None, list[int]] = {}
        for row, donor in enumerate(donors):
            self._own.setdefault(donor.patient, []).append(row)

    def blood_group_suits(self, patient: Patient) -> Bools:
        """The donors whose blood group is known to suit the patient, or is one they accept."""
        group = patient.blood_group
        mask = self._suiting[group] if group else np.zeros(len(self.donors), dtype=bool)
        for accepted in patient.acceptable_blood_groups:
            mask = mask | self._of_group[accepted]
        return mask

    def may_suit(self, patient: Patient) -> Bools:
        """The donors whose blood group is not known to rule them out."""
        if patient.blood_group is None:
            return np.ones(len(self.donors), dtype=bool)
        return self.blood_group_suits(patient) | self._no_group

    def others(self, patient: Patient) -> Bools:
        """The donors who did not come with the patient."""
        mask = np.ones(len(self.donors), dtype=bool)
        mask[self._own.get(patient.id, [])] = False
        return mask

    def draws(self, patient: Patient) -> Floats:
        """For each donor, a number uniform on [0, 1), by the SplitMix64 finaliser."""
        bits = self._keys + self._key("patient", patient.id)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(factor)
        return (bits >> np.uint64(11)).view(np.int64).astype(np.float64) * 2.0**-53

    def simulate(self, patient: Patient, chance: float) -> Bools:
        """Other people's donors of a suitable blood group, each kept with this chance."""
        return (
            self.blood_group_suits(patient) & self.others(patient) & (self.draws(patient) < chance)
        )

    def arcs(
        self, patients: Sequence[Patient], masks: Iterable[Bools], most: float = math.inf
    ) -> Arcs:
        """The arcs given by one mask for each patient. Only one mask is held at a time."""
        givers, total = [], 0
        for mask in masks:
            givers.append(np.flatnonzero(mask).astype(np.int32))
            total += len(givers[-1])
            if total > most:
                raise InputError(
                    f"These people have more than {most:,} possible transplants, which is the "
                    "limit. Use a smaller pool."
                )
        patient = np.repeat(np.arange(len(patients), dtype=np.int32), [len(g) for g in givers])
        donor = np.concatenate([np.empty(0, np.int32), *givers])
        return Arcs([d.id for d in self.donors], [p.id for p in patients], donor, patient)

    @cached_property
    def _keys(self) -> NDArray[np.uint64]:
        return np.array([self._key("donor", donor.id) for donor in self.donors], dtype=np.uint64)

    def _key(self, role: str, name: str) -> np.uint64:
        text = f"{self._seed} {role} {name}".encode(errors="replace")
        return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest()))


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
