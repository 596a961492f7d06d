"""Patients and donors. The two have separate id spaces."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from kepcore.model.errors import InputError
from kepcore.model.frozen import FrozenMap, assign, real, several

BloodGroup: TypeAlias = Literal["O", "A", "B", "AB"]
BLOOD_GROUPS: tuple[BloodGroup, ...] = ("O", "A", "B", "AB")
BLOOD_SUBTYPES: dict[str, BloodGroup] = {"A1": "A", "A2": "A", "A1B": "AB", "A2B": "AB"}
MAX_WEIGHT = 1e12


class Bead(NamedTuple):
    """One result of a single-antigen test, with its mean fluorescence intensity."""

    specificity: str
    mfi: float


@dataclass(frozen=True)
class Patient:
    """
    Someone who needs a kidney. A patient and their donors are a pair, with the patient's id.

    Parameters
    ----------
    cpra
        Calculated panel reactive antibody, in percent (0 to 100).
    weight
        Added to the weight of any transplant to this patient.
    hla, unacceptable
        The patient's own antigens and those they have antibodies to, as written in the source.
    beads
        A laboratory's results, the negative ones too. Those at or above the pool's cut-off count
        as unacceptable antigens.
    acceptable_blood_groups
        Donors' groups that this patient is cleared for, beyond the plain rule: O, A, B, AB, or
        the subtypes A2 and A2B.
    min_donor_age, max_donor_age, refused_donors
        The youngest and the oldest donor whom this patient accepts, and the ids of any refused.
    compatible_pair
        Whether the patient could take their own donor's kidney, where the source says.
    extra
        Any further columns, as text.
    cells
        For each field that was read from a table, where it stands in the file.

    Raises
    ------
    InputError
        If the id is empty, a blood group is unknown or a number is out of range.

    Examples
    --------
    >>> patient = Patient("P1", blood_group="O", cpra=85, unacceptable="A2, B44")
    >>> patient.unacceptable
    ('A2', 'B44')
    """

    id: str
    _: KW_ONLY
    blood_group: BloodGroup | None = None
    cpra: float | None = None
    hospital: str | None = None
    waiting_days: float | None = None
    age: float | None = None
    weight: float = 0.0
    hla: tuple[str, ...] = ()
    unacceptable: tuple[str, ...] = ()
    beads: tuple[Bead, ...] = ()
    acceptable_blood_groups: tuple[str, ...] = ()
    min_donor_age: float | None = None
    max_donor_age: float | None = None
    refused_donors: tuple[str, ...] = ()
    compatible_pair: bool | None = None
    extra: Mapping[str, str] = field(default_factory=FrozenMap)
    cells: Mapping[str, str] = field(default_factory=FrozenMap, compare=False, repr=False)

    def __post_init__(self) -> None:
        who = _check_person("Patient", self)
        assign(
            self,
            cpra=_in_range(who, "cPRA", self.cpra, 0, 100),
            waiting_days=_in_range(who, "waiting time", self.waiting_days, 0, math.inf),
            weight=_in_range(who, "weight", self.weight, -MAX_WEIGHT, MAX_WEIGHT) or 0.0,
            unacceptable=_entries(who, "unacceptable antigens", self.unacceptable),
            beads=_beads(who, self.beads),
            acceptable_blood_groups=_entries(who, "blood groups", self.acceptable_blood_groups),
            min_donor_age=_in_range(who, "lowest donor age", self.min_donor_age, 0, math.inf),
            refused_donors=_entries(who, "refused donors", several(self.refused_donors)),
        )
        youngest = self.min_donor_age or 0
        oldest = _in_range(who, "highest donor age", self.max_donor_age, youngest, math.inf)
        assign(self, max_donor_age=oldest)
        for group in self.acceptable_blood_groups:
            if group not in (*BLOOD_GROUPS, *BLOOD_SUBTYPES):
                raise InputError(
                    f"{who} accepts blood group {group!r}. Use O, A, B, AB, A2 or A2B."
                )
        if self.compatible_pair not in (None, True, False):
            raise InputError(f"{who}: compatible_pair must be True, False or None.")


@dataclass(frozen=True)
class Donor:
    """
    Someone willing to give a kidney.

    Parameters
    ----------
    patient
        The id of the patient they came with, or ``None`` for an altruist.
    blood_subtype
        ``"A1"``, ``"A2"``, ``"A1B"`` or ``"A2B"``, where it is known.
    hla
        The donor's tissue type, as written in the source.
    extra, cells
        As for a :class:`Patient`.

    Raises
    ------
    InputError
        If the id is empty, the blood group is unknown or the subtype is not of that group.

    Examples
    --------
    >>> Donor("D1", "P1", blood_group="A", hla="A1 A2 B8 B44").hla
    ('A1', 'A2', 'B8', 'B44')
    >>> Donor("Alt1", blood_group="O").patient is None
    True
    """

    id: str
    patient: str | None = None
    _: KW_ONLY
    blood_group: BloodGroup | None = None
    blood_subtype: str | None = None
    hospital: str | None = None
    age: float | None = None
    hla: tuple[str, ...] = ()
    extra: Mapping[str, str] = field(default_factory=FrozenMap)
    cells: Mapping[str, str] = field(default_factory=FrozenMap, compare=False, repr=False)

    def __post_init__(self) -> None:
        who = _check_person("Donor", self)
        subtype = self.blood_subtype
        if subtype is not None and BLOOD_SUBTYPES.get(subtype, "") != self.blood_group:
            raise InputError(
                f"{who} has subtype {subtype!r} and blood group {self.blood_group!r}. Use A1 or A2 "
                "with group A, and A1B or A2B with group AB."
            )


def _check_person(role: str, person: Patient | Donor) -> str:
    if not isinstance(person.id, str) or not person.id.strip():
        raise InputError(f"{role} id {person.id!r} must be text that is not empty.")
    who = f"{role} {person.id!r}"
    if person.blood_group is not None and person.blood_group not in BLOOD_GROUPS:
        raise InputError(f"{who} has blood group {person.blood_group!r}. Use O, A, B or AB.")
    if not isinstance(person.extra, Mapping):
        raise InputError(f"{who}: extra must map each column's name to its text.")
    assign(
        person,
        age=_in_range(who, "age", person.age, 0, math.inf),
        hla=_entries(who, "HLA", person.hla),
        cells=FrozenMap(person.cells),
        extra=FrozenMap((str(k), str(v)) for k, v in person.extra.items() if v is not None),
    )
    return who


def _entries(who: str, what: str, given: str | Iterable[str]) -> tuple[str, ...]:
    """A list of texts, or one text split at the spaces, commas and semicolons outside brackets."""
    if isinstance(given, str):
        return tuple(re.findall(r"(?:\s*[(\[][^()\[\]]*[)\]]|[^\s,;])+", given.strip()))
    entries = tuple(given) if isinstance(given, Iterable) else None
    if entries is None or not all(isinstance(entry, str) for entry in entries):
        raise InputError(f"{who}: the {what} must be text or a list of texts, not {given!r}.")
    return entries


def _beads(who: str, given: Iterable[tuple[str, float]]) -> tuple[Bead, ...]:
    try:
        beads = tuple(Bead(specificity.strip(), float(mfi)) for specificity, mfi in given)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{who}: give each bead like ('A*02:01', 3500).") from None
    for bead in beads:
        if not math.isfinite(bead.mfi):  # subtracting the background can leave it below 0
            raise InputError(f"{who} has MFI {bead.mfi} for {bead.specificity!r}. Use a number.")
    return beads


def _in_range(who: str, what: str, value: float | None, low: float, high: float) -> float | None:
    if value is None:
        return None
    value = real(f"{who}: the {what}", value)
    if not (math.isfinite(value) and low <= value <= high):
        allowed = f"of at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
        raise InputError(f"{who} has {what} {value:g}. Use a number {allowed}.")
    return value
