"""A pool while it is being read: checks each addition, and holds arcs compactly."""

import math
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Container, Set
from dataclasses import replace
from decimal import Decimal

import numpy as np

from kepcore.clinical.blood import parse_blood_group
from kepcore.clinical.compatibility import derived_arcs, passed_before_version_3
from kepcore.formats.import_log import ImportLog
from kepcore.model import Arcs, BloodGroup, Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.errors import quoted
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.people import MAX_WEIGHT, Bead
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_ARCS, MAX_DONORS, MAX_ID_LENGTH, MAX_PAIRS, at_most, too_many
from kepcore.storage.pool import PoolMarks

_SURROGATE = re.compile("[\ud800-\udfff]")


class PoolBuilder:
    """People and arcs so far. People come first: an arc may name only those already added."""

    def __init__(self, name: str, log: ImportLog) -> None:
        self.name, self.log = name, log
        self.synthetic = self.simulated = False
        self.decisions = Decisions()
        # From a file of our own, whose ids are taken exactly as they are written.
        self.ours = False
        self.saved_version = PoolMarks.NEWEST
        self.saved_notes: tuple[Note, ...] = ()
        self.saved_beads: dict[str, tuple[Bead, ...]] = {}
        self._spellings: dict[str, str] = {}
        self.patients: list[Patient] = []
        self.donors: list[Donor] = []
        self.patient_rows: dict[str, int] = {}
        self.donor_rows: dict[str, int] = {}
        self._givers, self._takers, self._weights = array("i"), array("i"), array("d")
        # For each donor, a bit for each patient.
        self._listed: dict[int, bytearray] = defaultdict(lambda: bytearray(MAX_PAIRS // 8 + 1))

    def spelling(self, name: str) -> str:
        """The first spelling met of an id, since Unicode can write a letter such as é two ways."""
        if self.ours or name.isascii():
            return name
        return self._spellings.setdefault(unicodedata.normalize("NFC", name), name)

    def add_patient(self, patient: Patient) -> None:
        _register("patient", patient.id, self.patient_rows)
        at_most(MAX_PAIRS, len(self.patient_rows), "pairs")
        if not patient.beads and patient.id in self.saved_beads:
            patient = replace(patient, beads=self.saved_beads[patient.id])
        self.patients.append(patient)

    def add_donor(self, donor: Donor) -> None:
        _register("donor", donor.id, self.donor_rows)
        at_most(MAX_DONORS, len(self.donor_rows), "donors")
        self.donors.append(donor)

    def add_arc(self, donor: str, patient: str, weight: float = 1.0) -> None:
        try:
            giver, taker = self.donor_rows[donor], self.patient_rows[patient]
        except KeyError as error:
            role = "patient" if donor in self.donor_rows else "donor"
            raise InputError(
                f"The {role} {quoted(error.args[0])} is not in the pool. "
                "Add them, or correct the id."
            ) from None
        if not abs(weight) <= MAX_WEIGHT:
            raise InputError(
                f"The weight is {weight:g}. "
                f"Use a finite number between -{MAX_WEIGHT:g} and {MAX_WEIGHT:g}."
            )
        if len(self._givers) >= MAX_ARCS:
            raise too_many(MAX_ARCS, "possible transplants")
        listed, bit = self._listed[giver], 1 << (taker & 7)
        if listed[taker >> 3] & bit:
            raise InputError(
                f"Donor {quoted(donor)} to patient {quoted(patient)} is listed twice. Keep one."
            )
        listed[taker >> 3] |= bit
        self._givers.append(giver)
        self._takers.append(taker)
        self._weights.append(weight)

    def leave_out(
        self, pairs: Set[str], altruists: Set[str], couples: Set[tuple[str, str]]
    ) -> None:
        """Take out these pairs, altruists and transplants, as the last step before ``finish``."""
        if not (pairs or altruists or couples):
            return
        whole = Pool(self.patients, self.donors, self.arcs().where(~self.arcs().joining(couples)))
        rest = whole.subset(set(whole.pairs) - pairs, set(whole.altruists) - altruists)
        self.patients = list(rest.patients)
        self.donors = list(rest.donors)
        self.patient_rows = {pair: row for row, pair in enumerate(rest.arcs.patient_ids)}
        self.donor_rows = {donor: row for row, donor in enumerate(rest.arcs.donor_ids)}
        self._givers = array("i", rest.arcs.donor.tolist())
        self._takers = array("i", rest.arcs.patient.tolist())
        self._weights = array("d", rest.arcs.weight.tolist())

    def arcs(self) -> Arcs:
        """The arcs that were added."""
        ids = tuple(self.donor_rows), tuple(self.patient_rows)
        return Arcs(*ids, self._givers, self._takers, self._weights)

    def finish(self, kind: str, arcs: Arcs | None = None) -> Pool:
        """The pool, with its account; ``arcs`` stands in for any that were added."""
        if not self.patients and not self.donors:
            raise InputError("It holds no pairs and no donors. Check that it is the right file.")
        arcs = self.arcs() if arcs is None else arcs
        if self.ours and self.decisions.crossmatch:
            arcs = self._still_derived(arcs)
        paired = {donor.patient for donor in self.donors}
        if alone := [patient.id for patient in self.patients if patient.id not in paired]:
            self.log.note(
                f"{count(len(alone), 'patient')} with no donor ({listing(alone)}) "
                "can only end a chain."
            )
        own = np.array([self.patient_rows.get(d.patient or "", -1) for d in self.donors], np.int32)
        own_matches = int((own[arcs.donor] == arcs.patient).sum())
        if own_matches:
            self.log.note(
                f"{count(own_matches, 'donor')} can also give to their own patient, "
                "which is not an exchange and is not counted above."
            )
        sizes = (
            count(len(self.patients), "pair"),
            count(sum(donor.patient is None for donor in self.donors), "altruist"),
            count(len(arcs) - own_matches, "possible transplant"),
        )
        summary = Note(f"Read {listing(sizes)} from {kind}.", NoteKind.SUMMARY)
        notes = map(as_note, dict.fromkeys((summary, *self.saved_notes, *self.log.notes)))
        return Pool(
            self.patients,
            self.donors,
            arcs,
            name=valid_text(self.name),
            synthetic=self.synthetic,
            simulated=self.simulated,
            notes=[Note(valid_text(n), n.kind, n.ids) for n in notes],
            decisions=self.decisions,
        )

    def _still_derived(self, arcs: Arcs) -> Arcs:
        """Someone may have typed an antibody into a saved file, and left its arcs as they were."""
        derived = derived_arcs(self.patients, self.donors, self.decisions)
        kept = arcs.where(arcs.joining(arc[:2] for arc in derived))
        lost = arcs.where(~arcs.joining(arc[:2] for arc in kept))
        if not len(lost):
            return kept
        transplants = count(len(lost), "saved transplant")
        if self.saved_version < 3 and passed_before_version_3(
            self.patients, self.donors, self.decisions, lost
        ):
            # The pool stays whole, for its lotteries' sake, with its arcs now merely stated.
            self.decisions = replace(self.decisions, crossmatch=None)
            doubt = (
                f"This saved pool has {transplants} that the crossmatch can no longer confirm. "
                "Read the centre's own files again."
            )
            self.log.note(Note(doubt, NoteKind.UNCONFIRMED))
            return arcs
        self.log.left_out(f"{transplants} that the people's details, as they now stand, rule out.")
        return kept


def _register(role: str, name: str, rows: dict[str, int]) -> None:
    if len(name) > MAX_ID_LENGTH or _SURROGATE.search(name):
        raise InputError(
            f"The {role} id {quoted(name)} cannot be used. "
            f"Give an id of at most {MAX_ID_LENGTH} ordinary characters."
        )
    if name in rows:
        raise InputError(f"Two {role}s have the id {quoted(name)}. Give each their own.")
    rows[name] = len(rows)


def valid_text(text: str) -> str:
    """``text`` without the halves of characters that JSON and file names can hold."""
    return _SURROGATE.sub("\ufffd", text)


def unused_id(wanted: str, taken: Container[str]) -> str:
    """``wanted``, or if that is taken, ``wanted`` with a number after it."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}-{number}"
    return name


def as_id(value: object, what: str = "id") -> str:
    """An id from a document, in which ``7``, ``7.0`` and ``"7"`` are one person."""
    if isinstance(value, str) and value.strip():
        return value
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    found = "missing" if value is None else quoted(value)
    raise InputError(f"The {what} is {found}. Use text or a whole number.")


def as_number(value: object, what: str) -> float:
    """A finite number from a document, where it may be written as text."""
    try:
        if type(value) is not bool and isinstance(value, str | int | float):
            number = float(value)
            if math.isfinite(number) and not (isinstance(value, str) and "_" in value):
                return number
    except (ValueError, OverflowError):
        pass
    found = "missing" if value is None else quoted(value)
    raise InputError(f"The {what} is {found}. Use a finite number.")


def as_blood_group(value: object) -> BloodGroup | None:
    """A blood group from a document, or ``None`` if there is none."""
    if isinstance(value, dict | list):
        raise InputError(f"The blood group is {quoted(value)}. Use O, A, B or AB.")
    return None if value is None else parse_blood_group(str(value)[:40])


def cpra_from_fraction(value: object) -> float:
    """A cPRA in percent, from a format that holds it as a fraction."""
    fraction = as_number(value, "cPRA")
    if not 0 <= fraction <= 1:
        raise InputError(
            f"The cPRA is {fraction:g}, but this format holds it as a fraction. "
            "Use a number from 0 to 1, such as 0.85 for 85%."
        )
    return shifted(fraction, 2)


def shifted(number: float, places: int) -> float:
    """``number`` with its decimal point moved, so that 0.07 becomes exactly 7."""
    return float(Decimal(repr(float(number))).scaleb(places))
