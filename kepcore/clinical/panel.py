"""Testing one patient against many donors at once: by blood group, and by a seeded draw."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kepcore.clinical.blood import can_give
from kepcore.model import BLOOD_GROUPS, Arcs, Donor, InputError, Patient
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
