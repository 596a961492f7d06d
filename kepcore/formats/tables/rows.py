"""The rows of a table of people: what each says, and whose it is."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables import values
from kepcore.formats.tables.columns import donor_slots
from kepcore.formats.tables.headings import EXTRA_HEADING, is_blank, meaning, sheet_side
from kepcore.formats.tables.ids import Ids, spellings
from kepcore.formats.tables.mapping import (
    IDS,
    ROLES,
    STATUSES,
    Cell,
    Entry,
    Standing,
    Table,
    distinct,
)
from kepcore.formats.vocabulary import spaced, squashed
from kepcore.model.errors import PlacedError, at, quoted
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_DONORS, MAX_PAIRS, at_most

# Remarks that say whose a donor is, and no more.
FURTHER_DONOR = re.compile(
    rf"(({words.FURTHER}|third|3rd) ?(living )?({words.DONOR})|({words.DONOR}) [2-9]|also)"
    r"( (of|for) (?P<patient>\w+( \d+)?))?"
)
ALTRUIST = re.compile(rf"(good )?({words.ALTRUIST}|bridg)\w*( (living )?({words.DONOR}))?")


def read_entries(table: Table, log: ImportLog) -> list[Entry]:
    """An entry for each donor's row, and for each other row that says anything about people."""
    table = _a_row_for_each_donor(table)
    with at(table.place()):
        entries = [Entry(table, rows) for rows in _row_groups(table)]
    people = replace(
        table,
        rows=[entry.cells for entry in entries],
        numbers=[entry.number for entry in entries],
    )
    _identify(people, entries)
    for column, role in enumerate(table.roles):
        if ROLES[role].field:
            for entry, fields in zip(entries, values.details(people, column, log), strict=True):
                owner = ROLES[role].owner or entry.kind
                half = entry.of_patient if owner == "patient" else entry.of_donor
                for name, value in fields.items():
                    half.add(name, value, Cell(table, entry.rows[0], column))
        elif role in ("extra", "remarks", "hospital"):
            _keep_text(people, column, entries)
    if not table.ours:
        _drop_filler(table, entries)
    return entries


def _a_row_for_each_donor(table: Table) -> Table:
    """Where donors stand side by side: each row once for each, with the others' cells emptied."""
    slots = donor_slots(table)
    if not slots:
        return table
    spread = replace(table, rows=[], numbers=[])
    for number, row in zip(table.numbers, table.rows, strict=True):
        present = {slot for c, slot in slots.items() if c < len(row) and not is_blank(row[c])}
        for slot in sorted(present) or [1]:
            cells = [text if slots.get(c, slot) == slot else "" for c, text in enumerate(row)]
            spread.rows.append(cells)
            spread.numbers.append(number)
    return spread


def _row_groups(table: Table) -> list[list[int]]:
    """Rows by person, so that a long list of arcs costs one entry a donor."""
    most = MAX_PAIRS + MAX_DONORS
    if not table.has("gives-to"):
        at_most(most, len(table.rows), "rows of people")
        return [[row] for row in range(len(table.rows))]
    ids = table.columns(*IDS)
    personal = [role for role in ROLES if ROLES[role].field]
    rest = table.columns(*personal, *STATUSES, "altruist", "hospital", "extra", "remarks")
    groups: list[list[int]] = []
    latest: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(table.rows):
        size = len(row)
        group = latest.setdefault(tuple(row[c] if c < size else "" for c in ids), [])
        first = table.rows[group[0]] if group else []
        if group and all(first[c : c + 1] == [row[c]] for c in rest if c < size and row[c]):
            group.append(index)
        elif group:
            groups.append([index])
        else:
            group.append(index)
            groups.append(group)
        at_most(most, len(groups), "rows of people")
    return groups


def _identify(table: Table, entries: list[Entry]) -> None:
    for column in table.columns("altruist"):
        for entry, kind in zip(entries, table.parse(column, values.person_kind), strict=True):
            entry.kind = kind
    sheet = table.sheet
    headings = [squashed(table.headings[column]) for column in table.columns("donor")]
    of_altruists = any(heading.startswith(("altruist", "ndd")) for heading in headings)
    if sheet_side(sheet.title or sheet.name) == "altruist":
        of_altruists |= bool(sheet.title) or not table.describes("patient")
    for entry, pair, patient, donor, own in zip(entries, *map(table.ids, IDS), strict=True):
        entry.pair = pair
        entry.patient = patient or (own if entry.kind == "patient" else "")
        entry.donor = donor or ("" if entry.kind == "patient" else own)
        if of_altruists and entry.kind is None and not entry.patient:
            entry.kind = "altruist"


def _keep_text(table: Table, column: int, entries: list[Entry]) -> None:
    heading = table.headings[column]
    saved = EXTRA_HEADING.fullmatch(heading)
    name = saved[2] if saved else heading or table.title(column)
    side = meaning(heading).side
    for entry, text in zip(entries, table.cells(column), strict=True):
        if text and table.roles[column] == "hospital":
            entry.hospital = text
        elif text:
            extras = {"patient": entry.of_patient.extra, "donor": entry.of_donor.extra}
            extras.get(side, entry.shared)[name] = text


def _drop_filler(table: Table, entries: list[Entry]) -> None:
    """Clear "-" or "NDD" from an id column, where the row shows that it names nobody."""
    has_donors = table.has("donor-blood", "donor")
    has_patients = table.describes("patient")
    for entry in entries:
        if has_donors and "blood_group" not in entry.of_patient.fields:
            for role in ("patient", "pair") if entry.donor else ("patient",):
                name = getattr(entry, role)
                if values.NOBODY.fullmatch(name):
                    entry.kind = entry.kind or "altruist"
                    setattr(entry, role, "")
                elif has_patients and is_blank(name):
                    setattr(entry, role, "")
        if is_blank(entry.donor) and entry.of_patient.fields and not entry.of_donor.fields:
            entry.donor = ""


def assign_patients(entries: list[Entry], log: ImportLog) -> dict[str, str]:
    """
    Give every row its patient's id, or mark it as an altruist's. Drops rows that name nobody.

    Returns the patient whom each id in a "Pair" column stands for.
    """
    pair_ids: dict[str, str] = {}
    for entry in entries:
        is_paired = entry.pair and entry.patient and not entry.is_altruist
        if is_paired and pair_ids.setdefault(entry.pair, entry.patient) != entry.patient:
            fault = f"Pair {quoted(entry.pair)} has two patients. Give each their own pair."
            raise PlacedError(fault, entry.place)
    for entry in entries:
        if entry.is_altruist:
            entry.patient = entry.pair or entry.patient
        elif not entry.patient:
            is_described = entry.of_patient.fields or not entry.table.has("patient")
            entry.patient = pair_ids.get(entry.pair, entry.pair if is_described else "")
    entries[:] = _without_stray_rows(entries, log)
    _place_lone_donors(entries, log)
    _respell(entries, log)
    _offer_altruists(entries, log)
    return pair_ids


def _without_stray_rows(entries: list[Entry], log: ImportLog) -> list[Entry]:
    """Deal with the rows that are neither a donor's nor clearly a patient's own."""
    people = {
        e.patient for e in entries if "blood_group" in e.of_patient.fields or e.of_donor.fields
    }
    numbers: dict[tuple[Table, int], str] = {}
    kept: list[Entry] = []
    for entry in entries:
        table = entry.table
        fields = entry.of_patient.fields
        number = numbers.setdefault((table, entry.number), str(len(numbers) + 1))
        above = kept[-1].patient if kept and kept[-1].table is table else ""
        has_donor = entry.donor or entry.of_donor.fields
        is_nobody = table.has("patient-blood") and not (has_donor or table.ours or entry.kind)
        if entry.is_altruist or (entry.patient and (entry.patient in people or not is_nobody)):
            pass
        elif fields and not table.has("pair", "patient", "id"):
            is_same_row = above and kept[-1].number == entry.number
            entry.patient = above if is_same_row else entry.donor or number
            source = "take their donor's id" if entry.donor else "are numbered in order"
            log.assumed(f"pairs {source}, as no column holds their ids.")
        elif above and fields.keys() == {"unacceptable"}:
            choices = {"previous-row": f"Those of {above}, on the row above"}
            if entry.patient:
                choices["in"] = f"Those of a patient called {quoted(entry.patient)}"
            text = "Whose antibodies are these?"
            if entry.ask(text, choices, log, suggested="previous-row") != "in":
                entry.patient = above
        elif not (fields or has_donor or entry.kind or table.has("gives-to")):
            table.footnotes.append((entry.number, " ".join(filter(None, entry.cells))))
            continue
        elif not entry.patient and (fields.keys() - {"cpra"} or not has_donor):
            raise PlacedError("This row has no id for its patient. Give it one.", entry.place)
        kept.append(entry)
    return kept


def _place_lone_donors(entries: list[Entry], log: ImportLog) -> None:
    """A donor with no patient is an altruist, or one more donor of a patient."""
    paired = [entry for entry in entries if entry.patient and not entry.is_altruist]
    lone = [entry for entry in entries if not (entry.patient or entry.is_altruist)]
    if not lone:
        return
    stems = {_stem(entry.donor): entry.patient for entry in paired if entry.donor}
    patients = {spaced(name): e.patient for e in paired for name in (e.pair, e.patient) if name}
    shown = {entry: _shown_kind(entry, stems) for entry in lone}
    any_further = "previous-row" in shown.values()
    has_patient_sheet = any(not table.describes("donor") for table in {e.table for e in paired})
    # A table that repeats a patient's id for a second donor does not also leave it blank.
    repeats = len({(entry.table, entry.patient) for entry in paired}) < len(paired)
    last_pair = {entry.table: entry.number for entry in paired}
    above: Entry | None = None
    for entry in entries:
        table = entry.table
        if entry in shown:
            over = above.patient if above and above.table is table else ""
            owner = _named_in_a_remark(entry, patients) or stems.get(_stem(entry.donor)) or over
            at_an_end = not over or entry.number > last_pair.get(table, 0)
            unmarked = not table.has("altruist") or entry.kind == "donor"
            default = shown[entry]
            if (
                not default
                and unmarked
                and not any_further
                and (at_an_end or repeats or entry.kind)
            ):
                default = "altruist"
            if has_patient_sheet and not table.has("pair", "patient", "id", "altruist"):
                _confirm_all_are_altruists(table, log)
            _place_donor(entry, owner, default, log)
        above = None if entry.is_altruist else entry


def _place_donor(entry: Entry, owner: str, default: str | None, log: ImportLog) -> None:
    choices = {"altruist": "An altruist"}
    if owner:
        choices["previous-row"] = f"Another donor of {owner}"
    if log.options.unpaired and not (default and log.options.is_saved("unpaired")):
        default = log.options.unpaired.removesuffix("s")
    if default and default not in choices:
        fault = "This donor has no patient. Name one, or mark them an altruist."
        raise PlacedError(fault, entry.place)
    text = "This donor has no patient. Who are they?"
    answer = entry.ask(text, choices, log, answer=default)
    if answer == "previous-row":
        entry.patient = owner
        log.assumed(
            "a donor with no patient belongs to the patient above, unless their id or a "
            "remark names another."
        )
    else:
        entry.kind = "altruist"
        entry.patient = entry.pair
        log.assumed("a donor with no patient is an altruist.")


def _confirm_all_are_altruists(table: Table, log: ImportLog) -> None:
    text = (
        "No column says which patient each donor came with. Add one headed 'Recipient' or, if a "
        "donor has their patient's id, read that column as 'Patient id'. Or are all altruists?"
    )
    log.pose(Question("unpaired", text, {"altruists": "All are altruists"}, place=table.place()))


def _shown_kind(entry: Entry, stems: dict[str, str]) -> str | None:
    """What a row with no patient shows of its donor, by its id or by a remark."""
    texts = [spaced(text) for text in entry.cells]
    if entry.kind == "pair" or any(map(FURTHER_DONOR.fullmatch, texts)):
        return "previous-row"
    if any(map(ALTRUIST.fullmatch, texts)) or re.match(r"(?i)(alt\w*?|ndd)\W*\d", entry.donor):
        return "altruist"
    return "previous-row" if entry.donor and _stem(entry.donor) in stems else None


def _named_in_a_remark(entry: Entry, patients: dict[str, str]) -> str:
    """The patient of "second donor for P1"."""
    matches = (FURTHER_DONOR.fullmatch(spaced(text)) for text in entry.cells)
    return next((patients.get(match["patient"], "") for match in matches if match), "")


def _stem(donor: str) -> str:
    """What the ids of one patient's donors share, such as D1 of D1, D1b and D1-2."""
    return re.sub(r"(?i)(?<=\d)([-_. ]?[a-z]|[-_.][1-9])$", "", donor)


def _respell(entries: list[Entry], log: ImportLog) -> None:
    """Give each patient one spelling of their id, whichever sheet names them."""
    paired = [entry for entry in entries if entry.patient and not entry.is_altruist]
    tables = {entry.table for entry in paired}
    of_patients = {table for table in tables if not table.describes("donor")}
    if not of_patients:
        details: dict[str, dict[str, Any]] = {}
        for entry in paired:
            if not entry.table.ours:
                details.setdefault(entry.patient, entry.of_patient.fields)
        spelling = spellings(details, log, partial(_likely, details))
        for entry in paired:
            entry.patient = spelling.get(entry.patient, entry.patient)
        return
    whole = {entry.patient for entry in paired if "blood_group" in entry.of_patient.fields}
    listed = whole or {entry.patient for entry in paired if entry.table in of_patients}
    known = Ids(((name, name) for name in listed), log)
    for entry in paired:
        if entry.patient not in known and entry.standing <= Standing.IN:
            only_adds = whole and not entry.table.has("patient-blood")
            if only_adds or not entry.table.describes("patient"):
                raise PlacedError(
                    f"The patient {quoted(entry.patient)} is not among the patients. "
                    "Add them, or correct the id.",
                    entry.place,
                )
        entry.patient = known.find(entry.patient)


def _likely(details: dict[str, dict[str, Any]], name: str, other: str) -> str | None:
    """Whether two similar ids are one patient: not if their details differ."""
    one = details[name]
    two = details[other]
    differ = any(one[key] != two[key] for key in one.keys() & two.keys() - {"unacceptable"})
    complete = "blood_group" in one and "blood_group" in two
    return "different" if differ or (name.isdecimal() and complete) else None


def _offer_altruists(entries: list[Entry], log: ImportLog) -> None:
    """A pair whose patient is left blank may be an altruist, if the row or the user says so."""
    known = {entry.patient for entry in entries if entry.of_patient.fields}
    blank = [
        entry
        for entry in entries
        if known and entry.patient not in known and entry.standing <= Standing.IN
        if entry.of_donor.fields
        if not (entry.kind or entry.table.ours or entry.table.has("altruist"))
    ]
    chosen = log.choose_altruists(distinct(entry.patient for entry in blank))
    marked = distinct(e.patient for e in blank if any(map(values.NOBODY.fullmatch, e.cells)))
    if marked and log.options.altruists is None:
        chosen = set(marked)
        log.altruists = tuple(marked)
        log.assumed(f"a row marked as an altruist's, with no patient, is one ({listing(marked)}).")
    for entry in blank:
        entry.kind = "altruist" if entry.patient in chosen else None
    if pairs := distinct(entry.patient for entry in blank if not entry.kind):
        log.assumed(
            f"a pair with no details of its patient is not an altruist ({listing(pairs)}). "
            "Mark any that is with 'yes' in a column 'Altruist'."
        )
