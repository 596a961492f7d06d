"""The virtual crossmatch: a patient's unacceptable antigens against donors' tissue types."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kepcore.clinical.hla import antigens_of, conflicting, locus_of, read_typing, unrecognised
from kepcore.clinical.screening import Panel
from kepcore.model import Donor, Patient, Pool
from kepcore.model.frozen import Bools


class TypedPanel(Panel):
    """Donors indexed by antigen, so that a patient costs one pass for each of their antibodies."""

    def __init__(self, donors: Sequence[Donor], seed: int | str = 0) -> None:
        super().__init__(donors, seed)
        self.typed = np.array([bool(donor.hla) for donor in donors], dtype=bool)
        self._readable = np.ones(len(donors), dtype=bool)
        self._carriers: dict[str, Bools] = defaultdict(self._nobody)
        self._typed_at: dict[str, Bools] = defaultdict(self._nobody)
        self._reacting: dict[str, Bools] = {}
        for row in np.flatnonzero(self.typed).tolist():
            typing = read_typing(donors[row].hla)
            self._readable[row] = not typing.unrecognised
            for antigen in typing.antigens:
                self._carriers[antigen][row] = True
            for locus in typing.loci:
                self._typed_at[locus][row] = True

    def readable(self, patient: Patient) -> Bools:
        """The donors for whom every entry on both sides is recognised."""
        return self._nobody() if unrecognised(patient.unacceptable) else self._readable

    def positive(self, patient: Patient) -> Bools:
        """The donors who carry, or may carry, an antigen that the patient cannot accept."""
        mask = self._nobody()
        for antigen in antibodies(patient):
            if antigen not in self._reacting:
                carriers = [self._carriers[name] for name in conflicting(antigen)]
                self._reacting[antigen] = np.any(carriers, axis=0)
            mask |= self._reacting[antigen]
        return mask

    def untyped(self, patient: Patient) -> Bools:
        """The donors with no typing at some locus where the patient has an antibody."""
        mask = self._nobody()
        for locus in set(map(locus_of, antibodies(patient))):
            mask |= ~self._typed_at[locus]
        return mask

    def negative(self, patient: Patient) -> Bools:
        """The donors whom the virtual crossmatch clears, blood groups aside."""
        return self.readable(patient) & ~(self.positive(patient) | self.untyped(patient))

    def _nobody(self) -> Bools:
        return np.zeros(len(self.donors), dtype=bool)


def antibodies(patient: Patient) -> set[str]:
    """The antigens that a patient's recognised unacceptable entries stand for."""
    return {antigen for entry in patient.unacceptable for antigen in antigens_of(entry)}


def has_antigens(pool: Pool) -> bool:
    """Whether a pool lists antibodies and tissue types, so that listing none means having none."""
    return any(p.unacceptable for p in pool.patients) and any(donor.hla for donor in pool.donors)


def antibodies_missing(patient: Patient) -> bool:
    """Whether a patient is sensitised, yet lists no unacceptable antigen."""
    return bool(patient.cpra) and not patient.unacceptable
