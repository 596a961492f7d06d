"""A patient's antibodies, and the virtual crossmatch that sets them against donors' typings."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kepcore.clinical.hla import read_entry, read_typing
from kepcore.clinical.nomenclature import Specificity, conflicting
from kepcore.model import Donor, Patient
from kepcore.model.decisions import Decisions
from kepcore.model.frozen import Bools

DEFAULT_CUTOFF = 2_000.0
PLAUSIBLE_CUTOFFS = (500.0, 5_000.0)  # laboratories mostly choose 1,000 to 3,000
_ALPHA_CHAINS = {"DQA1": "DQ", "DPA1": "DPB1"}


class Antibody(NamedTuple):
    """
    One entry or bead that counts, with the field of the patient that holds it.

    ``targets`` is empty if it is not recognised. Where it names both chains of a class II molecule
    and antibodies are taken by allele, ``targets`` is the beta chain and ``alpha`` the other.
    """

    text: str
    field: str
    mfi: float | None
    targets: tuple[Specificity, ...]
    alpha: tuple[Specificity, ...] = ()


class Serum(NamedTuple):
    """
    What a patient reacts to.

    ``negative`` holds the alleles on some negative bead, and ``cleared`` those of them on no
    positive one. Both are empty unless antibodies are taken by allele.
    """

    antibodies: tuple[Antibody, ...]
    negative: frozenset[str]
    cleared: frozenset[str]

    @property
    def unrecognised(self) -> tuple[str, ...]:
        return tuple(antibody.text for antibody in self.antibodies if not antibody.targets)


def read_serum(patient: Patient, decisions: Decisions) -> Serum:
    """
    The antibodies at or above the cut-off.

    A listed antigen with an MFI, such as ``A2 (1500)``, was judged unacceptable by whoever listed
    it. So it counts until a cut-off is chosen, whereas beads start from ``DEFAULT_CUTOFF``.
    """
    results = [(text, "unacceptable", read_entry(text).mfi) for text in patient.unacceptable]
    results += [(bead.specificity, "beads", bead.mfi) for bead in patient.beads]
    cutoffs = {"unacceptable": decisions.mfi or 0, "beads": cutoff(decisions)}
    by_allele = decisions.antibodies == "allele"
    antibodies, positive, negative = [], set[str](), set[str]()
    for text, field, mfi in results:
        targets = read_entry(text).specificities
        counts = mfi is None or mfi >= cutoffs[field]
        if by_allele:
            (positive if counts else negative).update(t.allele for t in targets if t.allele)
        if counts:
            alpha = _alpha_chain(targets) if by_allele else ()
            beta = tuple(target for target in targets if target not in alpha)
            antibodies.append(Antibody(text, field, mfi, beta, alpha))
    return Serum(tuple(antibodies), frozenset(negative), frozenset(negative - positive))


def cutoff(decisions: Decisions) -> float:
    """The MFI at or above which a bead counts."""
    return DEFAULT_CUTOFF if decisions.mfi is None else decisions.mfi


def strengths(patient: Patient) -> list[float]:
    """Every MFI that is known for a patient."""
    listed = (read_entry(text).mfi for text in patient.unacceptable)
    return [*(mfi for mfi in listed if mfi is not None), *(bead.mfi for bead in patient.beads)]


def is_tested(patient: Patient) -> bool:
    """Whether a patient has unacceptable antigens or beads, even if all of those are negative."""
    return bool(patient.unacceptable or patient.beads)


def _alpha_chain(targets: tuple[Specificity, ...]) -> tuple[Specificity, ...]:
    alpha = tuple(target for target in targets if target.locus in _ALPHA_CHAINS)
    both = alpha and {t.locus for t in targets} == {alpha[0].locus, _ALPHA_CHAINS[alpha[0].locus]}
    return alpha if both else ()


class TypingIndex:
    """Donors by what they carry, so that a patient costs one pass for each of their antibodies."""

    def __init__(self, donors: Sequence[Donor]) -> None:
        self._size = len(donors)
        self.unreadable = self._nobody()
        self._typed_at: dict[str, Bools] = defaultdict(self._nobody)
        self._carriers: dict[Specificity, Bools] = defaultdict(self._nobody)
        for row, donor in enumerate(donors):
            typing = read_typing(donor.hla)
            self.unreadable[row] = bool(typing.unrecognised)
            for locus in typing.conclusive:
                self._typed_at[locus][row] = True
            for specificity, _ in typing.carried:
                self._carriers[specificity][row] = True
        self._by_name: dict[str, list[Specificity]] = defaultdict(list)
        for specificity in self._carriers:
            for name in filter(None, (*specificity.antigens, specificity.p_group)):
                self._by_name[name].append(specificity)
        self._whole_antigens: dict[Specificity, Bools] = {}

    def positive(self, serum: Serum) -> Bools:
        """The donors who carry, or may carry, something that the patient reacts to."""
        mask = self._nobody()
        for antibody in serum.antibodies:
            mask |= self.reacting(antibody, serum)
        return mask

    def reacting(self, antibody: Antibody, serum: Serum) -> Bools:
        """The donors whom one antibody rules out."""
        mask = self._carrying(antibody.targets, serum.cleared)
        if antibody.alpha:
            # A beta chain that was negative beside another alpha chain needs this alpha chain too.
            alpha = self._carrying(antibody.alpha, serum.cleared)
            alpha |= ~self._typed_at[antibody.alpha[0].locus]
            mask &= alpha | self._carrying(antibody.targets, serum.negative, whole_p_group=False)
        return mask

    def untyped(self, serum: Serum) -> Bools:
        """The donors whose typing is missing, or too coarse, where the patient has an antibody."""
        mask = self._nobody()
        for locus in loci_needed(serum):
            mask |= ~self._typed_at[locus]
        return mask

    def recognised_by(self, target: Specificity) -> list[Specificity]:
        """All that is carried here of a target's antigens and of its P group."""
        names = {name for antigen in target.antigens for name in conflicting(antigen)}
        names.add(target.p_group or "")
        return [each for name in names for each in self._by_name.get(name, ())]

    def _carrying(
        self, targets: Sequence[Specificity], spared: frozenset[str], *, whole_p_group: bool = True
    ) -> Bools:
        """The carriers of these targets. One that is an allele spares the ``spared`` alleles."""
        mask = self._nobody()
        for target in targets:
            if spared and target.p_group:
                for each in self.recognised_by(target):
                    same_protein = whole_p_group and each.p_group == target.p_group
                    if same_protein or each.allele not in spared:
                        mask |= self._carriers[each]
                continue
            if target not in self._whole_antigens:
                carriers = [self._carriers[each] for each in self.recognised_by(target)]
                self._whole_antigens[target] = np.any([self._nobody(), *carriers], axis=0)
            mask |= self._whole_antigens[target]
        return mask

    def _nobody(self) -> Bools:
        return np.zeros(self._size, dtype=bool)


def loci_needed(serum: Serum) -> set[str]:
    """The loci and Bw markers on which a typing must be conclusive for the crossmatch to tell."""
    targets = (target for antibody in serum.antibodies for target in antibody.targets)
    return {target.antigens[0] if target.locus == "Bw" else target.locus for target in targets}
