"""Why a donor can, or cannot, give to a patient: each rule, and the cells behind its answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from kepcore.clinical.antibodies import Antibody, cutoff, is_tested, loci_needed, read_serum
from kepcore.clinical.blood import can_give
from kepcore.clinical.hla import antigens_of, read_typing
from kepcore.clinical.screening import FINDINGS, Objection, Screen, applying
from kepcore.model import Donor, Patient, Pool
from kepcore.model.words import listing

Outcome = Literal["allows", "rules out", "cannot tell", "assumed"]


class RuleCheck(NamedTuple):
    """One rule's answer, in a sentence, with the places in the file that it was read from."""

    rule: str
    outcome: Outcome
    finding: str
    cells: tuple[str, ...] = ()


@dataclass(frozen=True)
class ArcExplanation:
    """Whether the pool has an arc, its weight if so, and every rule that bears on it."""

    possible: bool
    weight: float | None
    verdict: str
    checks: tuple[RuleCheck, ...]

    @property
    def reason(self) -> str:
        """The verdict and the findings, as one paragraph."""
        return " ".join([self.verdict, *(check.finding for check in self.checks)])


def explain_arc(pool: Pool, donor: str, patient: str) -> ArcExplanation:
    """Explain one arc or missing arc from what is known of the two people."""
    couple = _Couple(pool, pool.donor(donor), pool.patient(patient))
    weights = pool.arcs.weight[pool.arcs.joining([(donor, patient)])]
    possible = bool(weights.size)
    checks = (*couple.details(), *couple.source(possible))
    outcomes = {check.outcome for check in checks}
    verdict = f"Donor {donor} {'can' if possible else 'cannot'} give to patient {patient}."
    if not possible and "cannot tell" in outcomes and "rules out" not in outcomes:
        verdict = f"Donor {donor} is not offered to patient {patient}, since details are missing."
    return ArcExplanation(
        possible,
        float(weights[0]) + couple.patient.weight if possible else None,
        verdict,
        checks,
    )


def checks_of_details(pool: Pool, donor: str, patient: str) -> tuple[RuleCheck, ...]:
    """The rules that read the two people's details, whatever the pool's arcs say."""
    return _Couple(pool, pool.donor(donor), pool.patient(patient)).details()


class _Couple:
    """One donor and one patient. The screen decides, and this puts its answers into words."""

    def __init__(self, pool: Pool, donor: Donor, patient: Patient) -> None:
        self.pool, self.donor, self.patient = pool, donor, patient
        self.row = pool.arcs.donor_ids.index(donor.id)
        self.screen = Screen(pool.donors, pool.decisions)
        self.objections = self.screen.objections_to(patient, self.row)
        self.serum = read_serum(patient, pool.decisions)

    def details(self) -> tuple[RuleCheck, ...]:
        return (self.blood_group(), *self.crossmatch(), *self.limits())

    def blood_group(self) -> RuleCheck:
        donor, patient = self.donor, self.patient
        cells = self._cells(
            ["blood_group", "acceptable_blood_groups"], ["blood_group", "blood_subtype"]
        )
        given = donor.blood_subtype or donor.blood_group
        if Objection.NO_BLOOD_GROUP in self.objections:
            whose = "donor" if donor.blood_group is None else "patient"
            finding = f"The {whose}'s blood group is not known."
            return RuleCheck("Blood group", "cannot tell", finding, cells)
        if Objection.BLOOD_GROUP in self.objections:
            finding = f"Blood group {given} does not suit blood group {patient.blood_group}."
            if patient.acceptable_blood_groups:
                finding += (
                    f" The patient is cleared for {listing(patient.acceptable_blood_groups)}."
                )
            return RuleCheck("Blood group", "rules out", finding, cells)
        finding = f"The patient is cleared for a donor of blood group {given}."
        own = patient.blood_group
        if donor.blood_group and own and can_give(donor.blood_group, own):
            finding = f"Blood group {given} suits blood group {own}."
        return RuleCheck("Blood group", "allows", finding, cells)

    def crossmatch(self) -> Iterator[RuleCheck]:
        rule, decisions = "Virtual crossmatch", self.pool.decisions
        typing = read_typing(self.donor.hla)
        cells = self._cells(["unacceptable", "beads"], ["hla"])
        for antibody in self.screen.reacting(self.patient, self.row):
            places = self._cells([antibody.field], ["hla"])
            yield RuleCheck(rule, "rules out", self._reaction(antibody), places)
        if Objection.UNRECOGNISED in self.objections:
            unknown = listing([*map(repr, self.serum.unrecognised + typing.unrecognised)])
            finding = f"Not recognised as an antigen, so never taken as safe: {unknown}."
            yield RuleCheck(rule, "cannot tell", finding, cells)
        if self.objections & (Objection.ANTIBODY | Objection.UNRECOGNISED):
            return
        if Objection.UNTYPED in self.objections:
            loci = listing(sorted(loci_needed(self.serum) - typing.conclusive))
            finding = (
                f"The crossmatch cannot tell: the patient has antibodies at {loci}, where the "
                "donor is not typed, or not closely enough."
            )
            if decisions.untyped == "allow":
                yield RuleCheck(rule, "assumed", f"{finding} Such donors were allowed.", cells)
            else:
                yield RuleCheck(rule, "cannot tell", finding, cells)
        elif self.serum.antibodies:
            finding = "The crossmatch is negative: the donor has no unacceptable antigen."
            if self.serum.negative:
                finding += " Alleles that tested negative do not count."
            yield RuleCheck(rule, "allows", finding, cells)
        elif is_tested(self.patient):
            finding = f"The crossmatch is negative: every MFI is below {cutoff(decisions):,g}."
            yield RuleCheck(rule, "allows", finding, cells)
        elif decisions.crossmatch in ("virtual", "blood-groups"):
            yield self._untested(self._cells(["cpra", "unacceptable"], []))

    def limits(self) -> Iterator[RuleCheck]:
        patient, age = self.patient, self.donor.age
        limits = [f"at least {patient.min_donor_age:g}"] if patient.min_donor_age else []
        if patient.max_donor_age is not None:
            limits.append(f"at most {patient.max_donor_age:g}")
        if limits:
            donor = "The donor's age is not known" if age is None else f"The donor is {age:g}"
            yield RuleCheck(
                "Donor's age",
                self._outcome(Objection.AGE),
                f"{donor}, and the patient takes donors aged {' and '.join(limits)}.",
                self._cells(["min_donor_age", "max_donor_age"], ["age"]),
            )
        if patient.refused_donors:
            finding = f"The patient refuses {listing(patient.refused_donors, 9)}."
            cells = self._cells(["refused_donors"], [])
            yield RuleCheck("Refused donors", self._outcome(Objection.REFUSED), finding, cells)
        if self.donor.patient == patient.id:
            finding = "This is the patient's own donor, so no exchange uses the transplant."
            if patient.compatible_pair is not None:
                finding += (
                    f" The pair is marked {'' if patient.compatible_pair else 'in'}compatible."
                )
            cells = self._cells(["compatible_pair"], [])
            yield RuleCheck("Own donor", self._outcome(Objection.OWN_DONOR), finding, cells)

    def source(self, possible: bool) -> Iterator[RuleCheck]:
        """What decided, where the two people's details did not."""
        pool, patient = self.pool, self.patient
        own = self.donor.patient == patient.id
        outcome: Outcome = "allows" if possible else "rules out"
        method, against = pool.decisions.crossmatch, applying(pool.decisions) | FINDINGS
        if (self.donor.id, patient.id, possible) in pool.decisions.overrides:
            finding = f"It was ruled {'in' if possible else 'out'} by hand, which decides."
            yield RuleCheck("By hand", outcome, finding)
        elif method in ("virtual", "blood-groups") or (
            own and patient.compatible_pair if possible else self.objections & against
        ):
            return
        elif own and not possible:
            yield RuleCheck(
                "Own donor", outcome, "They came as a pair, and are taken to be incompatible."
            )
        elif method or (pool.synthetic and patient.cpra is not None):
            result = "negative (compatible)" if possible else "positive (incompatible)"
            finding = "The patient has no cPRA to simulate from."
            if patient.cpra is not None:
                finding = f"At a cPRA of {patient.cpra:g}%, the draw came out {result}."
            yield RuleCheck("Simulated crossmatch", outcome, finding, self._cells(["cpra"], []))
        else:
            finding = f"The pool {'lists' if possible else 'does not list'} this transplant"
            finding += " all the same" * (possible and any(self.objections & FINDINGS))
            finding += ", and some of its list was drawn at random" * pool.simulated
            yield RuleCheck("Listed transplants", outcome, f"{finding}.")

    def _reaction(self, antibody: Antibody) -> str:
        index = self.screen.typings
        hit = {each for t in antibody.targets + antibody.alpha for each in index.recognised_by(t)}
        carried = [each for each in read_typing(self.donor.hla).carried if each[0] in hit]
        carried = [each for each in carried if each[0].allele not in self.serum.cleared] or carried
        shown = {entry: _as_antigens(entry, each.antigens) for each, entry in reversed(carried)}
        strength = f" (MFI {antibody.mfi:,g})" if antibody.field == "beads" else ""
        return (
            f"The crossmatch is positive: the donor's {listing(sorted(shown.values()))} against "
            f"the antibody to {antibody.text}{strength}."
        )

    def _untested(self, cells: tuple[str, ...]) -> RuleCheck:
        rule, cpra = "Antibodies", self.patient.cpra
        if cpra == 0:
            return RuleCheck(rule, "allows", "The cPRA is 0%, and no antibodies are listed.", cells)
        if Objection.UNTESTED in self.objections & applying(self.pool.decisions):
            finding = f"The cPRA is {cpra:g}%, but no unacceptable antigens are listed."
            return RuleCheck(rule, "cannot tell", finding, cells)
        return RuleCheck(rule, "assumed", "No antibodies are listed, so none are assumed.", cells)

    def _outcome(self, objection: Objection) -> Outcome:
        return "rules out" if objection in self.objections else "allows"

    def _cells(self, of_patient: list[str], of_donor: list[str]) -> tuple[str, ...]:
        places = [*map(self.patient.cells.get, of_patient), *map(self.donor.cells.get, of_donor)]
        return tuple(dict.fromkeys(filter(None, places)))


def _as_antigens(entry: str, names: tuple[str, ...]) -> str:
    """A typing's entry with what it was read as, unless that is plain from the entry."""
    if len(names) > 1:
        return f"{entry} (counted as {listing(names, 9)})"
    if entry.upper().startswith(names[0].upper()):
        return entry
    return f"{entry} ({'' if names[0] in antigens_of(entry) else 'with '}{names[0]})"
