"""The details of a transplant that a policy's expressions can read, such as ``patient.cpra``."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kepcore.clinical.hla import antigens_of, unrecognised
from kepcore.clinical.nomenclature import conflicting, locus_of
from kepcore.model import Arcs, Donor, InputError, Patient, Pool
from kepcore.model.frozen import Floats, Ints
from kepcore.model.words import listing

# As people write each locus, and as the nomenclature does.
LOCI = {"A": "A", "B": "B", "C": "Cw", "DR": "DR", "DQ": "DQ", "DP": "DPB1"}
NUMBERS = ("cpra", "age", "waiting_days", "priority")
TEXTS = ("id", "blood_group", "blood_subtype", "hospital")
# Published tables give points for these. A pool without the column simply has no such patient.
_OPTIONAL = {"prior_living_donor": "no", "orphan": "no", "earlier_crossmatch": ""}
_DONOR_FIELDS = ("id", "blood_group", "blood_subtype", "age", "hospital", "altruist")
STANDARD_FIELDS = {
    "patient": ("id", "blood_group", *NUMBERS, "hospital", "compatible_pair", *_OPTIONAL),
    "donor": _DONOR_FIELDS,
    "own_donor": _DONOR_FIELDS,
    "mismatch": (*(locus.lower() for locus in LOCI), "total", "level"),
}
_NOT_RECORDED = {"", "-", "?", "n/a", "unknown", "not known"}


class Field(NamedTuple):
    """A detail of the patient, the donor, the patient's own donor or the mismatch."""

    subject: str
    name: str

    def __str__(self) -> str:
        name = self.name
        if self.subject == "mismatch" and name.upper() in LOCI:
            name = name.upper()
        return f"{self.subject}.{name}"


@dataclass(frozen=True)
class Cells:
    """
    A column of text, read once for each person and not once for each transplant.

    Parameters
    ----------
    texts, owners
        Each person's cell, ``None`` where it is missing; and what a message calls that person.
    rows
        For each transplant, the position of its cell.
    """

    name: str
    texts: Sequence[str | None]
    owners: Sequence[str]
    rows: Ints


def field_key(column: str) -> str:
    """A column's name as an expression writes it: "Weight (kg)" is ``weight_kg``."""
    return re.sub(r"[\W_]+", "_", column.casefold()).strip("_")


def fields_of(pool: Pool) -> list[Field]:
    """Every field that an expression may read in this pool, its own columns included."""
    patients = dict.fromkeys(name for p in pool.patients for name in _patient_columns(p))
    donors = dict.fromkeys(name for d in pool.donors for name in _donor_columns(pool, d))
    own = {"patient": patients, "donor": donors, "own_donor": donors, "mismatch": {}}
    return [
        Field(subject, name)
        for subject, names in STANDARD_FIELDS.items()
        for name in dict.fromkeys([*names, *own[subject]])
    ]


def no_such_field(written: str, known: Sequence[Field]) -> InputError:
    """The error for a field that does not exist, with the one that was probably meant."""
    subject, _, name = written.casefold().rpartition(".")
    same_subject = [field for field in known if field.subject == subject] or known
    names = [field.name for field in same_subject]
    nearest = get_close_matches(name, names, 1, cutoff=0.6)
    nearest = nearest or [other for other in names if name in other.split("_")]
    if nearest:
        meant = same_subject[names.index(nearest[0])]
        return InputError(f"There is no field {written}. Did you mean {meant}?")
    choices = listing([str(field) for field in same_subject], 14, "or")
    return InputError(f"There is no field {written}. Use {choices}.")


@dataclass(frozen=True, eq=False)
class Transplants:
    """
    Some transplants between a pool's people, whose fields are read as arrays.

    An array has one entry for each transplant. A field of ``own_donor`` has a row of them for each
    of the patient's donors.

    Parameters
    ----------
    waiting_days
        For each patient of the pool, a wait that takes the place of the recorded one.
    """

    pool: Pool
    arcs: Arcs
    waiting_days: Floats | None = None
    _counts: dict[str, Floats] = field(default_factory=dict)
    _columns: dict[Field, Floats | Cells] = field(default_factory=dict)

    @cached_property
    def one_for_each_patient(self) -> "Transplants":
        """Stand-ins on which to work out, once a patient, what does not depend on the donor."""
        rows = np.arange(len(self.pool.pairs))
        arcs = Arcs(self.arcs.donor_ids, self.arcs.patient_ids, np.zeros_like(rows), rows)
        return Transplants(self.pool, arcs, self.waiting_days)

    @cached_property
    def own_donors(self) -> Ints:
        """The position of each own donor. With none, it is one past the pool's last donor."""
        pool = self.pool
        position = {donor.id: row for row, donor in enumerate(pool.donors)}
        own = [[position[d.id] for d in pool.donors_of(pair)] for pair in pool.pairs]
        own = [rows or [len(pool.donors)] for rows in own]
        most = max(map(len, own), default=1)
        # Repeating a donor changes neither what any of them meets nor the greatest amount.
        padded = [rows + rows[:1] * (most - len(rows)) for rows in own]
        return np.array(padded, dtype=np.int32).reshape(len(own), most).T[:, self.arcs.patient]

    def read(self, wanted: Field) -> Floats | Cells:
        """A field as numbers, with NaN for a missing one, or as text."""
        if wanted.subject == "mismatch":
            return self._mismatch(wanted.name)
        if wanted not in self._columns:
            self._columns[wanted] = self._detail(wanted)
        return self._columns[wanted]

    def lacking(self, wanted: Field) -> int:
        """How many people, or transplants for a mismatch, have no value for a field."""
        if wanted.subject == "mismatch":
            return int(np.isnan(self._mismatch(wanted.name)).sum())
        if wanted.subject != "own_donor":
            return sum(value is None for value in self._values(wanted))
        rows = self.one_for_each_patient.own_donors
        missing = np.array([value is None for value in self._values(wanted)])
        return int(missing[rows].any(axis=0).sum())

    def _detail(self, wanted: Field) -> Floats | Cells:
        if wanted.subject == "patient":
            rows = self.arcs.patient
            owners = [f"Patient {pair!r}" for pair in self.pool.pairs]
        else:
            rows = self.arcs.donor if wanted.subject == "donor" else self.own_donors
            owners = [f"Donor {donor.id!r}" for donor in self.pool.donors]
        values = list(self._values(wanted))
        if wanted.name in NUMBERS and wanted.name in STANDARD_FIELDS[wanted.subject]:
            return np.array(values, dtype=float)[rows]
        texts = [None if value is None else str(value) for value in values]
        return Cells(wanted.name, texts, owners, rows)

    def _values(self, wanted: Field) -> Iterator[str | float | None]:
        if wanted == ("patient", "waiting_days") and self.waiting_days is not None:
            yield from self.waiting_days.tolist()
        elif wanted.subject == "patient":
            yield from (_of_patient(patient, wanted.name) for patient in self.pool.patients)
        else:
            yield from (_of_donor(self.pool, donor, wanted.name) for donor in self.pool.donors)
            if wanted.subject == "own_donor":
                yield None  # for a patient who has no donor

    def _mismatch(self, name: str) -> Floats:
        if name in ("total", "level"):
            a, b, dr = map(self._mismatch, ("a", "b", "dr"))
            return a + b + dr if name == "total" else _mismatch_levels(a, b, dr)
        if name not in self._counts:
            self._counts[name] = mismatches(self.pool, self.arcs, name.upper())
        return self._counts[name]


def mismatches(pool: Pool, arcs: Arcs, locus: str) -> Floats:
    """
    For each arc, how many of the donor's antigens at one of ``LOCI`` the patient lacks.

    A broad antigen matches its splits. The count is NaN where either person is not typed at the
    locus, or has an entry that is not recognised.
    """
    carried = [sorted(_antigens(donor.hla, locus)) for donor in pool.donors]
    column_of = {name: column for column, name in enumerate(set().union(*carried), 1)}
    lacks = np.ones((len(pool.pairs), len(column_of) + 1), dtype=np.float32)
    lacks[:, 0] = 0  # pads the donors with fewer antigens
    for row, patient in enumerate(pool.patients):
        own = _antigens(patient.hla, locus)
        shared = frozenset().union(*map(conflicting, own))
        lacks[row, [column_of[name] for name in shared if name in column_of]] = 0
        if not own:
            lacks[row] = np.nan
    total = np.array([0 if names else np.nan for names in carried], dtype=float)[arcs.donor]
    for nth in range(max(map(len, carried), default=0)):
        columns = np.array([column_of[names[nth]] if nth < len(names) else 0 for names in carried])
        total += lacks[arcs.patient, columns[arcs.donor]]
    return total


def _mismatch_levels(a: Floats, b: Floats, dr: Floats) -> Floats:
    """
    The UK mismatch level for these counts at A, B and DR; NaN where one is unknown.

    Level 1 is no mismatch; 2 is none at DR and at most one at B; 3 is none at DR and two at B, or
    one at DR and at most one at B; 4 is the rest.
    """
    cases = [
        np.isnan(a + b + dr),
        a + b + dr == 0,
        (dr == 0) & (b <= 1),
        (dr == 0) | ((dr == 1) & (b <= 1)),
    ]
    return np.select(cases, [np.nan, 1, 2, 3], 4)


def _antigens(hla: tuple[str, ...], locus: str) -> set[str]:
    if unrecognised(hla):
        return set()
    # An allele group that may be two antigens is still one copy, and counts as the likelier.
    likeliest = (names[0] for names in map(antigens_of, hla) if names)
    return {name for name in likeliest if locus_of(name) == LOCI[locus]}


def _of_patient(patient: Patient, name: str) -> str | float | None:
    if name == "priority":
        # Points take the place of a patient's own weight, which is then kept among their columns.
        return patient.weight or _kept_priority(patient)
    if name == "compatible_pair":
        return {None: None, True: "yes", False: "no"}[patient.compatible_pair]
    if name == "cpra" and patient.cpra is not None:
        return round(patient.cpra, 6)
    if name in NUMBERS:
        return getattr(patient, name)  # type: ignore[no-any-return]
    if name in ("id", "blood_group", "hospital"):
        return getattr(patient, name) or None
    return _patient_columns(patient).get(name) or _OPTIONAL.get(name)


def _kept_priority(patient: Patient) -> float | None:
    try:
        return float(_patient_columns(patient).get("priority") or 0)
    except ValueError:
        return None


def _of_donor(pool: Pool, donor: Donor, name: str) -> str | float | None:
    if name == "altruist":
        return "yes" if donor.patient is None else "no"
    if name == "hospital" and not donor.hospital and donor.patient is not None:
        return pool.patient(donor.patient).hospital or None
    if name == "age":
        return donor.age
    if name in TEXTS:
        return getattr(donor, name) or None
    return _donor_columns(pool, donor).get(name)


def _patient_columns(patient: Patient) -> dict[str, str | None]:
    columns = _columns(patient.extra)
    return _unprefixed(columns, "recipient_") | _unprefixed(columns, "patient_") | columns


def _donor_columns(pool: Pool, donor: Donor) -> dict[str, str | None]:
    """A donor's own columns, and those headed "Donor ..." in their patient's row."""
    columns = _columns(donor.extra)
    of_pair = {} if donor.patient is None else _columns(pool.patient(donor.patient).extra)
    return _unprefixed(of_pair | columns, "donor_") | columns


def _columns(extra: Mapping[str, str]) -> dict[str, str | None]:
    return {
        field_key(column): None if cell.strip().casefold() in _NOT_RECORDED else cell.strip()
        for column, cell in extra.items()
    }


def _unprefixed(columns: dict[str, str | None], prefix: str) -> dict[str, str | None]:
    return {name[len(prefix) :]: cell for name, cell in columns.items() if name.startswith(prefix)}
