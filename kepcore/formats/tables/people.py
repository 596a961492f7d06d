"""From the rows of one or more tables of pairs to patients and donors."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables.entries import Entry, describes
from kepcore.formats.tables.ids import Ids, split_ids
from kepcore.formats.tables.pairing import assign_patients
from kepcore.formats.tables.participation import ANSWERED, CHOICES, Standing, ask_about_row
from kepcore.model import Donor, InputError, Patient
from kepcore.model.errors import at, quoted
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_DONORS, MAX_PAIRS, at_most

_WORDS = {"blood_group": "blood group", "cpra": "cPRA", "waiting_days": "waiting time"}
_WORDS |= {"hla": "HLA typing", "weight": "priority"}
_OFTEN_FILLED_DOWN = {"cpra", "waiting_days", "compatible_pair"}
_UNLISTED = "unlisted"  # no antigen has this name, so nobody can give to its patient


@dataclass
class Person:
    """All that the rows say of one person, whichever row says it."""

    first: Entry
    fields: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    extra: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, value: Any, sheet: str, cells: list[str]) -> bool:
        """Take a detail from some cells of a sheet. False if it contradicts what is known."""
        known = self.fields.setdefault(name, value)
        self.cells.setdefault(name, {}).setdefault(sheet, []).extend(cells)
        if isinstance(value, tuple) and known is not value:
            seen = set(known)
            self.fields[name] = (*known, *(item for item in value if item not in seen))
        return isinstance(value, tuple) or bool(known == value)

    def places(self) -> dict[str, str]:
        """Where each field stands, in words."""
        return {
            name: "; ".join(
                f"{sheet}, {listing([*dict.fromkeys(cells)], 6)}" for sheet, cells in sheets.items()
            )
            for name, sheets in self.cells.items()
        }


class People:
    """
    Merges rows into people.

    Attributes
    ----------
    givers
        Each entry that describes a donor who takes part, with that donor's id.
    pair_ids
        The patient that each id in a "Pair" column stands for.
    absent
        The ids of the patients and of the donors that the tables switch off.
    tested, whole_panels
        The patients whom a laboratory's export names, and whether it lists negative beads too.
    """

    def __init__(self, entries: list[Entry], gone: set[str], log: ImportLog) -> None:
        self.patients: dict[str, Person] = {}
        self.donors: dict[str, Person] = {}
        self.givers: list[tuple[Entry, str]] = []
        self.tested: set[str] = set()
        self.whole_panels = False
        self.entries, self._log = entries, log
        self._named: Counter[str] = Counter()
        self.pair_ids = assign_patients(entries, log)
        self.absent = {"patient": self._patients_who_left(gone), "donor": set[str]()}
        log.require_answers()
        self._taken = {entry.donor or entry.patient for entry in entries if entry.is_altruist}
        self._taken |= {entry.donor for entry in entries}
        self._donor_columns = any(describes(e.table, "donor") for e in entries if not e.is_altruist)
        self._unnamed: dict[str, list[str]] = defaultdict(list)
        # A row that only adds to a donor's typing comes after the row that it adds to.
        for entry in sorted(entries, key=_only_adds):
            with at(entry.place):
                self._take(entry)
                at_most(MAX_PAIRS, len(self.patients), "pairs")
                at_most(MAX_DONORS, len(self.donors), "donors")
        self.donors = {n: d for n, d in self.donors.items() if n not in self.absent["donor"]}
        self.givers = [(entry, name) for entry, name in self.givers if name in self.donors]

    def _patients_who_left(self, gone: set[str]) -> set[str]:
        """Settle whether each row that is switched off takes its patient with it."""
        rows: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            if not entry.is_altruist:
                rows[entry.patient].append(entry)
        for own in rows.values():
            if {own[0].patient, own[0].pair} & gone:
                text = "They are also listed among those who have left. Do they take part?"
                own[0].standing = max(own[0].standing, self._ask(own[0], text))
            said = [_whose_exit(entry, own) for entry in own]
            for entry, standing in zip(own, said, strict=True):
                text = "This row is switched off, but not all of its patient's are. Who has left?"
                entry.standing = self._ask(entry, text) if standing is None else standing
        return {e.patient for own in rows.values() for e in own if e.standing is Standing.PAIR_OUT}

    def _ask(self, entry: Entry, text: str) -> Standing:
        return ANSWERED[ask_about_row(entry.table, entry.rows[0], text, CHOICES, self._log)]

    def _take(self, entry: Entry) -> None:
        altruist = entry.is_altruist
        if not altruist and entry.patient in self.absent["patient"]:
            self.absent["donor"].add(entry.donor or entry.patient)
            return
        if altruist and entry.fields["patient"].keys() - _OFTEN_FILLED_DOWN:
            self._log.left_out("the patient's columns on altruists' rows.")
        has_donor = entry.kind != "patient" and (entry.donor or entry.fields["donor"])
        if not altruist:
            self._take_patient(entry, alone=not has_donor)
        if altruist or has_donor or not self._donor_columns:
            self._take_donor(entry, None if altruist else entry.patient)

    def _take_patient(self, entry: Entry, *, alone: bool) -> None:
        patient = self.patients.setdefault(entry.patient, Person(entry))
        entry.fields["patient"].pop("blood_subtype", None)
        _merge(patient, entry, "patient", entry.patient)
        patient.extra = entry.extra["patient"] | patient.extra
        if entry.kind != "donor" and (alone or patient.first is entry):
            patient.extra = entry.shared | patient.extra
            if entry.hospital is not None:
                patient.fields.setdefault("hospital", entry.hospital)

    def _take_donor(self, entry: Entry, patient: str | None) -> None:
        name = entry.donor or self._name_for(entry, patient)
        self._taken.add(name)
        if entry.standing > Standing.IN:
            self.absent["donor"].add(name)
            return
        donor = self.donors.setdefault(name, Person(entry, {"patient": patient}))
        twice = "blood_group" in entry.fields["donor"] and "blood_group" in donor.fields
        typings = {frozenset(f["hla"]) for f in (donor.fields, entry.fields["donor"]) if "hla" in f}
        repeated = twice and len(typings) > 1 and not entry.table.columns("locus")
        if donor.fields["patient"] != patient or repeated:
            raise InputError(
                f"The donor id {quoted(name)} is also on row {donor.first.number}, with other "
                "details. Give each their own id, or delete the repeated row."
            )
        _merge(donor, entry, "donor", name)
        theirs = self.patients[patient].extra if patient is not None else {}
        shared = {key: text for key, text in entry.shared.items() if theirs.get(key) != text}
        donor.extra = shared | entry.extra["donor"] | donor.extra
        if entry.hospital is not None and (not entry.table.marks or patient is None):
            donor.fields.setdefault("hospital", entry.hospital)
        self.givers.append((entry, name))

    def _name_for(self, entry: Entry, patient: str | None) -> str:
        """An id for a donor who has none: the pair's own, then with -2, -3 and so on."""
        if patient is None and entry.patient:
            return entry.patient
        stem = patient or "Altruist"
        own = self._unnamed[stem] or [
            n
            for n, d in self.donors.items()
            if _only_adds(entry) and d.fields["patient"] == patient
        ]
        if patient and own and (_only_adds(entry) or not self._donor_columns):
            if len(own) > 1:
                raise InputError(
                    "This row adds to a donor's details, but the patient has several donors. "
                    "Give each donor an id."
                )
            return own[0]
        self._named[stem] += 1
        wanted = stem if self._named[stem] == 1 else f"{stem}-{self._named[stem]}"
        self._unnamed[stem].append(unused_id(wanted, self._taken))
        return self._unnamed[stem][-1]

    def add_to(self, builder: PoolBuilder) -> None:
        """Hand over everyone who takes part."""
        everyone = {*self.patients, *self.donors, *self.absent["patient"], *self.absent["donor"]}
        known = Ids([*self.pair_ids.items(), *((name, name) for name in everyone)], self._log)
        for name, person in self.patients.items():
            fields = person.fields
            tested = fields.keys() & {"unacceptable", "beads"} or fields.get("cpra")
            if fields.pop("sensitised", False) and not tested:
                fields["unacceptable"] = (_UNLISTED,)
            if fields.keys() & {"refused_donors", "mentioned"}:
                fields["refused_donors"] = self._refused(person, everyone, known)
            with at(person.first.place):
                builder.add_patient(
                    Patient(name, extra=person.extra, cells=person.places(), **fields)
                )
        for name, person in self.donors.items():
            with at(person.first.place):
                builder.add_donor(
                    Donor(name, extra=person.extra, cells=person.places(), **person.fields)
                )
        self._log.require_answers()
        for role, present in (("patient", self.patients), ("donor", self.donors)):
            self.absent[role] -= {"", *present}
            if names := sorted(self.absent[role]):
                self._log.left_out(
                    f"{count(len(names), role)} whom the file switches off ({listing(names)})."
                )

    def _refused(self, person: Person, everyone: set[str], known: Ids) -> tuple[str, ...]:
        """The donors whom a patient refuses. A pair's id stands for all its donors."""
        cells = person.fields.get("refused_donors", ())
        names = [n for text in cells for n in ([text] if text in known else split_ids(text, known))]
        names += [word for word in person.fields.pop("mentioned", ()) if word in everyone]
        for name in names:
            if name not in known and not person.first.table.exact_ids:
                text = f"The refused donor {quoted(name)} is not in the pool. Correct any slip."
                choices = {"in": "It is nobody in this pool"}
                self._log.pose(
                    Question("values", text, choices, None, name, "in", person.first.place)
                )
        meant = {known.find(name): None for name in names}
        # Where donors have ids of their own, an id that a donor has means that donor alone.
        donors = [
            name
            for name, donor in self.donors.items()
            if (pair := donor.fields["patient"]) in meant
            and not (pair in self.donors and donor.first.donor)
        ]
        kept = [name for name in meant if name in self.donors or name not in everyone]
        return tuple(dict.fromkeys([*kept, *donors]))


def _whose_exit(entry: Entry, own: list[Entry]) -> Standing | None:
    """What a row's standing means, given its patient's other rows; ``None`` if that is unclear."""
    table = entry.table
    others = [e for e in own if e.table is table and e.number != entry.number]
    others = [e for e in others if (e.donor != entry.donor if entry.donor else not _only_adds(e))]
    staying = any(other.standing is Standing.IN for other in others)
    if entry.standing is Standing.PAIR_OUT and staying and entry.kind != "patient":
        return None
    if entry.standing is not Standing.ROW_OUT:
        return entry.standing
    if entry.kind == "patient" or not describes(table, "donor"):
        return Standing.PAIR_OUT
    listed_elsewhere = any(other.table is not table for other in own)
    if entry.kind == "donor" or staying or (listed_elsewhere and not describes(table, "patient")):
        return Standing.DONOR_OUT
    return Standing.PAIR_OUT if all(other.standing > Standing.IN for other in others) else None


def _only_adds(entry: Entry) -> bool:
    """Whether a row has no donor of its own, in a table where each has a blood group."""
    described = entry.donor or "blood_group" in entry.fields["donor"] or entry.is_altruist
    return not described and bool(entry.table.columns("donor-blood"))


def _merge(person: Person, entry: Entry, side: str, name: str) -> None:
    for key, value in entry.fields[side].items():
        if not person.add(key, value, entry.table.sheet.place, entry.cells[side][key]):
            what = _WORDS.get(key, key.replace("_", " "))
            raise InputError(
                f"{side.title()} {quoted(name)} has another {what} "
                f"in {person.first.place}. Make the rows agree or, if these are two people, give "
                "each their own id."
            )
