"""Patients and donors, from rows whose owners and standing are settled. Nothing is guessed here."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from kepcore.formats.import_log import HARMLESS, ImportLog, Question
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables.ids import Ids
from kepcore.formats.tables.mapping import Cell, Entry, Half, Standing, letter
from kepcore.model import Donor, InputError, Patient
from kepcore.model.errors import placed, quoted
from kepcore.model.words import count, listing

UNLISTED = "unlisted"  # no antigen has this name, so nobody can give to its patient
_WORDS = {"cpra": "cPRA", "waiting_days": "waiting time", "hla": "HLA typing", "weight": "priority"}
_OFTEN_FILLED_DOWN = {"cpra", "waiting_days", "compatible_pair"}


@dataclass
class _Person:
    """All that the rows say of one person, whichever row says it."""

    first: Entry
    fields: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    extra: dict[str, str] = field(default_factory=dict)

    def merge(self, half: Half, who: str) -> None:
        """Take what one more row says. Lists add up, and anything else must agree."""
        for name, value in half.fields.items():
            known = self.fields.setdefault(name, value)
            self.cells.setdefault(name, []).extend(half.cells[name])
            if isinstance(value, tuple) and known is not value:
                seen = set(known)
                self.fields[name] = (*known, *(item for item in value if item not in seen))
            elif known != value:
                raise InputError(
                    f"{who} has another {_WORDS.get(name, name.replace('_', ' '))} in "
                    f"{self.first.place}. Make the rows agree or, if these are two people, give "
                    "each their own id."
                )
        self.extra = half.extra | self.extra

    def places(self) -> dict[str, str]:
        """Where each field stands, in words."""
        return {name: _in_words(cells) for name, cells in self.cells.items()}


def _in_words(cells: list[Cell]) -> str:
    sheets: dict[str, dict[str, None]] = defaultdict(dict)
    for table, row, column in cells:
        sheets[table.sheet.place][f"{letter(column)}{table.numbers[row]}"] = None
    return "; ".join(f"{sheet}, {listing([*names], 6)}" for sheet, names in sheets.items())


class People:
    """
    Merges rows into people.

    Attributes
    ----------
    givers
        Each entry that describes a donor who takes part, with that donor's id.
    pair_ids
        The patient that each id in a "Pair" column stands for.
    absent_patients, absent_donors
        The ids of those who do not take part.
    """

    def __init__(self, entries: list[Entry], pair_ids: dict[str, str], log: ImportLog) -> None:
        self.pair_ids = pair_ids
        self.givers: list[tuple[Entry, str]] = []
        paired = [entry for entry in entries if not entry.is_altruist]
        self.absent_patients = {e.patient for e in paired if e.standing is Standing.PAIR_OUT}
        self.absent_donors: set[str] = set()
        self._log = log
        self._patients: dict[str, _Person] = {}
        self._donors: dict[str, _Person] = {}
        self._donors_of: dict[str | None, list[str]] = defaultdict(list)
        self._unnamed: Counter[str] = Counter()
        self._taken = {entry.donor for entry in entries}
        self._taken |= {entry.donor or entry.patient for entry in entries if entry.is_altruist}
        self._has_donors = any(table.describes("donor") for table in {e.table for e in paired})
        # A row that only adds to a donor's typing comes after the row that it adds to.
        for entry in sorted(entries, key=lambda entry: entry.only_adds):
            try:
                self._take(entry)
            except InputError as error:
                raise placed(error, entry.place) from None
        for name in self.absent_donors:
            self._donors.pop(name, None)
        self.givers = [(entry, name) for entry, name in self.givers if name in self._donors]

    def _take(self, entry: Entry) -> None:
        if entry.is_altruist:
            if entry.of_patient.fields.keys() - _OFTEN_FILLED_DOWN:
                self._log.left_out("the patient's columns on altruists' rows.")
            self._take_donor(entry, None)
        elif entry.patient in self.absent_patients:
            self.absent_donors.add(entry.donor or entry.patient)
        else:
            has_donor = entry.kind != "patient" and bool(entry.donor or entry.of_donor.fields)
            self._take_patient(entry, alone=not has_donor)
            if has_donor or not self._has_donors:
                self._take_donor(entry, entry.patient)

    def _take_patient(self, entry: Entry, *, alone: bool) -> None:
        patient = self._patients.setdefault(entry.patient, _Person(entry))
        entry.of_patient.fields.pop("blood_subtype", None)
        patient.merge(entry.of_patient, f"Patient {quoted(entry.patient)}")
        if entry.kind != "donor" and (alone or patient.first is entry):
            patient.extra = entry.shared | patient.extra
            if entry.hospital is not None:
                patient.fields.setdefault("hospital", entry.hospital)

    def _take_donor(self, entry: Entry, patient: str | None) -> None:
        name = entry.donor or self._name_for(entry, patient)
        self._taken.add(name)
        if name not in self._donors and name not in self.absent_donors:
            self._donors_of[patient].append(name)
        if entry.standing > Standing.IN:
            self.absent_donors.add(name)
            return
        donor = self._donors.setdefault(name, _Person(entry, {"patient": patient}))
        both = (donor.fields, entry.of_donor.fields)
        typings = {frozenset(fields["hla"]) for fields in both if "hla" in fields}
        is_repeated = len(typings) > 1 and all("blood_group" in fields for fields in both)
        if donor.fields["patient"] != patient or (is_repeated and not entry.table.has("locus")):
            raise InputError(
                f"The donor id {quoted(name)} is also on row {donor.first.number}, with other "
                "details. Give each their own id, or delete the repeated row."
            )
        donor.merge(entry.of_donor, f"Donor {quoted(name)}")
        theirs = self._patients[patient].extra if patient is not None else {}
        shared = {key: text for key, text in entry.shared.items() if theirs.get(key) != text}
        donor.extra = shared | donor.extra
        if entry.hospital is not None and (not entry.table.marks or patient is None):
            donor.fields.setdefault("hospital", entry.hospital)
        self.givers.append((entry, name))

    def _name_for(self, entry: Entry, patient: str | None) -> str:
        """An id for a donor who has none: the pair's own, then with -2, -3 and so on."""
        if patient is None and entry.patient:
            return entry.patient
        own = self._donors_of[patient]
        if patient and own and (entry.only_adds or not self._has_donors):
            if len(own) > 1:
                raise InputError(
                    "This row adds to a donor's details, but the patient has several donors. "
                    "Give each donor an id."
                )
            return own[0]
        stem = patient or "Altruist"
        self._unnamed[stem] += 1
        wanted = stem if self._unnamed[stem] == 1 else f"{stem}-{self._unnamed[stem]}"
        return unused_id(wanted, self._taken)

    def add_to(self, builder: PoolBuilder) -> None:
        """Hand over everyone who takes part."""
        self.absent_patients -= {"", *self._patients}
        self.absent_donors -= {"", *self._donors}
        everyone = [*self._patients, *self._donors, *self.absent_patients, *self.absent_donors]
        refusing = [p for p in self._patients.values() if "refused_donors" in p.fields]
        known = Ids([*self.pair_ids.items(), *zip(everyone, everyone, strict=True)], self._log)
        for person in refusing:
            person.fields["refused_donors"] = self._refused(person, known)
        try:
            for name, person in self._patients.items():
                fields = person.fields
                is_tested = fields.keys() & {"unacceptable", "beads"} or fields.get("cpra")
                if fields.pop("sensitised", False) and not is_tested:
                    fields["unacceptable"] = (UNLISTED,)
                builder.add_patient(
                    Patient(name, extra=person.extra, cells=person.places(), **fields)
                )
            for name, person in self._donors.items():
                builder.add_donor(
                    Donor(name, extra=person.extra, cells=person.places(), **person.fields)
                )
        except InputError as error:
            raise placed(error, person.first.place) from None
        for role, names in (("patient", self.absent_patients), ("donor", self.absent_donors)):
            if names:
                who = f"{count(len(names), role)} marked as having left or on hold"
                self._log.left_out(f"{who} ({listing(sorted(names))}).")

    def _refused(self, person: _Person, known: Ids) -> tuple[str, ...]:
        """The donors whom a patient refuses. A pair's id stands for all its donors."""
        donors = []
        for name in (
            name for text in person.fields["refused_donors"] for name in known.split(text)
        ):
            meant = known.find(name)
            if name not in known:
                donors.append(name)
                self._ask_about_stranger(name, person)
            elif meant in self._donors and self._donors[meant].first.donor:
                donors.append(meant)  # where donors have ids of their own, that donor alone
            else:
                donors += [d for d in (meant, *self._donors_of.get(meant, ())) if d in self._donors]
        return tuple(dict.fromkeys(donors))

    def _ask_about_stranger(self, name: str, person: _Person) -> None:
        table, row, column = person.cells["refused_donors"][0]
        if not table.ours:
            text = f"The refused donor {quoted(name)} is not in the pool. Correct any slip."
            choices = {"in": f"{HARMLESS}: it is nobody in this pool"}
            table.ask(Question("values", text, choices, about=name), self._log, row, column)
