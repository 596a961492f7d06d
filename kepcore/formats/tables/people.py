"""From the rows of one or more tables of pairs to patients and donors."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from kepcore.formats.import_log import ImportLog, at, quoted
from kepcore.formats.limits import MAX_DONORS, MAX_PAIRS, at_most
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables.entries import Entry, describes
from kepcore.formats.tables.ids import Ids, distinct, spellings
from kepcore.model import Donor, InputError, Patient
from kepcore.model.words import count, listing

_WORDS = {"blood_group": "blood group", "cpra": "cPRA", "waiting_days": "waiting time"}
_WORDS |= {"hla": "HLA typing", "unacceptable": "list of unacceptable antigens"}
_WORDS |= {"weight": "priority", "patient": "patient"}


@dataclass
class _Person:
    first: Entry
    fields: dict[str, Any] = field(default_factory=dict)
    extra: dict[str, str] = field(default_factory=dict)


class People:
    """
    Merges rows into people, and adds them to a draft.

    Attributes
    ----------
    givers
        Each entry that describes a donor, with that donor's id.
    pair_ids
        The patient that each id in a "Pair" column stands for.
    absent
        The ids of the patients and of the donors that the tables switch off.
    """

    def __init__(self, entries: list[Entry], builder: PoolBuilder) -> None:
        self.givers: list[tuple[Entry, str]] = []
        self.pair_ids: dict[str, str] = {}
        self.absent: dict[str, set[str]] = {"patient": set(), "donor": set()}
        self._account: ImportLog = builder.log
        self._patients: dict[str, _Person] = {}
        self._donors: dict[str, _Person] = {}
        self._named: Counter[str] = Counter()
        tables = {id(entry.table): entry.table for entry in entries}.values()
        self._patient_sheets = [table for table in tables if not describes(table, "donor")]
        self._name_pairs(entries)
        self._switch_off_donors(entries)
        self._taken = {entry.donor or entry.patient for entry in entries if _is_altruist(entry)}
        self._taken |= {entry.donor for entry in entries}
        self._donor_columns = any(
            describes(entry.table, "donor") for entry in entries if not _is_altruist(entry)
        )
        for entry in entries:
            with at(entry.place):
                self._take(entry)
                at_most(MAX_PAIRS, len(self._patients), "pairs")
                at_most(MAX_DONORS, len(self._donors), "donors")
        self._fill(builder)

    def _name_pairs(self, entries: list[Entry]) -> None:
        """Give every row its patient's id, or mark it as an altruist's."""
        for entry in entries:
            if entry.pair and entry.patient and not _is_altruist(entry):
                with at(entry.place):
                    if self.pair_ids.setdefault(entry.pair, entry.patient) != entry.patient:
                        raise InputError(
                            f"Pair {quoted(entry.pair)} has two patients. Give each their own pair."
                        )
        previous = None
        for number, entry in enumerate(entries, 1):
            if _is_altruist(entry):
                entry.patient = entry.pair or entry.patient
                previous = None
                continue
            described = entry.fields["patient"] or not entry.table.columns("patient")
            known = self.pair_ids.get(entry.pair, entry.pair if described else "")
            entry.patient = entry.patient or known
            if not entry.patient:
                with at(entry.place):
                    self._place_unpaired(entry, previous, number)
            previous = entry if not _is_altruist(entry) else None
        self._respell(entries)
        self._offer_altruists(entries)

    def _place_unpaired(self, entry: Entry, previous: Entry | None, number: int) -> None:
        table = entry.table
        if entry.fields["patient"] and not table.columns("pair", "patient", "id"):
            entry.patient = entry.donor or str(number)
            source = "take their donor's id" if entry.donor else "are numbered in order"
            self._account.assumed(f"pairs {source}, as no column holds their ids.")
        elif entry.fields["patient"] or not (entry.donor or entry.fields["donor"]):
            if entry.fields["patient"] or table.columns("gives-to") or entry.kind:
                raise InputError("This row has no id for its patient. Give it one.")
            entry.included = False
            self._account.left_out(f"rows that name nobody in {table.place()}.")
        else:
            choices = {"altruists": "Altruists", "previous-row": "Donors of the patient above"}
            question = "Some rows have a donor but no patient. Who are those donors?"
            # With a column for altruists, a row that it does not mark is unlikely to be one.
            marked = table.columns("altruist") and entry.kind != "donor"
            default = "altruists" if not marked else "previous-row" if entry.kind else None
            if self._patient_sheets and not table.columns("pair", "patient", "id", "altruist"):
                question = (
                    "No column says which patient each donor came with. Add one headed "
                    "'Recipient', unless all of these donors are altruists."
                )
                choices, default = {"altruists": choices["altruists"]}, None
            elif default == "altruists" and previous and _are_siblings(previous.donor, entry.donor):
                default = None
            if self._account.ask("unpaired", question, choices, default) == "altruists":
                entry.kind, entry.patient = "altruist", entry.pair
                self._account.assumed("a donor with no patient is an altruist.")
            elif previous is not None and previous.table is table:
                entry.patient = previous.patient
                self._account.assumed("a donor with no patient belongs to the patient above.")
            else:
                raise InputError("This donor has no patient. Name one, or mark them an altruist.")

    def _switch_off_donors(self, entries: list[Entry]) -> None:
        """A patient whom a sheet of patients switches off takes their donors with them."""
        listed = [e for e in entries if any(e.table is table for table in self._patient_sheets)]
        gone = {e.patient for e in listed} - {e.patient for e in listed if e.included}
        for entry in entries:
            entry.included &= _is_altruist(entry) or entry.patient not in gone

    def _respell(self, entries: list[Entry]) -> None:
        """Match the patients that a sheet of donors names to those of a sheet of patients."""
        paired = [entry for entry in entries if entry.patient and not _is_altruist(entry)]
        listed = [entry for entry in paired if not describes(entry.table, "donor")]
        known = Ids(((entry.patient, entry.patient) for entry in listed), self._account)
        for entry in paired if listed else ():
            with at(entry.place):
                if entry.patient not in known and not describes(entry.table, "patient"):
                    raise InputError(
                        f"The patient {quoted(entry.patient)} is not among the patients. "
                        "Add them, or correct the id."
                    )
                entry.patient = known.find(entry.patient)
        if paired and not listed and not paired[0].table.exact_ids:
            details: dict[str, dict[str, Any]] = {}
            for entry in paired:
                details.setdefault(entry.patient, entry.fields["patient"])
            with at(paired[0].table.place()):
                spelling = spellings(details, self._account, partial(_likely, details))
            for entry in paired:
                entry.patient = spelling[entry.patient]

    def _offer_altruists(self, entries: list[Entry]) -> None:
        """A pair whose patient is left blank may be an altruist, but only the user can say."""
        known = {entry.patient for entry in entries if entry.fields["patient"]}
        blank = [
            entry
            for entry in entries
            if known and entry.patient not in known and entry.included and entry.fields["donor"]
            if not (entry.kind or entry.table.exact_ids or entry.table.columns("altruist"))
        ]
        chosen = self._account.choose_altruists(distinct(entry.patient for entry in blank))
        for entry in blank:
            entry.kind = "altruist" if entry.patient in chosen else None
        if pairs := distinct(entry.patient for entry in blank if not entry.kind):
            self._account.assumed(
                f"a pair with no details of its patient is not an altruist ({listing(pairs)}). "
                "Mark any that is with 'yes' in a column 'Altruist'."
            )

    def _take(self, entry: Entry) -> None:
        altruist = _is_altruist(entry)
        if not entry.included:
            self.absent["patient"].add("" if altruist else entry.patient)
            self.absent["donor"].add(entry.donor or entry.patient)
            return
        if altruist and entry.fields["patient"].keys() - {"cpra", "waiting_days"}:
            self._account.left_out("the patient's columns on altruists' rows.")
        has_donor = entry.kind != "patient" and (entry.donor or entry.fields["donor"])
        if not altruist:
            self._take_patient(entry, alone=not has_donor)
        if altruist or has_donor or not self._donor_columns:
            self._take_donor(entry, None if altruist else entry.patient)

    def _take_patient(self, entry: Entry, *, alone: bool) -> None:
        patient = self._patients.setdefault(entry.patient, _Person(entry))
        again = patient.first is not entry and patient.first.table is entry.table
        if again and alone and entry.kind != "patient" and not entry.table.columns("gives-to"):
            raise _repeated("patient", entry.patient, patient.first)
        _merge(patient, entry.fields["patient"], f"Patient {quoted(entry.patient)}")
        patient.extra = entry.extra["patient"] | patient.extra
        if entry.kind != "donor" and (alone or patient.first is entry):
            patient.extra = entry.shared | patient.extra
            if entry.hospital is not None:
                patient.fields.setdefault("hospital", entry.hospital)

    def _take_donor(self, entry: Entry, patient: str | None) -> None:
        name = entry.donor
        if not name and patient is None:
            name = entry.patient or self._new_id("Altruist")
        elif not name and not self._donor_columns and entry.patient in self._donors:
            name = entry.patient
        name = name or self._new_id(entry.patient)
        self._taken.add(name)
        if not entry.donor_included:
            self.absent["donor"].add(name)
            return
        donor = self._donors.setdefault(name, _Person(entry, {"patient": patient}))
        again = donor.first is not entry and donor.first.table is entry.table
        if again and not entry.table.columns("gives-to"):
            raise _repeated("donor", name, donor.first)
        _merge(donor, {"patient": patient, **entry.fields["donor"]}, f"Donor {quoted(name)}")
        theirs = self._patients[patient].extra if patient is not None else {}
        shared = {key: text for key, text in entry.shared.items() if theirs.get(key) != text}
        donor.extra = shared | entry.extra["donor"] | donor.extra
        if entry.hospital is not None and (not entry.table.marks or patient is None):
            donor.fields.setdefault("hospital", entry.hospital)
        self.givers.append((entry, name))

    def _new_id(self, stem: str) -> str:
        """An id for a donor who has none: the pair's own, then with -2, -3 and so on."""
        self._named[stem] += 1
        return unused_id(
            stem if self._named[stem] == 1 else f"{stem}-{self._named[stem]}", self._taken
        )

    def _fill(self, builder: PoolBuilder) -> None:
        for name, person in self._patients.items():
            with at(person.first.place):
                builder.add_patient(Patient(name, extra=person.extra, **person.fields))
        for name, person in self._donors.items():
            with at(person.first.place):
                builder.add_donor(Donor(name, extra=person.extra, **person.fields))
        for role, present in (("patient", self._patients), ("donor", self._donors)):
            self.absent[role] -= {"", *present}
            if names := sorted(self.absent[role]):
                self._account.left_out(
                    f"{count(len(names), role)} whom the file switches off ({listing(names)})."
                )


def _likely(details: dict[str, dict[str, Any]], name: str, other: str) -> str | None:
    """Whether two similar ids are one patient: not if their details differ."""
    one, two = details[name], details[other]
    differ = any(one[key] != two[key] for key in one.keys() & two.keys())
    return "different" if differ or name.isdecimal() else None


def _are_siblings(one: str, other: str) -> bool:
    """Whether two donors' ids, such as D1 and D1b, look like those of one patient's donors."""
    stems = {re.sub(r"(?i)(?<=\d)[-_. ]?[a-z]$", "", name) for name in (one, other)}
    return len(stems) == 1 and one != other


def _is_altruist(entry: Entry) -> bool:
    return entry.kind == "altruist"


def _repeated(role: str, name: str, first: Entry) -> InputError:
    row = first.table.numbers[first.rows[0]]
    return InputError(
        f"The {role} id {quoted(name)} is also on row {row}. "
        "Give each their own id, or delete the repeated row."
    )


def _merge(person: _Person, fields: dict[str, Any], who: str) -> None:
    for name, value in fields.items():
        known = person.fields.setdefault(name, value)
        if _comparable(known) != _comparable(value):
            raise InputError(
                f"{who} has another {_WORDS.get(name, name)} in {person.first.place}. "
                "Make the rows agree or, if these are two people, give each their own id."
            )


def _comparable(value: object) -> object:
    return {str(item).upper() for item in value} if isinstance(value, tuple) else value
