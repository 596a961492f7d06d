"""A patient's antibodies, from their unacceptable antigens and a laboratory's beads."""

from typing import NamedTuple

from kepcore.clinical.hla import read_entry
from kepcore.clinical.nomenclature import Specificity
from kepcore.model import Patient
from kepcore.model.decisions import Decisions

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
