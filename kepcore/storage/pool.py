"""A pool in a workspace. Its people and its marks are saved the same way in our pool files."""

from dataclasses import fields, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from kepcore.model import Arcs, BloodGroup, Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.errors import at, placed
from kepcore.model.notes import Note, NoteKind
from kepcore.model.people import Bead
from kepcore.storage.limits import MAX_ARCS, MAX_DONORS, MAX_ID_LENGTH, MAX_PAIRS
from kepcore.storage.policy import scoring_from_json, scoring_to_json
from kepcore.storage.record import (
    Count,
    NoteDetails,
    Number,
    Record,
    SavedFile,
    details_of,
    plain,
    restore_notes,
    to_json,
)


def as_list(value: object) -> list[Any]:
    """``value`` as a list: empty for nothing, and of one item for a lone value."""
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def _not_a_flag(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


# Other programs write these fields too, so a number may be in quotes and a list may be one value.
Id = Annotated[str, Field(max_length=MAX_ID_LENGTH)]
Text = Annotated[str, Field(min_length=0)]  # a constraint makes pydantic refuse half a character
Amount = Annotated[float, BeforeValidator(_not_a_flag)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]


class _SavedPerson(Record):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    id: Id
    blood_group: BloodGroup | None = None
    age: Amount | None = None
    hla: Texts = ()
    hospital: Text | None = None
    properties: dict[Text, Text] = {}
    cells: dict[Text, Text] = {}

    def arguments(self) -> dict[str, Any]:
        return {"extra" if name == "properties" else name: value for name, value in self}


class SavedPatient(_SavedPerson):
    cpra: Amount | None = None
    waiting_days: Amount | None = None
    weight: Amount = 0.0
    unacceptable: Texts = ()
    beads: tuple[Bead, ...] = ()
    acceptable_blood_groups: Texts = ()
    min_donor_age: Amount | None = None
    max_donor_age: Amount | None = None
    refused_donors: Texts = ()
    compatible_pair: bool | None = None

    def build(self) -> Patient:
        return Patient(**self.arguments())


class SavedDonor(_SavedPerson):
    patient: Id | None = None
    blood_subtype: Text | None = None

    def build(self) -> Donor:
        return Donor(**self.arguments())


def person_to_json(person: Patient | Donor) -> dict[str, Any]:
    """All that is known of a person, as :class:`SavedPatient` or :class:`SavedDonor` reads it."""
    known = {}
    for field in fields(person):
        value = to_json(getattr(person, field.name))
        if value not in (field.default, [], {}):
            name = "properties" if field.name == "extra" else field.name
            known[name] = plain(value) if isinstance(value, float) else value
    return known


class PoolMarks(SavedFile):
    """
    What a file remembers of a pool as a whole.

    Version 2 added decisions and notes' details. Version 3 holds points as rows, and its
    crossmatch gives no arc on a typing that is too coarse to tell.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True, arbitrary_types_allowed=True)

    NEWEST = 3
    SIGNATURE = "format"
    OTHER_FILE = "It does not state its 'format'. Use the file as kepcore saved it."

    format: int
    name: Text = ""
    synthetic: bool = False
    simulated: bool = False
    notes: list[Text] = []
    note_details: list[NoteDetails] = []
    decisions: Decisions = Field(default_factory=Decisions)

    @field_validator("decisions", mode="before")
    @classmethod
    def _with_scoring(cls, saved: object) -> object:
        if not isinstance(saved, dict):
            return saved
        scoring = saved.get("scoring")
        if saved.get("points") is not None:  # a table of items, as earlier releases saved
            scoring = {"name": saved.get("points_name", ""), "points": saved["points"]}
        return saved | {"scoring": scoring_from_json(scoring) if scoring else None}

    def build_notes(self) -> tuple[Note, ...]:
        notes = restore_notes(self.notes, self.note_details)
        # Earlier releases saved the note on a table of points as a plain remark.
        return tuple(
            Note(note, NoteKind.SCORING) if "points, which are not an official" in note else note
            for note in notes
        )


def marks_to_json(pool: Pool) -> dict[str, Any]:
    """The document that :class:`PoolMarks` reads."""
    return {
        "format": PoolMarks.NEWEST,
        "name": pool.name,
        "synthetic": pool.synthetic,
        "simulated": pool.simulated,
        "notes": list(pool.notes),
        "note_details": details_of(pool.notes),
        "decisions": _decisions_to_json(pool.decisions),
    }


def _decisions_to_json(decisions: Decisions) -> dict[str, Any]:
    document: dict[str, Any] = to_json(replace(decisions, scoring=None, own_weights=None))
    if decisions.scoring:
        document["scoring"] = scoring_to_json(decisions.scoring)
    if decisions.own_weights:
        document["own_weights"] = {"stale": decisions.own_weights.stale}
    return document


class SavedArcs(Record):
    """Three columns. ``donor`` and ``patient`` are positions in the pool's lists of people."""

    donor: list[Count] = Field(max_length=MAX_ARCS, fail_fast=True)
    patient: list[Count] = Field(fail_fast=True)
    weight: list[Number] = Field(fail_fast=True)

    def build(self, donors: list[str], patients: list[str]) -> Arcs:
        if not len(self.donor) == len(self.patient) == len(self.weight):
            raise InputError("Its three lists differ in length. Save the workspace again.")
        for role, rows, ids in (("donor", self.donor, donors), ("patient", self.patient, patients)):
            if (last := max(rows, default=-1)) >= len(ids):
                fault = InputError(f"The pool has no {role} {last}. Save the workspace again.")
                raise placed(fault, f"arc number {rows.index(last) + 1}")
        return Arcs(donors, patients, self.donor, self.patient, self.weight)


class SavedPool(PoolMarks):
    patients: list[SavedPatient] = Field(max_length=MAX_PAIRS)
    donors: list[SavedDonor] = Field(max_length=MAX_DONORS)
    arcs: SavedArcs

    def build(self) -> Pool:
        with at("'arcs'"):
            arcs = self.arcs.build([d.id for d in self.donors], [p.id for p in self.patients])
        return Pool(
            [patient.build() for patient in self.patients],
            [donor.build() for donor in self.donors],
            arcs,
            name=self.name,
            synthetic=self.synthetic,
            simulated=self.simulated,
            notes=self.build_notes(),
            decisions=self.decisions,
        )


def pool_to_json(pool: Pool) -> dict[str, Any]:
    """The document that :class:`SavedPool` reads."""
    return marks_to_json(pool) | {
        "patients": [person_to_json(patient) for patient in pool.patients],
        "donors": [person_to_json(donor) for donor in pool.donors],
        "arcs": {
            "donor": pool.arcs.donor.tolist(),
            "patient": pool.arcs.patient.tolist(),
            "weight": [plain(weight) for weight in pool.arcs.weight.tolist()],
        },
    }
