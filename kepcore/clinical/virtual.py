"""The virtual crossmatch: a patient's antibodies against donors' tissue types."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from kepcore.clinical.antibodies import Antibody, Serum
from kepcore.clinical.hla import read_typing
from kepcore.clinical.nomenclature import Specificity, conflicting
from kepcore.model import Donor
from kepcore.model.frozen import Bools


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
